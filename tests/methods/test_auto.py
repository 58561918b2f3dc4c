import math
import re
from dataclasses import replace

import pytest
from hypothesis import given

import hvrp_mip
from hvrp_mip import Route
from hvrp_mip.exact import subsets
from tests.brute_force import optimum
from tests.random_problems import FEATURES, problems, random_problem


@given(problems())
def test_auto_proves_what_brute_force_finds(problem):
    best, result = optimum(problem), hvrp_mip.solve(problem, iterations=0)
    if best == math.inf:
        assert (result.status, result.cost, result.routes) == ("infeasible", None, ())
    else:
        assert result.status == "optimal"
        assert result.cost == result.lower_bound == pytest.approx(best, rel=1e-9)


@given(problems())
def test_search_alone_reaches_what_brute_force_finds(without_shortcut, caplog, problem):
    best, result = optimum(problem), hvrp_mip.solve(problem, iterations=30_000)
    if best == math.inf:
        assert result.status in ("infeasible", "unknown")
    else:
        assert result.cost == pytest.approx(best, rel=1e-9)
        assert result.lower_bound <= best
    assert not caplog.records  # the checker rejected no plan


@pytest.mark.parametrize(
    ("seed", "more"),
    [
        (126, {"decimal demands", "limited fleet"}),
        (271, {"rounding", "time costs", "zero demands"}),
    ],
)
def test_search_is_not_put_off_by_dear_fast_roads_that_it_does_not_need(
    without_shortcut, seed, more
):
    roads = {"asymmetry", "huge arcs", "missing arcs", "parallel arcs"}
    problem = random_problem(seed, 4, {"durations", "service times"} | roads | more)
    assert hvrp_mip.solve(problem, iterations=30_000).cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_search_reaches_the_proven_optimum_of_twelve_customers(seed, monkeypatch):
    problem = random_problem(seed, 12, FEATURES[seed % 2 :: 2])
    proven = hvrp_mip.solve(problem, iterations=0)
    monkeypatch.setattr(subsets, "MAX_CUSTOMERS", 0)
    assert proven.status == "optimal"
    assert hvrp_mip.solve(problem, iterations=60_000).cost == pytest.approx(proven.cost)


def test_a_proof_that_runs_out_of_labels_claims_nothing(monkeypatch):
    problem = random_problem(1, 7, {"fixed costs"})
    monkeypatch.setattr(subsets, "MAX_LABELS", 10)
    result = hvrp_mip.solve(problem, iterations=20_000)
    assert result.status == "feasible"
    assert 0 < result.lower_bound < result.cost
    assert result.cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("features", [{"fixed costs"}, set(FEATURES) - {"limited fleet"}])
@pytest.mark.parametrize("threads", [1, 2])
def test_the_same_seed_and_iterations_give_the_same_plan(features, threads):
    problem = random_problem(5, 80, features)
    first, again, other = (
        hvrp_mip.solve(problem, iterations=20_001, seed=seed, threads=threads) for seed in (1, 1, 2)
    )
    assert first.routes == again.routes != other.routes
    assert first.iterations == 20_001


def test_a_plan_comes_with_a_close_bound_that_repeats_exactly():
    seen, problem = [], random_problem(2, 65, {"fixed costs"})
    first, again = (
        hvrp_mip.solve(problem, iterations=200_000, on_progress=seen.append) for _ in range(2)
    )
    assert (first.routes, first.lower_bound) == (again.routes, again.lower_bound)
    assert 0 <= first.gap < 0.05
    assert "proving" in {p.stage for p in seen}
    assert all(p.gap >= first.gap - 1e-9 for p in seen if p.gap is not None)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_run_ends_at_its_gap(cli, saved, method):
    path = saved(random_problem(2, 65, {"fixed costs"}))
    status, out, _ = cli("solve", path, "--method", method, "--gap", 60, "--iterations", 10**9)
    assert status == 0
    figures = re.search(r"feasible: cost ([\d,.]*\d).*lower bound ([\d,.]*\d)", out).groups()
    cost, bound = (float(figure.replace(",", "")) for figure in figures)
    assert 0.4 * cost <= bound < cost


def test_a_small_problem_is_proven_once_the_search_stalls():
    result = hvrp_mip.solve(random_problem(1, 18, {"fixed costs"}), time_limit=1000)
    assert (result.status, result.nodes > 0) == ("optimal", True)


def test_the_result_is_no_worse_than_its_start():
    problem = random_problem(2, 80, {"fixed costs"})
    good = hvrp_mip.solve(problem, iterations=100_000)
    assert hvrp_mip.solve(problem, iterations=10).cost > good.cost
    assert hvrp_mip.solve(problem, iterations=10, start=good).cost <= good.cost


def test_a_start_that_misses_a_customer_is_completed(caplog):
    problem = random_problem(2, 80, {"fixed costs"})
    good = hvrp_mip.solve(replace(problem, customers=problem.customers[1:]), iterations=50_000)
    start = [Route(route.vehicle_type, route.stops) for route in good.routes]
    result = hvrp_mip.solve(problem, iterations=0, start=start)
    assert "1 customer not visited: 'c0'" in caplog.text
    assert len(set(good.routes) - set(result.routes)) <= 1


def test_progress_is_reported_with_costs_that_the_result_matches():
    seen = []
    result = hvrp_mip.solve(random_problem(3, 40, ()), iterations=20_000, on_progress=seen.append)
    assert {"searching", "partitioning"} <= {progress.stage for progress in seen}
    assert [p.fraction for p in seen] == sorted(p.fraction for p in seen)
    assert min(p.cost for p in seen if p.cost) >= result.cost - 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "method 'magic' is not available"),
        ({"solver": "magic"}, "solver 'magic' is not available"),
        ({"time_limit": -1}, "time limit must not be negative"),
        ({"time_limit": math.nan}, "not NaN"),
        ({"iterations": 1.5}, "iterations must be a whole number"),
        ({"gap": 2}, "a share such as 0.01, must be at most 1"),
        ({"gap": 0.1, "method": "ils"}, "'ils' cannot stop at a gap"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"start": [[None]]}, "must be text"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(hvrp_mip.InputError, match=message):
        hvrp_mip.solve(random_problem(0, 3, ()), **options)
