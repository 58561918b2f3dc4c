"""Changes valued from cached segments, against the changed route priced afresh."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hvrp_mip.core.problem import usable_types
from hvrp_mip.evaluation import route, route_cache
from hvrp_mip.evaluation.arrays import translate
from hvrp_mip.evaluation.route_cache import Insertion
from tests.random_problems import FEATURES, RULES, random_problem

# The functions run as plain Python here. With parallel or huge arcs, cached values are estimates.
SINGLE_ROADS = sorted({*FEATURES, *RULES} - {"parallel arcs", "huge arcs"})


@pytest.fixture(autouse=True, scope="module")
def views_in_python():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(route_cache, "path_in", route_cache.path_in.py_func)
        yield


def value_afresh(evaluator, type_id, stops):
    path, weights = np.array([0, *stops, 0], np.int32), evaluator.weights[0]
    cost, excess, *_ = route.price(evaluator, type_id, path)
    overload = route.overload_of(evaluator, type_id, path)
    return cost + weights["time"] * excess + weights["load"] * overload


@given(st.integers(0, 10**6), st.sets(st.sampled_from(SINGLE_ROADS)), st.permutations(range(1, 7)))
def test_each_cheapest_insertion_is_the_one_that_trying_all_finds(seed, features, customers):
    problem = random_problem(seed, len(customers), features)
    assume(usable_types(problem) and len(problem.road_names) == 1)
    arrays, type_id = translate(problem), seed % len(usable_types(problem))
    evaluator, cache = route.new_evaluator(arrays), route_cache.new_cache(arrays, 1, 6, [])
    evaluator.weights["load"], evaluator.weights["time"] = 3.0, 7.0
    route_cache.clear(cache)
    stops = []
    for customer in customers:
        insertion = Insertion(0, type_id, customer)
        options = [[*stops[:at], customer, *stops[at:]] for at in range(len(stops) + 1)]
        least = min(value_afresh(evaluator, type_id, option) for option in options)
        added, position = route_cache.best_position(evaluator, cache, insertion, 0, np.inf)
        assert route_cache.value_with(evaluator, cache, insertion) + added == pytest.approx(least)
        assert route_cache.value_alone(evaluator, cache, type_id, customer) == pytest.approx(
            value_afresh(evaluator, type_id, [customer])
        )
        route_cache.insert(evaluator, cache, 0, position, customer)
        stops = options[position - 1]
        assert value_afresh(evaluator, type_id, stops) == pytest.approx(least)
