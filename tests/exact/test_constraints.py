"""Branch-cut-and-price under constraints on the whole plan."""

import math
import random
from dataclasses import replace
from functools import cache

import pytest

import hvrp_mip
from hvrp_mip import Customer, Depot, Problem, Road, VehicleType
from hvrp_mip.exact.relaxation import route_bound
from hvrp_mip.exact.settings import ProofSettings
from tests.brute_force import optimum
from tests.exact.proofs import VARIANTS, poor_plan, proof
from tests.exact.test_proofs import assert_proves
from tests.random_problems import CONSTRAINTS, FEATURES, RULES, random_problem


@cache
def case(seed, sorts=None):
    """With `sorts`, those constraints and no rule beyond the papers'."""
    chance = random.Random(seed)
    features = {f for f in (*FEATURES, *(() if sorts else RULES)) if chance.random() < 0.25}
    features |= set(sorts or chance.sample(CONSTRAINTS, 2))
    rewards_waste = bool({"at_least distance", "at_least duration"} & features)
    problem = random_problem(seed, 6 - rewards_waste - ("parallel arcs" in features), features)
    return problem, optimum(problem)


def valid_start(problem):
    start = poor_plan(problem)
    return start if start and hvrp_mip.check(problem, start).valid else None


@pytest.mark.parametrize("sort", CONSTRAINTS)
def test_each_constraint_alone_is_proven_as_by_brute_force(sort, caplog):
    for seed in range(5):
        problem, best = case(seed, (sort,))
        assert_proves(proof(problem, ProofSettings(), valid_start(problem)), best)
        assert route_bound(problem, True, math.inf).bound <= best * (1 + 1e-12)
    assert not caplog.records


@pytest.mark.parametrize("variant", [name for name in VARIANTS if not name.startswith("only")])
def test_mixed_with_other_rules_and_with_each_accelerator_off(variant, caplog):
    for seed in random.Random(variant).sample(range(40), 4):
        problem, best = case(seed)
        start = valid_start(problem) if seed % 2 else None
        assert_proves(proof(problem, VARIANTS[variant], start), best)
    assert not caplog.records


@pytest.mark.parametrize("searching", [True, False])
def test_the_method_proves_what_brute_force_finds(searching):
    for problem, best in map(case, range(10)):
        result = hvrp_mip.solve(problem, "exact", iterations=3000, heuristic_start=searching)
        assert_proves(result, best)


@pytest.mark.parametrize("variant", ["all", "no enumeration"])
@pytest.mark.parametrize("side", ["at_least", "at_most"])
def test_waiting_counts_in_a_total_duration(side, variant):
    for problem, best in (case(seed, ("windows", f"{side} duration")) for seed in range(6)):
        assert_proves(proof(problem, VARIANTS[variant]), best)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_dearer_road_meets_a_cap_in_any_unit(unit):
    roads = {
        "free": Road([[0, 10], [10, 0]]),
        "tunnel": Road([[0, 4], [4, 0]], None, [[0, 9], [8, 0]]),
    }
    cap = {"total": "distance", "weights": {"van": unit}, "at_most": 15 * unit}
    problem = Problem(
        [Customer("a")], [VehicleType("van", 1)], depots=[Depot()], roads=roads, constraints=[cap]
    )
    result = proof(problem, VARIANTS["none"])
    assert_proves(result, 22)
    assert result.routes[0].roads == ("free", "tunnel")


@pytest.mark.parametrize("variant", ["all", "no enumeration"])
@pytest.mark.parametrize("shortfall", [0, 3e-9, 1e-5])
def test_a_cap_at_or_just_below_a_plan_s_total(shortfall, variant):
    free = hvrp_mip.hybrid_problem(5, seed=3)
    total = sum(route.distance for route in hvrp_mip.solve(free).routes)
    problem = replace(free, constraints=[{"total": "distance", "at_most": total * (1 - shortfall)}])
    assert_proves(proof(problem, VARIANTS[variant]), optimum(problem))


def test_more_constraints_than_a_word_has_bits():
    """The customers of a row are cheapest with their neighbours, but must pair otherwise."""
    customers = [Customer(str(i), 1, x=100, y=i) for i in range(72)]
    pairs = [[str(first), str(first + 2)] for first in range(70) if first % 4 < 2]
    problem = Problem(
        customers,
        [VehicleType("van", 2)],
        depots=[Depot(x=0, y=0)],
        constraints=[{"together": pair} for pair in pairs],
    )
    only_plan = [hvrp_mip.Route("van", pair) for pair in pairs]
    assert_proves(proof(problem, ProofSettings()), hvrp_mip.check(problem, only_plan).cost)


def test_the_bound_is_valid_wherever_the_work_runs_out():
    problem = random_problem(4, 7, {"fixed costs", "together", "apart", "at_least vehicles"})
    best = optimum(problem)
    results = [proof(problem, VARIANTS["no enumeration"], work=1e5 * 2**step) for step in range(14)]
    assert max(result.lower_bound or 0 for result in results) <= best * (1 + 1e-12)
    assert (results[0].status, results[-1].status) == ("unknown", "optimal")


@pytest.mark.parametrize("sort", ["together", "at_most distance", "at_least duration"])
def test_huge_fixed_costs_do_not_hide_the_driving(sort):
    problem = next(p for p, best in (case(seed, (sort,)) for seed in range(5)) if best < math.inf)
    fleet = [replace(vehicle, fixed_cost=1e10) for vehicle in problem.vehicle_types]
    problem = replace(problem, vehicle_types=fleet)
    result = hvrp_mip.solve(problem, "exact", iterations=3000)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(problem), abs=1e-3))
