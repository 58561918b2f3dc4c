"""Quick proofs that a constraint on the whole plan cannot be met, which name that constraint."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hvrp_mip.core.constraints import Constraint, allowed_range, mention, together_groups
from hvrp_mip.core.errors import counted, listed, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Customer, Problem, Road, VehicleType, usable_types
from hvrp_mip.core.rules.trips import most_trips
from hvrp_mip.core.validation import exact, plain
from hvrp_mip.evaluation import legs
from hvrp_mip.exact.quick_bound import quick_bound

_TOLERANCES = 2


def unmet_constraint(problem: Problem) -> str | None:
    """A reason why no plan exists. `None` does not mean that one does."""
    customers = {customer.id: customer for customer in problem.customers}
    for group in together_groups(problem.constraints):
        members = [customers[name] for name in group]
        if mandatory(members) and (reason := _cannot_share(problem, members)):
            return reason
    for constraint in problem.constraints:
        if constraint.total:
            cause = _over_limit(problem, constraint) or _under_limit(problem, constraint)
        else:
            cause = _too_few_vehicles(problem, [customers[name] for name in constraint.apart or ()])
        if cause:
            return f"{mention(constraint)} cannot be met: {cause}"
    return None


def mandatory(customers: Sequence[Customer]) -> list[Customer]:
    """Those that every plan visits."""
    return [c for c in customers if c.skip_cost is None and c.group is None]


def costing_total(problem: Problem, total: Constraint) -> Problem:
    """The problem without that constraint, in which each plan costs its total."""
    key = {"vehicles": "fixed_cost", "distance": "cost_per_distance", "duration": "cost_per_time"}
    free = dict.fromkeys([*key.values(), "cost_per_overtime", "cost_per_load_distance"], 0.0)
    fleet = [
        replace(v, **free | {key[total.total or ""]: total.weight_of(v.name)})  # type: ignore[arg-type]
        for v in problem.vehicle_types
    ]
    return replace(
        problem,
        customers=[replace(c, skip_cost=0) if c.skip_cost else c for c in problem.customers],
        vehicle_types=fleet,
        roads={name: _toll_free(road) for name, road in problem.roads.items()},
        constraints=[other for other in problem.constraints if other is not total],
    )


def _toll_free(road: Road) -> Road:
    """An infinite toll is a missing arc, and stays."""
    if road.toll is None:
        return road
    return Road(road.distance, road.time, np.where(road.toll < np.inf, 0.0, np.inf))


def _cannot_share(problem: Problem, members: list[Customer]) -> str | None:
    ids = [customer.id for customer in members]
    own = [c for c in problem.constraints if c.together and c.together[0] in ids]
    named = " and ".join(map(mention, own[:3])) + " and others" * (len(own) > 3)
    for other in problem.constraints:
        if len(shared := [name for name in other.apart or () if name in ids]) > 1:
            return f"{mention(other)} cannot be met: by {named}, {listed(shared)} share a route"
    for group in dict.fromkeys(customer.group for customer in members if customer.group):
        if len(shared := [customer.id for customer in members if customer.group == group]) > 1:
            return f"{named} cannot be met: only one of {listed(shared)} is served, as a group"
    causes = {v.name: _obstacle(problem, v, members) for v in usable_types(problem)}
    if not all(causes.values()):
        return None
    obstacles = "; ".join(f"{shown(name)} {cause}" for name, cause in causes.items())
    return f"{named} cannot be met: no vehicle can serve all of {listed(ids)}: {obstacles}"


def _obstacle(problem: Problem, vehicle: VehicleType, members: list[Customer]) -> str | None:
    for customer in members:
        if vehicle.name not in (customer.vehicle_types or [vehicle.name]):
            return f"may not serve {shown(customer.id)}"
    for measure in problem.measures:
        load = _load(members, measure)
        room = exact(amount_in(vehicle.capacity, measure)) * most_trips(problem, vehicle)
        if load > room:
            return f"carries {plain(room)} of their {plain(load)}{measure and f' in {measure}'}"
    if vehicle.max_stops is not None and vehicle.max_stops < len(members):
        return f"makes at most {counted(vehicle.max_stops, 'stop')}"
    return None


def _load(customers: list[Customer], measure: str) -> Fraction:
    """Their deliveries or their pickups, whichever are more."""
    sides = [c.demand for c in customers], [c.pickup for c in customers if c.pickup]
    return max(sum((exact(amount_in(load, measure)) for load in own), Fraction(0)) for own in sides)


def _too_few_vehicles(problem: Problem, apart: list[Customer]) -> str | None:
    served = mandatory(apart)
    vehicles = sum(
        vehicle.count or len(served)
        for vehicle in usable_types(problem)
        if any(vehicle.name in (customer.vehicle_types or [vehicle.name]) for customer in served)
    )
    if vehicles >= len(served):
        return None
    return f"it takes {len(served)} vehicles, but only {vehicles} may serve those customers"


def _over_limit(problem: Problem, total: Constraint) -> str | None:
    if total.at_most is None or all(c.skip_cost is not None for c in problem.customers):
        return None
    if total.total == "vehicles":
        least = _least_vehicles(problem, total)
    else:
        least = quick_bound(costing_total(problem, total), None, with_round_trips=True) or 0.0
    if not allowed_range(total, _TOLERANCES)[1] < least < math.inf:
        return None
    return f"the total is at least {least:.6g} in any plan, and its limit is {plain(total.at_most)}"


def _least_vehicles(problem: Problem, total: Constraint) -> float:
    """Fill the types that weigh least for their capacity first, and the last one in part."""
    fleet, least = usable_types(problem), Fraction(0)
    served = mandatory(problem.customers)
    weights = {vehicle.name: Fraction(total.weight_of(vehicle.name)) for vehicle in fleet}
    for measure in problem.measures:
        left, weight = _load(served, measure), Fraction(0)
        rooms = ((exact(amount_in(v.capacity, measure)) * most_trips(problem, v), v) for v in fleet)
        for rate, room, count in sorted(
            (weights[v.name] / room, room, v.count or len(served)) for room, v in rooms if room
        ):
            carried = min(left, room * count)
            left, weight = left - carried, weight + rate * carried
        least = max(least, weight)
    if all(weight.denominator == 1 for weight in weights.values()):
        least = Fraction(math.ceil(least))
    return float(max(least, min(weights.values())))


def _under_limit(problem: Problem, total: Constraint) -> str | None:
    """Each route serves a customer, and keeps to its type's own limits."""
    longest = {"distance": legs.longest_range, "duration": legs.longest_route}
    per_route = longest.get(total.total or "", lambda _: 1.0)
    size = len(problem.customers)
    shares = [
        total.weight_of(vehicle.name) * per_route(vehicle)
        for vehicle in usable_types(problem)
        if total.weight_of(vehicle.name)
        for _ in range(min(vehicle.count or size, size))
    ]
    most = math.fsum(sorted(shares, reverse=True)[:size])
    if most >= allowed_range(total, _TOLERANCES)[0]:
        return None
    return (
        f"with these vehicles and {counted(size, 'customer')}, the total is at most {most:.6g}, "
        f"and must be at least {plain(total.at_least or 0.0)}"
    )
