"""A weak bound that any problem can afford. It needs no solver, and ignores the fleet's limits."""

import numpy as np

from hvrp_mip import legs
from hvrp_mip.arrays import Arrays
from hvrp_mip.problem import Problem
from hvrp_mip.quantities import amount_in

_FLOAT_ERROR = 1e-9


def quick_bound(problem: Problem, arrays: Arrays, with_round_trips: bool) -> float:
    """Each customer pays for its share of a vehicle, by demand, and for some of the driving.

    That is either its cheapest way onward, or the same share of a round trip to it: a route is no
    shorter than that to any of its customers (Haimovich and Rinnooy Kan). Or it pays to be skipped.
    """
    network = arrays.network
    measure = legs.ranked_measures(problem)[0]
    demand = np.array([amount_in(customer.demand, measure) for customer in problem.customers])
    onward = np.array([np.inf if c.skip_cost is None else c.skip_cost for c in problem.customers])
    trips = onward.copy()
    for profile, cost in enumerate(network.cost):
        shortest, round_trip = np.empty(len(cost)), np.zeros(len(cost))
        for place, row in enumerate(cost):
            shortest[place] = min(
                row[:place].min(initial=np.inf), row[place + 1 :].min(initial=np.inf)
            )
        if with_round_trips:
            there = legs.least_from_depot(cost)
            round_trip = there + (there if network.symmetric else legs.least_from_depot(cost.T))
        for kind, vehicle in zip(arrays.real_kinds, arrays.vehicles, strict=False):
            if kind["profile"] == profile:
                capacity = amount_in(vehicle.capacity, measure)
                fits = demand <= capacity
                share = demand / (min(capacity, demand.sum()) or 1.0)
                fixed, rate = share * vehicle.fixed_cost, kind["rate"]
                np.minimum(onward, fixed + rate * shortest[1:], out=onward, where=fits)
                np.minimum(trips, fixed + rate * share * round_trip[1:], out=trips, where=fits)
    return float(max(onward.sum(), trips.sum())) * (1 - _FLOAT_ERROR)
