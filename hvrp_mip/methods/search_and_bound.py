"""How `auto` and `exact` share their limit between the search and the proof."""

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hvrp_mip.core import support
from hvrp_mip.core.budget import Portion
from hvrp_mip.core.constants import MIN_SEARCH_SECONDS
from hvrp_mip.core.problem import usable_types
from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.exact.graph import MAX_ARCS, arc_count
from hvrp_mip.exact.lagrangian.ascent import AscentSettings
from hvrp_mip.exact.lagrangian.guess import Guess
from hvrp_mip.exact.quick_bound import quick_bound
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.methods import early_bound
from hvrp_mip.methods.auto import solve_exactly
from hvrp_mip.methods.decomposition import is_large, search_regions
from hvrp_mip.methods.early_bound import WORK_PER_SECOND, Limits
from hvrp_mip.methods.population_search import HeadStart, Interlude, Rounds, prepared_search
from hvrp_mip.methods.run import Run
from hvrp_mip.methods.warm_up import load_kernels

if TYPE_CHECKING:
    from hvrp_mip.methods.branch_and_price import Searches

SETTINGS, ASCENT_SETTINGS = ProofSettings(), AscentSettings()

_SMALL = 60  # customers
_SPELL_SECONDS = 0.0006  # times their square: one spell of search on a small problem
_MIN_SPELL_SECONDS = 0.1
_CONSTRAINED_SPELLS = 3  # the search is slower under constraints or rich rules
_AUTO_SEARCH_SHARE, _EXACT_SEARCH_SHARE = 0.5, 0.15  # at most, before a proof
_BOUND_SHARE, _MAX_BOUND_THREADS = 0.1, 4  # of one thread's time, for each of so many threads
_BOUND_DUE, _BOUND_DUE_WITH_GAP = 0.45, 0.03  # shares of the search
_MIN_BOUND_SECONDS = 0.05
_SPARE_SHARE = 0.3  # at most, if the search needs less than the rest
_PROOF_SHARE = 0.4  # of the pause: with less left, the proof would not catch up
_PROOF_SECONDS, _MIN_PROOF_SECONDS = 3e-4, 1.5  # the first times their square: a proof gets far
_MIN_GUESS_CUSTOMERS = 30  # with fewer, the proof is quicker without the early bound
_GUESS_SHARE, _GUESS_WORK = 0.8, 700  # at most: of the time, and times the customers' cube
_MIN_GUESS_WORK = 5e8
_PROVABLE_GAP = 0.03  # from there, the proof's branches gain more
_ITERATIONS_PER_SECOND = 3e5  # converts a limit without a clock
_SECONDS_PER_ARC = 1e-6  # with less time, the route model would give no bound
_SECONDS_PER_CELL = 2e-8  # of a matrix, for the quick bound's round trips


def search_with_bound(run: Run, head_start: HeadStart | None = None) -> Rounds | None:
    """`auto`: a bound on the side; or, if the problem is small, a proof once the search stalls."""
    if head_start is None and _search_by_regions(run):
        return None
    budget, size, limits = run.budget, len(run.problem.customers), _pause_for_bound(run)
    seconds = _seconds_of(limits)
    can_price = seconds >= _MIN_BOUND_SECONDS and _can_price(run, seconds)
    can_ascend = seconds >= _MIN_BOUND_SECONDS and early_bound.is_affordable(run.problem, seconds)
    warm_ups = _warm_ups(run, can_price, can_ascend)
    with prepared_search(run, *warm_ups, head_start=head_start) as rounds:
        if rounds is None:
            return None
        _bound_quickly(run, rounds, seconds)
        search_seconds = _AUTO_SEARCH_SHARE * budget.seconds_left
        is_small = size <= _SMALL and 2 * _SPELL_SECONDS * size**2 <= search_seconds
        if not (can_price or can_ascend):
            rounds.play(budget)
        elif can_price and is_small and not _is_relaxed(run) and budget.iteration_limit is None:
            _search_until_stalled(run, rounds, search_seconds)
            if not run.is_settled and budget.seconds_left:
                proof = partial(_prove, run, rounds, yields=run.threads == 1)
                _search_for(run, rounds, budget.seconds_left, Interlude(0.0, proof))
        else:
            bound = partial(_bound, run, rounds, limits)
            spared = _BOUND_SHARE * (budget.time_limit or 0.0)
            rounds.play(budget, Interlude(_due(run), bound, spared))
    return rounds


def run_method(run: Run) -> None:
    """`exact`: a short search, and then the proof."""
    if _is_relaxed(run) and solve_exactly(run):
        return
    budget = run.budget
    can_price = _can_price(run, budget.seconds_left)
    if run.options.heuristic_start and not can_price:
        search_with_bound(run)
        return
    warm_ups = _warm_ups(run, can_price, can_price and _needs_guess(run))
    with prepared_search(run, *warm_ups) as rounds:
        if rounds is None:
            return
        _bound_quickly(run, rounds, budget.seconds_left)
        if run.options.heuristic_start:
            _search_until_stalled(run, rounds, _EXACT_SEARCH_SHARE * budget.seconds_left)
        if can_price:
            _prove_to_the_end(run, rounds)


def _is_relaxed(run: Run) -> bool:
    """Whether the route model lacks one of the problem's rules."""
    return bool(support.unsupported(run.problem, support.ROUTE_MODEL))


def _search_by_regions(run: Run) -> bool:
    """For a large problem; False if it is none, or must be searched as a whole after all."""
    if not is_large(run.problem):
        return False
    cells = len(run.problem.places) ** 2 * len(usable_types(run.problem))
    round_trips = cells * _SECONDS_PER_CELL < _BOUND_SHARE * _worth_in_seconds(run)
    _raise_quickly(run, None, round_trips)
    limits = _pause_for_bound(run)
    if not early_bound.is_affordable(run.problem, _seconds_of(limits)):
        return search_regions(run)
    bound = Interlude(_due(run), partial(_ascend, run, None, limits))
    return not load_kernels(run, early_bound.call_kernels) or search_regions(run, bound)


def _worth_in_seconds(run: Run) -> float:
    budget = run.budget
    if budget.iteration_limit is None:
        return budget.seconds_left
    return min(budget.seconds_left, budget.iteration_limit / _ITERATIONS_PER_SECOND)


def _pause_for_bound(run: Run) -> Limits:
    """It is longer if the search has other threads, or more time than it can use."""
    budget, size, worth = run.budget, len(run.problem.customers), _worth_in_seconds(run)
    share = _BOUND_SHARE * (1 if budget.iteration_limit else min(run.threads, _MAX_BOUND_THREADS))
    if size <= _SMALL and worth and not budget.iteration_limit:
        share = max(share, min(_SPARE_SHARE, 1 - _SPELL_SECONDS * size**2 / worth))
    work = math.inf if budget.iteration_limit is None else share * worth * WORK_PER_SECOND
    return Limits(share * (budget.time_limit or math.inf), work, stretch=1 + _BOUND_SHARE / share)


def _seconds_of(limits: Limits) -> float:
    return min(limits.seconds, limits.work / WORK_PER_SECOND)


def _due(run: Run) -> float:
    return _BOUND_DUE_WITH_GAP if run.options.gap else _BOUND_DUE


def _can_price(run: Run, seconds: float) -> bool:
    easier = support.relaxed(run.problem, support.ROUTE_MODEL)
    return easier is not None and arc_count(easier) <= min(MAX_ARCS, seconds / _SECONDS_PER_ARC)


def _needs_guess(run: Run) -> bool:
    return len(run.problem.customers) >= _MIN_GUESS_CUSTOMERS


def _warm_ups(run: Run, of_proof: bool, of_ascent: bool) -> list[Callable[[], None]]:
    callers: list[Callable[[], None]] = [early_bound.call_kernels] * of_ascent
    if of_proof:
        easier = support.relaxed(run.problem, support.ROUTE_MODEL)
        callers.append(partial(import_module("hvrp_mip.exact.warm_up").call_kernels, easier))
    return callers


def _bound_quickly(run: Run, rounds: Rounds, seconds: float) -> None:
    round_trips = rounds.arrays.network.cost.size * _SECONDS_PER_CELL < seconds + 0.01
    _raise_quickly(run, rounds.arrays, round_trips)


def _raise_quickly(run: Run, arrays: Arrays | None, round_trips: bool) -> None:
    bound = run.in_background("preparing", lambda: quick_bound(run.problem, arrays, round_trips))
    if bound is not None and bound < math.inf:
        run.raise_bound(bound)
    run.budget.leave_at_least(MIN_SEARCH_SECONDS)


def _search_until_stalled(run: Run, rounds: Rounds, seconds: float) -> None:
    """Search in spells, until one finds nothing better. Iterations are all spent in the first."""
    budget = run.budget
    end = budget.elapsed + seconds
    spell = max(_MIN_SPELL_SECONDS, _SPELL_SECONDS * len(run.problem.customers) ** 2)
    spell *= _CONSTRAINED_SPELLS if rounds.arrays.plan else 1
    counted = budget.iteration_limit is not None
    while True:
        before, left = run.best_cost, max(_MIN_SPELL_SECONDS, end - budget.elapsed)
        length = left if counted or left < 1.5 * spell else spell
        _search_for(run, rounds, length)
        stalled = run.best_cost >= before * (1 - 1e-9)
        if length == left or stalled or run.is_settled or budget.interrupted:
            return


def _prove_to_the_end(run: Run, rounds: Rounds) -> None:
    budget = run.budget
    nodes = math.inf if budget.iteration_limit is None else budget.iteration_limit
    aids: dict[str, Any] = {}
    if budget.iteration_limit is None:  # they would keep a run from repeating
        aids["threads"] = run.threads
        aids["searches"] = _searches(run, rounds) if run.options.heuristic_start else None
    _prove(run, rounds, nodes=nodes, insists=True, **aids)
    gave_up = budget.fraction < 0.99 and not run.is_settled
    may_search = budget.iteration_limit is None if run.options.heuristic_start else _is_relaxed(run)
    if gave_up and may_search:
        _search_for(run, rounds, budget.seconds_left)


def _searches(run: Run, rounds: Rounds) -> "Searches":
    from hvrp_mip.methods.branch_and_price import Searches

    def afresh(routes: list[Tour], seconds: float) -> None:
        rounds.add_priced(routes)
        _search_for(run, rounds, seconds)

    return Searches(lambda draft: rounds.complete(*draft), afresh)


def _search_for(
    run: Run, rounds: Rounds, seconds: float, interlude: Interlude | None = None
) -> None:
    portion = Portion(run.budget, seconds if seconds < math.inf else None)
    rounds.play(portion, interlude)
    run.budget.iterations += portion.iterations


def _bound(run: Run, rounds: Rounds, limits: Limits) -> None:
    """The early bound, and then the proof, if much of the pause is left."""
    if _seconds_of(limits) > max(
        _MIN_PROOF_SECONDS, _PROOF_SECONDS * len(run.problem.customers) ** 2
    ):
        limits = limits._replace(gap=_PROVABLE_GAP)
    began, outcome = run.budget.elapsed, _ascend(run, rounds, limits)
    rest = Limits(limits.seconds - (run.budget.elapsed - began), limits.work - outcome.work)
    seconds = _seconds_of(rest)
    if seconds > _PROOF_SHARE * _seconds_of(limits) and _can_price(run, seconds):
        _branch_and_price(run, rounds, outcome.guess, seconds=rest.seconds, work=rest.work)


def _prove(run: Run, rounds: Rounds, **limits: Any) -> None:
    """With all the time that is left, of which the early bound gets a part."""
    guess, budget = None, run.budget
    if _needs_guess(run):
        work = max(_MIN_GUESS_WORK, _GUESS_WORK * len(run.problem.customers) ** 3)
        guess = _ascend(
            run, rounds, Limits(_GUESS_SHARE * budget.seconds_left, work, gap=_PROVABLE_GAP)
        ).guess
    _branch_and_price(run, rounds, guess, **limits)


def _ascend(run: Run, rounds: Rounds | None, limits: Limits) -> early_bound.Outcome:
    pool = rounds.pool() if rounds else None
    outcome = early_bound.raise_bound(run, pool, limits, ASCENT_SETTINGS)
    if rounds:
        rounds.add_priced(outcome.routes)
    return outcome


def _branch_and_price(run: Run, rounds: Rounds, guess: Guess | None, **limits: Any) -> None:
    from hvrp_mip.methods.branch_and_price import (  # a short run need not wait for HiGHS to load
        Allowance,
        prove,
    )

    rounds.add_priced(prove(run, rounds.pool(), Allowance(**limits), SETTINGS, guess))
