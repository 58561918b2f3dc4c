"""What several outputs say of trips, shifts, breaks and groups."""

import math
from collections.abc import Sequence
from itertools import groupby

from hvrp_mip.core import support
from hvrp_mip.core.messages import amount
from hvrp_mip.core.plan import PricedRoute, Route
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.rules import rules_of
from hvrp_mip.core.times import clock
from hvrp_mip.core.validation import plain


def has_working_day(problem: Problem) -> bool:
    """Only then do the outputs have the further figures, so that other plans stay short."""
    return not support.WORKING_DAY.isdisjoint(rules_of(problem))


def trips_of(problem: Problem, route: Route) -> list[list[str]]:
    """The customers of each."""
    depots = {depot.id for depot in problem.depots}
    runs = groupby(route.stops, depots.__contains__)
    return [list(stops) for is_reload, stops in runs if not is_reload]


def not_needed(problem: Problem, routes: Sequence[Route], skipped: Sequence[str]) -> list[str]:
    """The other members of each group that is served, or paid for."""
    settled = {*skipped, *(stop for route in routes for stop in route.stops)}
    groups = {customer.group for customer in problem.customers if customer.id in settled} - {None}
    return [c.id for c in problem.customers if c.group in groups and c.id not in settled]


def moment_text(problem: Problem, time: float) -> str:
    return clock(time) if problem.uses_clock else amount(time)


def day_facts(problem: Problem, vehicle: VehicleType, route: PricedRoute) -> dict[str, str]:
    """Always with the same keys. What does not apply is empty."""

    def span(begins: float, ends: float) -> str:
        first = moment_text(problem, begins)
        return f"from {first}" if ends == math.inf else f"{first} to {moment_text(problem, ends)}"

    trips, home = len(trips_of(problem, route)), problem.depots[problem.depot_row(vehicle)]
    return {
        "shift": span(*vehicle.window) if vehicle.window else "",
        "works": span(route.start, route.start + route.duration),
        "trips": str(trips) if vehicle.max_trips != 1 else "",
        "loading": plain(round(trips * home.service_time, 6)) if home.service_time else "",
        "overtime": amount(route.overtime) if round(route.overtime, 6) else "",
        "ends at": vehicle.end_depot if vehicle.end_depot and vehicle.end_depot != home.id else "",
        "breaks": ", ".join(
            f"{span(rest.start, rest.start + rest.duration)} at {rest.place}"
            for rest in route.breaks
        ),
    }
