"""A constraint that cannot be met is named."""

import math
import random
from dataclasses import replace

import pytest

import hvrp_mip
from hvrp_mip import Customer, Depot, Problem, VehicleType
from hvrp_mip.methods.infeasibility.constraints import unmet_constraint
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from tests.brute_force import optimum
from tests.random_problems import CONSTRAINTS, FEATURES, RULES, random_problem


def street(*constraints, size=4, skip_cost=None, **van):
    """Customers a, b, c and so on, 10 apart. A van carries three."""
    customers = [
        Customer(chr(ord("a") + i), 1, x=10 * (i + 1), y=0, skip_cost=skip_cost)
        for i in range(size)
    ]
    fleet = [VehicleType("van", 3, **van)]
    return Problem(customers, fleet, depots=[Depot(x=0, y=0)], constraints=constraints)


def co2(at_most):
    return {"name": "CO2", "total": "distance", "weights": {"van": 0.5}, "at_most": at_most}


CHAIN = {"together": ["a", "b"]}, {"together": ["c", "b"]}
QUICK = {
    "'van' carries 3 of their 4": street(*CHAIN, {"together": ["c", "d"]}),
    "'van' makes at most 2 stops": street(*CHAIN, max_stops=2),
    "'a', 'c' share a route": street(*CHAIN, {"apart": ["a", "c"]}),
    "it takes 3 vehicles, but only 2": street({"apart": ["a", "b", "c"]}, count=2),
    "at least 2 in any plan": street({"total": "vehicles", "at_most": 1.9}),
    "'CO2' cannot be met: the total is at least": street(co2(20)),
    "at most 4, and must be at least 5": street({"total": "vehicles", "at_least": 5}),
    "at most 180, and": street({"total": "distance", "at_least": 200}, count=2, max_distance=90),
}


@pytest.mark.parametrize("cause", QUICK)
def test_a_quick_test_names_the_constraint(cause):
    reason = why_infeasible(QUICK[cause])
    assert reason.startswith("the constraint ")
    assert cause in reason


@pytest.mark.parametrize("cause", list(QUICK)[:6])
def test_skipping_everyone_meets_all_but_an_at_least(cause):
    customers = [replace(customer, skip_cost=5) for customer in QUICK[cause].customers]
    assert why_infeasible(replace(QUICK[cause], customers=customers)) is None


@pytest.mark.parametrize("change", [{"size": 0}, {"count": 0, "skip_cost": 1}])
def test_the_empty_plan_may_miss_an_at_least(change):
    result = hvrp_mip.solve(street({"total": "distance", "at_least": 1}, **change))
    assert result.status == "infeasible"
    assert "(total distance) cannot be met" in result.reason


def test_the_quick_tests_never_refuse_a_problem_that_has_a_plan():
    refused = 0
    for seed in range(300):
        chance = random.Random(seed)
        features = {f for f in (*FEATURES, *RULES, *CONSTRAINTS) if chance.random() < 0.2}
        problem = random_problem(seed, chance.randint(1, 4), features)
        if any(v.count != 0 for v in problem.vehicle_types) and unmet_constraint(problem):
            refused += 1
            assert optimum(problem) == math.inf
    assert refused > 30


@pytest.mark.parametrize("name", ["auto", "exact", "connection", "flow", "partition"])
def test_each_method_gives_the_least_total_and_a_partial_plan(name):
    problem = street(co2(49), {"apart": ["a", "d"]})
    result = hvrp_mip.solve(problem, name, iterations=30_000)
    assert result.status == "infeasible"
    assert "the constraint 'CO2', and the least total of any such plan is 50" in result.reason
    served = [c for c in problem.customers if c.id not in result.partial.left_out]
    served += [replace(c, skip_cost=1) for c in problem.customers if c not in served]
    assert hvrp_mip.check(replace(problem, customers=served), result.partial.routes).valid


def test_one_constraint_is_picked_out_of_many():
    others = [{"apart": [one, other]} for one, other in ("de", "fg", "gh", "ij", "jk", "mn")]
    late = street(*others[:3], {"name": "twins", "together": ["a", "b"]}, *others[3:], size=14)
    twins = [replace(c, window=(c.x, c.x), service_time=1) for c in late.customers[:2]]
    result = hvrp_mip.solve(
        replace(late, customers=[*twins, *late.customers[2:]]), iterations=50_000
    )
    assert "; a plan exists without the constraint 'twins';" in result.reason


def test_constraints_are_not_blamed_for_a_fleet_that_is_too_small():
    result = hvrp_mip.solve(street(co2(1000), count=1), iterations=1000)
    assert result.reason.startswith("total demand is 4")
    assert "constraint" not in result.reason
