"""The linear relaxation of set partitioning over many columns, by sifting.

Only columns with a negative reduced cost ever reach the solver.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.methods.partitioning.candidates import PLAN_COST, Candidates
from hvrp_mip.methods.partitioning.interior_point import InteriorLp
from hvrp_mip.solvers.highs import GrowingLp
from hvrp_mip.solvers.program import Program

_TOLERANCE = 1e-6
_PENALTY = 20 * PLAN_COST
_INTERIOR_BATCH = 10  # columns for each customer, since each round starts afresh


class PoolLp(NamedTuple):
    value: float
    duals: Floats  # of the customers, then the types, then the totals
    reduced_costs: Floats
    amounts: Floats
    shortfall: float  # of the rows that only an artificial column meets
    optimal: bool  # otherwise the value is that of some columns, and so no bound


def reduced_costs(candidates: Candidates, duals: Floats) -> Floats:
    customers, columns = candidates.visits.shape[0], candidates.columns
    of_types, of_totals = np.split(duals[customers:], [len(candidates.fleet)])
    worth = duals[:customers] @ candidates.visits + of_types[columns["type_id"]]
    return columns["cost"] - worth - candidates.usage @ of_totals


def relax(
    candidates: Candidates,
    ranked: Integers,
    seconds_left: Callable[[], float],
    unserved_costs: Floats | float = _PENALTY,
    cost_to_beat: float | None = None,
    rounds: float = math.inf,
) -> PoolLp | None:
    """Start from the first columns of `ranked`. `None` if time runs out before any solution.

    With a `cost_to_beat`, the solution need only be near enough to show what could beat it. Then
    columns enter at most `rounds` times.
    """
    customers, limits = candidates.visits.shape[0], candidates.limits
    program = _artificial_program(candidates, unserved_costs)
    is_rough = cost_to_beat is not None and not len(limits)
    lp = InteriorLp(program, cost_to_beat or 0.0) if is_rough else GrowingLp(program)
    batch = customers * (_INTERIOR_BATCH if is_rough else 1)
    artificials = customers + len(limits)
    costs, entered = candidates.columns["cost"], np.zeros(0, np.int64)
    entering, relaxation = np.unique(ranked[: 3 * batch]), None
    while True:
        entered = np.r_[entered, entering]
        rows = [candidates.visits[:, entering], candidates.side_rows(entering)]
        lp.add_columns(costs[entering], sparse.vstack(rows, "csc"))
        vertex = lp.solve(seconds_left())
        if vertex is None:
            return relaxation
        reduced, amounts = reduced_costs(candidates, vertex.duals), np.zeros(len(costs))
        amounts[entered], shortfall = vertex.amounts[artificials:], vertex.amounts[:artificials]
        improves = reduced < -_TOLERANCE
        improves[entered] = False
        entering, is_over = np.flatnonzero(improves), not improves.any()
        relaxation = PoolLp(vertex.value, vertex.duals, reduced, amounts, shortfall.sum(), is_over)
        rounds -= is_rough
        if is_over or not rounds:
            return relaxation
        entering = entering[np.argsort(reduced[entering], kind="stable")[:batch]]


def _artificial_program(candidates: Candidates, unserved_costs: Floats | float) -> Program:
    """A column for each customer and each total keeps the LP feasible."""
    customers, types = candidates.visits.shape[0], len(candidates.fleet)
    least, most = candidates.limits.T
    rows, size = customers + types + len(least), customers + len(least)
    own_rows = np.r_[np.arange(customers), np.arange(customers + types, rows)]
    entries = np.r_[np.ones(customers), np.full(len(least), PLAN_COST)]
    return Program(
        cost=np.r_[np.broadcast_to(unserved_costs, customers), np.full(len(least), _PENALTY)],
        matrix=sparse.csc_array((entries, own_rows, np.arange(size + 1)), (rows, size)),
        row_lower=np.r_[np.ones(customers), np.full(types, -np.inf), least],
        row_upper=np.r_[np.ones(customers), candidates.fleet, np.maximum(most, 0.0)],
        lower=np.zeros(size),
        upper=np.full(size, np.inf),
        integer=np.zeros(size, bool),
    )
