"""Quick proofs that a problem has no plan, in the user's own ids and numbers."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from hvrp_mip.core import support
from hvrp_mip.core.errors import counted, listed, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Customer, Problem, VehicleType, usable_types
from hvrp_mip.core.validation import exact, plain
from hvrp_mip.evaluation import legs
from hvrp_mip.methods.infeasibility.constraints import unmet_constraint
from hvrp_mip.methods.infeasibility.reach import out_of_reach

_MAX_GROUPS = 50


def why_infeasible(problem: Problem) -> str | None:
    """A reason why no plan exists. `None` does not mean that one does."""
    if not _mandatory(problem):
        return _unmet_constraint(problem)
    if not usable_types(problem):
        return "there are customers, but every vehicle type has a count of 0"
    for test, supported in (
        (_too_heavy_for_fleet, support.FLEET_TESTS),
        (_too_many_stops, support.FLEET_TESTS),
        (out_of_reach, support.REACH_TEST),
        (_too_much_for_allowed_types, support.FLEET_TESTS),
        (_too_much_service, support.FLEET_TESTS),
    ):
        if (easier := support.relaxed(problem, supported)) and (reason := test(easier)):
            return reason
    return _unmet_constraint(problem)


def _unmet_constraint(problem: Problem) -> str | None:
    easier = support.relaxed(problem, support.CONSTRAINT_TESTS) if problem.constraints else None
    return unmet_constraint(easier) if easier else None


def _mandatory(problem: Problem) -> list[Customer]:
    return [customer for customer in problem.customers if customer.skip_cost is None]


def _too_heavy_for_fleet(problem: Problem) -> str | None:
    return _too_heavy(problem, _mandatory(problem), usable_types(problem))


def _too_many_stops(problem: Problem) -> str | None:
    size = len(_mandatory(problem))
    most = sum(
        (vehicle.count or size) * (size if vehicle.max_stops is None else vehicle.max_stops)
        for vehicle in usable_types(problem)
    )
    if most >= size:
        return None
    return f"there are {size:,} stops, but within its max_stops the whole fleet makes {most:,}"


def _too_heavy(problem: Problem, customers: list[Customer], fleet: list[VehicleType]) -> str | None:
    for measure in problem.measures:
        orders, vehicles = customers, fleet
        if measure:
            orders = [Customer(c.id, amount_in(c.demand, measure)) for c in customers]
            vehicles = [replace(v, capacity=amount_in(v.capacity, measure)) for v in fleet]
        orders = sorted(orders, key=lambda customer: customer.demand)
        for test in (_order_too_large, _size_class_too_heavy, _too_many_large_orders):
            if reason := test(orders, vehicles):
                return f"in {measure}, {reason}" if measure else reason
    return None


def _too_much_for_allowed_types(problem: Problem) -> str | None:
    customers, fleet = _mandatory(problem), usable_types(problem)
    groups = dict.fromkeys(frozenset(c.vehicle_types) for c in customers if c.vehicle_types)
    for names in list(groups)[:_MAX_GROUPS]:
        bound = [c for c in customers if c.vehicle_types and names.issuperset(c.vehicle_types)]
        if reason := _too_heavy(problem, bound, [v for v in fleet if v.name in names]):
            reason = reason.replace("the whole fleet carries", "those vehicles carry")
            return f"of the customers that only {listed(sorted(names))} may serve: {reason}"
    return None


def _order_too_large(customers: list[Customer], fleet: list[VehicleType]) -> str | None:
    largest = max(fleet, key=lambda vehicle: vehicle.capacity)
    over = [customer for customer in reversed(customers) if customer.demand > largest.capacity]
    if not over:
        return None
    others = f"; also too large: {listed([c.id for c in over[1:]])}" if over[1:] else ""
    return (
        f"customer {shown(over[0].id)} has demand {plain(over[0].demand)}, but the largest "
        f"capacity is {plain(largest.capacity)} (type {shown(largest.name)}){others}"
    )


def _size_class_too_heavy(customers: list[Customer], fleet: list[VehicleType]) -> str | None:
    demands = [customer.demand for customer in customers]
    running = [Fraction(0), *accumulate(map(exact, demands))]
    for size in sorted({0.0, *(vehicle.capacity for vehicle in fleet)}):
        first = bisect_right(demands, size)
        able = [vehicle for vehicle in fleet if vehicle.capacity > size]
        if any(vehicle.count is None for vehicle in able):
            continue
        needed = running[-1] - running[first]
        room = sum(exact(vehicle.capacity) * (vehicle.count or 0) for vehicle in able)
        if needed > room and size == 0:
            return (
                f"total demand is {plain(needed)}, but the whole fleet carries {plain(room)}; "
                f"it needs room for at least {plain(needed - room)} more"
            )
        if needed > room:
            return (
                f"the orders larger than {plain(size)} "
                f"(customers {listed([customer.id for customer in customers[first:]])}) "
                f"add up to {plain(needed)}, but the vehicles that can take them "
                f"({_described(able)}) carry {plain(room)} in all"
            )
    return None


def _too_many_large_orders(customers: list[Customer], fleet: list[VehicleType]) -> str | None:
    demands = [customer.demand for customer in customers]
    unlimited = max((vehicle.capacity for vehicle in fleet if vehicle.count is None), default=0.0)
    capacities = [exact(vehicle.capacity) for vehicle in fleet]
    for size in sorted({demand for demand in demands if demand > unlimited}, reverse=True):
        large, unit = len(demands) - bisect_left(demands, size), exact(size)
        room = sum(c // unit * (v.count or 0) for c, v in zip(capacities, fleet, strict=True))
        if large > room:
            able = [vehicle for vehicle in fleet if vehicle.capacity >= size]
            return (
                f"{large} orders are of {plain(size)} or more "
                f"(customers {listed([customer.id for customer in customers[-large:]])}), "
                f"but the vehicles that can take them ({_described(able)}) fit only {room}"
            )
    return None


def _described(fleet: list[VehicleType]) -> str:
    return ", ".join(f"{v.count} of {shown(v.name)}, capacity {plain(v.capacity)}" for v in fleet)


def _too_much_service(problem: Problem) -> str | None:
    customers, fleet = _mandatory(problem), usable_types(problem)
    if any(vehicle.count is None or vehicle.max_duration is None for vehicle in fleet):
        return None
    service = math.fsum(customer.service_time for customer in customers)
    if service <= sum(legs.longest_route(vehicle) * (vehicle.count or 0) for vehicle in fleet):
        return None
    vehicles = counted(sum(vehicle.count or 0 for vehicle in fleet), "vehicle")
    available = math.fsum((v.max_duration or 0) * (v.count or 0) for v in fleet)
    return (
        f"service alone takes {plain(service)}, but the fleet of {vehicles} "
        f"may work only {plain(available)} in all"
    )
