"""What a route costs on a vehicle type, and by how much it breaks the rules.

A *path* is a route's places with the depot at both ends. A route is merged from segments, one for
each resource. Every test for `None` here is settled at compile time, so a problem pays only for
the resources that it has.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import arc_knapsack, arc_labelling, distance, duration, load, pairs
from hvrp_mip.evaluation.arrays import Arrays, Network, Places, Records, Timing
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, subroutine, unsigned
from hvrp_mip.evaluation.constraint_arrays import (
    CLOSES,
    COST,
    DISTANCE,
    MISSING,
    OPENS,
    TIME,
    SideConstraints,
)
from hvrp_mip.evaluation.distance import DistanceSegment
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.plan_arrays import (
    PER_DISTANCE,
    PER_DURATION,
    PER_VEHICLE,
    PlanConstraints,
)
from hvrp_mip.evaluation.rich import workspace
from hvrp_mip.evaluation.rich.arrays import RichRules

_MAX_STEERING = 1e3  # times the cost of the legs: a higher price would drown that cost

WEIGHTS = np.dtype(
    [
        ("load", np.float64),  # the penalty for a unit of overload
        ("time", np.float64),  # and for a unit of any other excess, all of which count as time
        ("optimistic", np.int64),  # 1 while estimates take the faster roads to be free
    ],
    align=True,
)


class Evaluator(NamedTuple):
    """One for each thread."""

    network: Network
    timing: Timing | None
    constraints: SideConstraints | None
    plan: PlanConstraints | None
    weights: Records  # one record
    labels: Floats  # working space for choosing roads
    rich: RichRules | None
    workspace: workspace.Workspace | None  # beside `rich`


class RouteSegment(NamedTuple):
    """Loads are kept apart, since they have any number of dimensions."""

    cost: float  # of the legs, on the cheapest roads
    duration: DurationSegment
    distance: DistanceSegment


class Price(NamedTuple):
    cost: float
    excess: float  # of all but load, as a time
    distance: float  # only with side constraints
    duration: float


def new_evaluator(arrays: Arrays) -> Evaluator:
    constraints = arrays.constraints
    labels = arc_labelling.new_labels(constraints) if constraints else arc_knapsack.new_labels()
    plan = arrays.plan
    plan = plan and plan._replace(totals=plan.totals.copy(), prices=plan.prices.copy())
    weights, space = np.zeros(1, WEIGHTS), arrays.rich and workspace.new_workspace(arrays.rich)
    parts = arrays.network, arrays.timing, constraints, plan
    return Evaluator(*parts, weights, labels, arrays.rich, space)


@inlined
def has_parallel_arcs(evaluator: Evaluator) -> bool:
    """Then a segment's value is only an estimate of what `price` gives."""
    if evaluator.constraints is not None:
        return evaluator.constraints.roads.shape[3] > 0
    if evaluator.timing is not None:
        return evaluator.timing.road_cost.shape[3] > 0
    return False


@inlined
def overlooks_faster_roads(evaluator: Evaluator) -> bool:
    """Whether an estimate may charge a penalty that another choice of roads would avoid."""
    return evaluator.constraints is not None and has_parallel_arcs(evaluator)


@inlined
def skip_cost(evaluator: Evaluator, customer: int) -> float:
    """Infinite unless the customer is optional. With shipments, it is for all their ends."""
    network = evaluator.network
    if evaluator.rich is not None:
        return evaluator.rich.places[unsigned(customer)]["skip_cost"]
    if evaluator.constraints is not None and network.skipping >= 0:
        leg = evaluator.constraints.legs[network.types[network.skipping]["profile"], 0, customer]
        return np.inf if leg[MISSING] else leg[COST]
    return np.inf


@inlined
def of_sums(cost: float, time: float, least_time: float) -> RouteSegment:
    """Without side constraints, a segment is no more than the sums of its legs."""
    times = DurationSegment(time, least_time, 0.0, 0.0, 0.0, np.inf)
    return RouteSegment(cost, times, distance.single())


@inlined
def single(constraints: SideConstraints, profile: int, place: int) -> RouteSegment:
    """A customer alone, or the depot as the start."""
    window = constraints.windows[unsigned(profile), unsigned(place)]
    return RouteSegment(0.0, duration.single(window[OPENS], window[CLOSES]), distance.single())


@inlined
def end(constraints: SideConstraints, profile: int) -> RouteSegment:
    window = constraints.end_windows[unsigned(profile)]
    return RouteSegment(0.0, duration.single(window[OPENS], window[CLOSES]), distance.single())


@inlined
def merge(first: RouteSegment, leg: Floats, second: RouteSegment) -> RouteSegment:
    """`leg` has the figures of the way from the one to the other."""
    return RouteSegment(
        first.cost + second.cost + leg[COST],
        duration.merge(first.duration, leg[TIME], second.duration),
        distance.merge(
            first.distance, DistanceSegment(leg[DISTANCE], leg[MISSING]), second.distance
        ),
    )


@inlined
def summed(evaluator: Evaluator, profile: int, path: Places) -> RouteSegment:
    cost = arc_knapsack.path_sum(evaluator.network.cost, profile, path)
    if evaluator.timing is None:
        return of_sums(cost, 0.0, 0.0)
    time = arc_knapsack.path_sum(evaluator.timing.time, profile, path)
    return of_sums(cost, time, arc_knapsack.path_sum(evaluator.timing.least_time, profile, path))


@subroutine
def merged(constraints: SideConstraints, view: int, path: Places) -> RouteSegment:
    profile, legs, last = view % len(constraints.windows), constraints.legs[view], len(path) - 1
    segment = single(constraints, profile, signed(0))
    for position in range(1, last + 1):
        before, place = unsigned(path[unsigned(position - 1)]), unsigned(path[unsigned(position)])
        is_end = position == last
        ahead = end(constraints, profile) if is_end else single(constraints, profile, signed(place))
        segment = merge(segment, legs[before, place], ahead)
    return segment


@inlined
def excess_of(evaluator: Evaluator, type_id: int, segment: RouteSegment) -> float:
    """All that the route breaks but capacities, as a time."""
    allowed = evaluator.network.types[unsigned(type_id)]["time_allowed"]
    excess = duration.excess(segment.duration, allowed)
    if evaluator.constraints is not None:
        limits = evaluator.constraints
        most = limits.max_distance[unsigned(type_id)]
        excess += limits.short_time * distance.excess(segment.distance, most, limits.legs_per_unit)
    return excess


@inlined
def surcharge(evaluator: Evaluator, type_id: int, segment: RouteSegment) -> float:
    """What comes on top of the legs' costs, but for overload: waiting, tolls and penalties."""
    vehicle, weights = evaluator.network.types[unsigned(type_id)], evaluator.weights[0]
    if evaluator.constraints is not None:
        rate = evaluator.constraints.waiting_rate[unsigned(vehicle["profile"])]
        extra = rate * segment.duration.waiting
    elif evaluator.timing is not None:
        if segment.duration.total <= vehicle["time_allowed"]:
            return 0.0
        gained = segment.duration.total - max(segment.duration.least, vehicle["time_allowed"])
        rate = evaluator.timing.faster_road_rate[unsigned(vehicle["profile"])]
        extra = 0.0 if weights["optimistic"] else rate * gained
    else:
        return 0.0
    return vehicle["rate"] * extra + weights["time"] * excess_of(evaluator, type_id, segment)


@inlined
def charge_for_totals(evaluator: Evaluator, type_id: int, segment: RouteSegment) -> float:
    """At the current prices, which are negative for a total that is too low."""
    if evaluator.plan is None:
        return 0.0
    prices = evaluator.plan.prices[unsigned(type_id)]
    for_distance = prices[PER_DISTANCE] * segment.distance.total
    return prices[PER_VEHICLE] + for_distance + prices[PER_DURATION] * segment.duration.total


@inlined
def rewards_detours(evaluator: Evaluator, type_id: int) -> bool:
    if evaluator.plan is None:
        return False
    prices = evaluator.plan.prices[unsigned(type_id)]
    return min(prices[PER_DISTANCE], prices[PER_DURATION]) < 0


@inlined
def pair_excess(evaluator: Evaluator, type_id: int, path: Places) -> float:
    if evaluator.plan is not None and type_id != evaluator.network.skipping:
        return pairs.excess(evaluator.plan, path)
    return 0.0


@inlined
def overload_of(evaluator: Evaluator, type_id: int, path: Places) -> float:
    """In all dimensions, as a load in the first."""
    network = evaluator.network
    if evaluator.rich is not None and evaluator.workspace is not None:
        if type_id == network.skipping:
            return 0.0
        overload = workspace.overload_of(evaluator.rich, evaluator.workspace, type_id, path)
        return overload + pair_excess(evaluator, type_id, path)
    overload = load.excess(load.along(network.demand, path), network.types[type_id]["capacity"])
    if evaluator.constraints is not None:
        limits = evaluator.constraints
        for dimension in range(len(limits.load_weights)):
            segment = load.along(limits.demand[dimension], path)
            excess = load.excess(segment, limits.capacity[dimension, type_id])
            overload += limits.load_weights[dimension] * excess
    return overload + pair_excess(evaluator, type_id, path)


@inlined
def _steering(evaluator: Evaluator, type_id: int, segment: RouteSegment) -> tuple[float, float]:
    """The totals' prices of time and distance, in the units of the type's profile."""
    if evaluator.plan is None:
        return 0.0, 0.0
    prices, rate = evaluator.plan.prices[type_id], evaluator.network.types[type_id]["rate"]
    of_time, of_distance = prices[PER_DURATION] / rate, prices[PER_DISTANCE] / rate
    charge = abs(of_time) * segment.duration.total + abs(of_distance) * segment.distance.total
    most = _MAX_STEERING * (segment.cost or 1.0)
    share = most / charge if charge > most else 1.0
    return share * of_time, share * of_distance


@subroutine
def price(evaluator: Evaluator, type_id: int, path: Places) -> Price:
    """All figures are those of a real choice of roads."""
    if (
        evaluator.rich is not None
        and evaluator.workspace is not None
        and evaluator.plan is not None
    ):
        steering = evaluator.plan.prices[type_id, PER_DISTANCE:]
        return Price(*workspace.price(evaluator.rich, evaluator.workspace, type_id, path, steering))
    vehicle = evaluator.network.types[type_id]
    profile, allowed, labels = vehicle["profile"], vehicle["time_allowed"], evaluator.labels
    if evaluator.constraints is None:
        segment = summed(evaluator, profile, path)
        length, excess = segment.cost, excess_of(evaluator, type_id, segment)
        time, far = segment.duration.total, 0.0
        needed = time - allowed
        if evaluator.timing is not None and needed > 0 and has_parallel_arcs(evaluator):
            length += arc_knapsack.extra_cost(
                evaluator.timing, profile, path, needed, labels, False
            )
    else:
        limits = evaluator.constraints
        segment = merged(limits, profile, path)
        waiting = limits.waiting_rate[profile] * segment.duration.waiting
        length, excess = segment.cost + waiting, excess_of(evaluator, type_id, segment)
        time, far = segment.duration.total, segment.distance.total
        prices = _steering(evaluator, type_id, segment)
        is_steered = prices[0] != 0 or prices[1] != 0
        has_choice = has_parallel_arcs(evaluator) and not segment.distance.missing
        if has_choice and (excess + waiting > 0 or is_steered):
            # Faster roads may add waiting, but never duration, so this view is a relaxation.
            optimistic = merged(limits, profile + len(limits.windows), path)
            unavoidable = excess_of(evaluator, type_id, optimistic)
            if unavoidable:
                length += arc_labelling.extra_for_fastest(limits, profile, path)
                excess = unavoidable
            else:
                most = allowed, limits.max_distance[type_id]
                chosen = arc_labelling.cheapest_choice(limits, profile, path, most, prices, labels)
                if chosen[0] < (np.inf if excess or is_steered else length):
                    (length, time, far), excess = chosen, 0.0
    return Price(vehicle["fixed_cost"] + vehicle["rate"] * length, excess, far, time)


def costs_by_type(arrays: Arrays, entries: Records, stops: Places) -> Floats:
    """[entry, type] for pool entries; infinite where that type cannot drive the route."""
    return figures_by_type(arrays, entries, stops)[0]


def figures_by_type(
    arrays: Arrays, entries: Records, stops: Places, prices: Floats | float = 0.0
) -> Floats:
    """[figure, entry, type]: the cost and, under plan constraints, the distance and duration.

    `prices` steer the choice of roads, as in `PlanConstraints`.
    """
    evaluator = new_evaluator(arrays)
    figures = np.zeros((3 if evaluator.plan else 1, len(entries), len(arrays.vehicles)))
    figures[0] = np.inf
    if evaluator.plan:
        evaluator.plan.prices[:] = prices
    _price_all(evaluator, entries, stops, figures)
    return figures


@kernel
def _price_all(evaluator: Evaluator, entries: Records, stops: Places, figures: Floats) -> None:
    for index, entry in enumerate(entries):
        path = stops[entry["start"] : entry["start"] + entry["size"] + 2]
        for type_id in range(figures.shape[2]):
            if overload_of(evaluator, type_id, path) == 0:
                priced = price(evaluator, type_id, path)
                if priced.excess == 0:
                    figures[0, index, type_id] = priced.cost
                if evaluator.plan is not None:
                    figures[PER_DISTANCE, index, type_id] = priced.distance
                    figures[PER_DURATION, index, type_id] = priced.duration
