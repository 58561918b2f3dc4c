"""Labelling in the order of time, on problems too small to choose it by themselves."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip.exact.graph import build_graph
from hvrp_mip.exact.labelling import labeller, passes
from hvrp_mip.exact.labelling.binding import time_binds
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import fleet_rows, prices_of
from hvrp_mip.exact.settings import ProofSettings
from tests.brute_force import optimum
from tests.exact.proofs import PLAIN, VARIANTS, proof
from tests.exact.test_proofs import assert_proves
from tests.random_problems import random_problem

EXTRAS = "asymmetry", "service times", "zero demands", "ranges", "together", "at_most distance"


@pytest.mark.parametrize("clock", ["durations", "windows"])
@pytest.mark.parametrize(
    "variant", ["all", "no enumeration", "no both_directions", "no ceilings", "no fine_pricing"]
)
def test_proofs_agree_with_brute_force(monkeypatch, clock, variant):
    monkeypatch.setattr(passes, "time_binds", lambda _, own: own.time_allowed > 0)
    chance = random.Random(clock + variant)
    for _ in range(3):
        problem = random_problem(chance.randrange(1000), 6, {clock, *chance.sample(EXTRAS, 2)})
        assert_proves(proof(problem, VARIANTS[variant]), optimum(problem))


@pytest.mark.parametrize("perturbation", ["none", "large"])
def test_long_routes_are_priced_as_by_one_plain_pass(monkeypatch, perturbation):
    """The duals favour heavy customers, so that the best routes without loads are too heavy."""
    monkeypatch.setattr(labeller, "_NEARLY", 1 - 1e-9)
    graph = build_graph(hvrp_mip.hybrid_problem(16, 1, perturbation=perturbation), math.inf)
    rows, rng = fleet_rows(graph), np.random.default_rng(0)
    plain, fast = (
        Labeller(graph, settings, Meter(lambda: 0.0))
        for settings in (PLAIN._replace(remembered=ProofSettings().remembered), ProofSettings())
    )
    assert all(fast.time_binds)
    arcs = graph.types[0].arcs
    for _ in range(4):
        duals = graph.demand[1:] * rng.uniform(0.1, 0.2, 16) * arcs.cost.mean()
        request = passes.Request(0, arcs, prices_of(rows, np.r_[duals, np.zeros(4)]), 0.0)
        least = plain.cheapest_routes(request, 1)[1].min()
        assert fast.cheapest_routes(request, 1)[1].min() == pytest.approx(least)
        assert least < 0


@pytest.mark.parametrize(("capacity", "binds"), [(20, False), (200, True)])
def test_time_binds_if_the_vehicle_is_roomy(capacity, binds):
    problem = hvrp_mip.hybrid_problem(20, seed=1)
    fleet = [replace(problem.vehicle_types[0], capacity=capacity)]
    graph = build_graph(replace(problem, vehicle_types=fleet), math.inf)
    assert time_binds(graph, graph.types[0]) == binds
