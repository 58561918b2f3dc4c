from dataclasses import replace
from itertools import product

import pytest
import vrplib
from hypothesis import assume, given

import hvrp_mip
from hvrp_mip import InputError, Route
from tests.formats.samples import POINTS, TYPE_LISTS, VEHICLE_ROWS, tsplib_points
from tests.random_problems import problems


@given(problems(6))
def test_a_saved_plan_reads_back_here_and_in_vrplib(tmp_path, problem):
    result, path = hvrp_mip.solve(problem, iterations=0), tmp_path / "plan.sol"
    assume(result.cost is not None)
    hvrp_mip.write_plan(result, path)
    assert hvrp_mip.check(problem, hvrp_mip.read_plan(path, problem)).routes == result.routes
    theirs = vrplib.read_solution(path)
    stops = [tuple(problem.places[row].id for row in route) for route in theirs["routes"]]
    assert (stops, theirs["cost"]) == ([route.stops for route in result.routes], result.cost)


@given(problems(5))
def test_routes_without_types_get_the_cheapest_that_fit_the_fleet(saved, problem):
    ids = [customer.id for customer in problem.customers]
    pairs = [range(first, min(first + 2, len(ids))) for first in range(0, len(ids), 2)]
    text = "".join(f"Route #1: {' '.join(str(i + 1) for i in pair)}\n" for pair in pairs)
    verdicts = [
        hvrp_mip.check(
            problem, [Route(v.name, [ids[i] for i in p]) for v, p in zip(types, pairs, strict=True)]
        )
        for types in product(problem.vehicle_types, repeat=len(pairs))
    ]
    costs = [verdict.cost for verdict in verdicts if verdict.valid]
    chosen = hvrp_mip.check(problem, hvrp_mip.read_plan(saved(text, "plan.sol"), problem))
    assert chosen.valid == bool(costs)
    assert not costs or chosen.cost == pytest.approx(min(costs), rel=1e-9)


def test_where_vehicles_are_listed_a_route_belongs_to_its_number(saved, tmp_path):
    problem = hvrp_mip.read(saved(tsplib_points(POINTS, VEHICLE_ROWS)))
    plan = hvrp_mip.read_plan(saved("Route #1:\nRoute #2: 3\nRoute #3: 1\n", "in.sol"), problem)
    assert [(r.vehicle_type, r.stops) for r in plan.routes[1:]] == [("B", ("3",)), ("A", ("1",))]
    result, path = hvrp_mip.solve(problem), tmp_path / "out.sol"
    hvrp_mip.write_plan(result, path)
    assert "Vehicle types" not in path.read_text()
    assert hvrp_mip.check(problem, hvrp_mip.read_plan(path, problem)).cost == result.cost


def test_a_plan_that_outgrows_the_listed_vehicles_states_its_types(saved, tmp_path):
    listed = hvrp_mip.read(saved(tsplib_points(POINTS, VEHICLE_ROWS)), variant="fsmfd")
    small, large = listed.vehicle_types
    problem = replace(listed, vehicle_types=[small, replace(large, count=0)])
    result, path = hvrp_mip.solve(problem), tmp_path / "out.sol"
    hvrp_mip.write_plan(result, path)
    assert "Vehicle types: A A A\n" in path.read_text()
    assert hvrp_mip.check(problem, hvrp_mip.read_plan(path, problem)).routes == result.routes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Route #1: 1\nRoute #2: 4\n", "line 2: there is no customer 4"),
        ("Route #1: 1 two\n", "line 1: stops must be whole numbers"),
        ("Route #1: 1\nRoute #2 3\n", "line 2: expected a line such as"),
        ("Route #1: 1\nVehicle types: A B\n", "line 2: 2 vehicle types for 1 route"),
    ],
)
def test_faults_are_named(saved, text, message):
    problem = hvrp_mip.read(saved(tsplib_points(POINTS, TYPE_LISTS)))
    with pytest.raises(InputError, match=message):
        hvrp_mip.read_plan(saved(text, "plan.sol"), problem)
