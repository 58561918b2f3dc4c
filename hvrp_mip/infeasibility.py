"""Quick proofs that a problem has no plan, in the user's own ids and numbers."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cache
from itertools import accumulate

import numpy as np

from hvrp_mip import legs
from hvrp_mip.errors import counted, listed, shown
from hvrp_mip.problem import Customer, Problem, VehicleType
from hvrp_mip.values import Floats, exact, plain


def why_infeasible(problem: Problem) -> str | None:
    """A reason why no plan exists. `None` does not mean that one does."""
    fleet = legs.usable_types(problem)
    if not problem.customers:
        return None
    if not fleet:
        return "there are customers, but every vehicle type has a count of 0"
    customers = sorted(problem.customers, key=lambda customer: customer.demand)
    return (
        _order_too_large(customers, fleet)
        or _size_class_too_heavy(customers, fleet)
        or _too_many_large_orders(customers, fleet)
        or _out_of_reach(problem, fleet)
        or _too_much_service(customers, fleet)
    )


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
            return f"total demand is {plain(needed)}, but the whole fleet carries {plain(room)}"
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


def _out_of_reach(problem: Problem, fleet: list[VehicleType]) -> str | None:
    if not problem.roads and all(vehicle.max_duration is None for vehicle in fleet):
        return None

    @cache
    def round_trips(roads: tuple[str, ...], detours: bool) -> Floats:
        return _round_trips(problem, roads, detours)

    for row, customer in enumerate(problem.customers, 1):
        able = [vehicle for vehicle in fleet if vehicle.capacity >= customer.demand]
        # A way through other customers can be faster than the direct one, or the only one.
        for detours in (False, True):
            trips = [
                (float(round_trips(legs.tariff_of(problem, v)[0].roads, detours)[row]), v)
                for v in able
            ]
            if any(trip < math.inf and trip <= legs.longest_route(v) for trip, v in trips):
                break
        else:
            return _out_of_reach_message(customer, trips)
    return None


def _out_of_reach_message(customer: Customer, trips: list[tuple[float, VehicleType]]) -> str:
    causes = [
        f"{shown(vehicle.name)} has no road there and back"
        if trip == math.inf
        else f"{shown(vehicle.name)} needs at least {plain(round(trip, 7))} there and back, "
        f"service included, and its max_duration is {plain(vehicle.max_duration or 0)}"
        for trip, vehicle in trips
    ]
    return (
        f"no vehicle that can carry the demand {plain(customer.demand)} of customer "
        f"{shown(customer.id)} can reach it: {'; '.join(causes)}"
    )


def _round_trips(problem: Problem, roads: tuple[str, ...], detours: bool) -> Floats:
    """The least time from the depot to each place and back."""
    size, tariff = len(problem.places), legs.Tariff(roads, 0.0, 0.0)
    time = np.empty((size, size))
    for rows in legs.row_blocks(size):
        options = [legs.leg_matrices(problem, tariff, road, rows)[1] for road in roads]
        time[rows] = np.minimum.reduce(options)
    if detours:
        return legs.least_from_depot(time) + legs.least_from_depot(time.T)
    return time[0] + time[:, 0]


def _too_much_service(customers: list[Customer], fleet: list[VehicleType]) -> str | None:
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
