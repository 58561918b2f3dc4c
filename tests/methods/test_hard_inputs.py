"""Inputs known to break routing tools, for every method and every output format."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import Problem, VehicleType
from tests.brute_force import optimum
from tests.formats.samples import DISTANCES, tsplib_matrix, tsplib_points
from tests.random_problems import random_problem

QUICK = ("--iterations", 5000)


def on_a_line(demands, fleet, positions=None, **options):
    positions = positions or range(1, len(demands) + 1)
    points = [(x, 0) for x in (0, *positions)]
    return Problem.from_arrays([0, *demands], fleet, coordinates=points, **options)


def served(result):
    return sorted(stop for route in result.routes for stop in route.stops)


@pytest.mark.parametrize(("capacity", "routes", "cost"), [(0.3, 1, 4), (0.299, 2, 6)])
def test_decimal_demands_add_exactly(solve, capacity, routes, cost):
    result = solve(on_a_line([0.1, 0.2], [VehicleType("van", capacity)]))
    assert (len(result.routes), result.cost) == (routes, cost)


def test_a_far_cluster_without_demand_is_visited(solve):
    result = solve(on_a_line([1, 0, 0, 0], [VehicleType("van", 1)], [1, 100, 101, 102]))
    assert (served(result), result.cost) == (["1", "2", "3", "4"], 204)


def test_customers_at_one_place_or_at_the_depot_are_all_kept(solve):
    result = solve(on_a_line([1] * 5, [VehicleType("van", 3, fixed_cost=1)], [0, 7, 7, 7, 0]))
    assert (served(result), result.cost) == (["1", "2", "3", "4", "5"], 16)


def test_the_way_back_may_differ(solve):
    problem = Problem.from_arrays([0, 1], [VehicleType("van", 1)], distance=[[0, 10], [5, 0]])
    assert solve(problem).cost == 15


def test_a_stop_that_shortens_a_route_stays_on_it(solve):
    """Moving b to the far cheaper bike would leave the van on the slow arc from a to c."""
    roads = {
        "street": hvrp_mip.Road(
            distance=[[0, 1, 50, 1], [1, 0, 50, 1], [50, 50, 0, 50], [1, 1, 50, 0]],
            time=[[0, 1, 9, 9], [9, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]],
        ),
        "path": hvrp_mip.Road([[0, None, 1, None], [None] * 4, [1, *[None] * 3], [None] * 4]),
    }
    fleet = [
        VehicleType("van", 3, max_duration=4, roads=["street"]),
        VehicleType("bike", 3, roads=["path"]),
    ]
    result = solve(Problem([hvrp_mip.Customer(name, 1) for name in "abc"], fleet, roads=roads))
    assert [route.stops for route in result.routes] == [("a", "b", "c")]
    assert result.cost == 102


@pytest.mark.parametrize("huge", [2147483647, 1e18])
@pytest.mark.parametrize("max_duration", [None, 400])
def test_a_huge_number_for_no_road_gives_the_plan_of_null(solve, huge, max_duration):
    rng = np.random.default_rng(4)
    lengths, closed = rng.uniform(10, 99, (8, 8)), rng.random((8, 8)) < 0.5
    fleet = [VehicleType("van", 4, max_duration=max_duration)]
    null, typed = (
        Problem.from_arrays([0] + [1] * 7, fleet, distance=np.where(closed, value, lengths))
        for value in (math.inf, huge)
    )
    result = solve(typed)
    assert result.cost == pytest.approx(optimum(null))
    assert set(result.routes) == set(solve(null).routes)
    assert (result.lower_bound or 0) <= result.cost


def test_a_type_without_vehicles_changes_nothing(solve):
    problem = random_problem(7, 6, {"fixed costs"})
    ghost = VehicleType("ghost", 1000, count=0, cost_per_distance=0)
    result = solve(replace(problem, vehicle_types=[ghost, *problem.vehicle_types]))
    assert result.cost == pytest.approx(optimum(problem))
    assert result.lower_bound == pytest.approx(solve(problem).lower_bound)


@pytest.mark.parametrize("order", [1, -1])
def test_of_twin_types_the_free_one_goes_first(solve, order):
    twins = [VehicleType("hired", 2, count=2, fixed_cost=100), VehicleType("own", 2, count=1)]
    for demands, types in (([1, 1], ["own"]), ([2, 2], ["hired", "own"])):
        result = solve(on_a_line(demands, twins[::order]))
        assert sorted(route.vehicle_type for route in result.routes) == types


def test_one_more_vehicle_never_raises_the_cost(solve, method):
    tolerance = 0.01 if method == "greedy" else 1e-6  # it never reorders a route
    problem, costs = random_problem(11, 5, ()), []
    for count in range(4):
        fleet = [
            VehicleType("truck", 45, count=1, cost_per_distance=3),
            VehicleType("van", 9, count=count),
        ]
        larger = replace(problem, vehicle_types=fleet)
        costs.append(solve(larger).cost)
        assert costs[-1] == pytest.approx(optimum(larger), rel=tolerance)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


def test_a_fleet_with_one_unit_to_spare_is_enough(solve):
    points = np.random.default_rng(0).uniform(0, 100, (96, 2))
    fleet = [VehicleType("van", 12, count=8)]
    result = solve(Problem.from_arrays([0] + [1] * 95, fleet, coordinates=points), time_limit=1)
    assert sorted(len(route.stops) for route in result.routes) == [11] + [12] * 7
    assert len(set(served(result))) == 95


def test_an_order_too_large_for_any_vehicle_is_named(cli, saved, method):
    fleet = [VehicleType("van", 10), VehicleType("truck", 30)]
    problem = on_a_line([5, 106], fleet, ids=["depot", "mill", "quarry"])
    status, out, _ = cli("solve", saved(problem), "--method", method)
    assert status == 3
    assert "'quarry' has demand 106, but the largest capacity is 30" in out


def test_too_much_for_the_large_vehicles_names_the_size_class(cli, saved, method):
    fleet = [VehicleType("van", 10, count=20), VehicleType("truck", 30, count=1)]
    problem = on_a_line([16, 17, *[1] * 20], fleet)
    status, out, _ = cli("solve", saved(problem), "--method", method, *QUICK)
    assert status == 3
    assert re.search(r"larger than 10 .* add up to 33, .*'truck'.* carry 30", out)


@pytest.mark.parametrize("limit", [0, 0.01])
def test_a_limit_too_short_to_partition_gives_the_best_plan_so_far(solve, method, limit):
    problem, seen = random_problem(0, 200, {"fixed costs"}), []
    result = solve(problem, iterations=None, time_limit=limit, on_progress=seen.append)
    assert result.status == "feasible"
    assert hvrp_mip.check(problem, result).cost == result.cost
    if method != "partition":  # its larger share of the search's minimum time can be enough
        assert "partitioning" not in {progress.stage for progress in seen}


def test_a_start_that_breaks_a_rule_is_named_and_not_returned(cli, saved, tmp_path, method):
    problem = saved(on_a_line([2, 2], [VehicleType("van", 3)]))
    start = saved({"routes": [{"vehicle_type": "van", "stops": ["1", "2"]}]}, "start.json")
    plan = tmp_path / "plan.json"
    status, _, err = cli("solve", problem, "--method", method, "--start", start, "-o", plan, *QUICK)
    assert status == 0
    assert "load 4 is over the capacity 3 of 'van'" in err
    assert json.loads(plan.read_text())["cost"] == 6


def test_no_customers_one_customer_and_one_vehicle(solve):
    fleet = [VehicleType("van", 9, count=1, fixed_cost=5)]
    nobody = solve(on_a_line([], fleet))
    assert (nobody.status, nobody.cost, nobody.routes) == ("optimal", 0, ())
    one = solve(on_a_line([1], fleet, [3]))
    assert (one.cost, served(one)) == (11, ["1"])
    square = [(0, 0), (1, 1), (0, 1), (1, 0)]
    (tour,) = solve(Problem.from_arrays([0, 1, 1, 1], fleet, coordinates=square)).routes
    assert (tour.cost, tour.stops[1]) == (9, "1")


CLEAN = tsplib_matrix("FULL_MATRIX")
DIALECTS = {
    "wrapped LOWER_ROW": tsplib_matrix("LOWER_ROW", per_line=4),
    "wrapped UPPER_ROW": tsplib_matrix("UPPER_ROW", per_line=5),
    "one-line FULL_MATRIX": tsplib_matrix("FULL_MATRIX", per_line=99),
    "tabs": CLEAN.replace(" ", "\t"),
    "colons after sections": CLEAN.replace("_SECTION", "_SECTION :"),
    "a key after the data": CLEAN.replace("CAPACITY : 10\n", "").replace("EOF", "CAPACITY : 10"),
    "no EOF": CLEAN.replace("EOF\n", ""),
    "no -1": CLEAN.replace("-1\n", ""),
    "the depot not first": tsplib_matrix("FULL_MATRIX", order=[1, 2, 0, 3]),
    "a stray byte": CLEAN.replace("TYPE : CVRP", "COMMENT : caf\xe9\nTYPE : CVRP"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_tsplib_dialect_reads_as_the_clean_file(saved, dialect):
    assert DIALECTS[dialect] != CLEAN
    problem = hvrp_mip.read(saved(DIALECTS[dialect].encode("latin-1"), "dialect.vrp"))
    assert problem == hvrp_mip.read(saved(CLEAN, "clean.vrp"))
    assert problem.roads["direct"].distance.tolist() == DISTANCES


def test_a_public_lower_triangle_reprices(cli, benchmarks):
    files = (benchmarks / f"cvrp/E-n13-k4.{suffix}" for suffix in ("vrp", "sol"))
    status, out, _ = cli("check", *files)
    assert (status, out.splitlines()[-1]) == (0, "valid: cost 247.00")


@pytest.mark.parametrize(
    "section", ["EDGE_DATA_SECTION\n1 2\n-1", "FIXED_EDGES_SECTION\n1 2\n-1", "MAX_STOPS : 2"]
)
def test_an_unsupported_tsplib_section_is_refused_by_name(cli, saved, section):
    status, out, err = cli("solve", saved(CLEAN.replace("EOF", f"{section}\nEOF"), "p.vrp"))
    assert (status, out) == (2, "")
    assert f"{section.split()[0]} is not supported" in err


@pytest.mark.parametrize(
    ("flags", "cost", "rounding"), [((), 6, "nearest"), (("none",), 5, "none")]
)
def test_a_half_rounds_up_and_the_plan_says_so(cli, saved, tmp_path, method, flags, cost, rounding):
    problem, plan = saved(tsplib_points([(0, 0), (1.5, 2)]), "half.vrp"), tmp_path / "plan.json"
    flags = ("--rounding", *flags) if flags else ()
    assert cli("solve", problem, "--method", method, "-o", plan, *flags, *QUICK).status == 0
    document = json.loads(plan.read_text())
    assert (document["cost"], document["rounding"]) == (cost, rounding)


GOOD = """{"depots": [{"id": "d"}],
"customers": [{"id": "a", "demand": 1}, {"id": "b", "demand": 2}],
"vehicle_types": [{"name": "van", "capacity": 5}],
"roads": {"r": {"distance": [[0, 1, 2], [1, 0, 3], [2, 3, 0]]}}}"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace('"demand": 2', '"demand": NaN'), r"customers\[1\].*demand .*NaN"),
        (GOOD.replace("[1, 0, 3]", "[1, 0, NaN]"), r"distance\[1\]\[2\] .*NaN"),
        (GOOD.replace('"demand": 2', '"demand": -2'), r"'b': demand must not be negative"),
        (GOOD.replace('"b"', '"a"'), r"id 'a' is repeated"),
        (GOOD.replace("[1, 0, 3]", "[1, 0]"), r"distance\[1\] has 2 values"),
        (GOOD.replace(', {"id": "b", "demand": 2}', ""), r"road 'r': distance has 3 rows.*need 2"),
        (GOOD[:-20], r"line 4, column \d+: .*cut short"),
        (CLEAN.replace("\n3 4\n", "\n3 nan\n"), r"line 15: 'nan' is not a finite number"),
        (CLEAN.replace("\n3 4\n", "\n3 -4\n"), r"line 15: demand must not be negative"),
        (CLEAN.replace("\n3 4\n", "\n2 4\n"), r"line 15: number 2 is repeated"),
        (CLEAN.replace("0 12 ", "0 "), r"line 7: EDGE_WEIGHT_SECTION has 15 values.*needs 16"),
        (CLEAN[: CLEAN.index("DEPOT")], r"DEPOT_SECTION is missing; the file may be cut short"),
    ],
)
def test_a_faulty_file_is_refused_with_place_and_cause(cli, saved, text, message):
    status, out, err = cli("solve", saved(text, "faulty.txt"))
    assert (status, out) == (2, "")
    assert re.fullmatch(rf"error: .*faulty\.txt: .*{message}.*\n", err)


@pytest.mark.parametrize("extension", [".json", ".sol", ".csv", ".xlsx"])
def test_awkward_ids_stay_as_they_are(cli, saved, tmp_path, method, extension):
    ids, name = ["007", "=1+1", "<b>", "Zoë", "[bold]x[/]", ":smile:"], '=big "van"'
    fleet = [VehicleType(name, 9), VehicleType("007", 1, fixed_cost=99)]
    problem, path = on_a_line([1] * 6, fleet, ids=["0", *ids]), tmp_path / f"plan{extension}"
    status, out, _ = cli("solve", saved(problem), "--method", method, "-o", path, *QUICK)
    assert status == 0
    assert all(text in out for text in (*ids, name))
    (route,) = hvrp_mip.read_plan(path, problem).routes
    assert (route.vehicle_type, sorted(route.stops)) == (name, sorted(ids))
