"""Solvers that hang, crash or lie. Stand-ins take the place of HiGHS in the solver's process."""

import os
import sys
import tempfile
import time

import pyomo.environ as pyo
import pytest

import hvrp_mip
from hvrp_mip.solvers import supervisor
from hvrp_mip.solvers.program import Limits, Watch
from hvrp_mip.solvers.worker import SolverJob
from tests.brute_force import optimum
from tests.random_problems import random_problem
from tests.solvers.test_programs import covering

PROBLEM = random_problem(4, 5, {"fixed costs"})
BEST = optimum(PROBLEM)


@pytest.fixture
def replace_highs(monkeypatch):
    def install(body):
        script = f"""
import math, os, time
from hvrp_mip.solvers import highs, worker
from hvrp_mip.solvers.program import Outcome
real = highs.solve
def solve(program, limits, start, watch):
    if not program.cost.any():
        return real(program, limits, start, watch)
    {body}
highs.solve = solve
worker.serve()
"""
        supervisor._stop_idle_workers()
        monkeypatch.setattr(supervisor, "_SERVE", script)

    yield install
    supervisor._stop_idle_workers()


@pytest.mark.skipif(os.name != "posix", reason="asks whether a process exists")
def test_a_solver_that_overruns_is_stopped_and_its_plan_is_kept(replace_highs, tmp_path):
    mark = tmp_path / "pid"
    replace_highs(
        f"real(program, limits, start, watch); open({str(mark)!r}, 'w').write(str(os.getpid())); "
        "time.sleep(600)"
    )
    result = hvrp_mip.solve(PROBLEM, "flow", heuristic_start=False, time_limit=5)
    assert result.cost == pytest.approx(BEST)
    with pytest.raises(ProcessLookupError):
        os.kill(int(mark.read_text()), 0)


def test_a_solver_that_crashes_costs_no_plan(replace_highs, caplog):
    replace_highs("real(program, limits, start, watch); os._exit(9)")
    result = hvrp_mip.solve(PROBLEM, "flow", heuristic_start=False, time_limit=60)
    assert (result.status, result.cost) == ("feasible", pytest.approx(BEST))
    assert "the solver 'highs' failed: its process ended with status 9" in caplog.text


def test_a_false_infeasible_from_presolve_is_caught(replace_highs):
    replace_highs(
        "return Outcome(None, math.inf, True) if limits.presolve "
        "else real(program, limits, start, watch)"
    )
    result = hvrp_mip.solve(PROBLEM, "flow", heuristic_start=False, time_limit=60)
    assert (result.status, result.cost) == ("optimal", pytest.approx(BEST))


@pytest.mark.parametrize("claim", ["math.inf", "1e9"])
def test_a_solver_s_word_never_overrules_a_checked_plan(replace_highs, claim):
    replace_highs(f"return Outcome(None, {claim}, True)")
    result = hvrp_mip.solve(PROBLEM, "flow", time_limit=60)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.cost == pytest.approx(BEST)


@pytest.mark.parametrize("solver", ["cbc", "glpk", "appsi_highs"])
@pytest.mark.parametrize("method", ["connection", "flow", "partition"])
def test_another_installed_solver_proves_the_optimum(method, solver):
    if not pyo.SolverFactory(solver).available(exception_flag=False):
        pytest.skip(f"{solver} is not installed")
    result = hvrp_mip.solve(PROBLEM, method, solver=solver, heuristic_start=False, time_limit=60)
    assert (result.status, result.cost) == ("optimal", pytest.approx(BEST))


FAKE_CBC = """#!{python}
import sys, time
if "-import" not in sys.argv:
    sys.exit(print("Version: 2.10.5"))
open({log!r}, "w").write(" ".join(sys.argv))
time.sleep(600)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a script as a program")
def test_an_outside_solver_is_given_less_time_and_leaves_no_files(monkeypatch, tmp_path):
    program, log, scratch = tmp_path / "cbc", tmp_path / "log", tmp_path / "scratch"
    program.write_text(FAKE_CBC.format(python=sys.executable, log=str(log)))
    program.chmod(0o755)
    scratch.mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", None)
    supervisor._stop_idle_workers()
    job = SolverJob("cbc", covering(0, 0), Limits(), None, time.time() + 100)
    supervisor.supervise(job, Watch(should_stop=lambda: log.exists() and bool(log.read_text())))
    words = log.read_text().split()
    assert words[words.index("-import") + 1].startswith(str(scratch))
    assert 0 < float(words[words.index("-sec") + 1]) <= 90
    assert not list(scratch.iterdir())


def test_a_solver_that_the_program_itself_registered_is_used(caplog):
    calls = []

    @pyo.SolverFactory.register("home_made")
    class HomeMade:
        def available(self, exception_flag):
            return True

        def solve(self, model, **arguments):
            calls.append(arguments)
            return pyo.SolverFactory("appsi_highs").solve(model, **arguments)

    try:
        result = hvrp_mip.solve(PROBLEM, "flow", solver="home_made", seed=3, heuristic_start=False)
    finally:
        pyo.SolverFactory.unregister("home_made")
    assert calls
    assert result.cost == pytest.approx(BEST, rel=1e-4)
    assert "a seed cannot be passed to the solver 'home_made'" in caplog.text


@pytest.mark.parametrize(("solver", "threads"), [("highs", 2), ("cpsat", 1), ("cpsat", 2)])
def test_a_limit_on_nodes_repeats_exactly_and_leaves_a_gap(solver, threads):
    problem = hvrp_mip.multigraph_problem(10, 2)
    first, again = (
        hvrp_mip.solve(problem, "flow", form="paper", solver=solver, iterations=5, threads=threads)
        for _ in range(2)
    )
    assert (first.routes, first.lower_bound) == (again.routes, again.lower_bound)
    assert first.status == "feasible"
