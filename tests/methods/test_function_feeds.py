from dataclasses import replace
from functools import partial

import pytest

import hvrp_mip
from hvrp_mip import InputError
from tests.brute_force import optimum
from tests.random_problems import random_problem

PROBLEM = random_problem(1, 4, {"fixed costs"})


def every_subset(problem):
    ids = [customer.id for customer in problem.customers]
    for mask in range(1, 2 ** len(ids)):
        yield [name for bit, name in enumerate(ids) if mask >> bit & 1]


def singles(problem, extra=()):
    return [*([customer.id] for customer in problem.customers), *extra]


def fed(problem, feed, **options):
    return hvrp_mip.solve(problem, "partition", feed=feed, iterations=50, **options)


@pytest.mark.parametrize("features", [(), ("optional", "measures", "apart")])
def test_a_function_alone_feeds_any_problem_that_polish_takes(features):
    problem = random_problem(2, 4, features)
    result = fed(problem, every_subset)
    assert (result.status, result.cost) == ("feasible", pytest.approx(optimum(problem)))
    assert set(result.mixing.origins) == {"every_subset"}


def test_functions_and_heuristics_fill_one_pool(caplog):
    feed = [singles, "greedy", partial(singles, extra=[["c0", "nobody"]]), lambda _: []]
    result = fed(PROBLEM, feed, keep_pool=True)
    sources = result.mixing.sources
    assert list(sources) == ["singles", "singles 2", "<lambda>", "greedy"]
    assert sources["singles"] == hvrp_mip.check(PROBLEM, singles(PROBLEM)).cost
    assert result.cost <= sources["greedy"] < sources["singles"]
    assert {"singles", "greedy"} <= {entry.origin for entry in result.pool.entries}
    assert "singles 2: route 5 is left out: there is no customer 'nobody'" in caplog.text


def test_the_function_gets_the_users_own_problem():
    fleet = [replace(vehicle, fixed_cost=1e15) for vehicle in PROBLEM.vehicle_types]
    problem, seen = replace(PROBLEM, vehicle_types=fleet), []
    result = fed(problem, [lambda given: seen.append(given) or singles(given)])
    assert seen == [problem]
    assert result.mixing.sources == {"<lambda>": pytest.approx(result.cost)}


@pytest.mark.parametrize("error", [TypeError("mine"), InputError("mine")])
def test_its_exceptions_reach_the_caller_unchanged(error):
    def failing(problem):
        yield ["c0"]
        raise error

    with pytest.raises(type(error)) as caught:
        fed(PROBLEM, [failing, "ils"])
    assert caught.value is error


def test_routes_that_make_no_plan_give_a_reason():
    assert "no good route that was given visits 'c1'" in fed(PROBLEM, lambda _: [["c0"]]).reason


def test_wrong_requests_are_refused():
    with pytest.raises(InputError, match=r"<lambda>: .* must be a list, not None"):
        fed(PROBLEM, lambda _: None)
    with pytest.raises(InputError, match="a feed of functions has no settings"):
        fed(PROBLEM, singles, settings={"beta": 3})
    with pytest.raises(InputError, match="fed by 'ils', cannot honour time windows"):
        fed(random_problem(1, 4, {"windows"}), [singles, "ils"])
