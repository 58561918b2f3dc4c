"""A problem's constraints on the whole plan, in each model and in `auto`'s shortcut."""

import math
import random
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import hvrp_mip
from hvrp_mip import Customer, InputError, Problem, Road, Route, VehicleType
from hvrp_mip.exact import subsets
from hvrp_mip.models.catalog import build_model
from tests.brute_force import optimum
from tests.checker.test_constraints import street
from tests.models.formulations import both_solvers, default_forms, main_forms
from tests.random_problems import CONSTRAINTS, FEATURES, RULES, random_problem

ROUTE_RULES = [rule for rule in RULES if rule != "optional"]
exact_methods = pytest.mark.parametrize("method", ["auto", "connection", "flow", "partition"])


def mixed(seed, constraints, rules=("speeds", "allowed types"), size=4):
    rng = random.Random(seed)
    features = [feature for feature in (*FEATURES, *rules) if rng.random() < 0.25]
    return random_problem(seed, size, {*features, *constraints})


def assert_proves(problem, method, **options):
    best, options["heuristic_start"] = optimum(problem), method == "auto"
    result = hvrp_mip.solve(problem, method, time_limit=60, **options)
    assert result.status == ("infeasible" if best == math.inf else "optimal"), problem.name
    if best < math.inf:
        assert result.cost == pytest.approx(best, rel=1e-6), problem.name
        assert result.lower_bound <= best * (1 + 1e-12), problem.name
    return result


@exact_methods
@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_each_constraint_alone(method, constraint):
    for seed in range(3):
        assert_proves(mixed(seed, [constraint]), method)


@main_forms
@pytest.mark.parametrize(("solver", "count"), [("highs", 8), ("cpsat", 3)])
def test_mixed_constraints_in_every_form(name, form, solver, count):
    problems = (mixed(s, random.Random(s).sample(CONSTRAINTS, 2)) for s in range(10, 10 + count))
    results = [assert_proves(problem, name, form=form, solver=solver) for problem in problems]
    assert {result.status for result in results} == {"optimal", "infeasible"}


@pytest.mark.parametrize(("method", "rules"), [("auto", RULES), ("partition", ROUTE_RULES)])
def test_constraints_beside_every_other_rule(method, rules):
    for seed in range(100, 130):
        assert_proves(mixed(seed, random.Random(seed).sample(CONSTRAINTS, 2), rules), method)


def two_roads(*constraints):
    """The short road has a toll."""
    roads = {
        "long": Road([[0, 10], [10, 0]]),
        "short": Road([[0, 6], [6, 0]], toll=[[0, 9], [9, 0]]),
    }
    return Problem([Customer("a")], [VehicleType("van")], roads=roads, constraints=constraints)


@exact_methods
def test_a_total_may_need_a_dearer_road_or_order(method):
    result = assert_proves(two_roads({"total": "distance", "at_most": 16}), method)
    assert (result.cost, sorted(result.routes[0].roads)) == (25, ["long", "short"])
    corners = [(0, 0), (0, 3), (4, 3), (4, 0)]
    waste = [{"total": "duration", "at_least": 17}]
    van = VehicleType("van", count=1)
    problem = Problem.from_arrays([0] * 4, [van], coordinates=corners, constraints=waste)
    assert assert_proves(problem, method).cost == 18


@both_solvers
@exact_methods
def test_a_total_holds_to_the_checker_s_tolerance(method, solver):
    for short_by, cost in ((5e-10, 20), (2e-9, 25)):
        problem = two_roads({"total": "distance", "at_most": 20 * (1 - short_by)})
        assert assert_proves(problem, method, solver=solver).cost == cost


@default_forms
def test_a_user_s_model_has_the_constraints_by_name_and_its_export_keeps_them(name, form, tmp_path):
    vans = {"name": "few", "total": "vehicles", "at_most": 2}
    problem = street({"together": ["a", "c"]}, {"name": "rivals", "apart": ["a", "b"]}, vans)
    model = build_model(problem, name, form)
    assert (list(model.total_limit), model.total_limit["few"].ub) == (["few"], 2)
    assert model.together.doc != "" != model.apart.doc
    result = hvrp_mip.solve(model)
    assert (result.status, result.cost, result.reason) == ("optimal", 100, None)
    hvrp_mip.write_model(model, tmp_path / "model.lp")
    assert "total_limit(few)" in (tmp_path / "model.lp").read_text()
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_cost) == pytest.approx(100)


def test_given_routes_that_break_a_constraint_are_not_driven():
    problem = street({"together": ["a", "c"]}, {"apart": ["a", "b"]})
    routes = [Route("van", list(stops)) for stops in ("abc", "a", "bc", "ac", "b")]
    model = hvrp_mip.partition_model(problem, routes)
    assert hvrp_mip.lp_bound(model).bound == pytest.approx(100)
    assert hvrp_mip.solve(model).cost == 100


def test_with_too_many_routes_partition_takes_the_pool_of_auto_s_search():
    problem = replace(random_problem(0, 60, ()), constraints=[{"together": ["c0", "c1"]}])
    result = hvrp_mip.solve(problem, "partition", iterations=5000)
    assert (result.status, result.lower_bound) == ("feasible", None)
    with pytest.raises(InputError, match="cannot honour customers kept together"):
        hvrp_mip.solve(problem, "partition", feed="greedy")


@pytest.mark.parametrize("seed", range(8))
def test_a_partial_plan_serves_the_most_that_the_constraints_allow(seed):
    base = mixed(seed, ["together"], size=5)
    problem = replace(base, constraints=[*base.constraints, {"total": "distance", "at_most": 70}])
    optional = [replace(customer, skip_cost=1e4) for customer in problem.customers]
    left_out, cost = divmod(optimum(replace(problem, customers=optional)), 1e4)
    best = subsets.solve_by_subsets(problem, lambda: False)
    assert (len(best.left_out), best.cost) == (left_out, pytest.approx(cost))


def test_there_is_no_partial_plan_if_none_reaches_a_least_total():
    best = subsets.solve_by_subsets(street({"total": "vehicles", "at_least": 4}), lambda: False)
    assert (best.cost, best.tours) == (math.inf, {})


def test_the_shortcut_s_bound_is_valid_wherever_it_is_stopped():
    problem = replace(random_problem(2, 6, ()), constraints=[{"total": "vehicles", "at_least": 5}])
    best, outcomes = optimum(problem), set()
    for steps in range(0, 400, 3):
        asked = iter(range(steps))
        try:
            found = subsets.solve_by_subsets(problem, lambda a=asked: next(a, None) is None)
        except subsets.OutOfEffortError:
            outcomes.add("nothing")
            continue
        assert found.bound - 1e-9 <= best <= found.cost + 1e-9
        outcomes.add("proof" if found.bound == found.cost else "plan")
    assert outcomes >= {"nothing", "proof"}
