import math
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings

from hvrp_mip.core.problem import usable_types
from hvrp_mip.evaluation.arrays import Tour, translate
from hvrp_mip.exact.branching.candidates import Candidates, branch_on
from hvrp_mip.exact.branching.tableau import estimate_gains
from hvrp_mip.exact.columns import columns_of, is_elementary, join, select, tours_of
from hvrp_mip.exact.cuts.capacity import capacity_cuts
from hvrp_mip.exact.cuts.rank_one import Memory, rank_one_cuts
from hvrp_mip.exact.generation import Certificate
from hvrp_mip.exact.graph import build_graph
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.labelling.passes import Request
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.plan_search import PlanSearch
from hvrp_mip.exact.pricing import EXACT, ListPricer
from hvrp_mip.exact.quick_bound import quick_bound
from hvrp_mip.exact.rows import (
    Role,
    coefficients,
    entry_row,
    fleet_rows,
    most_vehicles,
    pick,
    prices_of,
    rank_one_row,
    reduced_costs,
    stack,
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


def priced_case(seed, features, forgetful=True):
    """Random prices on random capacity rows, and on enough rank-1 cuts to need several words."""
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
    cuts = []
    for denominator in rng.integers(3, 5, 140):
        numerators = (some(4) * rng.integers(1, denominator, SIZE + 1)).astype(np.int8)
        remembered = np.triu(rng.random((types, SIZE + 1, SIZE + 1)) < 0.7)
        memory = np.flatnonzero(remembered | remembered.transpose(0, 2, 1))
        cuts.append(rank_one_row(numerators, denominator, memory if forgetful else None, types))
    rows = stack([fleet_rows(graph), *entries, *cuts])
    own = rows.sense * rng.random(len(rows.role)) * np.where(rows.role == Role.RANK_ONE, 30, 500)
    return graph, rows, np.r_[rng.uniform(0, 3000, SIZE), own]


@pytest.mark.parametrize("seed", range(2))
def test_rank_one_coefficients_are_those_of_walking_each_route(seed):
    graph, rows, _ = priced_case(seed, {"fixed costs"})
    rows, last = pick(rows, rows.role == Role.RANK_ONE), len(graph.types) - 1
    routes = select(every_route(graph, last), slice(None, None, 7))
    for tour, found in zip(tours_of(routes), coefficients(routes, rows), strict=True):
        for row, memory in enumerate(rows.memory):
            wholes = state = 0
            for here, place in pairwise((0, *tour.stops)):
                state *= (last * graph.places + here) * graph.places + place in memory
                more, state = divmod(state + rows.numerators[row, place], rows.denominator[row])
                wholes += more
            assert found[row] == wholes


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
    listed = labeller.all_routes(request._replace(arcs=arcs), completions, pairs, 10_000)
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
    labeller = Labeller(graph, ProofSettings(max_labels=10), Meter(lambda: 0.0))
    found = [cut for memory in Memory for cut in rank_one_cuts(labeller, mix, halves, memory)]
    assert {(1, 2, 3), (4, 5, 6)} <= {tuple(np.flatnonzero(cut.members)) for cut in found}
    rows = stack(found + capacity_cuts(graph, mix, halves, Meter(lambda: 0.0)))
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


def test_a_mix_that_no_three_customers_cut_off_breaks_a_cut_on_five():
    graph = build_graph(random_problem(0, SIZE, ()), math.inf)
    ring = columns_of([Tour(0, (one, one % 5 + 1)) for one in range(1, 6)], [1.0] * 5)
    labellers = (
        Labeller(graph, ProofSettings(wide_cuts=on), Meter(lambda: 0.0)) for on in (False, True)
    )
    narrow, wide = (
        list(rank_one_cuts(own, ring, np.full(5, 0.5), Memory.ARCS)) for own in labellers
    )
    assert not narrow
    assert wide
    assert all(coefficients(ring, cut).sum() / 2 > cut.limit[0] for cut in wide)


@pytest.mark.parametrize("features", FEATURE_SETS)
@pytest.mark.parametrize("seed", range(3))
def test_the_depth_first_search_finds_the_optimum_whatever_the_duals(seed, features):
    """The cutoff is just above the optimum, so a charge that is too high would lose it."""
    graph, rows, duals = priced_case(seed, features, forgetful=False)
    duals[SIZE:] *= rows.role != Role.CAPACITY  # those rows are made up, and hold for no plan
    routes = join([every_route(graph, type_id) for type_id in range(len(graph.types))])
    meter, prices = Meter(lambda: 0.0), prices_of(rows, duals)
    saving = ListPricer(routes, meter).price(prices, most_vehicles(rows), EXACT).saving
    certificate = Certificate(duals @ np.r_[np.ones(SIZE), rows.limit] + saving, prices, 0, duals)
    best = min(1e6, optimum(random_problem(seed, SIZE, features)) / graph.unit)
    meter.spend(10**8)
    plan, bound = PlanSearch(graph, 10**6, meter).close(routes, rows, certificate, best + 1e-3)
    assert bound == pytest.approx(best, abs=2e-3)
    assert plan.cost.sum() == pytest.approx(best * (best < 1e6))


@pytest.mark.parametrize("seed", range(3))
def test_estimated_gains_are_those_of_solving_each_branch_s_lp(seed):
    graph, meter = build_graph(random_problem(seed, SIZE, ()), math.inf), Meter(lambda: 0.0)
    tours = [Tour(0, stops) for size in (1, 2) for stops in combinations(range(1, SIZE + 1), size)]
    routes = columns_of(tours, np.zeros(len(tours)))
    costs = 1000 + 900 * np.random.default_rng(seed).random(len(routes.cost))
    is_odd = np.isin(routes.stops[:, :2], (1, 2, 3)).sum(axis=1) == 1  # so triangles are cheapest
    routes, rows = routes._replace(cost=costs + 2000 * is_odd), fleet_rows(graph)
    rows = rows._replace(limit=np.full(len(rows.limit), SIZE * 1.0))

    def solved(*more):
        master = Master(stack([rows, *more]), routes, graph.requests, meter)
        master.solve()
        return master

    master, gap = solved(), 2000.0
    options = Candidates(graph, with_clusters=True).on_routes(master)
    best, gains = estimate_gains(master, select(routes, slice(0)), options, gap, meter)
    assert len(best) > 1
    for index, estimates in zip(best, gains, strict=True):
        truth = [solved(row).value - master.value for row in branch_on(options, index)]
        assert estimates == pytest.approx(np.clip(truth, 0, gap), abs=1)


@given(problems(6))
@settings(max_examples=150)
def test_the_quick_bound_is_below_the_optimum(problem):
    if usable_types(problem):
        assert quick_bound(problem, translate(problem), True) <= optimum(problem)
