"""Quick proofs that a problem has no plan, in the user's own ids and numbers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, product
from operator import attrgetter
from typing import NamedTuple

from hvrp_mip.core import support
from hvrp_mip.core.errors import counted, listed, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Customer, Problem, VehicleType, usable_types
from hvrp_mip.core.validation import exact, plain
from hvrp_mip.evaluation import legs
from hvrp_mip.methods.infeasibility.constraints import mandatory, unmet_constraint
from hvrp_mip.methods.infeasibility.reach import group_out_of_reach, out_of_reach
from hvrp_mip.methods.infeasibility.shipments import impossible_shipment

_MAX_SETS_OF_TYPES = 50
_NOUNS = {"demand": "orders", "pickup": "pickups"}
_SIZE = attrgetter("size")


class _Order(NamedTuple):
    id: str
    size: float


class _Carrier(NamedTuple):
    """A vehicle type, in one measure."""

    name: str
    capacity: float
    vehicles: int | None
    max_trips: int | None

    @property
    def trips(self) -> int | None:
        """Of all its vehicles; `None` if there is no limit."""
        return self.vehicles and self.max_trips and self.vehicles * self.max_trips


def why_infeasible(problem: Problem) -> str | None:
    """A reason why no plan exists. `None` does not mean that one does."""
    if not _required(problem):
        return _unmet_constraint(problem)
    if not usable_types(problem):
        return "there are customers, but every vehicle type has a count of 0"
    for test, supported in (
        (group_out_of_reach, support.REACH_TEST),
        (_too_heavy_for_fleet, support.FLEET_TESTS),
        (_too_many_stops, support.FLEET_TESTS),
        (impossible_shipment, support.CONSTRAINT_TESTS),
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


def _required(problem: Problem) -> list[Sequence[Customer]]:
    """Every plan visits one customer of each of these."""
    groups = [members for members in problem.groups.values() if members[0].skip_cost is None]
    return [*([customer] for customer in mandatory(problem.customers)), *groups]


def _too_heavy_for_fleet(problem: Problem) -> str | None:
    return _too_heavy(problem, _required(problem), usable_types(problem))


def _too_many_stops(problem: Problem) -> str | None:
    size = len(_required(problem))
    most = sum(
        (vehicle.count or size) * (size if vehicle.max_stops is None else vehicle.max_stops)
        for vehicle in usable_types(problem)
    )
    if most >= size:
        return None
    return f"there are {size:,} stops, but within its max_stops the whole fleet makes {most:,}"


def _too_heavy(
    problem: Problem, requests: list[Sequence[Customer]], fleet: list[VehicleType]
) -> str | None:
    """Each trip's deliveries fit its vehicle, and so do its pickups."""
    has_choice = any(members[1:] for members in requests)
    for key, measure in product(("demand", "pickup"), problem.measures):
        orders = [
            min((_Order(c.id, amount_in(getattr(c, key), measure)) for c in members), key=_SIZE)
            for members in requests
        ]
        orders = sorted((order for order in orders if order.size), key=_SIZE)
        carriers = [
            _Carrier(v.name, amount_in(v.capacity, measure), v.count, v.max_trips) for v in fleet
        ]
        for test in (_order_too_large, _size_class_too_heavy, _too_many_large_orders):
            if reason := test(orders, carriers, key):
                reason = f"in {measure}, {reason}" if measure else reason
                return "with the smallest member of each group, " * has_choice + reason
    return None


def _too_much_for_allowed_types(problem: Problem) -> str | None:
    customers, fleet = mandatory(problem.customers), usable_types(problem)
    sets = dict.fromkeys(frozenset(c.vehicle_types) for c in customers if c.vehicle_types)
    for names in list(sets)[:_MAX_SETS_OF_TYPES]:
        bound = [c for c in customers if c.vehicle_types and names.issuperset(c.vehicle_types)]
        allowed = [vehicle for vehicle in fleet if vehicle.name in names]
        if reason := _too_heavy(problem, [[customer] for customer in bound], allowed):
            reason = reason.replace("the whole fleet carries", "those vehicles carry")
            return f"of the customers that only {listed(sorted(names))} may serve: {reason}"
    return None


def _order_too_large(orders: list[_Order], fleet: list[_Carrier], key: str) -> str | None:
    largest = max(fleet, key=lambda vehicle: vehicle.capacity)
    over = [order for order in reversed(orders) if order.size > largest.capacity]
    if not over:
        return None
    others = f"; also too large: {listed([order.id for order in over[1:]])}" if over[1:] else ""
    return (
        f"customer {shown(over[0].id)} has {key} {plain(over[0].size)}, but the largest "
        f"capacity is {plain(largest.capacity)} (type {shown(largest.name)}){others}"
    )


def _size_class_too_heavy(orders: list[_Order], fleet: list[_Carrier], key: str) -> str | None:
    sizes = [order.size for order in orders]
    running = [Fraction(0), *accumulate(map(exact, sizes))]
    for size in sorted({0.0, *(vehicle.capacity for vehicle in fleet)}):
        first = bisect_right(sizes, size)
        able = [vehicle for vehicle in fleet if vehicle.capacity > size]
        if any(vehicle.trips is None for vehicle in able):
            continue
        needed = running[-1] - running[first]
        room = sum(exact(vehicle.capacity) * (vehicle.trips or 0) for vehicle in able)
        if needed > room and size == 0:
            trips = " on all its trips" * any(vehicle.max_trips != 1 for vehicle in able)
            return (
                f"total {key} is {plain(needed)}, but the whole fleet carries {plain(room)}"
                f"{trips}; it needs room for at least {plain(needed - room)} more"
            )
        if needed > room:
            return (
                f"the {_NOUNS[key]} larger than {plain(size)} "
                f"(customers {listed([order.id for order in orders[first:]])}) "
                f"add up to {plain(needed)}, but the vehicles that can take them "
                f"({_described(able)}) carry {plain(room)} in all"
            )
    return None


def _too_many_large_orders(orders: list[_Order], fleet: list[_Carrier], key: str) -> str | None:
    sizes = [order.size for order in orders]
    unlimited = max((vehicle.capacity for vehicle in fleet if vehicle.trips is None), default=0.0)
    capacities = [exact(vehicle.capacity) for vehicle in fleet]
    for size in sorted({size for size in sizes if size > unlimited}, reverse=True):
        large, unit = len(sizes) - bisect_left(sizes, size), exact(size)
        room = sum(c // unit * (v.trips or 0) for c, v in zip(capacities, fleet, strict=True))
        if large > room:
            able = [vehicle for vehicle in fleet if vehicle.capacity >= size]
            return (
                f"{large} {_NOUNS[key]} are of {plain(size)} or more "
                f"(customers {listed([order.id for order in orders[-large:]])}), "
                f"but the vehicles that can take them ({_described(able)}) fit only {room}"
            )
    return None


def _described(fleet: list[_Carrier]) -> str:
    return ", ".join(
        f"{v.vehicles} of {shown(v.name)}, capacity {plain(v.capacity)}"
        + f" on each of {v.max_trips} trips" * (v.max_trips != 1)
        for v in fleet
    )


def _too_much_service(problem: Problem) -> str | None:
    fleet = usable_types(problem)
    if any(vehicle.count is None or vehicle.max_duration is None for vehicle in fleet):
        return None
    options = [
        {c.service_by(v) for c in members for v in fleet if v.name in (c.vehicle_types or [v.name])}
        for members in _required(problem)
    ]
    service = math.fsum(min(times, default=0.0) for times in options)
    if service <= sum(legs.longest_route(vehicle) * (vehicle.count or 0) for vehicle in fleet):
        return None
    vehicles = counted(sum(vehicle.count or 0 for vehicle in fleet), "vehicle")
    available = math.fsum(((v.max_duration or 0) + v.max_overtime) * (v.count or 0) for v in fleet)
    least = "at least " * any(len(times) > 1 for times in options)
    return (
        f"service alone takes {least}{plain(service)}, but the fleet of {vehicles} "
        f"may work only {plain(available)} in all"
        + ", overtime included"
        * any(vehicle.max_overtime for vehicle in fleet)
    )
