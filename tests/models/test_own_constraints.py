"""A user changes a model, and solves it through `solve`."""

import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import hvrp_mip
from hvrp_mip import InputError, Route
from hvrp_mip.models.catalog import build_model
from tests.brute_force import optimum
from tests.models.formulations import both_solvers, default_forms
from tests.random_problems import random_problem

PROBLEM = random_problem(4, 5, {"fixed costs", "durations", "parallel arcs", "zero demands"})
BEST = hvrp_mip.solve(PROBLEM)
FAVOURITE = BEST.routes[0].vehicle_type
WITHOUT_FAVOURITE = optimum(
    replace(PROBLEM, vehicle_types=[v for v in PROBLEM.vehicle_types if v.name != FAVOURITE])
)


def uses_of_favourite(model):
    if model.name == "partition":
        return [model.w[r] for r in model.routes if model.route[r].vehicle_type == FAVOURITE]
    return [model.x[arc] for arc in model.arcs if arc[3] == FAVOURITE]


def by_constraint(model):
    model.ban = pyo.Constraint(expr=sum(uses_of_favourite(model)) == 0)


def by_fixing(model):
    for variable in uses_of_favourite(model):
        variable.fix(0)


def by_own_variable(model):
    model.share = pyo.Var(bounds=(0, 1 / 3))
    model.ban = pyo.Constraint(expr=sum(uses_of_favourite(model)) <= 0.7 * model.share)


def by_big_m(model):
    model.either = pyo.Var(domain=pyo.Binary)
    model.uses = pyo.Var(bounds=(0, 50))
    model.ban = pyo.ConstraintList()
    model.ban.add(model.uses == sum(uses_of_favourite(model)))
    model.ban.add(model.uses <= 1e9 * model.either)
    model.ban.add(model.uses <= 0.5 + 1e9 * (1 - model.either))


def by_loose_bound(model):
    model.spare = pyo.Var(bounds=(2, 1e12))
    model.ban = pyo.Constraint(expr=model.spare + sum(uses_of_favourite(model)) == 2)


@default_forms
@pytest.mark.parametrize("solver", ["highs", "cpsat", "appsi_highs"])
@pytest.mark.parametrize(
    "ban", [by_constraint, by_fixing, by_own_variable, by_big_m, by_loose_bound]
)
def test_the_plan_and_the_status_belong_to_the_changed_model(name, form, solver, ban, caplog):
    model = build_model(PROBLEM, name, form)
    ban(model)
    result = hvrp_mip.solve(model, solver=solver, start=BEST, time_limit=60)
    assert (result.status, result.method) == ("optimal", f"{name} model")
    assert BEST.cost < result.cost == pytest.approx(WITHOUT_FAVOURITE)
    assert "does not satisfy the model, and is dropped" in caplog.text
    assert hvrp_mip.plan_of(model).routes == result.routes


@default_forms
def test_without_time_to_solve_only_a_start_that_satisfies_the_model_is_returned(name, form):
    model = build_model(PROBLEM, name, form)
    kept = hvrp_mip.solve(model.clone(), time_limit=0)
    assert (kept.status, kept.cost) == ("feasible", pytest.approx(BEST.cost))
    by_constraint(model)
    assert hvrp_mip.solve(model, time_limit=0, start=BEST).status == "unknown"


@both_solvers
@default_forms
def test_a_model_without_a_solution_is_infeasible(name, form, solver):
    model = build_model(PROBLEM, name, form)
    model.budget = pyo.Constraint(expr=model.total_cost.expr <= BEST.cost - 0.5)
    result = hvrp_mip.solve(model, solver=solver, time_limit=60)
    assert result.status == "infeasible"
    assert result.reason.partition(";")[0] == f"this {name} model has no solution"


@both_solvers
def test_the_roads_of_the_model_are_kept_though_cheaper_ones_exist(solver):
    model = hvrp_mip.flow_model(PROBLEM)
    model.scenic = pyo.Constraint(expr=sum(model.x[e] for e in model.arcs if e[2] != "r1") == 0)
    result = hvrp_mip.solve(model, solver=solver, time_limit=60)
    assert {road for route in result.routes for road in route.roads} == {"r1"}
    assert result.cost == pytest.approx(
        optimum(replace(PROBLEM, roads={"r1": PROBLEM.roads["r1"]}))
    )


def test_an_arc_fixed_to_one_counts_in_the_bound():
    model = hvrp_mip.flow_model(PROBLEM)
    arc = max(model.arcs, key=model.formulation.costs.get)
    model.x[arc].fix(1)
    result = hvrp_mip.solve(model, time_limit=60)
    assert result.status == "optimal"
    assert BEST.cost < result.cost == pytest.approx(pyo.value(model.total_cost))


@both_solvers
def test_a_solution_can_be_fixed_whole_but_not_outside_its_bounds(solver):
    model = hvrp_mip.flow_model(PROBLEM)
    hvrp_mip.solve(model)
    model.fix_all_vars()
    again = hvrp_mip.solve(model, solver=solver, heuristic_start=False)
    assert (again.status, again.cost) == ("optimal", pytest.approx(BEST.cost))
    model.v[FAVOURITE].setub(0)
    assert "has no value within its bounds" in hvrp_mip.solve(model, solver=solver).reason


@both_solvers
def test_a_plan_that_breaks_a_constraint_by_a_hair_is_excluded_for_this_solve_only(solver):
    problem = random_problem(4, 3, {"asymmetry"})
    model, best = hvrp_mip.partition_model(problem), optimum(problem)
    driven = [model.w[r] for r in model.routes]
    model.dearer = pyo.Constraint(expr=model.total_cost.expr + 1e-9 * driven[0] >= best + 1e-7)
    rows = model.nconstraints()
    result = hvrp_mip.solve(model, solver=solver, heuristic_start=False)
    assert (result.status, model.nconstraints()) == ("optimal", rows)
    assert result.cost > best


def test_switching_a_constraint_off_never_gives_a_wrong_plan():
    model = hvrp_mip.flow_model(PROBLEM, "paper-12-13-14")
    model.load_flow.deactivate()
    model.time_flow.deactivate()
    assert hvrp_mip.solve(model, heuristic_start=False).cost == pytest.approx(BEST.cost)
    model = hvrp_mip.connection_model(PROBLEM, "paper")
    for constraint in (model.visit_once, model.subtours):
        constraint.deactivate()
    result = hvrp_mip.solve(model, heuristic_start=False, iterations=1000)
    assert result.status == "unknown"
    assert "is no plan: 5 customers not visited" in result.reason


@both_solvers
def test_a_pool_proves_nothing_about_the_problem(solver):
    alone = [Route(FAVOURITE, [customer.id]) for customer in PROBLEM.customers]
    result = hvrp_mip.solve(
        hvrp_mip.partition_model(PROBLEM, [*alone, *BEST.routes]), solver=solver
    )
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.cost == pytest.approx(BEST.cost)
    short = hvrp_mip.solve(hvrp_mip.partition_model(PROBLEM, alone[1:]), solver=solver)
    assert short.status == "unknown"
    assert "no mix of the given routes" in short.reason


def reward_without_end(model):
    model.prize = pyo.Var(domain=pyo.NonNegativeReals)
    model.total_cost.expr -= model.prize


def square(model):
    model.curve = pyo.Constraint(expr=model.v[FAVOURITE] ** 2 <= 4)


def leave_unbounded(model):
    model.spare = pyo.Var()
    model.link = pyo.Constraint(expr=model.spare >= model.v[FAVOURITE])


def step_by_two(model):
    model.even = pyo.Var(domain=pyo.RangeSet(0, 4, 2))
    model.link = pyo.Constraint(expr=model.even == model.v[FAVOURITE])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (step_by_two, "'even' must be integer or continuous"),
        (reward_without_end, "give 'prize' an upper bound"),
        (lambda model: model.total_cost.deactivate(), "needs one active objective"),
        (square, r"only a linear model .*curve"),
        (leave_unbounded, r"CP-SAT needs finite bounds .*'spare'"),
    ],
)
def test_a_change_that_cannot_be_honoured_is_refused(change, message):
    model = hvrp_mip.flow_model(PROBLEM)
    change(model)
    with pytest.raises(InputError, match=message):
        hvrp_mip.solve(model, solver="cpsat")


def test_plan_of_reads_what_pyomo_itself_solved():
    model = hvrp_mip.flow_model(PROBLEM)
    with pytest.raises(InputError, match="no values yet"):
        hvrp_mip.plan_of(model)
    assert hvrp_mip.lp_bound(model).bound < BEST.cost
    with pytest.raises(InputError, match="fractional"):
        hvrp_mip.plan_of(model)
    pyo.SolverFactory("highs").solve(model)
    verdict = hvrp_mip.plan_of(model)
    assert verdict.valid
    assert math.isclose(verdict.cost, BEST.cost, rel_tol=1e-4)
