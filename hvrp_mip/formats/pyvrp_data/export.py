"""A problem as PyVRP's `ProblemData`. Whatever is rounded makes a limit harder to keep."""

import math
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.constants import pyvrp_ceiling
from hvrp_mip.core.errors import UnsupportedRuleError, listed, shown
from hvrp_mip.core.plan import require_problem
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType, usable_types
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.legs import Profile, leg_figures, profile_of
from hvrp_mip.formats.pyvrp_data.export_orders import clients_and_groups, loads_of, shipments_of
from hvrp_mip.formats.pyvrp_data.export_times import (
    last_loading,
    limit_of,
    shift_times,
    visit_times,
)
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED, load_pyvrp
from hvrp_mip.formats.pyvrp_data.refusals import require_no_shortcut, require_translatable
from hvrp_mip.formats.pyvrp_data.scales import Prices, Quantity, Scale, sizes_of


class _Arcs(NamedTuple):
    """Between all places, and infinite where there is none."""

    distance: Floats  # on a road with tolls, the cost of the distance and the toll
    time: Floats


class _Scales(NamedTuple):
    distance: Scale
    time: Scale
    cost: Scale
    route_cost: float  # of a short route or a skipped customer, scaled


def to_pyvrp(problem: Problem) -> Any:
    """Translate a problem for PyVRP, whose results are then accepted wherever a plan is.

    Figures are scaled by powers of ten. Any rounding is against the plan, so a solution that
    PyVRP calls feasible is valid. Take its cost from `check`, which is in the problem's units.

    Args:
        problem: The problem to translate.

    Returns:
        A `pyvrp.ProblemData`, whose clients are the customers in their order, once for each window
        and without the ends of shipments.

    Raises:
        InputError: If PyVRP is not installed, or cannot honour a rule of the problem.

    Examples:
        >>> import pyvrp
        >>> problem = hvrp_mip.read("instances/market-town.json")
        >>> found = pyvrp.solve(hvrp_mip.to_pyvrp(problem), pyvrp.stop.MaxIterations(100))
        >>> hvrp_mip.check(problem, found).valid
        True
    """
    require_problem(problem)
    pyvrp = load_pyvrp()
    require_translatable(problem)
    fleet = usable_types(problem)
    profiles = [_profile(problem, vehicle) for vehicle in fleet]
    arcs = {profile: _arcs(problem, profile) for profile in dict.fromkeys(profiles)}
    for vehicle, profile in zip(fleet, profiles, strict=True):
        require_no_shortcut(problem, vehicle, *arcs[profile])
    prices = Prices(
        np.array([1.0 if _pays_tolls(problem, v) else v.cost_per_distance for v in fleet]),
        np.array([[v.cost_per_time for v in fleet], [_overtime_rate(v) for v in fleet]]),
        np.array([*(v.fixed_cost for v in fleet), *(c.skip_cost or 0 for c in problem.customers)]),
    )
    distance, time, cost, route_cost = _scales(problem, list(arcs.values()), prices)
    by_distance, by_time = prices.rate_scales(cost, distance, time)
    loads = loads_of(problem, route_cost)
    clients, groups = clients_and_groups(problem, loads, time, cost)
    depots, bases = _depots(problem, time)
    most = max(1, len(problem.customers))
    types = [
        pyvrp.VehicleType(
            num_available=min(most, vehicle.count or most),
            capacity=loads.capacities[index],
            max_distance=limit_of(vehicle.max_distance, distance),
            fixed_cost=cost.nearest(vehicle.fixed_cost),
            unit_distance_cost=by_distance.nearest(prices.per_distance[index]),
            unit_duration_cost=by_time.nearest(vehicle.cost_per_time),
            unit_overtime_cost=by_time.nearest(_overtime_rate(vehicle)),
            profile=list(arcs).index(profile),
            name=vehicle.name,
            **bases[index],
            **shift_times(problem, vehicle, time),
            **_durations(problem, vehicle, arcs[profile], time),
        )
        for index, (vehicle, profile) in enumerate(zip(fleet, profiles, strict=True))
    ]
    locations = [pyvrp.Location(*_point(problem, place), name=place.id) for place in problem.places]
    if any(map(_ends_nowhere, fleet)):
        locations.append(pyvrp.Location(*_point(problem, problem.depots[0])))
    has_range = any(vehicle.max_distance is not None for vehicle in fleet)
    lengths = distance.up if has_range else distance.nearest
    return pyvrp.ProblemData(
        locations,
        clients,
        depots,
        types,
        [lengths(own.distance) for own in arcs.values()],
        [time.up(own.time) for own in arcs.values()],
        groups,
        shipments_of(problem, loads, time, cost),
    )


def _ends_nowhere(vehicle: VehicleType) -> bool:
    """An open route ends with a free leg to its depot; or to a further one, if it reloads there."""
    return not vehicle.returns and vehicle.max_trips != 1


def _depots(problem: Problem, time: Scale) -> tuple[list[Any], list[dict[str, Any]]]:
    """Ours, then any that a rule needs; and each type's arguments that name them."""
    pyvrp, fleet = load_pyvrp(), usable_types(problem)
    hours = [visit_times(depot, depot.window, time) for depot in problem.depots]
    for vehicle in fleet:
        if not vehicle.returns and not _ends_nowhere(vehicle):  # it may end after closing time
            hours[problem.depot_row(vehicle)]["tw_late"] = UNLIMITED
    depots = [pyvrp.Depot(row, name=d.id, **hours[row]) for row, d in enumerate(problem.depots)]

    def added(location: int, **times: int) -> int:
        depots.append(pyvrp.Depot(location, **times))
        return len(depots) - 1

    bases = []
    for vehicle in fleet:
        home, end = problem.depot_row(vehicle), problem.end_row(vehicle)
        base: dict[str, Any] = {"start_depot": home, "end_depot": home if end is None else end}
        if _ends_nowhere(vehicle):
            base["end_depot"] = added(len(problem.places))
        if vehicle.max_trips != 1:
            # Unless it must be back there anyway, each trip must leave by closing time.
            last = last_loading(problem.depots[home], time)
            is_in_time = end == home or last == hours[home]["tw_late"]
            times = hours[home] | {"tw_late": max(last, hours[home]["tw_early"])}
            base["reload_depots"] = [home if is_in_time else added(home, **times)]
            if vehicle.max_trips is not None:
                base["max_reloads"] = min(vehicle.max_trips, UNLIMITED) - 1
        bases.append(base)
    return depots, bases


def _overtime_rate(vehicle: VehicleType) -> float:
    return vehicle.cost_per_overtime if vehicle.max_overtime else 0.0


def _pays_tolls(problem: Problem, vehicle: VehicleType) -> bool:
    road = problem.roads.get((vehicle.roads or problem.road_names)[0])
    return road is not None and road.toll is not None and bool(road.toll[road.toll < np.inf].any())


def _profile(problem: Problem, vehicle: VehicleType) -> Profile:
    """Types with the same one share their matrices."""
    profile, name = profile_of(problem, vehicle).profile, shown(vehicle.name)
    if len(profile.roads) > 1:
        rule = f"parallel arcs: {name} chooses among the roads {listed(profile.roads)}"
        raise UnsupportedRuleError("PyVRP", f"{rule}; give each type one road")
    pays_tolls = _pays_tolls(problem, vehicle)
    if pays_tolls and vehicle.max_distance is not None:
        raise UnsupportedRuleError("PyVRP", f"both tolls and a range (max_distance) for {name}")
    has_free_leg = not vehicle.returns and not _ends_nowhere(vehicle)
    return profile._replace(
        per_distance=vehicle.cost_per_distance if pays_tolls else 1.0,
        per_time=0.0,
        depot=profile.depot if has_free_leg else 0,
        returns=not has_free_leg,
        end_depot=None,
        shift=ANY_TIME,
    )


def _arcs(problem: Problem, profile: Profile) -> _Arcs:
    first, *others = problem.places
    nowhere = int(any(map(_ends_nowhere, usable_types(problem))))
    if not problem.customers:
        return _Arcs(*np.zeros((2, len(problem.places) + nowhere, len(problem.places) + nowhere)))
    # As customers without service times, the other depots get their rows too.
    bare = Problem(
        [Customer(p.id, x=p.x, y=p.y, lat=p.lat, lon=p.lon) for p in others],
        [VehicleType("any")],
        depots=[Depot(first.id, x=first.x, y=first.y, lat=first.lat, lon=first.lon)],
        roads=problem.roads,
        rounding=problem.rounding,
    )
    barred = tuple(row + len(problem.depots) - 1 for row in profile.barred)
    round_trips = profile._replace(depot=0, returns=True, barred=barred, services=())
    cost, time, _ = leg_figures(bare, round_trips, profile.roads[0])
    if not profile.returns:
        cost[:, profile.depot] = time[:, profile.depot] = 0.0
    cost, time = np.pad(cost, (0, nowhere)), np.pad(time, (0, nowhere))
    for index, service in enumerate(profile.services):
        if not isinstance(problem.customers[index].service_time, float):
            time[len(problem.depots) + index] += service
    np.fill_diagonal(time, 0.0)
    return _Arcs(cost, time)


def _scales(problem: Problem, arcs: list[_Arcs], prices: Prices) -> _Scales:
    fleet, ceiling = usable_types(problem), pyvrp_ceiling(len(problem.customers))
    legs = min(len(problem.customers) + 1, 100)  # of a long route
    matrices = [own.distance for own in arcs]
    ranges = [vehicle.max_distance or 0.0 for vehicle in fleet]
    typical, longest = sizes_of(matrices)
    lengths = Quantity([ranges, *matrices], typical, legs * longest, ceiling)

    services = _services(problem)
    spans = [d.window or ANY_TIME for d in problem.depots] + [v.window or ANY_TIME for v in fleet]
    spans += [window for customer in problem.customers for window in customer.all_windows]
    windows = np.array(spans + [(c.release_time, math.inf) for c in problem.customers])
    shifts = [figure for v in fleet for figure in (v.max_duration or 0.0, v.max_overtime)]
    matrices = [own.time for own in arcs]
    typical, longest = sizes_of(matrices)
    horizon = 2 * windows[:, 0].max() + legs * (longest + sizes_of([services]).largest)
    times = Quantity([shifts, windows, services, *matrices], typical, horizon, ceiling)

    distance, time = lengths.scale(), times.scale()
    cost, is_exact = prices.scale(distance, time)
    if not is_exact and prices.per_time.any():  # or the rate of the finer unit would round to 0
        distance, time = lengths.fine, times.fine
        cost, _ = prices.scale(distance, time)
    driving = prices.per_distance * lengths.typical + prices.per_time * times.typical
    route_cost = float(cost.of(prices.lump_sums.max() + 2 * driving.max()))
    if not prices.per_time.any() and (problem.has_windows or any(shifts)):
        time = times.penalisable(time, route_cost / (2 * times.typical))
    return _Scales(distance, time, cost, route_cost)


def _services(problem: Problem) -> Floats:
    """Apart from those that depend on the type."""
    return np.array([p.service_time for p in problem.places if isinstance(p.service_time, float)])


def _durations(problem: Problem, vehicle: VehicleType, arcs: _Arcs, time: Scale) -> dict[str, int]:
    """PyVRP has no missing arcs, so they take longer than any shift. So do times cut off."""
    if vehicle.max_duration is not None:
        regular = time.limit(vehicle.max_duration)
        overtime = min(time.limit(vehicle.max_overtime), time.ceiling - 1 - regular)
        return {"shift_duration": regular, "max_overtime": overtime}
    longest = max(arcs.time.max(), _services(problem).max())
    is_cut = problem.has_windows and time.up(longest) == time.ceiling
    return {"shift_duration": time.ceiling - 1 if is_cut or longest == math.inf else UNLIMITED}


def _point(problem: Problem, place: Customer | Depot) -> tuple[float, float]:
    if problem.is_planar:
        return place.position(planar=True)
    return place.lon or 0.0, place.lat or 0.0
