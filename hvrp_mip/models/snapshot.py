"""A model as it stands, compiled for the solvers, with plans translated to and from its columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hvrp_mip.core.plan import PricedRoute
from hvrp_mip.core.validation import Floats
from hvrp_mip.models.formulation import ZERO, Choice, Usage, formulation_of
from hvrp_mip.solvers.driver import Solver
from hvrp_mip.solvers.program import Limits, Program, Watch
from hvrp_mip.solvers.pyomo_bridge import Bridge, compile_model


class Snapshot:
    def __init__(self, model: Any, costs: Mapping[Choice, float] | None = None) -> None:
        """`costs` stand in for the model's own, unless its user has changed the objective."""
        self.formulation, self.costs = formulation_of(model), costs
        self.bridge = compile_model(model)
        variables = dict(self.formulation.choices(model).items())
        columns = self.bridge.columns_of(variables.values())
        self._columns = columns[columns >= 0]
        self._choices = [c for c, column in zip(variables, columns, strict=True) if column >= 0]
        self.minimises_cost = self._minimises_cost()
        if costs is not None and self.minimises_cost:
            program = replace(self.bridge.program, cost=self._by_column(costs))
            self.bridge = replace(self.bridge, program=program)

    def _by_column(self, costs: Mapping[Choice, float]) -> Floats:
        by_column = np.zeros_like(self.bridge.program.cost)
        by_column[self._columns] = [costs[choice] for choice in self._choices]
        return by_column

    def _minimises_cost(self) -> bool:
        program, expected = self.bridge.program, self._by_column(self.formulation.costs)
        return bool(
            np.allclose(program.cost, expected, rtol=1e-12, atol=0)
            and (self.bridge.constant_cost, self.bridge.sense) == (0, 1)
            and np.all(program.lower[self._columns] >= 0)
        )

    def size_of_routes(self, values: Floats) -> float:
        """The part of `Program.size_of` that is on arcs or routes."""
        return float(np.abs(self.bridge.program.cost * values)[self._columns].sum())

    def without_limit_on_choices(self) -> Bridge:
        """Visiting once implies that limit of 1, which would take a part of the visits' duals."""
        program = self.bridge.program
        upper, is_free = program.upper.copy(), (program.lower == 0) & (program.upper == 1)
        upper[self._columns[is_free[self._columns]]] = 2
        return replace(self.bridge, program=replace(program, upper=upper))

    def usage(self, values: Floats) -> Usage:
        own = values[self._columns]
        return {self._choices[i]: float(own[i]) for i in np.flatnonzero(own > ZERO)}

    def solution_for(
        self, routes: Sequence[PricedRoute], limits: Limits, watch: Watch
    ) -> Floats | None:
        """Values of all variables that give these routes, if the model is shown to have any.

        A solver finds the loads, times and whatever else the model's user has added.
        """
        chosen = self.formulation.choices_for(routes)
        if chosen is None or (pinned := self._pinned(chosen)) is None:
            return None
        values: Floats | None = pinned.program.lower
        if len(self._columns) < len(pinned.variables):
            values = pinned.solve(Solver(), replace(limits, proving=False), None, watch).values
        return values if values is not None and self.bridge.program.allows(values) else None

    def rules_out(self, chosen: Sequence[Choice], limits: Limits) -> bool:
        """Whether it is proven that no solution makes exactly these choices."""
        pinned = self._pinned(chosen)
        if pinned is None or _has_broken_settled_row(pinned.program):
            return True
        return pinned.solve(Solver(), limits, None, Watch()).bound == math.inf

    def _pinned(self, chosen: Sequence[Choice]) -> Bridge | None:
        program, wanted = self.bridge.program, set(chosen)
        values = np.array([choice in wanted for choice in self._choices], float)
        lower, upper = program.lower.copy(), program.upper.copy()
        outside = (values < lower[self._columns]) | (values > upper[self._columns])
        if outside.any() or values.sum() < len(wanted):
            return None
        lower[self._columns] = upper[self._columns] = values
        cost = np.where(lower < upper, program.cost, 0.0)  # only a user's own variables have one
        rest = replace(program, cost=cost, lower=lower, upper=upper)
        return replace(self.bridge, program=rest)


def _has_broken_settled_row(program: Program) -> bool:
    """A row without free variables needs no solver, which would overlook a slight miss."""
    open_rows = abs(program.matrix) @ (program.lower < program.upper) > 0
    settled = replace(
        program,
        row_lower=np.where(open_rows, -np.inf, program.row_lower),
        row_upper=np.where(open_rows, np.inf, program.row_upper),
    )
    return not settled.allows(np.clip(0.0, program.lower, program.upper))
