"""Both solvers, on small programs whose optimum is found by trying every point."""

import math
import subprocess
import sys
from itertools import compress, product

import numpy as np
import pytest
from scipy import sparse

from hvrp_mip.solvers.conditioning import blurred, tightened
from hvrp_mip.solvers.driver import Solver, solve_program
from hvrp_mip.solvers.integers import in_integers
from hvrp_mip.solvers.program import Limits, Program, Watch
from tests.models.formulations import both_solvers


def covering(seed, decimals):
    """Eight binaries, and one continuous variable that must equal a weighted sum of them."""
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.uniform(0, 9, (3, 8)).round(decimals), [0, 0, -0.3]]
    return Program(
        cost=np.r_[rng.uniform(1, 9, 8).round(decimals), 0],
        matrix=sparse.csc_array(rows),
        row_lower=np.array([17.3, -math.inf, 0]),
        row_upper=np.array([math.inf, 19.1, 0]),
        lower=np.zeros(9),
        upper=np.r_[np.ones(8), 70.7],
        integer=np.arange(9) < 8,
    )


def solutions(program):
    rows = program.matrix.toarray()
    for point in product((0, 1), repeat=8):
        first, second, third = (rows[:, :8] @ point).round(12)
        if first >= 17.3 and second <= 19.1 and third / 0.3 <= 70.7:
            yield np.r_[point, third / 0.3]


@both_solvers
@pytest.mark.parametrize("decimals", [1, 15])
@pytest.mark.parametrize("threads", [1, 2])
def test_the_optimum_and_a_valid_bound(solver, decimals, threads):
    for seed in range(10):
        program = covering(seed, decimals)
        best = min((program.cost @ point for point in solutions(program)), default=math.inf)
        outcome = solve_program(program, Solver(solver), Limits(threads=threads), None, Watch())
        assert outcome.finished
        assert best * (1 - 1e-6) <= outcome.bound <= best
        if best < math.inf:
            assert pytest.approx(outcome.values, rel=1e-5) in map(list, solutions(program))
            assert program.cost @ outcome.values == pytest.approx(best)


@pytest.mark.parametrize("decimals", [1, 15])
def test_whole_numbers_lose_no_solution_and_raise_no_cost(decimals):
    program = covering(0, decimals)
    restated, points = in_integers(program, 10.0), list(solutions(program))
    whole = restated.program
    assert points
    assert np.array_equal(whole.matrix.data, whole.matrix.data.round())
    for point in points:
        totals = whole.matrix @ restated.restate(point)
        assert np.all((whole.row_lower <= totals) & (totals <= whole.row_upper))
        cost = whole.cost @ restated.restate(point) * restated.cost_unit - restated.cost_error
        assert cost <= program.cost @ point == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(30))
def test_conditioning_loses_no_solution_and_tightening_adds_none(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (2, 6)) * 10.0 ** rng.choice([0, 0, 9], (2, 6))
    limits = rows @ rng.integers(0, 2, 6)
    program = Program(
        cost=np.zeros(6),
        matrix=sparse.csc_array(rows),
        row_lower=np.array([limits[0], -math.inf]),
        row_upper=np.array([math.inf, limits[1]]),
        lower=np.zeros(6),
        upper=np.array([1, 1, 1, 1, 1, 1e12]),
        integer=np.ones(6, bool),
    )
    tight = tightened(program)
    points = [np.array(point) for point in product(*[(0, 1)] * 5, (0, 1, 2, 7))]
    allowed = [program.allows(point) for point in points]
    assert any(allowed)
    assert [tight.allows(point) for point in points] == allowed
    assert all(map(blurred(tight).allows, compress(points, allowed)))


def test_decimal_rows_and_costs_become_exact():
    program = covering(0, 1)
    whole = in_integers(program, 10.0).program
    assert whole.matrix.toarray()[:2] == pytest.approx(10 * program.matrix.toarray()[:2])
    assert (whole.row_lower[0], whole.row_upper[1]) == (173, 191)
    assert whole.cost == pytest.approx(10 * program.cost)


@pytest.mark.parametrize("order", [("highs", "cpsat"), ("cpsat", "highs")])
def test_the_solvers_share_a_process_in_either_order(order):
    script = f"""
import hvrp_mip.solvers.{order[0]}, hvrp_mip.solvers.{order[1]}
from tests.solvers.test_programs import *
for name in {order}:
    print(solve_program(covering(0, 1), Solver(name, True), Limits(), None, Watch()).bound)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    program = covering(0, 1)
    best = min(program.cost @ point for point in solutions(program))
    assert list(map(float, output.split())) == pytest.approx([best, best])
