from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.methods.partitioning.candidates import COLUMN, Candidates
from hvrp_mip.methods.partitioning.pool_lp import relax
from hvrp_mip.models.partition import Column, model_over
from hvrp_mip.solvers.driver import Solver
from hvrp_mip.solvers.program import Limits, Watch
from hvrp_mip.solvers.pyomo_bridge import compile_model
from tests.models.formulations import both_solvers

CUSTOMERS, FLEET = range(1, 7), [1, 3]


def random_pool(seed):
    """Sets of customers, of which the first three make a plan, and their costs by type."""
    rng = np.random.default_rng(seed)
    others = [tuple(rng.choice(CUSTOMERS, rng.integers(1, 5), replace=False)) for _ in range(14)]
    sets = [(1, 2), (3, 4), (5, 6), *others]
    costs = np.array([[rng.uniform(1, 3) * len(s) * rate for rate in (1, 2)] for s in sets])
    costs[:3] *= 2
    return sets, costs, [Tour(type_id, stops) for stops in sets for type_id in (0, 1)]


def pool_model(tours, costs):
    columns = [Column(*tour, cost) for tour, cost in zip(tours, costs.flat, strict=True)]
    return model_over(columns, CUSTOMERS, dict(enumerate(FLEET)))


@both_solvers
@pytest.mark.parametrize("seed", range(10))
def test_the_model_picks_the_best_of_all_mixes(seed, solver):
    _, costs, tours = random_pool(seed)
    best = min(
        costs.flat[list(mix)].sum()
        for size in range(2, 5)
        for mix in combinations(range(len(tours)), size)
        if sorted(stop for index in mix for stop in tours[index].stops) == list(CUSTOMERS)
        and all(
            sum(tours[index].type_id == type_id for index in mix) <= FLEET[type_id]
            for type_id in (0, 1)
        )
    )
    bridge = compile_model(model := pool_model(tours, costs))
    bridge.load(bridge.solve(Solver(solver), Limits(), None, Watch()).values)
    chosen = [tours[r] for r in model.routes if model.w[r].value]
    assert pyo.value(model.total_cost) == pytest.approx(best)
    assert sorted(stop for tour in chosen for stop in tour.stops) == list(CUSTOMERS)


@pytest.mark.parametrize("seed", range(10))
def test_the_lp_in_arrays_equals_the_relaxed_pyomo_model(seed):
    _, costs, tours = random_pool(seed)
    model = pool_model(tours, costs)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    visits = sparse.csc_array([[float(c in tour.stops) for tour in tours] for c in CUSTOMERS])
    columns, no_totals = np.zeros(len(tours), COLUMN), np.zeros((len(tours), 0))
    columns["cost"], columns["type_id"] = costs.flat, [tour.type_id for tour in tours]
    candidates = Candidates(columns, visits, no_totals, np.array(FLEET), np.zeros((0, 2)))
    relaxation = relax(candidates, np.array([0]), lambda: 60, 1e4)
    assert relaxation.value == pytest.approx(pyo.value(model.total_cost))
    assert relaxation.reduced_costs.min() > -1e-6
    everything = np.arange(len(tours))
    for to_beat, precision in (relaxation.value, 1e-6), (2 * relaxation.value, 1e-2):
        rough = relax(candidates, everything, lambda: 60, 1e4, to_beat)
        assert rough.optimal
        assert rough.reduced_costs.min() > -1e-9
        assert relaxation.value * (1 - precision) <= rough.value <= relaxation.value + 1e-9


@both_solvers
def test_a_pool_without_a_plan_gives_none(solver):
    model = model_over([Column(0, pair, 1) for pair in combinations("abc", 2)], "abc", {0: 3})
    outcome = compile_model(model).solve(Solver(solver), Limits(), None, Watch())
    assert (outcome.values, outcome.bound, outcome.finished) == (None, np.inf, True)
