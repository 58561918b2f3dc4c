"""The Lagrangian ascent against brute force, and its recursion against a slow twin."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip.core import support
from hvrp_mip.core.budget import Budget
from hvrp_mip.core.problem import usable_types
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian import network
from hvrp_mip.exact.lagrangian.ascent import Ascent, AscentSettings
from hvrp_mip.exact.lagrangian.grid import Grid
from hvrp_mip.exact.lagrangian.pricer import Pricer
from hvrp_mip.exact.lagrangian.relaxation import Relaxation
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.methods import decomposition, early_bound
from hvrp_mip.methods.run import Run
from tests.brute_force import optimum
from tests.exact.proofs import proof
from tests.exact.test_proofs import assert_proves
from tests.random_problems import CONSTRAINTS, FEATURES, RULES, WORKING_DAY, random_problem

EVERYTHING = [*FEATURES, *RULES, *WORKING_DAY, *CONSTRAINTS]
PLAIN = AscentSettings(*[False] * len(AscentSettings._fields))
VARIANTS = {
    "all": AscentSettings(),
    "none": PLAIN,
    **{f"only {name}": PLAIN._replace(**{name: True}) for name in PLAIN._fields},
}


@pytest.fixture(autouse=True)
def few_near_arcs(monkeypatch):
    """So that tiny problems have far arcs too."""
    monkeypatch.setattr(network, "_NEAR", 3)
    monkeypatch.setattr(network, "_MAX_NEAR", 4)
    monkeypatch.setattr("hvrp_mip.exact.lagrangian.ascent._FEW_PLACES", 0)


@cache
def case(*features):
    """With three more, and a plan that costs something."""
    chance = random.Random(str(features))
    while True:
        mix = {*features, *chance.sample([*FEATURES, *RULES], 3)}
        problem = random_problem(chance.randrange(1000), 4 if mix & {*WORKING_DAY} else 5, mix)
        if usable_types(problem) and 0 < (best := optimum(problem)) < math.inf:
            return problem, best


def ascend(problem, cost, settings, work=1e9, turns=25):
    """Gives the bound in money. It gets no plan, and is told that one costs so much."""
    meter = Meter(lambda: 0.0)
    with np.errstate(all="ignore"):
        easier = support.relaxed(problem, support.EARLY_BOUND)
        ascent = Ascent(Relaxation(easier, cost / PLAN_COST, meter), [], [], work, meter, settings)
        list(islice(ascent.turns(), turns))
    return ascent.bound * cost / PLAN_COST, ascent


@pytest.mark.parametrize("feature", EVERYTHING)
def test_the_bound_is_valid_under_each_rule(feature):
    problem, best = case(feature)
    work = random.Random(feature).choice([0, 1e9])  # the coarsest grid, or the finest
    assert 0 < ascend(problem, 1.5 * best, AscentSettings(), work)[0] <= best


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_accelerator_keeps_the_bound_valid_and_useful(variant):
    for features in ("windows", "depot hours"), ("fixed costs", "limited fleet"):
        problem, best = case(*features)
        assert 0.6 * best < ascend(problem, 1.2 * best, VARIANTS[variant], turns=40)[0] <= best


@pytest.mark.parametrize("pays_by_level", [False, True])
def test_a_clock_that_pays_by_the_level_sees_waiting(pays_by_level):
    windows = (0, 10), (0, 100), (90, 100)
    customers = [
        hvrp_mip.Customer(str(i), 1, x=i + 1, y=0, window=w) for i, w in enumerate(windows)
    ]
    vehicle = hvrp_mip.VehicleType("van", 3, cost_per_time=1)
    problem = hvrp_mip.Problem(customers, [vehicle], depots=[hvrp_mip.Depot(x=0, y=0)])
    relaxed = (relaxation := Relaxation(problem, 1.0, meter := Meter(lambda: 0.0))).types[0]
    duals, grid = (
        np.zeros(relaxation.first_cut_row),
        Grid(relaxed, relaxed.clock, 1000, pays_by_level),
    )
    duals[1] = duals[3] = 1000
    cost = grid.route_costs(np.array([[1, 2, 3, 0]], np.int16))[0]
    true = hvrp_mip.check(problem, [hvrp_mip.Route("van", ["0", "1", "2"])]).cost
    assert (true - 0.5 < cost <= true) == pays_by_level
    assert Pricer(relaxation, meter).price(0, duals, grid, True, 1).least.min() <= true - 2000


@pytest.mark.parametrize("feature", ["optional", "groups", "at_most distance", "fixed costs"])
def test_a_proof_starts_from_its_duals_and_cuts(feature):
    problem, best = case(feature)
    guess = ascend(problem, 1.2 * best, AscentSettings())[1].guess
    assert_proves(proof(problem, ProofSettings(), guess=guess), best)


def test_the_recursion_finds_the_best_route_that_its_memories_allow():
    problem, meter = random_problem(4, 6, {"asymmetry"}), Meter(lambda: 0.0)
    vehicle = replace(problem.vehicle_types[0], capacity=18, count=None)
    relaxation = Relaxation(replace(problem, vehicle_types=[vehicle]), 1.0, meter)
    relaxed, duals = relaxation.types[0], np.zeros(relaxation.first_cut_row)
    duals[1:7] = np.random.default_rng(0).uniform(10, 60, 6)
    arcs, near = relaxed.network, {*zip(*relaxed.network.arcs, strict=True)}
    cost = relaxed.cost.factor * arcs.matrices[network.COST]

    def least(place, room, memory):
        ways = [cost[place, 0]]
        for head, customer in enumerate(problem.customers, 1):
            is_near = (place, head) in near
            if customer.demand <= room and head != place and not (is_near and head in memory):
                kept = {*memory, place} & {*arcs.memories.members[head]} if is_near else set()
                rest = least(head, room - customer.demand, kept)
                ways.append(cost[place, head] - duals[head] + rest)
        return min(ways)

    grid = Grid(relaxed, relaxed.resources[0], 100)
    priced = Pricer(relaxation, meter).price(0, duals, grid, True, 1)
    expected = pytest.approx(relaxed.cost.constant + least(0, 18, set()), abs=1e-3)
    assert priced.least.min() == expected
    assert relaxation.columns(0, priced.stops).cost[0] - duals[priced.stops].sum() == expected


def test_it_stops_on_its_work_repeatably_and_at_once_when_interrupted():
    problem = random_problem(1, 30, {"fixed costs"})
    plan, bounds = hvrp_mip.solve(problem, iterations=3000).routes, []
    for is_interrupted in False, False, True:
        run = Run(problem, Budget(None, 0))
        run.offer(plan)
        if is_interrupted:
            run.budget.interrupt()
        outcome = early_bound.raise_bound(run, None, early_bound.Limits(work=2e7), AscentSettings())
        bounds.append(run.proofs.lower_bound)
        assert outcome.work < 2.2e7
    assert 0.8 * run.best_cost < bounds[0] == bounds[1] < run.best_cost
    assert bounds[2] is None


@pytest.mark.parametrize("by_regions", [False, True])
def test_auto_gives_a_close_bound(by_regions, monkeypatch):
    if by_regions:
        monkeypatch.setattr(decomposition, "MAX_WHOLE_CUSTOMERS", 20)
    result = hvrp_mip.solve(random_problem(2, 40, {"fixed costs"}), iterations=200_000, threads=1)
    assert result.gap < 0.1
