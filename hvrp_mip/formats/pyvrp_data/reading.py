"""PyVRP's `ProblemData` as a problem, in the same units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.problem import DIRECT_ROAD, Customer, Depot, Problem, Road, VehicleType
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED, load_pyvrp

_MISSING_ARC = 2**44  # PyVRP's MAX_VALUE


def from_pyvrp(data: Any) -> Problem:
    """Translate a problem from PyVRP, whose results are then accepted wherever a plan is.

    Costs stay as they are. Clients, depots and vehicle types keep their names if those tell them
    apart, and are otherwise numbered from 1.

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
    if rules := list(_other_rules(data)):
        raise InputError(f"hvrp-mip cannot honour PyVRP's {', '.join(rules)}")
    clients, fleet = data.clients(), data.vehicle_types()
    ids = _names(clients, "{}")
    depot_ids = _names(data.depots(), "depot" if data.num_depots == 1 else "depot {}", ids)
    if not set(ids).isdisjoint(depot_ids):
        ids, depot_ids = _names(clients, "{}", ids), _names(data.depots(), "depot {}", depot_ids)
    hours = {row: (depot.tw_early, depot.tw_late) for row, depot in enumerate(data.depots())}
    hours |= {vehicle.start_depot: _hours(data, vehicle) for vehicle in fleet}
    has_points = any(location.x or location.y for location in data.locations())

    def place(part: Any, opens: int, closes: int) -> dict[str, Any]:
        location = data.location(part.location)
        window = None if (opens, closes) == (0, UNLIMITED) else (opens, _limit(closes))
        return {"window": window} | ({"x": location.x, "y": location.y} if has_points else {})

    customers = [
        Customer(
            name,
            _load(client.delivery),
            client.service_duration,
            skip_cost=None if client.required else client.prize,
            **place(client, client.tw_early, client.tw_late),
        )
        for name, client in zip(ids, clients, strict=True)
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
            returns=not _is_open(data, vehicle),
        )
        for name, vehicle in zip(_names(fleet, "type {}"), fleet, strict=True)
    ]
    depots = [Depot(name, **place(data.depot(i), *hours[i])) for i, name in enumerate(depot_ids)]
    matrices = {name: _road(data, profile) for profile, name in roads.items()}
    return Problem(customers, types, depots=depots, roads=matrices)


def _other_rules(data: Any) -> Iterator[str]:
    clients, fleet = data.clients(), data.vehicle_types()
    returning = [vehicle for vehicle in fleet if not _is_open(data, vehicle)]
    shifts = {(vehicle.start_depot, _hours(data, vehicle)) for vehicle in fleet}
    used = {
        "shipments": data.num_shipments,
        "client groups (group)": data.num_groups,
        "pickups (pickup)": any(any(client.pickup) for client in clients),
        "release times (release_time)": any(client.release_time for client in clients),
        "loading times at depots (service_duration)": any(
            data.depot(vehicle.start_depot).service_duration for vehicle in fleet
        ),
        "routes that end at another depot (end_depot)": any(
            vehicle.end_depot != vehicle.start_depot for vehicle in returning
        ),
        "shifts that differ at one depot (tw_early, tw_late)": len(shifts) > len(dict(shifts)),
        "latest starts (start_late)": any(
            _hours(data, vehicle)[1] < min(vehicle.tw_late, data.depot(vehicle.start_depot).tw_late)
            for vehicle in returning
        ),
        "initial loads (initial_load)": any(any(vehicle.initial_load) for vehicle in fleet),
        "reloads (reload_depots)": any(vehicle.max_trips > 1 for vehicle in fleet),
        "overtime (max_overtime)": any(v.max_duration > v.shift_duration for v in fleet),
    }
    return (name for name, is_used in used.items() if is_used)


def _hours(data: Any, vehicle: Any) -> tuple[int, int]:
    """Within which it leaves."""
    depot = data.depot(vehicle.start_depot)
    return max(vehicle.tw_early, depot.tw_early), min(vehicle.start_late, depot.tw_late)


def _is_open(data: Any, vehicle: Any) -> bool:
    """Whether its last leg is free, and can neither be late nor wait."""
    end, rows = data.depot(vehicle.end_depot), [client.location for client in data.clients()]
    matrices = data.distance_matrix(vehicle.profile), data.duration_matrix(vehicle.profile)
    return (
        min(vehicle.tw_late, end.tw_late) == UNLIMITED
        and end.tw_early <= _hours(data, vehicle)[0]
        and not any(matrix[rows, end.location].any() for matrix in matrices)
    )


def _names(parts: Sequence[Any], pattern: str, taken: Sequence[str] = ()) -> list[str]:
    names = [part.name for part in parts]
    if all(map(str.strip, names)) and len(set(names) - set(taken)) == len(names):
        return names
    return [pattern.format(number) for number in range(1, len(names) + 1)]


def _limit(figure: int) -> int | None:
    return None if figure == UNLIMITED else figure


def _load(amounts: Sequence[int]) -> Any:
    if len(amounts) < 2:
        return sum(amounts)
    return {f"load {number}": amount for number, amount in enumerate(amounts, 1)}


def _road(data: Any, profile: int) -> Road:
    rows = [part.location for part in (*data.depots(), *data.clients())]
    matrices = data.distance_matrix(profile), data.duration_matrix(profile)
    between = (matrix[np.ix_(rows, rows)] for matrix in matrices)
    return Road(*(np.where(matrix < _MISSING_ARC, matrix, np.inf) for matrix in between))
