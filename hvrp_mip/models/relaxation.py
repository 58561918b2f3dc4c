"""A model's linear relaxation, with the cuts that it calls for. HiGHS solves it."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint, Suffix

from hvrp_mip.core.errors import InputError
from hvrp_mip.core.validation import as_number
from hvrp_mip.models.formulation import formulation_of
from hvrp_mip.models.snapshot import Snapshot
from hvrp_mip.solvers.driver import Solver
from hvrp_mip.solvers.program import Limits, Outcome, SolverError, Watch
from hvrp_mip.solvers.pyomo_bridge import ContradictionError, sense_of


@dataclass(frozen=True, kw_only=True)
class Relaxation:
    """`bound` is infinite if there is no solution, and `None` if time ran out before any.

    Unless it is `finished`, more cuts might have raised it. For an objective that is maximised,
    it is an upper bound.
    """

    bound: float | None
    finished: bool
    variables: int
    rows: int


def cut_rounds(
    model: Any,
    snapshot: Snapshot,
    seconds_left: Callable[[], float],
    watch: Watch,
    for_duals: bool = False,
) -> Iterator[tuple[Snapshot, Outcome]]:
    """Solve the LP, add the cuts that its solution breaks, and repeat until it breaks none."""
    formulation, last = snapshot.formulation, None
    while True:
        is_implied = for_duals and all(c.active and c.ub == 1 for c in model.visit_once.values())
        bridge = snapshot.without_limit_on_choices() if is_implied else snapshot.bridge
        outcome = bridge.relaxed().solve(Solver(), Limits(seconds_left()), None, watch)
        yield snapshot, outcome
        if outcome.values is None or not formulation.cuts_relaxation:
            return
        usage = snapshot.usage(outcome.values)
        if usage == last or not formulation.separate(model, usage):  # the same, if cuts are off
            return
        snapshot, last = Snapshot(model, snapshot.costs), usage


def lp_bound(model: Any, *, time_limit: float | None = None) -> Relaxation:
    """Solve a model without integrality. The model keeps the solution, and any cuts added.

    `model.dual[constraint]` is then the change in the bound for each unit by which that
    constraint's limit rises. The suffix `dual` is added if the model has none.

    Args:
        model: One of our Pyomo models.
        time_limit: In seconds, or `None` for no limit.

    Returns:
        A `Relaxation`, with the bound.

    Raises:
        InputError: If the model is not one of ours, or is not linear.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> model = hvrp_mip.partition_model(problem)
        >>> round(hvrp_mip.lp_bound(model).bound, 3)
        45.0
        >>> round(sum(model.dual[visit] for visit in model.visit_once.values()), 3)
        45.0
    """
    seconds = math.inf if time_limit is None else as_number(time_limit, "the time limit")
    deadline, bound, finished = time.monotonic() + seconds, None, False
    formulation_of(model)
    duals = _emptied_duals(model)
    try:
        first = Snapshot(model)
        rows, variables = first.bridge.program.matrix.shape
        for snapshot, outcome in cut_rounds(
            model, first, lambda: deadline - time.monotonic(), Watch(), for_duals=True
        ):
            bridge = snapshot.bridge
            if finished := outcome.finished:
                bound, rows = bridge.objective_at(outcome.bound), len(bridge.rows)
                duals.clear()
            if outcome.values is not None:
                bridge.load(outcome.values)
            if outcome.duals is not None:  # a constraint without variables is no row
                duals.update(
                    (c, 0.0) for c in model.component_data_objects(Constraint, active=True)
                )
                bridge.load_duals(outcome.duals, duals)
    except ContradictionError:
        bound, finished = sense_of(model) * math.inf, True
        variables, rows = model.nvariables(), model.nconstraints()
    except SolverError as error:
        raise InputError(f"HiGHS failed: {error}") from None
    return Relaxation(bound=bound, finished=finished, variables=variables, rows=rows)


def _emptied_duals(model: Any) -> Any:
    if not hasattr(model, "dual"):  # local, or Pyomo's solvers would want duals of the MIP too
        model.dual = Suffix(direction=Suffix.LOCAL)
    if not isinstance(model.dual, Suffix):  # the user has given the name to something else
        return ComponentMap()
    model.dual.clear()
    return model.dual
