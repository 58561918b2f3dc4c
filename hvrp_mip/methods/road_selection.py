"""Choose the roads of all routes at once, where the cheapest of each would break a total."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from scipy import sparse

from hvrp_mip.checker.calls import STAYING
from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.constraints import allowed_range
from hvrp_mip.core.plan import Route
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.solvers.driver import Solver, solve_program
from hvrp_mip.solvers.program import Limits, Program, Watch

_LIMITS = Limits(nodes=200, proving=False)

_Terms = dict[int, float]  # factors by variable


def road_choices(problem: Problem, routes: Sequence[Route]) -> Iterator[list[Route]]:
    """The routes with their cheapest roads within the totals, for the checker to judge.

    The model may wait for no reason, to reach a least duration. So a second does not count on it.
    """
    may_idle = problem.has_windows and any(
        total.total == "duration" and total.at_least for total in problem.totals
    )
    for counts_waiting in (True, False)[: 1 + may_idle]:
        if chosen := _RoadModel(problem, routes, counts_waiting).solve():
            yield chosen


class _RoadModel:
    """A binary variable for each road of each leg; with windows, also the waiting before it."""

    def __init__(self, problem: Problem, routes: Sequence[Route], counts_waiting: bool) -> None:
        self._problem, self._routes, self._checker = problem, routes, RouteChecker(problem)
        self._costs: list[float] = []
        self._roads: dict[int, tuple[int, str]] = {}  # by variable: the route's index, and a road
        self._rows: list[tuple[_Terms, float, float]] = []
        self._one = self._variable(0.0)
        self._rows.append(({self._one: 1.0}, 1.0, 1.0))
        fleet = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
        figures = [self._add_route(i, fleet[route.vehicle_type]) for i, route in enumerate(routes)]
        for total in problem.totals:
            terms: _Terms = {}
            for route, own in zip(routes, figures, strict=True):
                for variable, amount in own[total.total or ""].items():
                    weighted = total.weight_of(route.vehicle_type) * amount
                    terms[variable] = terms.get(variable, 0.0) + weighted
            least, most = allowed_range(total, tolerances=0.5)
            sure = {v: a for v, a in terms.items() if v in self._roads or v == self._one}
            self._rows += [(terms, 0.0, most), (terms if counts_waiting else sure, least, math.inf)]

    def _variable(self, cost: float) -> int:
        self._costs.append(cost)
        return len(self._costs) - 1

    def _add_route(self, index: int, vehicle: VehicleType) -> dict[str, _Terms]:
        (opening, closing), steps = self._checker.day_of(self._routes[index])
        distance, duration, start = _Terms(), {self._one: 0.0}, {self._variable(0.0): 1.0}
        self._rows.append((start, opening, closing))
        for step in steps:
            if step.legs[0] is not STAYING:
                choices = [self._variable(leg.cost) for leg in step.legs]
                self._rows.append((dict.fromkeys(choices, 1.0), 1.0, 1.0))
                for choice, leg in zip(choices, step.legs, strict=True):
                    self._roads[choice] = index, leg.road
                    distance[choice], duration[choice] = leg.distance, leg.time
            if step.window[0] > opening:
                duration[self._variable(vehicle.cost_per_time)] = 1.0
            if step.window != ANY_TIME:
                self._rows.append((start | duration, *step.window))
            duration[self._one] += step.duration
        regular = duration
        if vehicle.max_overtime:
            overtime = self._variable(vehicle.cost_per_overtime)
            self._rows.append(({overtime: 1.0}, 0.0, vehicle.max_overtime))
            regular = duration | {overtime: -1.0}
        for terms, limit in ((distance, vehicle.max_distance), (regular, vehicle.max_duration)):
            if limit is not None:
                self._rows.append((terms, 0.0, limit + DURATION_TOLERANCE / 2))
        return {"vehicles": {self._one: 1.0}, "distance": distance, "duration": duration}

    def solve(self) -> list[Route] | None:
        terms, lower, upper = zip(*self._rows, strict=True)
        cells = [(row, *term) for row, own in zip(count(), terms) for term in own.items()]
        rows, columns, factors = zip(*cells, strict=True)
        size = len(self._costs)
        is_binary = np.isin(np.arange(size), [self._one, *self._roads])
        program = Program(
            cost=np.array(self._costs),
            matrix=sparse.csc_array((factors, (rows, columns)), (len(terms), size)),
            row_lower=np.array(lower, float),
            row_upper=np.array(upper, float),
            lower=np.zeros(size),
            upper=np.where(is_binary, 1.0, np.inf),
            integer=is_binary,
        )
        values = solve_program(program, Solver(in_process=True), _LIMITS, None, Watch()).values
        if values is None:
            return None
        roads: list[list[str]] = [[] for _ in self._routes]
        for variable, (index, road) in self._roads.items():
            roads[index] += [road] * bool(values[variable] > 0.5)
        pairs = zip(self._routes, roads, strict=True)
        return [Route(route.vehicle_type, route.stops, own) for route, own in pairs]
