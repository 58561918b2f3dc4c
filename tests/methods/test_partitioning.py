"""A pool's LP, its best mix and its dives, against SciPy on routes that the checker priced."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import hvrp_mip
from hvrp_mip import Route
from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.budget import Budget
from hvrp_mip.evaluation.arrays import translate
from hvrp_mip.evaluation.route_pool import add_bundle, bundle_of, new_pool
from hvrp_mip.methods.partitioning.partitioner import Partitioner
from hvrp_mip.methods.run import Options, Run
from tests.models.formulations import both_solvers
from tests.random_problems import random_problem


@cache
def town(seed):
    """A problem, a poor plan, and routes in one order each."""
    problem = random_problem(seed, 22, {"fixed costs", "limited fleet"})
    fleet = [replace(v, count=v.count + 3) for v in problem.vehicle_types]
    problem = replace(problem, vehicle_types=fleet)
    plans = [hvrp_mip.solve(problem, iterations=3, seed=own).routes for own in range(25)]
    routes = {frozenset(route.stops): route for plan in plans[::-1] for route in plan}
    return problem, plans[0], list(routes.values())


def columns(problem, routes):
    checker = RouteChecker(problem)
    tried = (Route(v.name, route.stops) for route in routes for v in problem.vehicle_types)
    return [priced for priced, faults in map(checker.examine, tried) if not faults]


def best_mix(problem, routes, whole):
    own = columns(problem, routes)
    rows = [LinearConstraint([[c.id in r.stops for r in own]], 1, 1) for c in problem.customers]
    for vehicle in problem.vehicle_types:
        uses = [[route.vehicle_type == vehicle.name for route in own]]
        rows.append(LinearConstraint(uses, 0, vehicle.count))
    for total in problem.totals:
        uses = [[total.weight_of(route.vehicle_type) * route.distance for route in own]]
        rows.append(LinearConstraint(uses, 0, total.at_most))
    costs, options = [route.cost for route in own], {"mip_rel_gap": 0}
    return milp(costs, constraints=rows, integrality=int(whole), options=options).fun


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extra", ["nothing", "a cap", "a huge fixed cost"])
def test_polish_reports_the_pools_optimum_its_lp_and_duals_that_prove_it(seed, extra):
    problem, _, routes = town(seed)
    if extra == "a cap":
        first = hvrp_mip.polish(problem, routes, reorder=False).routes[0].vehicle_type
        weights = {v.name: 3 if v.name == first else 1 for v in problem.vehicle_types}
        total = {"total": "distance", "weights": weights, "at_least": 0}
        free = hvrp_mip.polish(replace(problem, constraints=[total]), routes, reorder=False)
        cap = total | {"at_most": 0.99 * free.totals[0].value}
        problem = replace(problem, constraints=[cap])
    elif extra == "a huge fixed cost":
        fleet = [replace(v, fixed_cost=1e6) for v in problem.vehicle_types]
        problem = replace(problem, vehicle_types=fleet)
    result = hvrp_mip.polish(problem, routes, reorder=False)
    if (best := best_mix(problem, routes, whole=True)) is None:
        assert "no mix of the given routes" in result.reason
        return
    assert result.cost == pytest.approx(best, rel=1e-9)
    mixing = result.mixing
    assert (mixing.optimal, result.status, result.lower_bound) == (True, "feasible", None)
    assert mixing.lp_bound == pytest.approx(best_mix(problem, routes, whole=False))
    totals = list(zip(problem.totals, mixing.total_duals, strict=True))
    of_limits = sum(mixing.fleet_duals[v.name] * v.count for v in problem.vehicle_types)
    of_limits += sum(dual * total.at_most for total, dual in totals)
    assert sum(mixing.duals.values()) + of_limits == pytest.approx(mixing.lp_bound)
    for route in columns(problem, routes):
        worth = sum(map(mixing.duals.get, route.stops)) + mixing.fleet_duals[route.vehicle_type]
        worth += sum(dual * t.weight_of(route.vehicle_type) * route.distance for t, dual in totals)
        assert worth <= route.cost + 1e-8 * result.cost


def relaxed_town(seed, solver="highs"):
    problem, plan, routes = town(seed)
    run = Run(problem, Budget(None, 1), options=Options(solver=solver))
    run.offer(plan)
    pool = new_pool(len(problem.customers), 1000)
    add_bundle(pool, bundle_of(run.tours_of(routes)))
    partitioner = Partitioner(run, translate(problem))
    return run, partitioner, partitioner.relax(pool, np.inf), best_mix(problem, routes, True)


@pytest.mark.parametrize("seed", range(3))
def test_sub_problems_alone_reach_the_best_mix(seed):
    run, partitioner, relaxed, best = relaxed_town(seed)
    assert run.best_cost > best
    assert partitioner.search(relaxed, np.inf, 30)
    assert run.best_cost == pytest.approx(best)


@both_solvers
def test_the_solver_alone_reaches_the_best_mix(solver):
    run, partitioner, relaxed, best = relaxed_town(1, solver)
    assert partitioner.solve(relaxed, 1000, 60) == (True, True)
    assert run.best_cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_gives_routes_that_fit_together_and_serve_most_customers(seed):
    run, partitioner, relaxed, _ = relaxed_town(seed)
    routes = run.routes_of(partitioner.dive(relaxed, np.inf))
    assert all("not visited" in fault for fault in hvrp_mip.check(run.problem, routes).violations)
    assert Counter(stop for route in routes for stop in route.stops).total() >= 15
