"""A model as it stands, compiled for the solvers, with plans translated to and from its columns."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hvrp_mip.errors import InputError
from hvrp_mip.models.formulation import ZERO, Usage, formulation_of
from hvrp_mip.plan import PricedRoute
from hvrp_mip.solvers.driver import Solver
from hvrp_mip.solvers.program import Limits, Watch
from hvrp_mip.solvers.pyomo_bridge import compile_model
from hvrp_mip.values import Floats


class Snapshot:
    def __init__(self, model: Any) -> None:
        self.formulation = formulation_of(model)
        self.bridge = compile_model(model)
        variables = dict(self.formulation.choices(model).items())
        self._fixed = {c: v.value for c, v in variables.items() if v.fixed and v.value}
        columns = self.bridge.columns_of(variables.values())
        self._columns = columns[columns >= 0]
        self._choices = [c for c, column in zip(variables, columns, strict=True) if column >= 0]
        self._require_cost_as_objective()

    def _require_cost_as_objective(self) -> None:
        """A bound on anything else would be reported as a bound on the plan's cost."""
        costs, program = self.formulation.costs, self.bridge.program
        expected = np.zeros_like(program.cost)
        expected[self._columns] = [costs[choice] for choice in self._choices]
        fixed_cost = math.fsum(costs[choice] * value for choice, value in self._fixed.items())
        if not (
            np.allclose(program.cost, expected, rtol=1e-12, atol=0)
            and math.isclose(self.bridge.fixed_cost, fixed_cost)
            and np.all(program.lower[self._columns] >= 0)
        ):
            raise InputError(
                "the model no longer minimises the plan's cost; solve it with Pyomo itself, "
                "and read its routes with plan_of"
            )

    def usage(self, values: Floats) -> Usage:
        own = values[self._columns]
        return self._fixed | {self._choices[i]: float(own[i]) for i in np.flatnonzero(own > ZERO)}

    def solution_for(
        self, routes: Sequence[PricedRoute], limits: Limits, watch: Watch
    ) -> Floats | None:
        """Values of all variables that give these routes, if the model is shown to have any.

        A solver finds the loads, times and whatever else the model's user has added.
        """
        chosen = self.formulation.choices_for(routes)
        if chosen is None:
            return None
        program, wanted = self.bridge.program, dict.fromkeys(chosen, 1.0)
        pinned = np.array([wanted.get(choice, 0.0) for choice in self._choices])
        lower, upper = program.lower.copy(), program.upper.copy()
        if np.any((pinned < lower[self._columns]) | (pinned > upper[self._columns])):
            return None
        lower[self._columns] = upper[self._columns] = pinned
        values: Floats | None = lower
        if len(pinned) < len(lower):
            rest = replace(program, cost=np.zeros_like(program.cost), lower=lower, upper=upper)
            values = replace(self.bridge, program=rest).solve(Solver(), limits, None, watch).values
        if values is None or self.usage(values) != wanted or not program.allows(values):
            return None
        return values
