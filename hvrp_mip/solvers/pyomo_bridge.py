"""Solve a Pyomo model by compiling it to arrays."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from hvrp_mip.solvers import highs
from hvrp_mip.solvers.program import Limits, Outcome, Program


def compile_model(model: Any) -> tuple[Program, list[Any]]:
    """The model as arrays, and the variable behind each column."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    sides = np.array([int(row.bound_type) for row in form.rows])  # -1, 0, 1: >=, ==, <=
    variables = list(form.columns)
    program = Program(
        cost=form.c.toarray()[0],
        matrix=form.A.tocsc(),
        row_lower=np.where(sides <= 0, form.rhs, -math.inf),
        row_upper=np.where(sides >= 0, form.rhs, math.inf),
        lower=np.array([-math.inf if v.lb is None else v.lb for v in variables], float),
        upper=np.array([math.inf if v.ub is None else v.ub for v in variables], float),
        integer=np.array([v.is_integer() for v in variables]),
    )
    return program, variables


def solve_model(model: Any, limits: Limits) -> Outcome:
    """Solve on HiGHS, from the variables' values if all have one, and load what it finds."""
    began = time.monotonic()
    program, variables = compile_model(model)
    start = [variable.value for variable in variables]
    limits = replace(limits, seconds=limits.seconds - (time.monotonic() - began))
    outcome = highs.solve(program, limits, None if None in start else np.array(start, float))
    if outcome.values is not None:
        values = np.where(program.integer, outcome.values.round(), outcome.values)
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return outcome
