"""Round the pool's LP to routes that a search can start from."""

import math
from collections.abc import Callable

import numpy as np

from hvrp_mip.core.validation import Integers
from hvrp_mip.methods.partitioning.candidates import Candidates
from hvrp_mip.methods.partitioning.pool_lp import PoolLp, relax

_FIXED_SHARE = 0.25  # of the LP's routes, in one step
_UNSERVED_MARKUP = 0.3  # about what it costs the search to insert a customer who is left out
_COLUMNS_PER_CUSTOMER = 15


def dive(
    candidates: Candidates,
    relaxation: PoolLp,
    random: np.random.Generator,
    seconds_left: Callable[[], float],
) -> Integers:
    """Fix the columns that the LP uses most, and solve it again for the customers who are left.

    The columns fit the fleet and do not overlap, but may leave some customers out.
    """
    visits, types = candidates.visits, candidates.columns["type_id"]
    duals = relaxation.duals[: visits.shape[0]]
    unserved_costs = np.maximum(duals, 0) * (1 + _UNSERVED_MARKUP)
    unserved_costs += _UNSERVED_MARKUP * np.abs(duals).mean()
    columns, fixed, lp = np.arange(len(types)), list[int](), relaxation
    served, free = np.zeros(len(duals), bool), candidates.fleet.copy()
    while len(used := np.flatnonzero(lp.amounts > 1e-3)):
        weights = lp.amounts[used] * random.uniform(0.6, 1, len(used))
        goal = len(fixed) + max(1.0, _FIXED_SHARE * lp.amounts.sum())
        for column in columns[used[np.argsort(-weights, kind="stable")]].tolist():
            rows = visits.indices[visits.indptr[column] : visits.indptr[column + 1]]
            if len(fixed) < goal and free[types[column]] and not served[rows].any():
                fixed.append(column)
                served[rows] = True
                free[types[column]] -= 1
        columns, waiting = columns[np.argsort(lp.reduced_costs, kind="stable")], (~served).sum()
        columns = columns[((served @ visits == 0) & (free[types] > 0))[columns]]
        if not len(columns):
            break
        best = columns[: _COLUMNS_PER_CUSTOMER * waiting]
        rest, ranked = candidates.beside(np.array(fixed), best), np.arange(len(best))
        if (again := relax(rest, ranked, seconds_left, unserved_costs[~served], math.inf)) is None:
            break
        columns, lp = best, again
    return np.array(fixed, np.int64)
