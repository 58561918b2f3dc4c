"""A problem as PyVRP's `ProblemData`. Whatever is rounded makes a limit harder to keep."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.constants import PYVRP_MAX_WEIGHT, pyvrp_ceiling
from hvrp_mip.core.errors import InputError, UnsupportedRuleError, listed, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.plan import require_problem
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType, usable_types
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.core.validation import Floats, exact
from hvrp_mip.evaluation.legs import Profile, leg_figures, profile_of
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED, load_pyvrp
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
        A `pyvrp.ProblemData`, whose clients are the customers in their order.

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
    support.require(problem, support.PYVRP, "PyVRP")
    if not (fleet := usable_types(problem)):
        raise InputError("PyVRP needs a vehicle, but every type has a count of 0")
    profiles = [_profile(problem, vehicle) for vehicle in fleet]
    arcs = {profile: _arcs(problem, profile) for profile in dict.fromkeys(profiles)}
    prices = Prices(
        np.array([1.0 if _pays_tolls(problem, v) else v.cost_per_distance for v in fleet]),
        np.array([vehicle.cost_per_time for vehicle in fleet]),
        np.array([*(v.fixed_cost for v in fleet), *(c.skip_cost or 0 for c in problem.customers)]),
    )
    distance, time, cost, route_cost = _scales(problem, list(arcs.values()), prices)
    by_distance, by_time = prices.rate_scales(cost, distance, time)
    demands, capacities = _loads(problem, route_cost)
    open_ended = {problem.depot_row(vehicle) for vehicle in fleet if not vehicle.returns}

    clients = [
        pyvrp.Client(
            len(problem.depots) + index,
            delivery=demands[index],
            prize=cost.nearest(customer.skip_cost or 0.0),
            required=customer.skip_cost is None,
            name=customer.id,
            **_visit(customer, time),
        )
        for index, customer in enumerate(problem.customers)
    ]
    hours = [_visit(depot, time) for depot in problem.depots]
    # An open route ends with a free leg to its depot, so only its vehicle has the closing time.
    gates = [h | {"tw_late": UNLIMITED} if row in open_ended else h for row, h in enumerate(hours)]
    depots = [pyvrp.Depot(row, name=d.id, **gates[row]) for row, d in enumerate(problem.depots)]
    most = max(1, len(clients))
    types = [
        pyvrp.VehicleType(
            num_available=min(most, vehicle.count or most),
            capacity=capacities[index],
            start_depot=(home := problem.depot_row(vehicle)),
            end_depot=home,
            tw_early=hours[home]["tw_early"],
            start_late=hours[home]["tw_late"],
            tw_late=hours[home]["tw_late"] if vehicle.returns else UNLIMITED,
            shift_duration=_shift(problem, vehicle, arcs[profile], time),
            max_distance=_limit(vehicle.max_distance, distance),
            fixed_cost=cost.nearest(vehicle.fixed_cost),
            unit_distance_cost=by_distance.nearest(prices.per_distance[index]),
            unit_duration_cost=by_time.nearest(vehicle.cost_per_time),
            profile=list(arcs).index(profile),
            name=vehicle.name,
        )
        for index, (vehicle, profile) in enumerate(zip(fleet, profiles, strict=True))
    ]
    has_range = any(vehicle.max_distance is not None for vehicle in fleet)
    return pyvrp.ProblemData(
        [pyvrp.Location(*_point(problem, place), name=place.id) for place in problem.places],
        clients,
        depots,
        types,
        [(distance.up if has_range else distance.nearest)(own.distance) for own in arcs.values()],
        [time.up(own.time) for own in arcs.values()],
    )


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
    return profile._replace(
        per_distance=vehicle.cost_per_distance if pays_tolls else 1.0,
        per_time=0.0,
        depot=0 if vehicle.returns else profile.depot,
    )


def _arcs(problem: Problem, profile: Profile) -> _Arcs:
    first, *others = problem.places
    if not problem.customers:
        return _Arcs(*np.zeros((2, len(problem.places), len(problem.places))))
    # As customers without service times, the other depots get their rows too.
    bare = Problem(
        [Customer(p.id, x=p.x, y=p.y, lat=p.lat, lon=p.lon) for p in others],
        [VehicleType("any")],
        depots=[Depot(first.id, x=first.x, y=first.y, lat=first.lat, lon=first.lon)],
        roads=problem.roads,
        rounding=problem.rounding,
    )
    barred = tuple(row + len(problem.depots) - 1 for row in profile.barred)
    round_trips = profile._replace(depot=0, returns=True, barred=barred)
    cost, time, _ = leg_figures(bare, round_trips, profile.roads[0])
    if not profile.returns:
        cost[:, profile.depot] = time[:, profile.depot] = 0.0
    return _Arcs(cost, time)


def _scales(problem: Problem, arcs: list[_Arcs], prices: Prices) -> _Scales:
    fleet, ceiling = usable_types(problem), pyvrp_ceiling(len(problem.customers))
    legs = min(len(problem.customers) + 1, 100)  # of a long route
    matrices = [own.distance for own in arcs]
    ranges = [vehicle.max_distance or 0.0 for vehicle in fleet]
    typical, longest = sizes_of(matrices)
    lengths = Quantity([ranges, *matrices], typical, legs * longest, ceiling)

    services = np.array([customer.service_time for customer in problem.customers])
    windows = np.array([place.window or ANY_TIME for place in problem.places])
    shifts = [vehicle.max_duration or 0.0 for vehicle in fleet]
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


def _loads(problem: Problem, route_cost: float) -> tuple[list[list[int]], list[list[int]]]:
    """Each customer's demands and each type's capacities. The last dimension may count stops."""
    fleet, customers = usable_types(problem), problem.customers
    dimensions = [
        ([amount_in(c.demand, m) for c in customers], [amount_in(v.capacity, m) for v in fleet])
        for m in problem.measures
    ]
    if any(vehicle.max_stops is not None for vehicle in fleet):
        stops = [len(customers) if v.max_stops is None else v.max_stops for v in fleet]
        dimensions.append(([1.0] * len(customers), [float(count) for count in stops]))
    ceiling = pyvrp_ceiling(len(customers)) // len(dimensions)
    demands: list[list[int]] = [[] for _ in customers]
    capacities: list[list[int]] = [[] for _ in fleet]
    for amounts, limits in dimensions:
        typical = sizes_of([np.array(amounts)]).typical
        loads = Quantity([amounts], typical, max([typical, *amounts]), ceiling)
        full_load = min(max(typical, *limits), sum(amounts) or math.inf)
        factor = Fraction(10) ** loads.penalisable(loads.scale(), route_cost / full_load).power
        for own, amount in zip(demands, amounts, strict=True):
            own.append(math.ceil(exact(amount) * factor))
        for own, limit in zip(capacities, limits, strict=True):
            own.append(min(math.floor(exact(limit) * factor), ceiling * PYVRP_MAX_WEIGHT))
    return demands, capacities


def _limit(figure: float | None, scale: Scale) -> int:
    return UNLIMITED if figure is None or figure == math.inf else scale.limit(figure)


def _visit(place: Customer | Depot, time: Scale) -> dict[str, int]:
    opens, closes = place.window or ANY_TIME
    early, late = int(time.up(opens)), _limit(closes, time)
    service = int(time.up(place.service_time)) if isinstance(place, Customer) else 0
    # A window between two whole times starts at the first, and the service makes up for that.
    return {
        "tw_early": min(early, late),
        "tw_late": late,
        "service_duration": service + (early > late),
    }


def _shift(problem: Problem, vehicle: VehicleType, arcs: _Arcs, time: Scale) -> int:
    """PyVRP has no missing arcs, so they take longer than any shift. So do times cut off."""
    if vehicle.max_duration is not None:
        return time.limit(vehicle.max_duration)
    longest = max([arcs.time.max(), *(customer.service_time for customer in problem.customers)])
    is_cut = problem.has_windows and time.up(longest) == time.ceiling
    return time.ceiling - 1 if is_cut or longest == math.inf else UNLIMITED


def _point(problem: Problem, place: Customer | Depot) -> tuple[float, float]:
    if problem.is_planar:
        return place.position(planar=True)
    return place.lon or 0.0, place.lat or 0.0
