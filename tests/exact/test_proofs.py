import math
import random
import threading
import time
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hvrp_mip
from hvrp_mip import Problem, VehicleType
from hvrp_mip.exact import generation, narrowing, pricing
from hvrp_mip.exact.cuts import tightening
from hvrp_mip.exact.relaxation import route_bound
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.subsets import solve_by_subsets
from hvrp_mip.methods import branch_and_price
from hvrp_mip.models.relaxation import lp_bound
from tests.brute_force import optimum
from tests.exact.proofs import VARIANTS, poor_plan, proof
from tests.random_problems import FEATURES, problems, random_problem


@cache
def case(seed):
    chance = random.Random(seed)
    features = {feature for feature in FEATURES if chance.random() < 0.4}
    problem = random_problem(seed, chance.randint(4, 7), features)
    return problem, optimum(problem)


def assert_proves(result, best):
    if best == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(best, rel=1e-6)
        assert result.lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_accelerator_on_and_off_proves_what_brute_force_finds(variant, caplog):
    for seed in random.Random(variant).sample(range(60), 5):
        problem, best = case(seed)
        start = poor_plan(problem) if seed % 3 else None
        assert_proves(proof(problem, VARIANTS[variant], start), best)
    assert not caplog.records


@given(problems(7), st.booleans())
@settings(max_examples=40)
def test_the_method_proves_what_brute_force_finds(problem, searching):
    result = hvrp_mip.solve(problem, "exact", iterations=3000, heuristic_start=searching)
    assert_proves(result, optimum(problem))


@pytest.mark.parametrize("variant", ["all", "no enumeration", "cuts only", "late lists"])
@pytest.mark.parametrize("seed", [3, 5, 8])
def test_twelve_customers_from_a_poor_plan_as_by_dynamic_programming(seed, variant):
    problem = random_problem(seed, 12, {"fixed costs", *FEATURES[2 + seed % 3 :: 3]})
    best = solve_by_subsets(problem, lambda: False)
    result = proof(problem, VARIANTS[variant], poor_plan(problem))
    assert_proves(result, math.inf if best.left_out else best.cost)


@pytest.mark.parametrize("labels", [60, 400_000])
def test_what_only_hard_problems_call_for_proves_the_same(monkeypatch, labels):
    """Sifted lists, diving, memories of arcs, and coarser bounds after dear pricing."""
    monkeypatch.setattr(pricing, "_MIN_SIFTED", 8)
    monkeypatch.setattr(narrowing, "_MIN_DIVING_WORK", 0)
    monkeypatch.setattr(narrowing, "_MIN_LABELS", labels)
    monkeypatch.setattr(narrowing, "_LABELS_PER_WORK", 0)
    monkeypatch.setattr(tightening, "_ARC_MEMORY_FROM", 0)
    monkeypatch.setattr(generation, "_CHEAP_WORK", 0)
    problem, best = harder_case()
    settings = ProofSettings(searched_routes=30, closing_routes=0, remembered=2)
    assert_proves(proof(problem, settings, poor_plan(problem)), best)


@pytest.mark.parametrize("variant", ["all", "no enumeration", "none"])
def test_several_threads_prove_the_same(variant):
    for seed in range(8):
        problem, best = case(seed)
        assert_proves(proof(problem, VARIANTS[variant], poor_plan(problem), threads=3), best)


def test_threads_stop_with_a_valid_bound_when_the_work_runs_out():
    problem, best = harder_case()
    before = threading.active_count()
    for work in (1e5, 2e5, 4e5):
        result = proof(problem, VARIANTS["none"], poor_plan(problem), work=work, threads=2)
        assert result.status == "feasible"
        assert (result.lower_bound or 0) <= best
    time.sleep(0.05)  # a thread ends just after its work
    assert threading.active_count() <= before


def test_drafts_keep_to_their_fleet_and_visit_nobody_twice(monkeypatch):
    monkeypatch.setattr(branch_and_price, "_FIRST_DRAFT", -1e-3)
    problem, best = harder_case()
    drafts = []
    searches = branch_and_price.Searches(drafts.append, lambda *_: None)
    result = proof(problem, ProofSettings(), poor_plan(problem), searches=searches)
    assert_proves(result, best)
    assert any(draft.tours for draft in drafts)
    for tours, vehicles in drafts:
        stops = [stop for tour in tours for stop in tour.stops]
        assert len(stops) == len(set(stops))
        assert all(sum(t.type_id == k for t in tours) <= most for k, most in enumerate(vehicles))


@cache
def harder_case():
    problem = random_problem(7, 12, {"fixed costs", "asymmetry"})
    return problem, solve_by_subsets(problem, lambda: False).cost


def test_the_bound_is_valid_wherever_the_work_runs_out():
    problem, best = harder_case()
    results = [
        proof(problem, VARIANTS["no enumeration"], poor_plan(problem), work=1e5 * 1.5**step)
        for step in range(20)
    ]
    bounds = [result.lower_bound or 0 for result in results]
    assert max(bounds) <= best * (1 + 1e-12)
    assert any(0 < bound < 0.999 * best for bound in bounds)
    assert (results[0].status, results[-1].status) == ("feasible", "optimal")


def test_a_memory_cap_weakens_the_bound_and_no_more():
    problem, best = harder_case()
    results = [
        proof(
            problem, ProofSettings(max_labels=labels, max_listed=labels // 20), poor_plan(problem)
        )
        for labels in (20, 60, 100, 150, 200, 300, 500, 5000)
    ]
    assert all((result.lower_bound or 0) <= best * (1 + 1e-12) for result in results)
    assert (results[0].status, results[-1].status) == ("feasible", "optimal")


@pytest.mark.parametrize("gap", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_a_gap_is_met_by_a_valid_bound(seed, gap):
    problem = random_problem(seed, 7, {"fixed costs", "rounding"} if seed % 2 else ())
    result = proof(problem, ProofSettings(), poor_plan(problem), gap)
    assert result.gap <= gap
    assert result.lower_bound <= optimum(problem) * (1 + 1e-12)


def test_a_type_without_room_beside_unrounded_demands():
    rng = np.random.default_rng(2)
    points = rng.uniform(-50, 50, (13, 2))
    points[:2] = (0, 0), (90, 90)
    fleet = [VehicleType("bike", 0, cost_per_distance=0.1), VehicleType("van", 6, fixed_cost=30)]
    problem = Problem.from_arrays([0, 0, *rng.uniform(1, 3, 11)], fleet, coordinates=points)
    best = solve_by_subsets(problem, lambda: False).cost
    assert_proves(hvrp_mip.solve(problem, "exact", iterations=3000), best)


def test_a_fleet_with_room_for_the_total_but_not_for_the_parcels_is_infeasible():
    points = [(index % 5, index // 5) for index in range(16)]
    problem = Problem.from_arrays(
        [0] + [4] * 15, [VehicleType("van", 11, count=7)], coordinates=points
    )
    for method in ("exact", "auto"):
        result = hvrp_mip.solve(problem, method, time_limit=4)
        assert result.status == "infeasible"


@pytest.mark.parametrize("seed", range(4))
def test_column_generation_reaches_the_lp_over_all_routes_and_cuts_raise_it(seed):
    problem = random_problem(seed, 7, {"fixed costs", "durations", "parallel arcs"})
    over_all_routes = lp_bound(hvrp_mip.partition_model(problem)).bound
    plain, cut = (route_bound(problem, cuts, math.inf).bound for cuts in (False, True))
    assert plain == pytest.approx(over_all_routes, rel=1e-6)
    assert plain * (1 - 1e-9) <= cut <= optimum(problem) * (1 + 1e-12)


@pytest.mark.parametrize(
    ("name", "published"), [("vfmpf04", 6437.33), ("vfmpv03", 623.22), ("vfmpfv13", 2964.65)]
)
def test_published_optima_are_proven(benchmarks, name, published):
    problem = hvrp_mip.read(benchmarks / f"golden/{name}.txt")
    result = hvrp_mip.solve(problem, "exact", iterations=100_000)
    assert (result.status, result.cost) == ("optimal", pytest.approx(published, abs=0.01))
