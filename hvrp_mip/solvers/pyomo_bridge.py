"""A Pyomo model as arrays, which every solver takes, and the way back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from hvrp_mip.errors import InputError, shown
from hvrp_mip.solvers.driver import Solver, solve_program
from hvrp_mip.solvers.program import Limits, Outcome, Program, Watch
from hvrp_mip.values import Floats


class ContradictionError(Exception):
    """A constraint of the model fails whatever values the variables take."""


@dataclass(frozen=True)
class Bridge:
    """A model at one moment. `variables` are its columns: those that are used and not fixed."""

    program: Program
    variables: list[Any]
    fixed_cost: float  # of the fixed variables

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}

    def columns_of(self, variables: Iterable[Any]) -> Any:
        """-1 for a variable that is not a column."""
        return np.array([self._columns.get(id(variable), -1) for variable in variables], np.int64)

    def relaxed(self) -> "Bridge":
        continuous = np.zeros_like(self.program.integer)
        return replace(self, program=replace(self.program, integer=continuous))

    def solve(self, solver: Solver, limits: Limits, start: Floats | None, watch: Watch) -> Outcome:
        if solver.name == "cpsat":
            self._require_bounds()
        if not self.variables:
            return Outcome(np.zeros(0), self.fixed_cost, finished=True)

        def in_full(outcome: Outcome) -> Outcome:
            return replace(outcome, bound=outcome.bound + self.fixed_cost)

        relay = replace(watch, hear=lambda news: watch.hear(in_full(news)))
        return in_full(solve_program(self.program, solver, limits, start, relay))

    def values(self) -> Floats:
        return np.array([variable.value for variable in self.variables], float)

    def load(self, values: Floats) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _require_bounds(self) -> None:
        program = self.program
        too_wide = program.reach > np.where(program.integer, 2.0**40, np.finfo(float).max)
        if too_wide.any():
            name = self.variables[too_wide.argmax()].name
            raise InputError(
                f"CP-SAT needs finite bounds on every variable, within 1e12 on an integer one; "
                f"give {shown(name)} such bounds"
            )


def compile_model(model: Any) -> Bridge:
    layout = StandardFormFormat.MIXED_STANDARD_FORM
    try:
        form = LinearStandardFormCompiler().write(model, format=layout)
    except InfeasibleConstraintException as error:
        raise ContradictionError(
            f"the constraint {str(error).partition(', ')[2]} cannot hold"
        ) from None
    except (PyomoException, ValueError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"only a linear model can be solved here; Pyomo says: {cause}") from None
    if form.c.shape[0] != 1:
        raise InputError(f"the model needs one active objective, but has {form.c.shape[0]}")
    sides = np.array([int(row.bound_type) for row in form.rows])  # -1, 0, 1: >=, ==, <=
    variables = list(form.columns)
    bounds = np.array([variable.bounds for variable in variables], float).reshape(-1, 2)
    program = Program(
        cost=form.c.toarray()[0].astype(float),
        matrix=form.A.tocsc().astype(float),
        row_lower=np.where(sides <= 0, form.rhs, -math.inf),
        row_upper=np.where(sides >= 0, form.rhs, math.inf),
        lower=np.nan_to_num(bounds[:, 0], nan=-math.inf),
        upper=np.nan_to_num(bounds[:, 1], nan=math.inf),
        integer=np.array([variable.is_integer() for variable in variables], bool),
    )
    return Bridge(program, variables, float(form.c_offset[0]))
