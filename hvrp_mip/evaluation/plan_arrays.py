"""The constraints on the whole plan, as the kernels read them."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import TOTALS
from hvrp_mip.core.constraints import allowed_range, together_groups
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs

PER_VEHICLE, PER_DISTANCE, PER_DURATION = map(TOTALS.index, ("vehicles", "distance", "duration"))

TOTAL = np.dtype(
    [
        ("least", np.float64),
        ("most", np.float64),
        ("value", np.float64),  # in the plan that is being edited
        ("penalty", np.float64),  # for a unit outside the limits
        ("least_penalty", np.float64),
        ("broken_iterations", np.int64),
    ],
    align=True,
)


class PlanConstraints(NamedTuple):
    """Each evaluator has its own `totals` and `prices`."""

    totals: NDArray[Any]
    factors: Floats  # [total, type, figure]
    prices: Floats  # [type, figure]: what the totals add to a route's value just now
    next_partner: Integers  # [place]: a ring through those that belong together
    rival_starts: Integers  # [place]: where those that it must be apart from begin in `rivals`
    rivals: Integers
    pair_load: float  # a pair that is wrongly split or joined counts as this overload


def translate_plan_constraints(
    problem: Problem, vehicles: Sequence[VehicleType], largest_capacity: float
) -> PlanConstraints:
    totals = np.zeros(len(problem.totals), TOTAL)
    factors = np.zeros((len(totals), len(vehicles), len(TOTALS)))
    for index, total in enumerate(problem.totals):
        totals["least"][index], totals["most"][index] = allowed_range(total, tolerances=0.5)
        factors[index, :, TOTALS.index(total.total)] = [
            0.0 if isinstance(v, legs.Skipping) else total.weight_of(v.name) for v in vehicles
        ]
    rows = {customer.id: row for row, customer in enumerate(problem.customers, 1)}
    next_partner = np.arange(len(rows) + 1)
    for group in together_groups(problem.constraints):
        members = [rows[name] for name in group]
        next_partner[members] = np.roll(members, 1)
    apart = ([rows[name] for name in c.apart or ()] for c in problem.constraints)
    pairs = sorted({pair for members in apart for pair in permutations(members, 2)})
    owners, rivals = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    return PlanConstraints(
        totals,
        factors,
        np.zeros(factors.shape[1:]),
        next_partner,
        np.searchsorted(owners, np.arange(len(rows) + 2)),
        rivals,
        max(1.0, float(largest_capacity)),
    )
