"""One annealing search, driven from Python in slices of milliseconds."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.budget import Budget
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.evaluation.compiler import random_state
from hvrp_mip.evaluation.plan_arrays import TOTAL
from hvrp_mip.evaluation.route import new_evaluator
from hvrp_mip.evaluation.route_cache import clear
from hvrp_mip.evaluation.route_pool import RoutePool, make_room
from hvrp_mip.heuristics.annealing.loop import anneal
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import CLOSED, UNPLACED, new_state
from hvrp_mip.heuristics.scales import fair_penalties, short_arc_cost, skip_weight

_SLICE = 500
_PENALTY_RANGE = 1e3  # how far an annealing run's first penalties may be from the search's first
_PATIENCE, _HURRY = 8, 3.0  # slices outside a limit, after which its penalty grows so much in each
_REPAIR_BOOSTS = (10.0, 1e3, 1e6, 1e40)
_REPAIR_SHARE = 0.08  # of an annealing run
_TOTALS_RANGE = 100.0  # a first penalty for a total may be this far off
_RICH_TEMPERATURE = 2.0  # under rich rules, a customer can seldom follow its nearest neighbours


class AnnealingRun(NamedTuple):
    """One cooling, from routes that fit the fleet. Customers that they leave out are inserted."""

    start: Sequence[Tour]
    focus: Sequence[int]
    first_temperature: float
    last_temperature: float
    iterations: int
    vehicles: Sequence[int] = ()  # by type, if it may use only some of the fleet


class Found(NamedTuple):
    cost: float
    tours: list[Tour]


class Search:
    """Anneals again and again, and feeds a pool with the good routes that it meets."""

    def __init__(
        self, arrays: Arrays, pool: RoutePool, moves: Moves, seeds: Sequence[int], longest: int = 0
    ) -> None:
        """`longest` is the most stops of a route that it will be given."""
        self.slice_seconds: float | None = None  # without it, slices depend on no clock
        self.pool = pool
        self.iterations = 0  # of the current annealing run
        self.speed = 0.0  # iterations per second, in the latest slice
        self._arrays = arrays
        self._state = new_state(arrays, random_state(*seeds), longest)
        self._evaluator = new_evaluator(arrays)
        self._status, self._weights = self._state.status[0], self._evaluator.weights[0]
        self._shuffler = np.random.default_rng(seeds)
        self._short_arc = short_arc_cost(arrays)
        self._degree = self._short_arc * (_RICH_TEMPERATURE if arrays.rich else 1.0)
        self._moves = moves._replace(
            slack=moves.slack * self._short_arc,
            bold_limit=moves.bold_limit * self._short_arc
            + float(arrays.real_types["fixed_cost"].max()),
        )
        self._first_penalties = self._penalties = fair_penalties(arrays, self._short_arc)
        self._skip_penalties = self._first_penalties * skip_weight(arrays, self._short_arc)
        self._totals = self._evaluator.plan.totals if self._evaluator.plan else np.zeros(0, TOTAL)
        self._totals["least_penalty"] = self._first_penalties[2:] / _TOTALS_RANGE
        self._skip_penalties[2:] *= _TOTALS_RANGE
        self._slices_outside = np.zeros(len(self._penalties), int)

    @property
    def best_cost(self) -> float:
        """Of the best feasible plan of this annealing run; infinite if there is none."""
        return float(self._status["best_cost"])

    def run(
        self, annealing: AnnealingRun, record: float, budget: Budget, on_slice: Callable[[], None]
    ) -> Found | None:
        """The run's best feasible plan. It cools faster if the clock would run out first."""
        self._load(annealing, record)
        seconds = budget.seconds_left
        length = max(1, int(annealing.iterations * (1 - _REPAIR_SHARE)))
        ratio, reached = annealing.last_temperature / annealing.first_temperature, 0.0
        self._advance((annealing.first_temperature, annealing.first_temperature), 0)
        while reached < 1 and self.iterations < annealing.iterations and budget.seconds_left:
            size = max(_SLICE, int(self.speed * (self.slice_seconds or 0)))
            count = min(size, length - self.iterations)
            before, reached = reached, (self.iterations + count) / length
            if seconds < np.inf:
                by_clock = (1 - budget.seconds_left / seconds) / (1 - _REPAIR_SHARE / 2)
                reached = min(1.0, max(reached, by_clock))
            temperatures = (
                annealing.first_temperature * ratio**before,
                annealing.first_temperature * ratio**reached,
            )
            self._advance(temperatures, count)
            self._hurry_penalties()
            on_slice()
        self._penalties = np.clip(
            self._current_penalties(),
            self._first_penalties / _PENALTY_RANGE,
            self._skip_penalties * _PENALTY_RANGE,
        )
        self._repair(annealing, budget)
        return self._found()

    def construct(self, start: Sequence[Tour]) -> Found | None:
        """Complete `start` by insertion alone, within every limit if that is possible."""
        self._load(AnnealingRun(start, [], 1.0, 1.0, 0), np.inf)
        self._set_penalties(_REPAIR_BOOSTS[-2] * self._penalties)
        self._advance((1.0, 1.0), 0)
        return self._found()

    def _current_penalties(self) -> Floats:
        """For overload, for overtime, and for each total."""
        return np.array([self._weights["load"], self._weights["time"], *self._totals["penalty"]])

    def _set_penalties(self, penalties: Floats) -> None:
        self._weights["load"], self._weights["time"] = penalties[:2]
        self._totals["penalty"] = penalties[2:]

    def _broken_limits(self) -> list[bool]:
        """In the order of the penalties."""
        totals = (not total["least"] <= total["value"] <= total["most"] for total in self._totals)
        return [self._status["overload"] > 0, self._status["overtime"] > 0, *totals]

    def _hurry_penalties(self) -> None:
        """Beside huge skip costs, breaking a limit would stay the cheaper way for too long."""
        self._slices_outside = (self._slices_outside + 1) * self._broken_limits()
        if (is_due := self._slices_outside > _PATIENCE).any():
            penalties = self._current_penalties()
            is_low = _HURRY * np.maximum(penalties, self._first_penalties) < self._skip_penalties
            self._set_penalties(np.where(is_due & is_low, _HURRY * penalties, penalties))

    def _repair(self, annealing: AnnealingRun, budget: Budget) -> None:
        """Raise the penalties until a plan that ended just outside its limits is inside."""
        status, cold = self._status, (annealing.last_temperature, annealing.last_temperature)
        count = int(annealing.iterations * _REPAIR_SHARE / len(_REPAIR_BOOSTS))
        for boost in _REPAIR_BOOSTS:
            if not any(self._broken_limits()) or status["cost"] >= self.best_cost:
                return
            self._set_penalties(boost * self._penalties)
            for done in range(0, count, _SLICE):
                out_of_time = self.best_cost < np.inf or done or budget.interrupted
                if budget.seconds_left == 0 and out_of_time:
                    break
                self._advance(cold, min(_SLICE, count - done))

    def _load(self, annealing: AnnealingRun, record: float) -> None:
        state, status = self._state, self._status
        for routes in (state.routes, state.saved):
            clear(routes)
            routes.heads["type_id"] = CLOSED
        state.route_of[:] = UNPLACED
        real = self._arrays.real_types["vehicles"]
        state.free[: len(real)], state.free[len(real) :] = real, 0  # no move may pick skipping
        for type_id, count in enumerate(annealing.vehicles[: len(real)]):
            state.free[type_id] = min(count, real[type_id])
        for route, (type_id, stops) in enumerate(self._once_each(annealing.start)):
            head = state.routes.heads[route]
            head["type_id"], head["size"], head["touched"] = type_id, len(stops), 1
            state.routes.paths[route, 1 : len(stops) + 2] = (*stops, 0)
            state.route_of[list(stops)] = state.touched[route] = route
            state.free[type_id] -= 1
        missing = self._shuffler.permutation(np.flatnonzero(state.route_of[1:] == UNPLACED) + 1)
        state.removed[: len(missing)] = missing
        focus = [customer for customer in annealing.focus if customer]  # no reloads
        state.focus[: len(focus)] = focus
        status["slots"] = status["touched"] = len(annealing.start)
        status["removed"], status["focus"] = len(missing), len(focus)
        status["cost"] = status["best_cost"] = np.inf
        status["record_cost"], self._weights["optimistic"] = record, 0
        self._set_penalties(self._penalties)
        if plan := self._evaluator.plan:  # until there is a plan, only upper limits have a price
            capped = plan.totals["penalty"] * np.isfinite(plan.totals["most"])
            plan.prices[:] = np.tensordot(capped / 2, plan.factors, 1)
        self.iterations = 0

    def _once_each(self, tours: Sequence[Tour]) -> Iterator[Tour]:
        """Without the later visits to a group."""
        requests, seen = self._arrays.requests, set[int]()
        has_groups = requests.max() < len(requests) - 1
        for type_id, stops in tours:
            if has_groups:
                stops = tuple(stop for stop in stops if requests[stop] not in seen)
                seen.update(requests[[stop for stop in stops if stop]].tolist())
            yield Tour(type_id, stops)

    def _advance(self, temperatures: tuple[float, float], iterations: int) -> None:
        make_room(self.pool)
        cooling = temperatures[0] * self._degree, temperatures[1] * self._degree, iterations
        began = time.perf_counter()
        anneal(self._evaluator, self._state, self.pool, self._moves, cooling)
        self.speed = iterations / (time.perf_counter() - began) or self.speed
        self.iterations += iterations

    def _found(self) -> Found | None:
        if self.best_cost == np.inf:
            return None
        packed, tours, start = self._state.best.tolist(), [], 0
        for _ in range(self._status["best_routes"]):
            type_id, size = packed[start : start + 2]
            tours.append(Tour(type_id, tuple(packed[start + 2 : start + 2 + size])))
            start += 2 + size
        return Found(self.best_cost, tours)
