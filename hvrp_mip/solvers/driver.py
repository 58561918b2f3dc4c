"""Solve a program on any solver, in units that suit it, without taking its word too easily."""

import math
import time
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from hvrp_mip.core import magnitudes
from hvrp_mip.core.constants import OPTIMALITY_GAP, SOLVERS
from hvrp_mip.core.validation import Floats
from hvrp_mip.solvers.conditioning import blurred, is_ill_conditioned, tightened
from hvrp_mip.solvers.integers import in_integers
from hvrp_mip.solvers.program import Limits, Outcome, Program, Watch
from hvrp_mip.solvers.scaling import rescaled
from hvrp_mip.solvers.supervisor import supervise
from hvrp_mip.solvers.worker import SolverJob, work_on

_COST_CAP = 2**10  # times the typical cost
_MAX_ATTEMPTS = 8


class Solver(NamedTuple):
    name: str = "highs"
    in_process: bool = False  # saves starting a process, but cannot be stopped by force


def solver_named(name: str) -> Solver:
    ours = name in SOLVERS or import_module("hvrp_mip.solvers.installed").comes_with_pyomo(name)
    return Solver(name, in_process=not ours)


def solve_program(
    program: Program, solver: Solver, limits: Limits, start: Floats | None, watch: Watch
) -> Outcome:
    """The variables' bounds must keep the cost from falling for ever. `start` must be feasible.

    Beside a cost of 1e18 that stands for "no road", a solver sees no difference between other
    costs. So costs far above the typical solution's are cut down, which keeps bounds valid. If
    the answer then shows that the typical cost was misjudged, the program is solved again.
    """
    deadline = time.time() + limits.seconds
    if is_ill_conditioned(program):
        program = tightened(program)
        if limits.proving and is_ill_conditioned(program):
            program, limits = blurred(program), replace(limits, presolve=False)
    best, typical = Outcome(start, program.least_cost), _typical_cost(program, start)
    for _ in range(_MAX_ATTEMPTS):
        job = SolverJob(solver.name, program, limits, best.values, deadline)
        outcome = _attempt(job, solver, typical, watch)
        solutions = [values for values in (outcome.values, best.values) if values is not None]
        values = min(solutions, key=program.cost.dot, default=None)
        cost = math.inf if values is None else float(program.cost @ values)
        size = math.inf if values is None else program.size_of(values)
        refuted = outcome.bound > cost + OPTIMALITY_GAP * size
        # HiGHS's presolve, and other solvers, have been seen to call solvable programs infeasible.
        doubted = outcome.bound == math.inf and values is None and solver.name != "cpsat"
        ask_highs = doubted and solver.name != "highs"
        if ask_highs or (limits.presolve and (refuted or doubted)):
            solver = Solver() if ask_highs else solver
            limits, best = replace(limits, presolve=False), replace(best, values=values)
            continue
        bound = program.least_cost if refuted else min(cost, max(best.bound, outcome.bound))
        best = Outcome(values, bound, outcome.finished, outcome.duals)
        if values is None or not outcome.finished or not size:
            break
        if bound >= cost - OPTIMALITY_GAP / 2 * size or typical / 2 <= size <= 2 * typical:
            break
        typical = size
    return best


def _typical_cost(program: Program, start: Floats | None) -> float:
    if start is not None and (size := program.size_of(start)) > 0:
        return size
    return 4 * magnitudes.typical(np.abs(program.cost), default=0.25)


def _attempt(job: SolverJob, solver: Solver, typical_cost: float, watch: Watch) -> Outcome:
    if time.time() >= job.deadline or watch.should_stop():
        return Outcome()
    caps = np.where(job.program.lower < 0, np.inf, _COST_CAP * typical_cost)
    capped = replace(job.program, cost=np.minimum(job.program.cost, caps))
    restated = (in_integers if solver.name == "cpsat" else rescaled)(capped, typical_cost)
    job = job._replace(
        program=restated.program,
        start=None if job.start is None else restated.restate(job.start),
    )
    relay = replace(watch, hear=lambda news: watch.hear(restated.original(news)))
    return restated.original((work_on if solver.in_process else supervise)(job, relay))
