"""The constraints on the whole plan."""

import math
from collections import defaultdict
from collections.abc import Sequence

from hvrp_mip.core.constraints import Constraint, allowed_range, mention
from hvrp_mip.core.errors import listed, shown
from hvrp_mip.core.plan import PricedRoute, Route, Total
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import plain

RULES = {"together", "apart", "totals"}


def totals_of(problem: Problem, routes: Sequence[PricedRoute]) -> tuple[Total, ...]:
    return tuple(Total(c.title, _sum(c, routes), c.at_least, c.at_most) for c in problem.totals)


def _sum(total: Constraint, routes: Sequence[PricedRoute]) -> float:
    return math.fsum(
        total.weight_of(route.vehicle_type)
        * {"distance": route.distance, "duration": route.duration}.get(total.total or "", 1.0)
        for route in routes
    )


def broken_constraints(
    problem: Problem, routes: Sequence[Route], priced: Sequence[PricedRoute] | None
) -> dict[Constraint, str]:
    """With the fault of each. Totals are passed over unless all routes are `priced`."""
    numbers = {stop: number for number, route in enumerate(routes, 1) for stop in route.stops}
    faults = {}
    for constraint in problem.constraints:
        if constraint.total is None:
            cause = _sharing_fault(constraint, numbers)
        else:
            cause = None if priced is None else _total_fault(constraint, _sum(constraint, priced))
        if cause:
            faults[constraint] = f"{mention(constraint)} is broken: {cause}"
    return faults


def _sharing_fault(constraint: Constraint, numbers: dict[str, int]) -> str | None:
    on_route = defaultdict(list)
    for customer in constraint.customers:
        on_route[numbers.get(customer)].append(customer)
    if constraint.apart:
        shared = [(number, ids) for number, ids in on_route.items() if number and len(ids) > 1]
        return "; ".join(f"{listed(ids)} share route {number}" for number, ids in shared[:8])
    places = [
        f"{shown(ids[0])} is on {f'route {number}' if number else 'no route'}"
        for number, ids in on_route.items()
    ]
    return ", ".join(places[:8]) if len(places) > 1 else None


def _total_fault(total: Constraint, value: float) -> str | None:
    least, most = allowed_range(total)
    if least <= value <= most:
        return None
    side, limit = ("over", total.at_most) if value > most else ("under", total.at_least)
    return f"the total {value:.11g} is {side} its limit of {plain(limit or 0.0)}"
