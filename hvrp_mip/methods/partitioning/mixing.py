"""Tell the user what set partitioning was given, and made of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hvrp_mip.core.plan import Mixing
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Arrays
from hvrp_mip.evaluation.route_pool import RoutePool, entries_of, origin_of
from hvrp_mip.methods.partitioning.candidates import PLAN_COST, Candidates, total_units
from hvrp_mip.methods.partitioning.partitioner import Relaxed
from hvrp_mip.methods.partitioning.pool_lp import relax
from hvrp_mip.methods.run import Run

_LATE_SECONDS = 0.3


def account(
    run: Run, pool: RoutePool, sources: Mapping[str, float], origins: Sequence[str]
) -> Mixing:
    """`sources` has what each reached alone; `origins` names the numbers in the pool."""
    best = min(sources, key=sources.__getitem__, default="")
    found = [origin_of(pool, t.stops) for t in run.tours_of(run.best.routes if run.best else ())]
    sources = {name: run.given_cost(cost) for name, cost in sources.items()}
    alone = sources.get(best, math.inf)
    return Mixing(
        sources={name: None if cost == math.inf else cost for name, cost in sources.items()},
        pool_size=len(entries_of(pool)),
        gain=alone - run.given_cost(run.best_cost) if alone < math.inf else None,
        origins=tuple(best if origin is None else origins[origin] for origin in found),
    )


def with_lp(mixing: Mixing, run: Run, arrays: Arrays, relaxed: Relaxed | None) -> Mixing:
    """Adds the value and the duals of the pool's LP, if it was solved, in the user's units."""
    if relaxed is None or not relaxed.is_whole or not len(relaxed.candidates.columns):
        return mixing
    lp, unit = relaxed.lp, relaxed.unit
    if run.normalisation.tiers:
        candidates, columns = relaxed.candidates, relaxed.candidates.columns.copy()
        own, given = (_lump_sums(p, arrays, candidates) for p in (run.problem, run.given_problem))
        costs = columns["cost"] * unit - own + given
        unit = max(costs.max(), costs @ lp.amounts) / PLAN_COST or 1.0
        columns["cost"], first = costs / unit, np.flatnonzero(lp.amounts)
        again = relax(candidates._replace(columns=columns), first, lambda: _LATE_SECONDS)
        lp = again or lp._replace(optimal=False)
    if not lp.optimal or lp.shortfall > 1e-9:
        return mixing
    ids = [customer.id for customer in run.problem.customers]
    ends = arrays.requests.max() + np.array([0, len(arrays.vehicles)])
    own, of_types, of_totals = np.split(lp.duals * unit + 0.0, ends)
    names = [vehicle.name for vehicle in usable_types(run.problem)]
    return replace(
        mixing,
        lp_bound=float(lp.value * unit),
        duals=dict(zip(ids, own[arrays.requests[1:] - 1].tolist(), strict=True)),
        fleet_duals=dict(zip(names, of_types.tolist(), strict=False)),
        total_duals=tuple((of_totals / total_units(arrays)).tolist()),
    )


def _lump_sums(problem: Problem, arrays: Arrays, candidates: Candidates) -> Floats:
    """Each column's fixed cost or skip cost."""
    fixed = np.array([*(vehicle.fixed_cost for vehicle in usable_types(problem)), 0.0])
    skips = np.zeros(candidates.visits.shape[0])
    skips[arrays.requests[1:] - 1] = [customer.skip_cost or 0.0 for customer in problem.customers]
    types = candidates.columns["type_id"]
    return np.where(types == len(fixed) - 1, skips @ candidates.visits, fixed[types])
