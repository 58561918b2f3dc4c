import math

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import InputError, Route, hybrid_problem, multigraph_problem
from tests.random_problems import FEATURES, random_problem


def test_a_multigraph_problem_follows_the_paper_s_table():
    problem = multigraph_problem(100, seed=1, toll_speed=2)
    small, large = problem.vehicle_types
    demand = sum(customer.demand for customer in problem.customers)
    assert [(v.capacity, v.count, v.max_duration) for v in (small, large)] == [
        (150, math.ceil(demand / 150), 250),
        (300, math.ceil(demand / 300), 250),
    ]
    assert 0.5 <= small.cost_per_distance <= 1.1 < 1.4 <= large.cost_per_distance <= 2
    assert 95 <= small.fixed_cost <= 105 < 145 <= large.fixed_cost <= 155
    assert sum(math.hypot(c.x, c.y) > 25 for c in problem.customers) == 20
    for customer in problem.customers:
        assert customer.demand in range(5, 36)
        assert 1 <= round(customer.service_time - 0.2 * customer.demand, 2) <= 2
    a, b = problem.customers[:2]
    assert problem.roads["free"].distance[1, 2] == pytest.approx(abs(a.x - b.x) + abs(a.y - b.y))
    for vehicle in (small, large):
        free, toll = (problem.roads[name] for name in vehicle.roads)
        assert np.array_equal(toll.distance, free.distance)
        assert np.array_equal(toll.toll, toll.toll.T)
        assert toll.time == pytest.approx(free.distance / 2, abs=0.0051)
        assert np.all(np.abs(toll.toll - 0.25 * free.distance) <= 0.05 * free.distance + 0.0051)


def test_every_customer_can_be_reached():
    problem = multigraph_problem(200, max_duration=200, toll_speed=1)
    for customer in problem.customers:
        (route,) = hvrp_mip.check(problem, [Route("small", [customer.id])]).routes
        assert route.duration <= 200


@pytest.mark.parametrize("generate", [multigraph_problem, hybrid_problem])
def test_a_seed_gives_one_problem_which_has_a_plan_and_survives_saving(generate, saved):
    problem = generate(30, 1)
    assert problem == generate(30, 1) == hvrp_mip.read(saved(problem))
    assert problem.customers != generate(30, 2).customers
    assert hvrp_mip.solve(problem, iterations=3000).status == "feasible"


def test_the_default_hybrid_problem_has_the_paper_s_size():
    problem = hybrid_problem()
    assert len(problem.customers) == 58
    assert [vehicle.max_duration for vehicle in problem.vehicle_types] == [480] * 4


@pytest.mark.parametrize(("level", "spread"), [("slight", 0.2), ("medium", 0.5), ("large", 0.7)])
def test_each_type_s_costs_are_perturbed_on_their_own(level, spread):
    plain, perturbed = (hybrid_problem(perturbation=name) for name in ("none", level))
    first, second = (
        perturbed.roads[name].toll[0, 1:] / plain.roads[name].toll[0, 1:]
        for name in ("electric", "diesel")
    )
    assert 0.8 * spread < np.abs(first - 1).max() < spread + 0.001
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.5


@pytest.mark.parametrize("features", [FEATURES[1:8], FEATURES[1:12]])
def test_no_perturbation_keeps_what_a_given_problem_s_plan_costs(features):
    base = random_problem(2, 6, features)
    before, after = (hvrp_mip.solve(p) for p in (base, hybrid_problem(base, perturbation="none")))
    assert after.cost == pytest.approx(before.cost, rel=1e-4)


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        (lambda: multigraph_problem(0), "customers must be at least 1"),
        (lambda: multigraph_problem(5, toll_speed=0.5), "toll_speed must be at least 1"),
        (lambda: multigraph_problem(5, max_duration=20), "too short to reach a remote customer"),
        (lambda: hybrid_problem(10**6), "customers must be at most 1500"),
        (lambda: hybrid_problem(perturbation="larg"), "did you mean 'large'"),
    ],
)
def test_a_bad_parameter_is_named(generate, message):
    with pytest.raises(InputError, match=message):
        generate()
