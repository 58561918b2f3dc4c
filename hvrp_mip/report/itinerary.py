"""A checked plan as its readers want it: call by call, and cost by cause."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hvrp_mip.core import support
from hvrp_mip.core.errors import counted
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.messages import money
from hvrp_mip.core.plan import PricedRoute, Result, Total
from hvrp_mip.core.problem import Customer, Depot, Problem
from hvrp_mip.core.rules import rules_of
from hvrp_mip.core.validation import exact, plain

_USELESS_GAP = 0.9
_WORKING_DAY = support.RICH | {"shifts", "end_depots", "loading", "service_by_type"}


def has_working_day(problem: Problem) -> bool:
    """Only then do files have the further figures, so that other plans stay as short."""
    return not _WORKING_DAY.isdisjoint(rules_of(problem))


class Call(NamedTuple):
    """Loads have one amount for each of the problem's measures."""

    activity: str  # start, deliver or end
    place: Depot | Customer
    arrival: float | None
    start: float | None
    departure: float | None
    delivered: tuple[float, ...]
    on_board: tuple[float, ...]  # on leaving
    distance: float | None  # of the leg that leads here
    road: str | None


def itineraries(result: Result) -> list[list[Call]]:
    customers = {customer.id: customer for customer in result.problem.customers}
    return [_calls(result.problem, route, customers) for route in result.routes]


def _calls(problem: Problem, route: PricedRoute, by_id: dict[str, Customer]) -> list[Call]:
    vehicle = next(v for v in problem.vehicle_types if v.name == route.vehicle_type)
    depot, measures = problem.depots[problem.depot_row(vehicle)], problem.measures
    loads = [[exact(amount_in(by_id[s].demand, m)) for m in measures] for s in route.stops]
    left = [sum(column) for column in zip(*loads, strict=True)]
    calls = [
        Call("start", depot, None, None, route.departure, (), (*map(float, left),), None, None)
    ]
    for index, (stop, load) in enumerate(zip(route.stops, loads, strict=True)):
        left = [before - amount for before, amount in zip(left, load, strict=True)]
        start, customer = route.starts[index], by_id[stop]
        times = route.arrivals[index], start, start + customer.service_time
        amounts = tuple(map(float, load)), tuple(map(float, left))
        calls.append(
            Call("deliver", customer, *times, *amounts, route.legs[index], route.roads[index])
        )
    if vehicle.returns:
        back = route.departure + route.duration
        calls.append(Call("end", depot, back, None, None, (), (), route.legs[-1], route.roads[-1]))
    return calls


class FleetUse(NamedTuple):
    vehicle_type: str
    used: int
    available: int | None
    stops: int
    distance: float
    fixed_cost: float
    distance_cost: float
    time_cost: float
    tolls: float
    cost: float


def fleet_use(result: Result) -> list[FleetUse]:
    uses = []
    for vehicle in result.problem.vehicle_types:
        routes = [route for route in result.routes if route.vehicle_type == vehicle.name]
        distance, cost = math.fsum(r.distance for r in routes), math.fsum(r.cost for r in routes)
        fixed, driving = vehicle.fixed_cost * len(routes), vehicle.cost_per_distance * distance
        time = vehicle.cost_per_time * math.fsum(route.duration for route in routes)
        rest = cost - fixed - driving - time
        tolls = rest if rest > 1e-12 * cost else 0.0
        counts = len(routes), vehicle.count, sum(len(route.stops) for route in routes)
        uses.append(FleetUse(vehicle.name, *counts, distance, fixed, driving, time, tolls, cost))
    return uses


def skipping_cost(result: Result) -> float:
    skipped = set(result.skipped)
    return math.fsum(c.skip_cost or 0.0 for c in result.problem.customers if c.id in skipped)


def outcome_text(result: Result) -> str:
    """What follows the status."""
    if result.cost is None:
        text = result.reason or ""
    else:
        text = f"cost {money(result.cost)}, {counted(len(result.routes), 'route')}, checked"
    if result.lower_bound is not None and result.status != "optimal":
        text += f"; lower bound {money(result.lower_bound)}"
        text += "" if result.gap is None else f", gap {result.gap:.2%}"
        if result.gap is not None and result.gap < _USELESS_GAP:
            excess = math.ceil(1000 * result.gap / (1 - result.gap)) / 10
            text += f": at most {excess:g}% above optimal"
    if result.cost is not None and result.reason:
        text += f"; {result.reason}"
    return text


def range_text(at_least: float | None, at_most: float | None) -> str:
    if at_most is None:
        return f"at least {at_least:,.10g}" if at_least else "no limit"
    if at_least == at_most:
        return f"exactly {at_most:,.10g}"
    return f"{at_least:,.10g} to {at_most:,.10g}" if at_least else f"at most {at_most:,.10g}"


def total_rows(totals: Sequence[Total]) -> list[tuple[str, str, str]]:
    """Each one's name, value and limits."""
    return [(t.name, _total_text(t), range_text(t.at_least, t.at_most)) for t in totals]


def _total_text(total: Total) -> str:
    """With more digits where few would put it on a limit, or on the wrong side of one."""
    limits = [limit for limit in (total.at_least, total.at_most) if limit is not None]
    is_close = any(math.isclose(total.value, limit, rel_tol=1e-4) for limit in limits)
    return f"{total.value:,.{10 if is_close or total.value >= 1e5 else 6}g}"


def distance_basis(problem: Problem) -> str | None:
    """How distances were estimated, if they were."""
    if problem.roads or problem.is_planar or not problem.customers:
        return None
    factors = sorted({vehicle.detour for vehicle in problem.vehicle_types})
    shown = " to ".join(dict.fromkeys(plain(factor) for factor in (factors[0], factors[-1])))
    return f"straight-line km with a detour factor of {shown}"
