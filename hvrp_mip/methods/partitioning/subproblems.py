"""Improve a plan from a pool with no MIP solver, by choosing afresh for some linked routes.

Each choice has its own LP, whose reduced costs prune far more than those of the whole pool.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.depth_first import Goal, cheapest_cover
from hvrp_mip.methods.partitioning.candidates import Candidates
from hvrp_mip.methods.partitioning.pool_lp import relax

_LINKING_COLUMNS = 20  # for each customer
_MIN_ROUTES, _GROWTH, _SHRINKAGE = 3, 1.1, 0.85
_TOLERANCE = 1e-6


@dataclass
class Effort:
    """Of one choice."""

    routes: float = 10.0  # grows while the search ends, and shrinks while it does not
    lp_visits: float = 25_000.0  # of all columns together
    columns: float = 1500.0  # for the depth-first search
    work: float = 6e6  # about a hundredth of a second


class Selection(NamedTuple):
    columns: Integers
    is_best: bool  # of all the columns


def improve_by_subproblems(
    candidates: Candidates,
    in_plan: int,
    effort: Effort,
    random: np.random.Generator,
    seconds_left: Callable[[], float],
    patience: float,
) -> Selection:
    """The columns of the plan come first, and the others by their reduced costs.

    It ends after so many choices in a row that gain nothing, or when the time is up.
    """
    visits, types = candidates.visits, candidates.columns["type_id"]
    plan, touches, failures = np.arange(in_plan), None, 0
    while failures < patience and seconds_left() > 0:
        if touches is None:
            touches = sparse.csr_array((visits[:, plan].T @ visits) > 0, dtype=float)
            good = touches[:, : _LINKING_COLUMNS * visits.shape[0]]
            links = (good @ good.T).toarray()
        taken = _linked(links, int(effort.routes), random)
        old, kept = plan[taken], plan[~taken]
        fits = (~taken @ touches == 0) & (candidates.free_beside(kept)[types] > 0)
        fitting = np.flatnonzero(fits)
        count = effort.lp_visits * len(fitting) / np.diff(visits.indptr)[fitting].sum()
        chosen = np.union1d(old, _best(candidates, fitting, count, random))
        part, own = candidates.beside(kept, chosen), np.searchsorted(chosen, old)
        better, finished, saw_all = _choose(part, own, effort, random, seconds_left)
        failures += 1
        if len(better):
            plan, touches, failures = np.r_[kept, chosen[better]], None, 0
        if finished and saw_all and not len(kept) and len(chosen) == len(fitting):
            return Selection(plan, True)
        if seconds_left() > 0:
            routes = min(effort.routes, len(plan)) * (_GROWTH if finished else _SHRINKAGE)
            effort.routes = max(_MIN_ROUTES, routes)
    return Selection(plan, False)


def _choose(
    part: Candidates,
    old: Integers,
    effort: Effort,
    random: np.random.Generator,
    seconds_left: Callable[[], float],
) -> tuple[Integers, bool, bool]:
    """Columns that beat `old`, if any; whether the search ended; and whether it had all columns."""
    cost = part.columns["cost"][old].sum() - _TOLERANCE
    lp = relax(part, np.r_[old, np.arange(len(part.columns))], seconds_left, cost_to_beat=cost)
    if lp is None or not lp.optimal:
        return old[:0], False, False
    useful = np.flatnonzero(lp.reduced_costs < cost - lp.value)
    useful = useful[np.argsort(lp.reduced_costs[useful], kind="stable")]
    if cost <= lp.value or not len(useful):
        return old[:0], True, True
    chosen = _best(part, useful, effort.columns, random)
    goal = Goal(cost, cost - lp.value)
    cover = cheapest_cover(part.only(chosen).choices(lp.reduced_costs[chosen]), goal, effort.work)
    return chosen[cover.columns], cover.finished, len(chosen) == len(useful)


def _best(
    candidates: Candidates, ranked: Integers, count: float, random: np.random.Generator
) -> Integers:
    """So many of them, in their order: a random mix of the first, and of the best plans' routes."""
    if len(ranked) <= count:
        return ranked
    by_plan = np.empty(len(ranked))
    by_plan[np.argsort(candidates.columns["plan_cost"][ranked])] = np.arange(len(ranked))
    weights = random.uniform(0.2, 1, 2)
    ranks = np.minimum(weights[0] * np.arange(len(ranked)), weights[1] * by_plan)
    ranks *= random.uniform(0.5, 1, len(ranked))
    return ranked[np.sort(np.argpartition(ranks, int(count))[: int(count)])]


def _linked(links: Floats, count: int, random: np.random.Generator) -> NDArray[np.bool_]:
    """A random route, and those that share many good columns with the ones taken so far."""
    taken, pull = np.zeros(len(links), bool), np.zeros(len(links))
    for _ in range(min(count, len(links))):
        route = np.where(taken, -1.0, (pull + 0.5) * random.random(len(links))).argmax()
        taken[route] = True
        pull += links[route]
    return taken
