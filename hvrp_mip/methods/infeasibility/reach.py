"""Find a customer that no vehicle can serve, even with nothing else to do."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.errors import shown
from hvrp_mip.core.loads import amount_in, load_text
from hvrp_mip.core.problem import Customer, Problem, VehicleType, usable_types
from hvrp_mip.core.rules import rules_of
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.core.validation import Floats, exact, plain
from hvrp_mip.evaluation import legs
from hvrp_mip.methods.infeasibility.constraints import mandatory

_MAX_ROUNDED_PLACES = 4000
_MEMBERS_NAMED = 5


class _Ways(NamedTuple):
    """The least figures by place. The time there includes loading, and back the service."""

    time_there: Floats
    time_back: Floats
    distance: Floats


def out_of_reach(problem: Problem) -> str | None:
    fleet = usable_types(problem)
    if not (problem.roads or rules_of(problem) or any(v.max_duration is not None for v in fleet)):
        return None
    return next(filter(None, map(_Reach(problem).why_not, mandatory(problem.customers))), None)


def group_out_of_reach(problem: Problem) -> str | None:
    if not problem.groups:
        return None
    reach = _Reach(problem)
    for name, members in problem.groups.items():
        if members[0].skip_cost is None and all(map(reach.why_not, members)):
            causes = [str(reach.why_not(member)) for member in members[:_MEMBERS_NAMED]]
            causes = [f"({cause})" for cause in causes] if causes[1:] else causes
            more = len(members) - len(causes)
            causes += [f"{more} more"] * (more > 0)
            return f"no member of the group {shown(name)} can be served: {' and '.join(causes)}"
    return None


class _Reach:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._ways = problem, cache(partial(_ways, problem))
        self._rows = {customer.id: row for row, customer in enumerate(problem.customers, 1)}
        self._fleet = [_with_known_end(problem, vehicle) for vehicle in usable_types(problem)]
        self._profiles = {
            v.name: legs.profile_of(problem, v).profile._replace(per_distance=0.0, per_time=0.0)
            for v in self._fleet
        }
        self._found: dict[tuple[str, bool], _Ways] = {}  # a profile is slow to hash
        self._arriving, self._leaving = defaultdict(list), defaultdict(list)
        for shipment in problem.shipments:
            self._leaving[shipment.origin].append(shipment.amount)
            self._arriving[shipment.destination].append(shipment.amount)

    def why_not(self, customer: Customer) -> str | None:
        """Why no vehicle can serve it, if that is so."""
        who = f"customer {shown(customer.id)}"
        able = allowed = [v for v in self._fleet if v.name in (customer.vehicle_types or [v.name])]
        if not allowed:
            return f"every type that may serve {who} has a count of 0"
        needs = []
        for key, load, shipped in (
            ("demand", customer.demand, self._arriving.get(customer.id, [])),
            ("pickup", customer.pickup, self._leaving.get(customer.id, [])),
        ):
            if load or shipped:
                needs += [f"{key} {load_text(load)}"] * bool(load)
                way = "to receive" if key == "demand" else "to send"
                needs += [f"{self._described(shipped)} {way}"] if shipped else []
                able = [v for v in able if _carries(self._problem, v, [load, *shipped])]
        if not able:
            rooms = "; ".join(f"{shown(v.name)} carries {load_text(v.capacity)}" for v in allowed)
            return (
                f"{who} has {' and '.join(needs)}, which fits no vehicle that may serve it: {rooms}"
            )
        # A way through other customers can be faster than the direct one, or the only one.
        if not all(self._obstacle(v, customer, detours) for detours in (False, True) for v in able):
            return None
        is_plain = not (customer.pickup or self._problem.shipments)
        load = f"demand {load_text(customer.demand)}" if is_plain else "loads"
        return (
            f"no {'allowed ' * bool(customer.vehicle_types)}vehicle that can carry the {load} "
            f"of {who} can reach it: "
            + "; ".join(f"{shown(v.name)} {self._obstacle(v, customer, True)}" for v in able)
        )

    def _described(self, shipped: list[Any]) -> str:
        if len(shipped) == 1:
            return f"a shipment of {load_text(shipped[0])}"
        total = {m: math.fsum(amount_in(a, m) for a in shipped) for m in self._problem.measures}
        return f"{len(shipped)} shipments of {load_text(total.get('', total))} in all"

    def _obstacle(self, vehicle: VehicleType, customer: Customer, detours: bool) -> str | None:
        problem, profile = self._problem, self._profiles[vehicle.name]
        if not legs.is_ever_open(problem, profile):
            return "has no time to load and leave, or to end, within its shift and depot hours"
        if (key := (vehicle.name, detours)) not in self._found:
            self._found[key] = self._ways(profile, detours)
        there, back, distance = (float(own[self._rows[customer.id]]) for own in self._found[key])
        return _too_far(vehicle, there + back, distance) or _too_late(
            problem, vehicle, customer, there, back
        )


def _with_known_end(problem: Problem, vehicle: VehicleType) -> VehicleType:
    """The only way to an end depot may lead through a reload, so such a type is taken as open."""
    if vehicle.max_trips == 1 or problem.end_row(vehicle) == problem.depot_row(vehicle):
        return vehicle
    return replace(vehicle, end_depot=None, returns=False)


def _carries(problem: Problem, vehicle: VehicleType, loads: list[Any]) -> bool:
    """All at once."""
    if len(loads) == 1:
        return all(
            amount_in(loads[0], m) <= amount_in(vehicle.capacity, m) for m in problem.measures
        )
    return all(
        sum(exact(amount_in(load, m)) for load in loads) <= exact(amount_in(vehicle.capacity, m))
        for m in problem.measures
    )


def _too_far(vehicle: VehicleType, time: float, distance: float) -> str | None:
    onward = f" and on to {shown(vehicle.end_depot)}" if vehicle.end_depot else " and back"
    if time == math.inf:
        return "has no road there" + onward * vehicle.returns
    trip = f"there{onward}" if vehicle.returns else "to get there"
    if time > legs.longest_route(vehicle):
        return (
            f"needs at least {plain(round(time, 7))} {trip}, "
            f"service included, and its max_duration is {plain(vehicle.max_duration or 0)}"
            + f" with a max_overtime of {plain(vehicle.max_overtime)}"
            * (vehicle.max_overtime > 0)
        )
    if distance > legs.longest_range(vehicle):
        return (
            f"must drive at least {plain(round(distance, 7))} {trip}, "
            f"and its max_distance is {plain(vehicle.max_distance or 0)}"
        )
    return None


def _too_late(
    problem: Problem, vehicle: VehicleType, customer: Customer, there: float, back: float
) -> str | None:
    """`there` includes the loading, which need not wait for the release time."""
    home, at = problem.depots[problem.depot_row(vehicle)], problem.time_text
    (opens, closes), (begins, ends) = home.window or ANY_TIME, vehicle.window or ANY_TIME
    start, release = max(opens, begins), customer.release_time
    if _is_late(release, closes):
        return f"must wait for the release_time {at(release)}, and its depot closes at {at(closes)}"
    cause = f"starts its shift at {at(begins)}, so it " * (begins > opens)
    if release - home.service_time > start:
        start, cause = (
            release - home.service_time,
            f"must wait for the release_time {at(release)}, so it ",
        )
    arrival, windows = start + there, customer.all_windows
    if _is_late(arrival, windows[-1][1]):
        which = "last window" if windows[1:] else "window"
        return (
            f"{cause}arrives at {at(arrival)} at the earliest, "
            f"and the {which} ends at {at(windows[-1][1])}"
        )
    done = max(arrival, next(w[0] for w in windows if not _is_late(arrival, w[1]))) + back
    when = f"is {'back' if vehicle.returns else 'done'} at {at(done)} at the earliest"
    when = cause * (done == arrival + back) + when
    if (row := problem.end_row(vehicle)) is not None:
        _, closes = problem.depots[row].window or ANY_TIME
        if _is_late(done, closes):
            return f"{when}, and its {'end ' * bool(vehicle.end_depot)}depot closes at {at(closes)}"
    return f"{when}, and its shift ends at {at(ends)}" if _is_late(done, ends) else None


def _is_late(time: float, deadline: float) -> bool:
    return time > (deadline + DURATION_TOLERANCE) * (1 + 1e-11)


def _straight_ways(problem: Problem, profile: legs.Profile) -> _Ways:
    """Needs no matrix: no way is shorter than the straight one."""
    distance, there = legs.straight_legs(problem, profile, profile.depot)
    service = legs.services_of(problem, profile)
    if not profile.returns:
        return _Ways(there + service[0], service, distance)
    end = profile.depot if profile.end_depot is None else profile.end_depot
    onward, back = legs.straight_legs(problem, profile, end)
    return _Ways(there + service[0], back + service, distance + onward)


def _ways(problem: Problem, profile: legs.Profile, detours: bool) -> _Ways:
    if not (problem.roads or (detours and problem.rounding != "none")):
        return _straight_ways(problem, profile)
    size = len(problem.customers) + 1
    if size > _MAX_ROUNDED_PLACES and not problem.roads:
        return _Ways(*np.zeros((3, size)))  # which proves little, but needs no matrix
    has_range = any(vehicle.max_distance is not None for vehicle in problem.vehicle_types)
    time, distance = np.empty((size, size)), np.empty((size, size) if has_range else (0, 0))
    for rows in legs.row_blocks(size):
        options = [legs.leg_figures(problem, profile, road, rows) for road in profile.roads]
        time[rows] = np.minimum.reduce([times for _, times, _ in options])
        if has_range:
            lengths = [np.where(times < np.inf, length, np.inf) for _, times, length in options]
            distance[rows] = np.minimum.reduce(lengths)

    def both_ways(matrix: Floats) -> tuple[Floats, Floats]:
        if detours:
            return legs.least_from_depot(matrix), legs.least_from_depot(matrix.T)
        return matrix[0].copy(), matrix[:, 0].copy()

    return _Ways(*both_ways(time), np.add(*both_ways(distance)) if has_range else np.zeros(size))
