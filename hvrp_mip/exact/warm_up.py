"""Call each of the proof's kernels once, so that they are compiled before the clock runs."""

import math
from dataclasses import replace

import numpy as np

from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.problem import Problem
from hvrp_mip.evaluation.arrays import sample_problem
from hvrp_mip.exact import depth_first
from hvrp_mip.exact.cuts.capacity import capacity_cuts
from hvrp_mip.exact.cuts.rank_one import call_separation
from hvrp_mip.exact.graph import build_graph
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.labelling.resources import needs_resources
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.pricing import EXACT, ArcPricer
from hvrp_mip.exact.rows import coefficients, fleet_rows, prices_of, rank_one_row, stack
from hvrp_mip.exact.settings import ProofSettings


def call_kernels(problem: Problem) -> None:
    constraints = [Constraint(total="vehicles", at_most=1)] if problem.constraints else []
    sample = sample_problem("constrained" if needs_resources(problem) else "plain")
    _call(replace(sample, constraints=constraints))


def _call(sample: Problem) -> None:
    graph = build_graph(sample, math.inf)
    labeller = Labeller(graph, ProofSettings(max_labels=100), Meter(lambda: 0.0))
    rows, fleet = fleet_rows(graph), np.ones(1)
    prices, pricer = prices_of(rows, np.zeros(2)), ArcPricer(labeller, [graph.types[0].arcs])
    _, completions = pricer.narrowed(prices, fleet, math.inf)
    listed = pricer.listed(prices, math.inf, completions, np.zeros((2, 2), np.uint64))
    listed.price(prices, fleet, EXACT)
    pricer.price(prices, fleet, EXACT)
    routes, half, meter = listed.routes, np.full(len(listed.routes.cost), 0.5), labeller.meter
    capacity_cuts(graph, routes, half, meter)
    call_separation()
    depth_first.call_kernel()
    coefficients(routes, stack([rows, rank_one_row(np.zeros(2, np.int8), 3, None, 1)]))
