"""The arcs of a problem as dense matrices: what a leg costs each vehicle type, and how long."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.constants import DURATION_TOLERANCE, MAX_NUMBER, TENTHS_TOLERANCE
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import Floats, Integers, exact
from hvrp_mip.evaluation.geometry import straight_lines

_STOPS = " "  # as a load dimension; no measure may have a blank name
_ROWS_AT_ONCE = 256  # keeps temporaries small beside a large matrix
_ROUNDING_LOSSES = {"none": (0.0, 0.0), "nearest": (0.5, 0.0), "dimacs": (0.1, 0.1)}  # length, time


class Profile(NamedTuple):
    """All that decides a type's arcs, and what it pays on them up to a common factor."""

    roads: tuple[str, ...]
    per_distance: float
    per_time: float
    depot: int = 0
    returns: bool = True
    speed: float | None = None
    detour: float = 1.0
    barred: tuple[int, ...] = ()  # the customers that it may not serve
    end_depot: int | None = None  # if it is another than `depot`
    shift: Window = ANY_TIME
    services: tuple[float, ...] = ()  # of each customer, if any depends on the type


class RatedProfile(NamedTuple):
    profile: Profile
    rate: float  # the common factor


class LegFigures(NamedTuple):
    cost: Floats
    time: Floats
    distance: Floats


_SKIPPING = Profile(("",), 0.0, 0.0)


class Skipping(VehicleType):
    """Leaving a customer out, as a vehicle whose round trip to it costs its `skip_cost`."""


def profile_of(problem: Problem, vehicle: VehicleType) -> RatedProfile:
    """The type's profile and its factor. Types that only scale a cost matrix share a profile."""
    if isinstance(vehicle, Skipping):
        return RatedProfile(_SKIPPING, 1.0)
    roads = tuple(name for name in problem.road_names if name in (vehicle.roads or [name]))
    tolled = any(problem.roads[name].toll is not None for name in roads if problem.roads)
    factor = 1.0 if tolled else max(vehicle.cost_per_distance, vehicle.cost_per_time) or 1.0
    rates = vehicle.cost_per_distance / factor, vehicle.cost_per_time / factor
    barred = tuple(
        row
        for row, customer in enumerate(problem.customers, 1)
        if customer.vehicle_types and vehicle.name not in customer.vehicle_types
    )
    depot, end = problem.depot_row(vehicle), problem.end_row(vehicle)
    is_by_type = any(not isinstance(c.service_time, float) for c in problem.customers)
    profile = Profile(
        *(roads, *rates, depot, vehicle.returns, vehicle.speed, vehicle.detour, barred),
        end_depot=None if end == depot else end,
        shift=vehicle.window or ANY_TIME,
        services=tuple(c.service_by(vehicle) for c in problem.customers) if is_by_type else (),
    )
    return RatedProfile(profile, factor)


def search_types(problem: Problem) -> list[VehicleType]:
    """The usable types; and last, if some customer is optional, `Skipping`."""
    optional = [customer for customer in problem.customers if customer.skip_cost is not None]
    if not optional:
        return usable_types(problem)
    most = {m: max(amount_in(c.demand, m) for c in optional) for m in problem.measures}
    return [*usable_types(problem), Skipping("skipping", most.get("", most))]


def requests_of(problem: Problem) -> Integers:
    """By place, what a visit settles, counted from 1. Members of a group have one number."""
    numbers: dict[str, int] = {}
    firsts = problem.first_of_group.values()
    return np.array([0, *(numbers.setdefault(first, len(numbers) + 1) for first in firsts)])


def at_dearest_rates(problem: Problem, vehicle: VehicleType) -> VehicleType:
    """As if it were always on overtime and as full as it can be."""
    per_distance = vehicle.cost_per_distance
    for measure in problem.measures:
        if rate := amount_in(vehicle.cost_per_load_distance, measure):
            loads = [load for c in problem.customers for load in (c.demand, c.pickup)]
            loads += [shipment.amount for shipment in problem.shipments]
            total = sum(amount_in(load, measure) for load in loads)
            per_distance += rate * min(total, amount_in(vehicle.capacity, measure))
    per_time = vehicle.cost_per_time + vehicle.cost_per_overtime * (vehicle.max_overtime > 0)
    per_distance, per_time = min(per_distance, MAX_NUMBER), min(per_time, MAX_NUMBER)
    return replace(vehicle, cost_per_distance=per_distance, cost_per_time=per_time)


def services_of(problem: Problem, profile: Profile) -> Floats:
    """By place; the depot's is its loading."""
    if profile == _SKIPPING:
        return np.zeros(len(problem.customers) + 1)
    own = profile.services or [customer.service_time for customer in problem.customers]
    return np.array([problem.depots[profile.depot].service_time, *own])


def windows_of(problem: Problem, profile: Profile) -> tuple[Floats, float]:
    """Each place's window, with the depot's for the route's start; and the time to be back by.

    Of several windows, it gives the first opening and the last closing.
    """
    if profile == _SKIPPING:
        return np.tile(ANY_TIME, (len(problem.customers) + 1, 1)), math.inf
    opens, closes = _start_window(problem, profile)
    spans = ((c.all_windows[0][0], c.all_windows[-1][1]) for c in problem.customers)
    return np.array([(opens, max(opens, closes)), *spans]), _end_window(problem, profile)[1]


def earliest_end(problem: Problem, profile: Profile) -> float:
    """A vehicle waits for another depot than its own to open."""
    return 0.0 if profile == _SKIPPING else min(_end_window(problem, profile))


def _start_window(problem: Problem, profile: Profile) -> Window:
    depot = problem.depots[profile.depot]
    opens, closes = depot.window or ANY_TIME
    return max(opens, profile.shift[0]), min(closes - depot.service_time, profile.shift[1])


def _end_window(problem: Problem, profile: Profile) -> Window:
    row = profile.depot if profile.end_depot is None else profile.end_depot
    opens, closes = (profile.returns and problem.depots[row].window) or ANY_TIME
    return 0.0 if profile.end_depot is None else opens, min(closes, profile.shift[1])


def is_ever_open(problem: Problem, profile: Profile) -> bool:
    """Whether its depots' hours and its shift leave any time to start, and to end."""
    windows = _start_window(problem, profile), _end_window(problem, profile)
    return all(opens <= closes + DURATION_TOLERANCE for opens, closes in windows)


def time_allowed(vehicle: VehicleType) -> float:
    """The type's duration limit with overtime, kept just inside the checker's tolerance."""
    if vehicle.max_duration is None:
        return math.inf
    return vehicle.max_duration + vehicle.max_overtime + 0.999 * DURATION_TOLERANCE


def longest_route(vehicle: VehicleType, float_error: float = 1e-11) -> float:
    """The same, kept just outside the checker's tolerance, for proofs."""
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    return (limit + vehicle.max_overtime + DURATION_TOLERANCE) * (1 + float_error)


def least_from_depot(time: Floats) -> Floats:
    """Dijkstra's algorithm on a dense matrix."""
    reached, settled = np.r_[0.0, time[0, 1:]], np.zeros(len(time), bool)
    for _ in range(len(time)):
        nearest = np.where(settled, np.inf, reached).argmin()
        settled[nearest] = True
        np.minimum(reached, reached[nearest] + time[nearest], out=reached)
    return reached


def longest_range(vehicle: VehicleType, float_error: float = 1e-11) -> float:
    """As `longest_route`, for the distance."""
    limit = math.inf if vehicle.max_distance is None else vehicle.max_distance
    return (limit + DURATION_TOLERANCE) * (1 + float_error)


def ranked_measures(problem: Problem) -> list[str]:
    """The load dimensions, the one that fills the most vehicles first.

    They are the problem's measures and, if a type limits them, the stops.
    """

    def vehicles_filled(measure: str) -> float:
        demands, capacities = loads_in(problem, problem.vehicle_types, measure)
        return sum(demands) / (max(capacities) or 1e-30)

    counts_stops = any(vehicle.max_stops is not None for vehicle in usable_types(problem))
    measures = [*problem.measures, *[_STOPS] * counts_stops]
    return sorted(measures, key=vehicles_filled, reverse=True) if measures[1:] else measures


def loads_in(
    problem: Problem, vehicles: Sequence[VehicleType], measure: str | None = None
) -> tuple[list[float], list[float]]:
    """Each customer's demand and each type's capacity; by default in the first ranked measure."""
    measure = ranked_measures(problem)[0] if measure is None else measure
    if measure == _STOPS:
        size = len(problem.customers)
        return [1.0] * size, [size if v.max_stops is None else v.max_stops for v in vehicles]
    demands = [amount_in(customer.demand, measure) for customer in problem.customers]
    return demands, [amount_in(vehicle.capacity, measure) for vehicle in vehicles]


def whole_loads(
    problem: Problem, vehicles: Sequence[VehicleType], measure: str | None = None
) -> tuple[list[int], list[int]]:
    """`loads_in` exactly, as integers in one unit, and with the depot's 0 before the demands."""
    amounts, capacities = loads_in(problem, vehicles, measure)
    demands = [exact(amount) for amount in (0.0, *amounts)]
    unit = math.lcm(*(demand.denominator for demand in demands))
    whole = [int(demand * unit) for demand in demands]
    total = sum(whole)
    return whole, [min(total, int(exact(capacity) * unit)) for capacity in capacities]


def whole_loads_with_pickups(
    problem: Problem, vehicles: Sequence[VehicleType], measure: str
) -> tuple[list[int], list[int], list[int]]:
    """As `whole_loads`, with the pickups after the demands. Skipping carries any one load."""
    loads = [(0.0, 0.0), *((c.demand, c.pickup) for c in problem.customers)]
    amounts = [exact(amount_in(load, measure)) for pair in loads for load in pair]
    unit = math.lcm(*(amount.denominator for amount in amounts))
    whole = [int(amount * unit) for amount in amounts]
    capacities = [
        2 * max(whole)
        if isinstance(vehicle, Skipping)
        else int(exact(amount_in(vehicle.capacity, measure)) * unit)
        for vehicle in vehicles
    ]
    return whole[::2], whole[1::2], [min(sum(whole), capacity) for capacity in capacities]


def measures_with_pickups(problem: Problem) -> list[str]:
    pickups = [customer.pickup for customer in problem.customers if customer.pickup]
    return [m for m in problem.measures if any(amount_in(pickup, m) for pickup in pickups)]


def straight_legs(problem: Problem, profile: Profile, depot: int) -> tuple[Floats, Floats]:
    """The distance and driving time between a depot and each place, where there are no roads."""
    one_way = profile._replace(depot=depot, end_depot=None)
    distance, driving, _ = _along_road(problem, one_way, profile.roads[0], slice(1))
    return distance[0], driving[0]


def leg_figures(
    problem: Problem, profile: Profile, road_name: str, rows: slice = slice(None)
) -> LegFigures:
    """Of the legs that leave `rows` on one road. Row 0 is the profile's depot, column 0 its end.

    Cost and time include the service before the leg, and are infinite where there is no arc.
    """
    if profile == _SKIPPING:
        return _skipping_figures(problem, rows)
    distance, driving, toll = _along_road(problem, profile, road_name, rows)
    service = services_of(problem, profile)
    time = driving + service[rows, None]
    with np.errstate(invalid="ignore"):  # a zero rate times a missing arc
        cost = profile.per_distance * distance + profile.per_time * time + toll
    if not profile.returns:
        distance = distance.copy()
        distance[:, 0], time[:, 0] = 0.0, service[rows]
        cost[:, 0] = profile.per_time * service[rows]
    missing, own_column = ~np.isfinite(cost), np.arange(len(service))[rows]
    if profile.barred:
        missing[:, profile.barred] = missing[np.isin(own_column, profile.barred)] = True
    if not is_ever_open(problem, profile):
        missing[own_column == 0] = True
    cost[missing] = time[missing] = np.inf
    cost[np.arange(len(cost)), own_column] = time[np.arange(len(cost)), own_column] = 0.0
    return LegFigures(cost, time, distance)


def _along_road(
    problem: Problem, profile: Profile, road_name: str, rows: slice
) -> tuple[Floats, Floats, Floats | float]:
    """Distance, driving time and toll."""
    road = problem.roads.get(road_name)
    places = np.r_[profile.depot, len(problem.depots) : len(problem.places)]
    ends = places if profile.end_depot is None else np.r_[profile.end_depot, places[1:]]
    cells: Any = rows if len(problem.depots) == 1 else np.ix_(places[rows], ends)
    distance = straight_lines(problem, places[rows], ends) if road is None else road.distance[cells]
    if profile.detour != 1:
        distance = distance * profile.detour
    if problem.rounding == "nearest":
        distance = np.floor(distance + 0.5)
    elif problem.rounding == "dimacs":
        distance = _truncated(distance)
    driving = distance if profile.speed is None else 60 * distance / profile.speed
    if road is not None and road.time is not None:
        own = road.time[cells]
        driving = own if profile.speed is None else np.maximum(own, driving)
    if problem.rounding == "dimacs":
        driving = _truncated(driving)
    return distance, driving, 0.0 if road is None or road.toll is None else road.toll[cells]


def _truncated(figures: Floats) -> Floats:
    return np.floor(10 * figures + TENTHS_TOLERANCE) / 10


def rounding_loss(problem: Problem, profile: Profile) -> float:
    """The most that rounding takes off the cost of one leg in a straight line."""
    distance, time = _ROUNDING_LOSSES[problem.rounding]
    time = distance if profile.speed is None else time + 60 * distance / profile.speed
    return profile.per_distance * distance + profile.per_time * time


def _skipping_figures(problem: Problem, rows: slice) -> LegFigures:
    prices = np.array([0.0, *(c.skip_cost for c in problem.customers)], float)
    prices[np.isnan(prices)] = np.inf
    starts = np.arange(len(prices))[rows]
    cost = np.full((len(starts), len(prices)), np.inf)
    cost[starts == 0] = prices
    cost[np.isfinite(prices[rows]), 0] = cost[np.arange(len(starts)), starts] = 0.0
    return LegFigures(cost, np.where(np.isfinite(cost), 0.0, np.inf), np.zeros_like(cost))


def road_figures(problem: Problem, profile: Profile) -> LegFigures:
    """`leg_figures` for all the profile's roads: [road, from, to]."""
    matrices = np.array([leg_figures(problem, profile, road) for road in profile.roads])
    return LegFigures(*matrices.swapaxes(0, 1))


def row_blocks(size: int) -> list[slice]:
    return [slice(row, row + _ROWS_AT_ONCE) for row in range(0, size, _ROWS_AT_ONCE)]
