"""The search and `polish` under constraints on the whole plan, against brute force."""

import math
import random
from dataclasses import replace
from itertools import permutations

import pytest

import hvrp_mip
from hvrp_mip import Customer, Depot, Problem, Road, VehicleType
from hvrp_mip.core import support
from hvrp_mip.core.rules.totals import totals_depend_on_roads
from hvrp_mip.methods import decomposition
from tests.brute_force import optimum
from tests.random_problems import CONSTRAINTS, FEATURES, RULES, random_problem

CASES = [(sort, seed) for sort in CONSTRAINTS for seed in range(8)]


def mixed_problem(sort, seed, size):
    """The first seeds have that constraint alone."""
    chance = random.Random(f"{sort} {seed}")
    features = {name for name in (*FEATURES, *RULES, *CONSTRAINTS) if chance.random() < 0.17}
    features = {sort, *(features if seed > 1 else ())}
    return random_problem(chance.getrandbits(32), size - ("parallel arcs" in features), features)


@pytest.fixture
def search_alone(monkeypatch, without_shortcut):
    monkeypatch.setattr(support, "ROUTE_MODEL", ())


@pytest.mark.parametrize(("sort", "seed"), CASES)
def test_the_search_alone_reaches_what_brute_force_finds(search_alone, caplog, sort, seed):
    problem = mixed_problem(sort, seed, 5)
    best, result = optimum(problem), hvrp_mip.solve(problem, iterations=20_000)
    # To drive just far enough is a subset sum, which a search need not hit.
    is_padded = any(total.at_least and total.total != "vehicles" for total in problem.totals)
    assert best * (1 - 1e-9) <= (math.inf if result.cost is None else result.cost)
    assert (result.cost or 0) <= best * (1.05 if is_padded else 1 + 1e-9)
    assert (result.cost is None) == (best == math.inf)
    assert (result.lower_bound or 0) <= best * (1 + 1e-9)
    assert not caplog.records  # the checker rejected no plan


@pytest.mark.parametrize(("sort", "seed"), CASES)
def test_polishing_every_route_gives_the_optimum(sort, seed):
    problem = mixed_problem(sort, seed, 4)
    ids = [customer.id for customer in problem.customers]
    routes = [list(stops) for size in range(1, 5) for stops in permutations(ids, size)]
    best, result = optimum(problem), hvrp_mip.polish(problem, routes, iterations=1)
    cost = math.inf if result.cost is None else result.cost
    if totals_depend_on_roads(problem):  # only some choices of roads are on offer
        assert cost >= best * (1 - 1e-9)
        assert not (result.mixing and result.mixing.optimal)
    else:
        assert cost == pytest.approx(best)


def test_a_cap_on_distance_buys_just_enough_toll_roads(search_alone):
    size = 13
    long_way = [[10 * (row != column) for column in range(size)] for row in range(size)]
    short_way, tolls = [[0.6 * d for d in row] for row in long_way], [[5] * size] * size
    problem = Problem(
        [Customer(f"c{index}", 1) for index in range(size - 1)],
        [VehicleType("van", 4)],
        roads={"free": Road(long_way), "tunnel": Road(short_way, toll=tolls)},
        constraints=[{"total": "distance", "at_most": 150 - 4 * 4}],
    )
    solved = hvrp_mip.solve(problem, iterations=20_000)
    polished = hvrp_mip.polish(
        problem, [list(route.stops) for route in solved.routes], iterations=1
    )
    for result in (solved, polished):
        assert (result.cost, result.totals[0].value) == (154, 134)
        assert sum(route.roads.count("tunnel") for route in result.routes) == 4


@pytest.mark.parametrize("threads", [1, 2])
def test_many_constraints_are_kept_even_where_regions_would_be_used(monkeypatch, threads):
    monkeypatch.setattr(decomposition, "MAX_WHOLE_CUSTOMERS", 20)
    chance = random.Random(1)
    customers = [Customer(str(i), 1, x=chance.random(), y=chance.random()) for i in range(60)]
    constraints = [
        *({"together": [i, i + 1, i + 2]} for i in range(0, 24, 4)),
        {"together": [2, 3]},
        *({"apart": list(range(i, i + 5))} for i in range(30, 50, 3)),
        {"apart": [0, 4, 8]},
        {"total": "vehicles", "weights": {"bike": 1}, "at_least": 2, "at_most": 3},
        {"total": "distance", "weights": {"van": 1}, "at_most": 11},
    ]
    fleet = [VehicleType("van", 12), VehicleType("bike", 6, fixed_cost=5)]
    free = Problem(customers, fleet, depots=[Depot(x=0, y=0)])
    problem = replace(free, constraints=constraints)
    result = hvrp_mip.solve(problem, iterations=40_000, threads=threads)
    assert hvrp_mip.check(problem, result).valid
    assert [total.name for total in result.totals] == [
        "total vehicles of 'bike'",
        "total distance of 'van'",
    ]
