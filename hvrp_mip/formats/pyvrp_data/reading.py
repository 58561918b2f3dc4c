"""PyVRP's `ProblemData` as a problem, in the same units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.problem import DIRECT_ROAD, Customer, Depot, Problem, Road, VehicleType
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED, load_pyvrp
from hvrp_mip.formats.pyvrp_data.reading_times import (
    hours_of,
    is_open,
    shipment_ends,
    visited_locations,
    window_of,
)
from hvrp_mip.formats.pyvrp_data.refusals import SHORTCUT, has_shortcut

_MISSING_ARC = 2**44  # PyVRP's MAX_VALUE


def from_pyvrp(data: Any) -> Problem:
    """Translate a problem from PyVRP, whose results are then accepted wherever a plan is.

    Costs stay as they are. Clients, depots and vehicle types keep their names if those tell them
    apart, and are otherwise numbered from 1. Each end of a shipment becomes a customer.

    Args:
        data: A `pyvrp.ProblemData` or a `pyvrp.Model`.

    Returns:
        The `Problem`.

    Raises:
        InputError: If PyVRP is not installed, or the data has a rule that a `Problem` cannot state.

    Examples:
        >>> data = hvrp_mip.to_pyvrp(hvrp_mip.read("instances/market-town.json"))
        >>> len(hvrp_mip.from_pyvrp(data).customers) == data.num_clients
        True
    """
    pyvrp = load_pyvrp()
    if isinstance(data, pyvrp.Model):
        try:
            data = data.data()
        except (ValueError, IndexError) as error:
            raise InputError(f"PyVRP refuses this model: {error}") from None
    if not isinstance(data, pyvrp.ProblemData):
        raise InputError(f"expected PyVRP's ProblemData or Model, not {shown(data)}")
    hours = hours_of(data)
    if (rules := list(_other_rules(data))) or hours is None:
        latest = "latest starts (start_late, or a depot's tw_late) that no opening hours can state"
        raise InputError(
            f"hvrp-mip cannot honour PyVRP's {', '.join(rules + [latest] * (hours is None))}"
        )
    clients, fleet = data.clients(), data.vehicle_types()
    depot_ids, ids, end_ids = _ids(data)
    groups = _names(data.groups(), "group {}")
    has_points = any(location.x or location.y for location in data.locations())
    loading = data.depot(fleet[0].start_depot).service_duration

    def place(part: Any) -> dict[str, Any]:
        location = data.location(part.location)
        point = {"x": location.x, "y": location.y} if has_points else {}
        return {"service_time": part.service_duration, "window": window_of(part), **point}

    def skip_cost(client: Any) -> int | None:
        owner = client if client.group is None else data.group(client.group)
        return None if owner.required else client.prize

    customers = [
        Customer(
            name,
            _load(client.delivery),
            pickup=_load(client.pickup) if any(client.pickup) else 0,
            release_time=client.release_time and client.release_time + loading,
            skip_cost=skip_cost(client),
            group=None if client.group is None else groups[client.group],
            **place(client),
        )
        for name, client in zip(ids, clients, strict=True)
    ]
    shipments = []
    for own, origin, destination in zip(data.shipments(), end_ids[::2], end_ids[1::2], strict=True):
        shipments.append(Shipment(origin, destination, _load(own.amount)))
        customers += [
            Customer(name, skip_cost=None if own.required else prize, **place(end))
            for name, end, prize in (
                (origin, own.pickup, own.prize),
                (destination, own.delivery, 0),
            )
        ]
    profiles = sorted({vehicle.profile for vehicle in fleet})
    roads = {p: f"profile {p}" if len(profiles) > 1 else DIRECT_ROAD for p in profiles}
    types = [
        VehicleType(
            name,
            _load(vehicle.capacity),
            count=vehicle.num_available,
            fixed_cost=vehicle.fixed_cost,
            cost_per_distance=vehicle.unit_distance_cost,
            cost_per_time=vehicle.unit_duration_cost,
            max_duration=_limit(vehicle.shift_duration),
            max_distance=_limit(vehicle.max_distance),
            roads=[roads[vehicle.profile]] if len(roads) > 1 else None,
            depot=depot_ids[vehicle.start_depot] if len(depot_ids) > 1 else None,
            returns=(returns := not is_open(data, vehicle)),
            end_depot=depot_ids[vehicle.end_depot]
            if returns and vehicle.end_depot != vehicle.start_depot
            else None,
            window=shift,
            max_trips=None if vehicle.max_trips >= UNLIMITED else vehicle.max_trips,
            max_overtime=(overtime := vehicle.max_duration - vehicle.shift_duration),
            cost_per_overtime=vehicle.unit_overtime_cost if overtime else 0,
        )
        for name, vehicle, shift in zip(_names(fleet, "type {}"), fleet, hours.shifts, strict=True)
    ]
    depots = [
        Depot(name, **{**place(depot), "window": window})
        for name, depot, window in zip(depot_ids, data.depots(), hours.depots, strict=True)
    ]
    matrices = {name: _road(data, profile) for profile, name in roads.items()}
    return Problem(customers, types, depots=depots, roads=matrices, shipments=shipments)


def _other_rules(data: Any) -> Iterator[str]:
    clients, fleet = data.clients(), data.vehicle_types()
    reloading = [vehicle for vehicle in fleet if vehicle.max_trips > 1]
    loadings = {data.depot(vehicle.start_depot).service_duration for vehicle in fleet}
    used = {
        "initial loads (initial_load)": any(any(vehicle.initial_load) for vehicle in fleet),
        "reloads at another depot than the vehicle's own (reload_depots)": any(
            set(vehicle.reload_depots) != {vehicle.start_depot} for vehicle in reloading
        ),
        "shipments that may not pass a reload (reload_depots)": data.num_shipments and reloading,
        SHORTCUT: any(_has_shortcut(data, vehicle) for vehicle in reloading),
        # PyVRP also charges those of the members that are not chosen.
        "prizes within a group (prize)": any(
            c.prize and c.group is not None and len(data.group(c.group)) > 1 for c in clients
        ),
        "release times at depots that differ in their service_duration (release_time)": (
            len(loadings) > 1 and any(client.release_time for client in clients)
        ),
    }
    return (name for name, is_used in used.items() if is_used)


def _has_shortcut(data: Any, vehicle: Any) -> bool:
    depot, rows = data.depot(vehicle.start_depot), visited_locations(data)
    home, end = depot.location, data.depot(vehicle.end_depot).location
    return any(
        has_shortcut(matrix[rows], matrix[home] + loading, home, end)
        for matrix, loading in (
            (data.distance_matrix(vehicle.profile), 0),
            (data.duration_matrix(vehicle.profile), depot.service_duration),
        )
    )


def _ids(data: Any) -> tuple[list[str], list[str], list[str]]:
    """Of the depots, the clients, and the ends of the shipments, which go by their locations."""
    clients, depots = data.clients(), data.depots()
    ids = _names(clients, "{}")
    depot_ids = _names(depots, "depot" if data.num_depots == 1 else "depot {}", ids)
    numbers = range(1, data.num_shipments + 1)
    numbered = [f"{end} {number}" for number in numbers for end in ("pickup", "delivery")]
    end_ids = [data.location(end.location).name for end in shipment_ends(data)]
    if not _tell_apart(end_ids, [*ids, *depot_ids]):
        end_ids = numbered
    if _tell_apart([*depot_ids, *ids, *end_ids]):
        return depot_ids, ids, end_ids
    return _names(depots, "depot {}", depot_ids), _names(clients, "{}", ids), numbered


def _tell_apart(names: Sequence[str], taken: Sequence[str] = ()) -> bool:
    return all(map(str.strip, names)) and len(set(names) - set(taken)) == len(names)


def _names(parts: Sequence[Any], pattern: str, taken: Sequence[str] = ()) -> list[str]:
    names = [part.name for part in parts]
    if _tell_apart(names, taken):
        return names
    return [pattern.format(number) for number in range(1, len(names) + 1)]


def _limit(figure: int) -> int | None:
    return None if figure == UNLIMITED else figure


def _load(amounts: Sequence[int]) -> Any:
    if len(amounts) < 2:
        return sum(amounts)
    return {f"load {number}": amount for number, amount in enumerate(amounts, 1)}


def _road(data: Any, profile: int) -> Road:
    rows = [depot.location for depot in data.depots()] + visited_locations(data)
    matrices = data.distance_matrix(profile), data.duration_matrix(profile)
    between = (matrix[np.ix_(rows, rows)] for matrix in matrices)
    return Road(*(np.where(matrix < _MISSING_ARC, matrix, np.inf) for matrix in between))
