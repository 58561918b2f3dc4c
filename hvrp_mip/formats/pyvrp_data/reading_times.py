"""PyVRP's limits on when vehicles start, reload and end, as opening hours and shifts."""

import math
from typing import Any, NamedTuple

from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED


class Hours(NamedTuple):
    depots: list[Window | None]
    shifts: list[Window | None]


def window_of(part: Any) -> Window | None:
    return _window(part.tw_early, _moment(part.tw_late))


def visited_locations(data: Any) -> list[int]:
    return [part.location for part in (*data.clients(), *shipment_ends(data))]


def shipment_ends(data: Any) -> list[Any]:
    return [end for shipment in data.shipments() for end in (shipment.pickup, shipment.delivery)]


def is_open(data: Any, vehicle: Any) -> bool:
    """Whether its last leg is free, and it never waits at its end."""
    end, rows = data.depot(vehicle.end_depot), visited_locations(data)
    matrices = data.distance_matrix(vehicle.profile), data.duration_matrix(vehicle.profile)
    return end.tw_early <= _start(data, vehicle) and not any(
        matrix[rows, end.location].any() for matrix in matrices
    )


def hours_of(data: Any) -> Hours | None:
    """What the types of a depot share becomes its hours. `None` if a latest start would be lost."""
    fleet, hours = data.vehicle_types(), []
    ends = [None if is_open(data, vehicle) else vehicle.end_depot for vehicle in fleet]
    for row, depot in enumerate(data.depots()):
        leaving = [vehicle for vehicle in fleet if vehicle.start_depot == row]
        arriving = [vehicle for vehicle, end in zip(fleet, ends, strict=True) if end == row]
        opens = depot.tw_early
        if leaving and all(vehicle.start_depot == row for vehicle in arriving):
            opens = min(_start(data, vehicle) for vehicle in leaving)
        # A last departure matters only if it is before the time to be back by.
        departures = [(last, _due(data, v)) for v in leaving for last in _last_departures(depot, v)]
        binding = {last for last, due in departures if last < due}
        dues = [due for last, due in departures if last >= due] + [_due(data, v) for v in arriving]
        closes = max([*binding, *dues], default=_moment(depot.tw_late))
        if binding - {closes}:
            return None
        hours.append((opens, max(opens, closes)))
    shifts = []
    for vehicle, end in zip(fleet, ends, strict=True):
        begins, due = _start(data, vehicle), _due(data, vehicle)
        is_as_depots = begins == hours[vehicle.start_depot][0] and (
            due == (math.inf if end is None else hours[end][1])
        )
        shifts.append(None if is_as_depots else _window(begins, max(begins, due)))
    return Hours([_window(*own) for own in hours], shifts)


def _last_departures(depot: Any, vehicle: Any) -> list[float]:
    """Of its first trip, and of any others. PyVRP limits the start of loading."""
    starts = [min(vehicle.start_late, depot.tw_late), *[depot.tw_late] * (vehicle.max_trips > 1)]
    return [_moment(start) + depot.service_duration for start in starts]


def _start(data: Any, vehicle: Any) -> int:
    return max(vehicle.tw_early, data.depot(vehicle.start_depot).tw_early)


def _due(data: Any, vehicle: Any) -> float:
    return _moment(min(vehicle.tw_late, data.depot(vehicle.end_depot).tw_late))


def _moment(time: int) -> float:
    return math.inf if time == UNLIMITED else time


def _window(opens: float, closes: float) -> Window | None:
    return None if (opens, closes) == ANY_TIME else (opens, closes)
