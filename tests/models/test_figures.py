"""What a user's own constraints are written with: figures of routes and legs, and duals."""

import math
from dataclasses import replace
from itertools import pairwise

import pyomo.environ as pyo
import pytest

import hvrp_mip
from hvrp_mip import InputError, Route, VehicleType
from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.models.catalog import build_model
from tests.conftest import INSTANCES
from tests.models.formulations import default_forms
from tests.random_problems import FEATURES, RULES, random_problem

BRIDGE = hvrp_mip.read(INSTANCES / "toll-bridge.json")


@pytest.mark.parametrize("seed", range(12))
def test_columns_have_the_checker_s_figures(seed):
    rules = [rule for rule in RULES if rule != "optional"]
    features = [*FEATURES[1 + seed % 2 :: 2], "decimal demands", *rules[seed % 3 :: 1 + seed % 4]]
    problem = random_problem(seed, 3, features)
    checker = RouteChecker(problem)
    listed = hvrp_mip.partition_model(problem, every_order=seed % 3 == 0).route
    routes = [Route(column.vehicle_type, column.stops, column.roads) for column in listed]
    given = hvrp_mip.partition_model(problem, routes).route
    for route, *columns in zip(routes, listed, given, strict=True):
        priced = checker.examine(route).priced
        for column in columns:
            assert (column.load, column.roads) == (priced.load, priced.roads)
            figures = column.cost, column.distance, column.duration
            assert figures == pytest.approx((priced.cost, priced.distance, priced.duration))


@pytest.mark.parametrize("features", [(), ("parallel arcs", "own roads"), ("speeds", "rounding")])
def test_a_problem_s_legs_add_up_to_its_routes(features):
    problem = random_problem(1, 4, features)
    result = hvrp_mip.solve(problem)
    assert result.routes
    for route in result.routes:
        legs = zip(pairwise(["depot", *route.stops, "depot"]), route.roads, strict=True)
        arcs = [(*leg, road, route.vehicle_type) for leg, road in legs]
        assert tuple(problem.distance(*arc) for arc in arcs) == route.legs
        assert sum(problem.travel_time(*arc) for arc in arcs) == pytest.approx(route.duration)


def test_a_leg_is_on_the_best_road_that_may_be_used():
    problem = replace(BRIDGE, vehicle_types=[VehicleType("van", 9, roads=["lanes"])])
    assert (problem.distance("yard", "farm"), problem.travel_time("yard", "farm")) == (6, 7)
    assert problem.distance("yard", "farm", vehicle_type="van") == 10
    assert problem.distance("yard", "farm", "bridge", "van") == math.inf
    assert problem.travel_time("yard", "mill", "bridge") == math.inf


@pytest.mark.parametrize(
    ("arc", "message"),
    [
        (("yard", "fram"), "unknown place 'fram'; did you mean 'farm'"),
        ((["yard"], "farm"), "unknown place"),
        (("yard", "farm", "van"), "unknown road 'van'"),
        (("yard", "farm", None, "bus"), "unknown vehicle type 'bus'"),
    ],
)
def test_an_unknown_part_of_a_leg_is_named(arc, message):
    with pytest.raises(InputError, match=message):
        BRIDGE.distance(*arc)


@default_forms
@pytest.mark.parametrize("factor", [1, -1000])
@pytest.mark.parametrize("weight", [1e-5, 1e6])
def test_a_dual_is_the_slope_of_the_bound(name, form, factor, weight):
    base = random_problem(3, 4, {"fixed costs"})
    weights = {vehicle.name: weight for vehicle in base.vehicle_types}

    def relaxed(vehicles):
        least = {"total": "vehicles", "weights": weights, "at_least": vehicles * weight}
        model = build_model(
            replace(base, constraints=[least | {"at_most": 9 * weight}]), name, form
        )
        model.total_cost.expr = factor * model.total_cost.expr + 7
        model.total_cost.sense = pyo.minimize if factor > 0 else pyo.maximize
        return hvrp_mip.lp_bound(model).bound, model.dual[model.total_limit[0]]

    (before, dual), (after, _) = relaxed(3.8), relaxed(3.9)
    assert dual * factor > 0
    assert dual == pytest.approx((after - before) / (0.1 * weight), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_duals_price_every_route_and_add_up_to_the_bound(seed):
    model = hvrp_mip.partition_model(random_problem(seed, 5, {"fixed costs"}))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    bound = hvrp_mip.lp_bound(model).bound
    price = {i: model.dual[model.visit_once[i]] for i in model.customers}
    fleet = {t: model.dual[model.fleet_size[t]] for t in model.types}
    assert sum(price.values()) + sum(fleet[t] * model.v[t].value for t in fleet) == pytest.approx(
        bound
    )
    for route in model.route:
        assert route.cost - sum(map(price.get, route.stops)) - fleet[route.vehicle_type] > -1e-6


def test_a_model_without_a_solution_keeps_no_duals():
    model = hvrp_mip.flow_model(BRIDGE)
    hvrp_mip.lp_bound(model)
    assert len(model.dual) == model.nconstraints()
    model.nobody = pyo.Constraint(expr=model.v["van"] == 0)
    assert (hvrp_mip.lp_bound(model).bound, len(model.dual)) == (math.inf, 0)


@default_forms
def test_a_refusal_to_build_names_no_method_which_would_drop_a_user_s_constraints(name, form):
    large = replace(random_problem(0, 500, ()), vehicle_types=[VehicleType("van", 30)])
    for problem in (large, random_problem(0, 5, {"optional"})):
        with pytest.raises(InputError, match=f"the {name} model") as refusal:
            build_model(problem, name, form)
        assert not any(word in str(refusal.value) for word in ("method", "auto", "exact"))
    with pytest.raises(InputError, match="takes no feed or settings, nor a client"):
        hvrp_mip.solve(build_model(BRIDGE, name, form), client=object())
