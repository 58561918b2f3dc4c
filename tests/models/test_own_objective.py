"""A user changes a model's objective, or lets its solve stop at a gap."""

import math
import random
from itertools import pairwise, product

import pyomo.environ as pyo
import pytest

import hvrp_mip
from hvrp_mip.models.catalog import build_model
from tests.checker.test_constraints import every_plan
from tests.conftest import INSTANCES
from tests.models.formulations import both_solvers, default_forms
from tests.random_problems import random_problem

BRIDGE = hvrp_mip.read(INSTANCES / "toll-bridge.json")


def legs_of(route):
    return [(*leg, route.vehicle_type) for leg in pairwise(["depot", *route.stops, "depot"])]


def with_random_objective(seed, name):
    """A model with prices of either sign on its legs and a soft cap on vehicles; and its value."""
    rng = random.Random(seed)
    problem = random_problem(seed, 3 + seed % 2, {"fixed costs", "asymmetry", "zero demands"})
    ids, names = [p.id for p in problem.places], [v.name for v in problem.vehicle_types]
    prices = {leg: rng.uniform(rng.choice([0, -60]), 20) for leg in product(ids, ids, names)}
    rate, constant, fine = rng.choice([0, 1, -1]), rng.choice([0, -500, 1e4]), rng.uniform(0, 70)
    sign, unit = rng.choice([1, -1]), rng.choice([1, 1, 1e-6, 1e7])

    if name == "partition":
        model = hvrp_mip.partition_model(problem, every_order=True)
        uses = [(leg, model.w[r]) for r in model.routes for leg in legs_of(model.route[r])]
    else:
        model = build_model(problem, name, None)
        uses = [((i, j, k), model.x[i, j, road, k]) for i, j, road, k in model.arcs]
    model.extra = pyo.Var(bounds=(-0.5, 9))
    vehicles = sum(x for leg, x in uses if leg[0] == "depot")
    model.soft_cap = pyo.Constraint(expr=model.extra >= vehicles - 1.75)
    own = rate * model.total_cost.expr + sum(prices[leg] * x for leg, x in uses)
    model.total_cost.deactivate()
    model.own = pyo.Objective(expr=sign * unit * (own + fine * model.extra + constant), sense=sign)

    def value_of(plan):
        on_legs = sum(prices[leg] for route in plan.routes for leg in legs_of(route))
        extra = max(-0.5, len(plan.routes) - 1.75)
        return sign * unit * (rate * plan.cost + on_legs + fine * extra + constant)

    return model, sign, value_of


def assert_best_objective(seed, name, solver):
    model, sign, value_of = with_random_objective(seed, name)
    problem = model.formulation.problem
    verdicts = (hvrp_mip.check(problem, plan) for plan in every_plan(problem))
    best = sign * min(sign * value_of(verdict) for verdict in verdicts if verdict.valid)
    result = hvrp_mip.solve(model, solver=solver, heuristic_start=seed % 3 == 0, time_limit=60)
    assert (result.status, result.lower_bound) == ("optimal", None)
    assert result.cost == hvrp_mip.check(problem, result).cost
    for value in (result.objective, value_of(result), pyo.value(model.own)):
        assert value == pytest.approx(best, rel=1e-5)
    for bound in (result.objective_bound, hvrp_mip.lp_bound(model).bound):
        assert sign * bound <= sign * best + 1e-12 * abs(best)


@default_forms
@pytest.mark.parametrize(("solver", "seeds"), [("highs", range(6)), ("cpsat", range(6, 8))])
def test_any_linear_objective_is_proven_as_by_brute_force(name, form, solver, seeds):
    for seed in seeds:
        assert_best_objective(seed, name, solver)


def with_fine_on_the_bridge(fine):
    model = hvrp_mip.flow_model(BRIDGE)
    model.total_cost.expr += fine * sum(model.x[e] for e in model.arcs if e[2] == "bridge")
    return model


@pytest.mark.parametrize(("fine", "cost", "objective"), [(5, 45, 50), (1e9, 81.5, 81.5)])
def test_the_cost_stays_the_plan_s_and_the_reason_names_the_objective(fine, cost, objective):
    result = hvrp_mip.solve(with_fine_on_the_bridge(fine), start=hvrp_mip.solve(BRIDGE))
    assert (result.status, result.cost, result.objective) == ("optimal", cost, objective)
    assert result.gap < 1e-6
    assert f"own objective, which is {objective}" in result.reason


def test_an_unchanged_objective_is_not_reported_apart():
    result = hvrp_mip.solve(hvrp_mip.flow_model(BRIDGE))
    assert (result.objective, result.objective_bound, result.reason) == (None, None, None)


def test_a_plan_that_costs_nothing_proves_nothing_about_another_objective():
    free = hvrp_mip.VehicleType("van", cost_per_distance=0)
    model = hvrp_mip.flow_model(
        hvrp_mip.Problem.from_arrays([0, 0], [free], coordinates=[(0, 0)] * 2)
    )
    model.total_cost.expr -= model.v["van"]
    result = hvrp_mip.solve(model, time_limit=0)
    assert (result.status, result.cost, result.objective) == ("feasible", 0, -1)
    assert (result.lower_bound, result.objective_bound, result.gap) == (None, None, None)


def test_a_changed_objective_is_proven_only_for_the_routes_that_a_model_holds():
    cheapest = hvrp_mip.partition_model(BRIDGE, every_order=False)
    given = hvrp_mip.partition_model(BRIDGE, hvrp_mip.solve(BRIDGE).routes)
    for model in (cheapest, given):
        model.total_cost.sense = pyo.maximize
    assert "only the cheapest order" in hvrp_mip.solve(cheapest).reason
    result = hvrp_mip.solve(given)
    assert (result.status, result.objective, result.objective_bound) == ("feasible", 45, None)


def test_a_maximised_model_without_a_solution_is_infeasible():
    model = hvrp_mip.flow_model(BRIDGE)
    model.total_cost.sense = pyo.maximize
    model.nobody = pyo.Constraint(expr=model.v["van"] == 0)
    result = hvrp_mip.solve(model)
    assert (result.status, result.objective, result.objective_bound) == ("infeasible", None, None)
    assert hvrp_mip.lp_bound(model).bound == -math.inf


@both_solvers
@pytest.mark.parametrize(("name", "constant"), [("connection", 0), ("flow", 0), ("flow", -100)])
def test_a_model_stops_at_a_gap(name, constant, solver):
    problem = random_problem(7, 12, {"fixed costs", "asymmetry"})
    model = build_model(problem, name, None)
    model.total_cost.expr += constant
    best = hvrp_mip.solve(problem)
    options = {"solver": solver, "start": best, "heuristic_start": False, "time_limit": 60}
    result = hvrp_mip.solve(model, gap=0.5, **options)
    assert (result.status, result.cost) == ("feasible", pytest.approx(best.cost))
    assert 0 < result.gap <= 0.5
