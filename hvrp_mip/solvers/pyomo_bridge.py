"""A Pyomo model as arrays, which every solver takes, and the way back."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.core import Objective, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.validation import Floats
from hvrp_mip.solvers.driver import Solver, solve_program
from hvrp_mip.solvers.program import Limits, Outcome, Program, Watch

_FIXING_TOLERANCE = 1e-6  # users fix variables at the values that solvers gave them
_ENDLESS = 1e20  # solvers take such a bound for none


class ContradictionError(Exception):
    """A constraint of the model fails whatever values the variables take."""


@dataclass(frozen=True)
class Bridge:
    """A model at one moment. `variables` are its columns: those that it uses.

    Its objective is `sense` times the sum of `constant_cost` and the program's cost.
    """

    program: Program
    variables: list[Any]
    constant_cost: float
    sense: int  # -1 if it is maximised
    rows: list[Any]  # the constraint of each; one with two sides has two rows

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
            return Outcome(np.zeros(0), 0.0, finished=True)
        return solve_program(self.program, solver, limits, start, watch)

    def objective_at(self, cost: float) -> float:
        """For a cost of the program, or a bound on it."""
        return self.sense * (cost + self.constant_cost) + 0.0

    def values(self) -> Floats:
        return np.array([variable.value for variable in self.variables], float)

    def load(self, values: Floats) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def load_duals(self, duals: Floats, suffix: Any) -> None:
        """Each is what the objective gains for a unit more on its constraint's limit."""
        for row, dual in zip(self.rows, duals.tolist(), strict=True):
            suffix[row] = suffix.get(row, 0.0) + self.sense * dual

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
        with _unfixed(model):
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
    integer = np.array([variable.is_integer() for variable in variables], bool)
    lower, upper = _bounds(variables, integer)
    program = Program(
        cost=form.c.toarray()[0].astype(float),
        matrix=form.A.tocsc().astype(float),
        row_lower=np.where(sides <= 0, form.rhs, -math.inf),
        row_upper=np.where(sides >= 0, form.rhs, math.inf),
        lower=lower,
        upper=upper,
        integer=integer,
    )
    _require_bounded_objective(program, variables)
    rows = [row.constraint for row in form.rows]
    return Bridge(program, variables, float(form.c_offset[0]), sense_of(model), rows)


def sense_of(model: Any) -> int:
    objectives = model.component_data_objects(Objective, active=True)
    return 1 if all(objective.is_minimizing() for objective in objectives) else -1


def _require_bounded_objective(program: Program, variables: list[Any]) -> None:
    """Solvers do not tell an unbounded model from an infeasible one."""
    cost = program.cost
    if not np.isfinite(cost).all():
        name = variables[np.isfinite(cost).argmin()].name
        raise InputError(f"in the objective, the factor of {shown(name)} is not a finite number")
    for side, gains, ends in (
        ("a lower", cost > 0, program.lower),
        ("an upper", cost < 0, program.upper),
    ):
        if (endless := gains & (np.abs(ends) >= _ENDLESS)).any():
            name = variables[endless.argmax()].name
            raise InputError(
                f"the objective could improve without end; give {shown(name)} {side} bound"
            )


@contextmanager
def _unfixed(model: Any) -> Iterator[None]:
    """Pyomo would test a row of fixed variables with no tolerance, so they stay as columns."""
    fixed = [variable for variable in model.component_data_objects(Var) if variable.fixed]
    try:
        for variable in fixed:
            variable.unfix()
        yield
    finally:
        for variable in fixed:
            variable.fix()


def _bounds(variables: list[Any], integer: Any) -> tuple[Floats, Floats]:
    lower, upper = np.array([variable.bounds for variable in variables], float).reshape(-1, 2).T
    lower, upper = np.nan_to_num(lower, nan=-math.inf), np.nan_to_num(upper, nan=math.inf)
    for column, variable in enumerate(variables):
        if not integer[column] and not variable.is_continuous():
            raise InputError(f"the variable {shown(variable.name)} must be integer or continuous")
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"the variable {shown(variable.name)} is fixed without a value")
            play = _FIXING_TOLERANCE * max(1, abs(variable.value))
            within = lower[column] - play <= variable.value <= upper[column] + play
            lower[column], upper[column] = variable.value, variable.value if within else -math.inf
    lower = np.where(integer, np.ceil(lower - _FIXING_TOLERANCE), lower) + 0.0
    upper = np.where(integer, np.floor(upper + _FIXING_TOLERANCE), upper)
    if np.any(lower > upper):
        name = variables[np.argmax(lower > upper)].name
        raise ContradictionError(f"the variable {shown(name)} has no value within its bounds")
    return lower, upper
