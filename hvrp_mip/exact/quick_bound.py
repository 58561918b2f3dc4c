"""A weak bound that any problem can afford. It needs no solver, and ignores the fleet's limits."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import geometry, legs
from hvrp_mip.evaluation.arrays import Arrays

_FLOAT_ERROR = 1e-9

# By customer: the least cost of an arc of its own, and of a round trip to it, at a factor of 1.
# Each arc of a route may cost up to the last figure less than its part in that round trip.
_Ways = tuple[Floats, Floats, float]


def quick_bound(problem: Problem, arrays: Arrays | None, with_round_trips: bool) -> float | None:
    """Each customer pays for its share of a vehicle, by demand, and for some of the driving.

    That is either its cheapest arc, or the same share of a round trip to it: a route is no
    shorter than that to any of its customers (Haimovich and Rinnooy Kan). Or it pays to be skipped.
    A group pays what its cheapest member would.
    """
    if (easier := support.relaxed(problem, support.QUICK_BOUND)) is not problem:
        bound = quick_bound(easier, None, with_round_trips) if easier else None
        return bound if bound is None else max(bound, _with_one_vehicle(problem))
    demands, capacities = legs.loads_in(problem, usable_types(problem))
    demand = np.array(demands)
    arcs = np.array([np.inf if c.skip_cost is None else c.skip_cost for c in problem.customers])
    trips, ways = arcs.copy(), cache(_ways_by_profile(problem, arrays, with_round_trips))
    for vehicle, capacity in zip(usable_types(problem), capacities, strict=True):
        profile, rate = legs.profile_of(problem, vehicle)
        shortest, round_trip, slack = ways(profile)
        fits = (demand <= capacity) & (shortest + round_trip < np.inf)
        share = demand[fits] / (min(capacity, demand.sum()) or 1.0)
        fixed, driving = share * vehicle.fixed_cost, share * (round_trip[fits] - slack) - slack
        arcs[fits] = np.minimum(arcs[fits], fixed + rate * shortest[fits])
        trips[fits] = np.minimum(trips[fits], fixed + rate * driving)
    requests = legs.requests_of(problem)[1:] - 1
    least = np.full((requests.max(initial=-1) + 1, 2), np.inf)
    np.minimum.at(least, requests, np.c_[arcs, trips])
    return float(least.sum(axis=0).max()) * (1 - _FLOAT_ERROR)


def _with_one_vehicle(problem: Problem) -> float:
    """A relaxation of trips splits the fixed cost, which some vehicle must pay in full."""
    if all(customer.skip_cost is not None for customer in problem.customers):
        return 0.0
    return min((vehicle.fixed_cost for vehicle in usable_types(problem)), default=0.0)


def _ways_by_profile(
    problem: Problem, arrays: Arrays | None, with_round_trips: bool
) -> Callable[[legs.Profile], _Ways]:
    if arrays is None and not problem.roads:
        return partial(_by_geometry, problem, geometry.nearest_distances(problem))
    if arrays is None:
        return lambda profile: _by_matrix(_cheapest(problem, profile), with_round_trips)
    types = zip(arrays.vehicles, arrays.network.types["profile"], strict=True)
    costs = {legs.profile_of(problem, v).profile: arrays.network.cost[index] for v, index in types}
    return lambda profile: _by_matrix(costs[profile], with_round_trips)


def _cheapest(problem: Problem, profile: legs.Profile) -> Floats:
    cost = np.empty((len(problem.customers) + 1,) * 2)
    for rows in legs.row_blocks(len(cost)):
        options = [legs.leg_figures(problem, profile, road, rows).cost for road in profile.roads]
        cost[rows] = np.minimum.reduce(options)
    return cost


def _by_matrix(cost: Floats, with_round_trips: bool) -> _Ways:
    shortest, round_trip = np.empty(len(cost)), np.zeros(len(cost))
    for place, row in enumerate(cost):
        shortest[place] = min(row[:place].min(initial=np.inf), row[place + 1 :].min(initial=np.inf))
    if with_round_trips:
        round_trip = legs.least_from_depot(cost) + legs.least_from_depot(cost.T)
    return shortest[1:], round_trip[1:], 0.0


def _by_geometry(problem: Problem, nearest: Floats, profile: legs.Profile) -> _Ways:
    """No way is shorter than the straight line, but for rounding. Each has its entering arc."""
    per_length = profile.per_distance + profile.per_time * (
        60 / profile.speed if profile.speed else 1
    )
    loss, depots = legs.rounding_loss(problem, profile), len(problem.depots)
    service = legs.services_of(problem, profile)[1:]
    shortest = np.maximum(0.0, per_length * profile.detour * nearest[depots:] - loss)
    ends = [profile.depot, profile.depot if profile.end_depot is None else profile.end_depot]
    there, back = geometry.straight_lines(problem, np.array(ends))[:, depots:]
    round_trip = per_length * profile.detour * (there + back * profile.returns)
    return shortest + profile.per_time * service, round_trip, loss
