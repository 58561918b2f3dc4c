"""Polishing routes from anywhere, and pools on disk."""

import json
import math
import threading
from dataclasses import replace
from itertools import combinations

import pytest

import hvrp_mip
from hvrp_mip import InputError, Problem, Road, Route, VehicleType
from tests.brute_force import optimum
from tests.conftest import INSTANCES, ROOT
from tests.random_problems import FEATURES, random_problem

TOWN = random_problem(3, 30, {"fixed costs"})
LINE = Problem.from_arrays(
    [0, 1, 1, 1, 1],
    [VehicleType("van", 2), VehicleType("truck", 3, cost_per_distance=3)],
    coordinates=[(0, 0), (1, 0), (2, 0), (-1, 0), (-2, 0)],
)


def polish(problem, *sources, **options):
    return hvrp_mip.polish(problem, *sources, iterations=1, **options)


def stop_sets(result):
    return sorted(sorted(route.stops) for route in result.routes)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_the_good_halves_of_two_plans_are_joined_and_retyped(solver):
    east = [Route("truck", ["1", "2"]), Route("van", ["3"]), Route("van", ["4"])]
    west = [Route("van", ["1"]), Route("van", ["2"]), Route("van", ["3", "4"])]
    result = polish(LINE, east, west, solver=solver)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 8, None)
    assert (result.mixing.sources, result.mixing.gain) == ({"source 1": 18, "source 2": 10}, 2)
    origins = dict(
        zip(result.mixing.origins, map(set, (r.stops for r in result.routes)), strict=True)
    )
    assert origins == {"source 1": {"1", "2"}, "source 2": {"3", "4"}}


def test_a_tangled_list_is_reordered():
    square = [(0, 0), (1, 1), (0, 1), (1, 0)]
    problem = Problem.from_arrays([0, 1, 1, 1], [VehicleType("van", 3)], coordinates=square)
    for route in (["1", "2", "3"], [1, 2, 3], [0, 1, 2, 3, 0]):
        assert polish(problem, [route]).cost == 4


@pytest.mark.parametrize("seed", range(12))
def test_every_set_of_up_to_three_customers_gives_the_optimum(seed):
    features = {f for bit, f in enumerate(FEATURES) if (seed * 2654435761) >> (bit + 9) & 1}
    problem = random_problem(seed, 3, features - {"missing arcs", "durations", "huge arcs"})
    ids = [customer.id for customer in problem.customers]
    result = polish(problem, [list(c) for size in (1, 2, 3) for c in combinations(ids, size)])
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(optimum(problem))


@pytest.mark.parametrize("limit", [0, 20])
def test_it_is_never_worse_than_the_best_plan_given(limit):
    plans = [hvrp_mip.solve(TOWN, "ils", iterations=2, seed=seed) for seed in range(5)]
    result = hvrp_mip.polish(TOWN, plans, time_limit=limit)
    assert result.cost <= min(plan.cost for plan in plans)
    assert hvrp_mip.check(TOWN, result).cost == result.cost


def test_bad_routes_are_named_and_left_out(caplog):
    routes = [["1", "2"], ["1", "2", "3", "4"], ["3", "nine"], ["4", "4"], ["3"], ["4"]]
    assert stop_sets(polish(LINE, routes)) == [["1", "2"], ["3"], ["4"]]
    over, unknown, twice = caplog.messages
    assert "route 2 is left out: load 4 is over the capacity 3" in over
    assert "route 3 is left out" in unknown
    assert "'nine'" in unknown
    assert "route 4 is left out: it visits '4' 2 times" in twice


@pytest.mark.parametrize(
    ("routes", "reason"),
    [([["1", "2"], ["3"]], "visits '4'"), ([["1", "2"], ["2", "3"], ["3", "4", "1"]], "no mix")],
)
def test_routes_that_make_no_plan_prove_nothing(routes, reason):
    result = polish(LINE, routes)
    assert (result.status, result.cost) == ("unknown", None)
    assert reason in result.reason


def test_the_command_mixes_plans_sol_files_and_pools(cli, saved, tmp_path):
    problem = saved(TOWN)
    plan, foreign, pool, best = (tmp_path / name for name in ("a.json", "b.sol", "c", "d.json"))
    quick = "solve", problem, "--method", "greedy", "--iterations"
    assert cli(*quick, 1, "-o", plan).status == 0
    assert cli(*quick, 300, "--seed", 1, "--save-pool", pool).status == 0
    foreign.write_text("Route #1: 1 2\nRoute #2: 3 99\nCost 5\n")
    status, out, err = cli("polish", problem, plan, foreign, pool, "--iterations", 1, "-o", best)
    document = json.loads(best.read_text())
    assert (status, cli("check", problem, best).status) == (0, 0)
    assert "b.sol: route 2 is left out" in err
    assert document["cost"] < document["mixing"]["sources"][str(pool)]
    assert "gained" in out


def test_every_method_leaves_a_pool_that_saves_and_loads(solve, tmp_path):
    problem = random_problem(7, 6, {"fixed costs"})
    result = solve(problem, keep_pool=True)
    hvrp_mip.write_pool(result.pool, tmp_path / "pool")
    pool = hvrp_mip.read_pool(tmp_path / "pool", problem)
    assert list(pool) == list(result.pool)
    assert [route.stops for route in pool.plan] == [route.stops for route in result.routes]
    assert polish(problem, list(pool)).cost <= result.cost + 1e-9


def test_a_pool_of_format_1_opens_whole():
    problem = hvrp_mip.read(INSTANCES / "toll-bridge.json")
    path = ROOT / "tests/formats/saved/toll-bridge.pool.json"
    pool, document = hvrp_mip.read_pool(path, problem), json.loads(path.read_text())
    assert [list(route.stops) for route in pool] == [r["stops"] for r in document["routes"]]
    assert hvrp_mip.check(problem, pool.plan).cost == polish(problem, path).cost == 45


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"customers": LINE.customers[:3]}, "customers"),
        ({"vehicle_types": LINE.vehicle_types[:1]}, "vehicle_types"),
        ({"rounding": "nearest"}, "distances"),
        ({"roads": {"r": Road([[1] * 5] * 5)}}, "distances"),
    ],
)
def test_a_pool_is_tied_to_its_problem(tmp_path, changes, part):
    pool, path = hvrp_mip.solve(LINE, keep_pool=True).pool, tmp_path / "pool"
    hvrp_mip.write_pool(pool, path)
    assert polish(replace(LINE, name="renamed"), path).cost == 8
    with pytest.raises(InputError, match=f"another problem.*{part}"):
        polish(replace(LINE, **changes), path)
    with pytest.raises(InputError, match="another problem"):
        polish(replace(LINE, **changes), pool)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 99', "format"),
        ('"origin"', '"orign"', "routes[0]"),
        ('"stops": [', '"stops": [null, ', "stops"),
    ],
)
def test_a_damaged_pool_is_refused_with_the_place(cli, saved, old, new, message):
    text = (ROOT / "tests/formats/saved/toll-bridge.pool.json").read_text()
    assert old in text
    status, out, err = cli("polish", INSTANCES / "toll-bridge.json", saved(text.replace(old, new)))
    assert (status, out) == (2, "")
    assert message in err


def test_a_pool_never_overwrites_the_problem(cli, saved):
    problem = saved(LINE)
    assert cli("solve", problem, "--save-pool", problem).status == 2
    assert hvrp_mip.read(problem).customers == LINE.customers


def test_a_kept_pool_holds_the_given_routes_with_their_types_and_its_own_plan():
    fleet = [
        hvrp_mip.VehicleType(name, 2, count=1, fixed_cost=cost)
        for name, cost in (("dear", 90), ("fair", 5), ("free", 0))
    ]
    points = [(0, 0), (3, 4), (6, 0), (-3, 4)]
    problem = hvrp_mip.Problem.from_arrays([0, 1, 1, 2], fleet, coordinates=points)
    given = [Route("fair", ["1", "2"]), Route("free", ["3"]), Route("free", ["1"])]
    result = hvrp_mip.polish(problem, given, keep_pool=True)
    assert set(given) <= set(result.pool)
    assert {Route(route.vehicle_type, route.stops) for route in result.routes} <= set(result.pool)
    again = hvrp_mip.solve(hvrp_mip.partition_model(problem, list(result.pool)))
    assert again.cost == result.cost == 31


SQUARE = Problem.from_arrays(
    [0, 1, 1, 1],
    [VehicleType("van", 3), VehicleType("truck", 3, fixed_cost=1)],
    coordinates=[(0, 0), (1, 1), (0, 1), (1, 0)],
)
TANGLED = 2 + 2 * math.sqrt(2)


def test_the_gain_of_reordering_is_told_apart_and_can_be_forgone():
    plan = [Route("truck", ["1", "2", "3"])]
    mixing, as_given = polish(SQUARE, plan).mixing, polish(SQUARE, plan, reorder=False)
    assert (mixing.reordering_gain, mixing.gain) == pytest.approx((TANGLED - 4, TANGLED - 3))
    assert (as_given.cost, as_given.mixing.reordering_gain) == (pytest.approx(TANGLED), 0)
    assert as_given.routes[0].stops == ("1", "2", "3")


@pytest.mark.parametrize("extend", [False, True])
@pytest.mark.parametrize(
    ("accept", "cost"),
    [
        (lambda route: route.stops[0] == "1", TANGLED),  # so only as it was given
        (lambda route: route.vehicle_type == "truck", 5),
        (lambda route: route.distance < 3, 4 + 2 * math.sqrt(2)),
    ],
)
def test_only_accepted_routes_are_used(accept, cost, extend):
    sources = [Route("van", ["1", "2", "3"])], [["1"], ["2"], ["3"]]
    result = hvrp_mip.polish(SQUARE, *sources, accept=accept, extend=extend, iterations=3000)
    assert all(map(accept, result.routes))
    assert result.cost == pytest.approx(cost)
    assert min(step.cost or math.inf for step in result.history) == pytest.approx(cost)


def test_accept_is_asked_once_per_route_on_the_callers_thread_and_may_refuse_all():
    asked = []

    def refuse(route):
        asked.append((route, threading.current_thread()))

    result = polish(SQUARE, [Route("van", ["1", "2", "3"])], accept=refuse)
    assert (result.status, result.mixing.sources) == ("unknown", {"source 1": None})
    assert "accepted routes" in result.reason
    assert "solve" not in result.reason
    assert len(set(asked)) == len(asked)
    assert {thread for _, thread in asked} == {threading.current_thread()}


@pytest.mark.parametrize("seed", range(4))
def test_extending_finds_routes_that_no_source_had_and_a_valid_bound(seed):
    problem = random_problem(seed, 7, {"fixed costs"})
    singles = [[customer.id] for customer in problem.customers]
    result = hvrp_mip.polish(problem, singles[1:], extend=True, iterations=200_000, keep_pool=True)
    assert result.cost == pytest.approx(optimum(problem))
    assert 0.8 * result.cost < result.lower_bound <= result.cost
    assert {entry.origin for entry in result.pool.entries} >= {"search", "source 1"}


def test_the_command_extends_a_plan(cli, saved, tmp_path):
    problem, plan = saved(TOWN), saved("Route #1: 1 2\n", "part.sol")
    assert cli("polish", problem, plan, "--iterations", 1).status != 0
    flags = "--extend", "--no-reorder", "--iterations", 60_000, "-o", tmp_path / "best.json"
    assert cli("polish", problem, plan, *flags).status == 0
    document = json.loads((tmp_path / "best.json").read_text())
    assert 0 < document["lower_bound"] <= document["cost"]


@pytest.mark.parametrize(
    "total", [{"total": "vehicles", "at_most": 3}, {"total": "distance", "at_most": 60}]
)
def test_a_plan_that_accept_turns_down_still_limits_the_bound(total):
    points = [(0, 0), (18, -6), (15, -5), (4, -5), (6, 8)]
    fleet = [VehicleType("van", 3)]
    problem = Problem.from_arrays([0, 1, 1, 1, 1], fleet, coordinates=points, constraints=[total])
    result = hvrp_mip.polish(
        problem, [], extend=True, time_limit=1, accept=lambda route: len(route.stops) < 3
    )
    assert result.status in ("feasible", "unknown")
    assert 0 < result.lower_bound <= optimum(problem) * (1 + 1e-9)


def test_an_empty_pool_beside_a_huge_fixed_cost_gives_a_reason():
    problem = replace(LINE, vehicle_types=[VehicleType("van", 2, fixed_cost=1e9)])
    assert "no good route" in polish(problem, [["1", "nine"]]).reason
