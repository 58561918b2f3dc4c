"""A vehicle reloads at its depot, for up to `max_trips` trips. This allows more plans."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hvrp_mip.core.constants import DURATION_TOLERANCE, MAX_NUMBER
from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule, eased
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.core.validation import as_count


def most_trips(problem: Problem, vehicle: VehicleType) -> int:
    """Of one vehicle. Each serves a customer."""
    limits = vehicle.max_trips, vehicle.max_stops, len(problem.customers)
    return max(1, min(limit for limit in limits if limit is not None))


def _without(problem: Problem) -> Problem:
    """Each trip is a route of its own, so customers who shared a route may no longer."""
    fleet = [v if v.max_trips == 1 else _for_one_trip(problem, v) for v in problem.vehicle_types]
    constraints = [new for old in problem.constraints for new in _over_trips(problem, old)]
    return eased(problem, vehicle_types=fleet, constraints=constraints, shipments=())


def _for_one_trip(problem: Problem, vehicle: VehicleType) -> VehicleType:
    """It pays its share of the fixed cost: by the trip, or by the time if only that limits them.

    Where the last trip ends elsewhere than the others, none pays for its last leg.
    """
    trips, day = most_trips(problem, vehicle), _longest_day(problem, vehicle)
    per_time = vehicle.cost_per_time + vehicle.fixed_cost / day
    is_by_time = vehicle.max_trips is None and day < math.inf and per_time <= MAX_NUMBER
    return replace(
        vehicle,
        max_trips=1,
        count=vehicle.count and min(vehicle.count * trips, len(problem.customers)),
        fixed_cost=0.0 if is_by_time else vehicle.fixed_cost / trips,
        cost_per_time=per_time if is_by_time else vehicle.cost_per_time,
        returns=problem.end_row(vehicle) == problem.depot_row(vehicle),
        end_depot=None,
        breaks=(),
    )


def _longest_day(problem: Problem, vehicle: VehicleType) -> float:
    opens, closes = problem.depots[problem.depot_row(vehicle)].window or ANY_TIME
    begins, ends = vehicle.window or ANY_TIME
    if problem.end_row(vehicle) == problem.depot_row(vehicle):
        ends = min(ends, closes)
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    day = min(limit + vehicle.max_overtime, ends - max(opens, begins))
    return max(0.0, day) + 2 * DURATION_TOLERANCE


def _over_trips(problem: Problem, constraint: Constraint) -> Iterator[Constraint]:
    """A vehicle makes at least one trip, and at most its `most_trips`."""
    if constraint.total != "vehicles":
        yield from [constraint] * (not constraint.together)
        return
    if constraint.at_least:
        yield replace(constraint, at_most=None)
    if constraint.at_most is not None:
        weights = {
            v.name: constraint.weight_of(v.name) / most_trips(problem, v)
            for v in problem.vehicle_types
        }
        yield replace(constraint, at_least=None, weights=weights)


_FIELD = Field(
    VehicleType,
    "max_trips",
    "maximumtrips triplimit maxtripsperday maxtours maxrounds tripsallowed",
    convert=partial(as_count, low=1),
    holds="number",
    guesses="trips tripsperday numberoftrips nooftrips",
    cues="trip|reload",
)
RULE = Rule(
    "several trips (max_trips)",
    [_FIELD],
    is_used=lambda problem: any(vehicle.max_trips != 1 for vehicle in usable_types(problem)),
    without=_without,
    rank=16,
)
