import math
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings

from hvrp_mip.core.problem import usable_types
from hvrp_mip.evaluation.arrays import Tour, translate
from hvrp_mip.exact import cuts
from hvrp_mip.exact.columns import columns_of, is_elementary, select
from hvrp_mip.exact.graph import build_graph
from hvrp_mip.exact.labeller import Labeller
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.passes import Request
from hvrp_mip.exact.quick_bound import quick_bound
from hvrp_mip.exact.rows import (
    Role,
    coefficients,
    entry_row,
    fleet_rows,
    prices_of,
    reduced_costs,
    stack,
    subset_row,
    visits,
)
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.totals import AT_LEAST
from tests.brute_force import optimum
from tests.random_problems import problems, random_problem

SIZE = 6
FEATURE_SETS = [
    {"fixed costs"},
    {"asymmetry", "zero demands"},
    {"durations", "service times"},
    {"durations", "parallel arcs", "missing arcs"},
]


def every_route(graph, index):
    """Each order of each set, on its cheapest roads that are fast enough."""
    subproblem, ways, tours, costs = graph.types[index], {}, [], []
    for tail, head, *way in zip(
        subproblem.arcs.tail,
        subproblem.arcs.head,
        subproblem.arcs.cost,
        subproblem.arcs.time,
        strict=True,
    ):
        ways.setdefault((tail, head), []).append(way)
    for size in range(1, graph.places):
        for stops in permutations(range(1, graph.places), size):
            if graph.demand[list(stops)].sum() <= subproblem.capacity:
                legs = [ways.get(leg, []) for leg in zip((0, *stops), (*stops, 0), strict=True)]
                totals = [
                    [sum(part) for part in zip(*roads, strict=True)] for roads in product(*legs)
                ]
                if fast := [cost for cost, time in totals if time <= subproblem.time_allowed]:
                    tours.append(Tour(index, stops))
                    costs.append(min(fast))
    return columns_of(tours, costs)


def priced_case(seed, features):
    """Random prices on random capacity rows, and on enough subset rows to need both words."""
    graph, rng = (
        build_graph(random_problem(seed, SIZE, features), math.inf),
        np.random.default_rng(seed),
    )

    def some(count):
        return np.isin(range(SIZE + 1), rng.permutation(SIZE)[:count] + 1)

    types = len(graph.types)
    entries = [
        entry_row(Role.CAPACITY, some(n), rng.random(types), AT_LEAST, 1.0) for n in (2, 3, 5)
    ]
    subsets = [subset_row(some(3), some(rng.integers(SIZE)), types) for _ in range(80)]
    rows = stack([fleet_rows(graph), *entries, *subsets])
    own = rows.sense * rng.random(len(rows.role)) * np.where(rows.role == Role.SUBSET, 60, 500)
    return graph, rows, np.r_[rng.uniform(0, 3000, SIZE), own]


@pytest.mark.parametrize("features", FEATURE_SETS)
@pytest.mark.parametrize("seed", range(4))
def test_labelling_and_listing_agree_with_trying_every_route(seed, features):
    graph, rows, duals = priced_case(seed, features)
    routes, prices = every_route(graph, 0), prices_of(rows, duals)
    table = np.hstack([visits(routes, graph.places)[:, 1:], coefficients(routes, rows)])
    reduced = routes.cost - table @ duals
    assert reduced_costs(routes, prices) == pytest.approx(reduced)

    labeller = Labeller(graph, ProofSettings(remembered=SIZE), Meter(lambda: 0.0))
    threshold = np.quantile(reduced, 0.3) + 1e-3
    request = Request(0, graph.types[0].arcs, prices, threshold)
    found, least = labeller.cheapest_routes(request, 3)
    assert is_elementary(found).all()
    assert [least.min(), reduced_costs(found, prices).min()] == pytest.approx([reduced.min()] * 2)

    arcs, completions = labeller.useful_arcs(request)
    pairs = np.zeros((graph.places,) * 2, np.uint64)
    listed = labeller.all_routes(request._replace(arcs=arcs), completions, pairs, 1000)
    kept = set(zip(arcs.tail, arcs.head, strict=True))
    sets = {frozenset(stops): cost for stops, cost in zip(listed.stops, listed.cost, strict=True)}
    cheapest = {}
    for stops, cost, price in zip(routes.stops, routes.cost, reduced, strict=True):
        cheapest.setdefault(frozenset(stops), []).append((cost, price))
        if price < threshold:
            assert set(zip(np.roll(stops, 1), stops, strict=True)) - {(0, 0)} <= kept
    for members, options in cheapest.items():
        cost = min(options)[0]
        if all(price < threshold for other, price in options if other < cost + 1e-6):
            assert sets[members] == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(6))
def test_cuts_are_broken_by_the_mix_they_came_from_and_by_no_plan(seed):
    graph, rng = build_graph(random_problem(seed, SIZE, ()), math.inf), np.random.default_rng(seed)
    pairs = [Tour(0, pair) for pair in ((1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4))]
    mix, halves = columns_of(pairs, [1.0] * 6), np.full(6, 0.5)
    found = cuts.subset_cuts(graph, mix, halves, 10)
    assert len(found) == 2
    rows = stack(found + cuts.capacity_cuts(graph, mix, halves, Meter(lambda: 0.0)))
    assert (rows.sense * (halves @ coefficients(mix, rows) - rows.limit) < 0).all()

    options = [every_route(graph, type_id) for type_id in range(len(graph.types))]
    for _ in range(100):
        totals, waiting = np.zeros(len(rows.role)), np.arange(SIZE + 1) > 0
        while waiting.any():
            routes = options[rng.integers(len(options))]
            fitting = np.flatnonzero((waiting[routes.stops] | (routes.stops == 0)).all(axis=1))
            if len(fitting):
                route = select(routes, [rng.choice(fitting)])
                totals, waiting[route.stops] = totals + coefficients(route, rows)[0], False
        assert (rows.sense * (totals - rows.limit) >= -1e-9).all()


@given(problems(6))
@settings(max_examples=150)
def test_the_quick_bound_is_below_the_optimum(problem):
    if usable_types(problem):
        assert quick_bound(problem, translate(problem), True) <= optimum(problem)
