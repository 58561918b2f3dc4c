"""Constraints on the whole plan: how they are stated, saved and checked."""

import math
import pickle
import random
from dataclasses import replace
from itertools import pairwise, permutations, product

import pytest

import hvrp_mip
from hvrp_mip import Constraint, Customer, Depot, InputError, Problem, Route, Total, VehicleType
from hvrp_mip.formats.json_pool import fingerprint
from tests.brute_force import optimum
from tests.random_problems import CONSTRAINTS, random_problem

CO2 = {"name": "CO2", "total": "distance", "weights": {"truck": 0.9, "van": 0.2}, "at_most": 60}
PLAN = [Route("van", ["a"]), Route("truck", ["b", "c"])]


def street(*constraints, skip_cost=None):
    customers = [
        Customer(name, 1, 5, x=10 * row, y=0, skip_cost=skip_cost)
        for row, name in enumerate("abc", 1)
    ]
    fleet = [VehicleType(name, 9) for name in ("van", "truck", "bike")]
    return Problem(customers, fleet, depots=[Depot(x=0, y=0)], constraints=constraints)


def test_a_verdict_shows_each_total_beside_its_limits():
    hours = {"total": "duration", "at_least": 90, "at_most": 95}
    vans = {"total": "vehicles", "weights": {"van": 1}, "at_least": 1}
    verdict = hvrp_mip.check(street(CO2, {"apart": ["a", "b"]}, hours, vans), PLAN)
    assert verdict.valid
    assert verdict.totals == (
        Total("CO2", 58, None, 60),
        Total("total duration", 95, 90, 95),
        Total("total vehicles of 'van'", 1, 1, None),
    )


@pytest.mark.parametrize(
    ("constraint", "fault"),
    [
        (CO2 | {"at_most": 57.9}, "'CO2' is broken: the total 58 is over its limit of 57.9"),
        ({"total": "vehicles", "at_least": 3}, "the total 2 is under its limit of 3"),
        ({"apart": ["a", "b", "c"]}, "apart) is broken: 'b', 'c' share route 2"),
        ({"together": ["a", "c"]}, "'a' is on route 1, 'c' is on route 2"),
    ],
)
def test_a_broken_constraint_is_named(constraint, fault):
    (violation,) = hvrp_mip.check(street(constraint), PLAN).violations
    assert fault in violation


def test_customers_that_belong_together_are_all_served_or_all_skipped():
    problem = street({"together": ["a", "b"]}, skip_cost=7)
    assert hvrp_mip.check(problem, [Route("van", ["c"])]).valid
    assert "'b' is on no route" in hvrp_mip.check(problem, PLAN[:1]).violations[0]


def test_the_tolerance_of_a_total_does_not_depend_on_its_unit():
    tiny = {"total": "vehicles", "weights": {"van": 1e-12, "truck": 2e-12}}
    assert hvrp_mip.check(street(tiny | {"at_most": 3e-12}), PLAN).valid
    assert not hvrp_mip.check(street(tiny | {"at_most": 2.9e-12}), PLAN).valid


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ({}, "needs one of together, apart and total"),
        ("a", "expected a Constraint or its keys"),
        ({"togther": ["a", "b"]}, "did you mean 'together'"),
        ({"together": ["a", "b"], "apart": ["a", "c"]}, "not together and apart"),
        ({"together": "ab"}, "needs two customers or more"),
        ({"apart": ["a", "a"]}, "customer 'a' is repeated"),
        ({"apart": ["a", "z"]}, "unknown customer 'z'"),
        ({"apart": ["a", "depot"]}, "'depot' is a depot"),
        ({"apart": ["a", "b"], "at_most": 2}, "at_most belongs to a total"),
        ({"total": "cost", "at_most": 2}, "unknown total 'cost'"),
        ({"total": "vehicles"}, "needs at_most or at_least"),
        ({"total": "vehicles", "at_most": "5"}, "at_most must be a number"),
        ({"total": "vehicles", "at_least": 3, "at_most": 2}, "at_least 3 is above at_most 2"),
        (CO2 | {"weights": {"vans": 1}}, "did you mean 'van'"),
        (CO2 | {"weights": {"van": -1}}, "the weight of 'van' must not be negative"),
        (CO2 | {"weights": {}}, "weights must give a number for some vehicle types"),
    ],
)
def test_a_bad_constraint_is_refused_with_its_place(constraint, cause):
    with pytest.raises(InputError, match=rf"^constraints\[1\]: .*{cause}"):
        street(CO2, constraint)


def test_constraints_are_saved_and_tell_problems_apart(tmp_path):
    problem = replace(street(CO2, Constraint(together=["a", "b"])), name="street")
    hvrp_mip.write(problem, tmp_path / "p.json")
    assert hvrp_mip.read(tmp_path / "p.json") == problem == pickle.loads(pickle.dumps(problem))
    assert fingerprint(problem) != fingerprint(street(CO2))
    hvrp_mip.write(street(), tmp_path / "p.json")
    assert "constraints" not in (tmp_path / "p.json").read_text()


def every_plan(problem):
    ids, names = [c.id for c in problem.customers], [v.name for v in problem.vehicle_types]
    for order in permutations(ids):
        for cuts in product([False, True], repeat=len(ids) - 1):
            ends = [0, *(at for at, cut in enumerate(cuts, 1) if cut), len(ids)]
            parts = [order[start:end] for start, end in pairwise(ends)]
            for types in product(names, repeat=len(parts)) if parts == sorted(parts) else ():
                yield list(map(Route, types, parts))


@pytest.mark.parametrize("seed", range(30))
def test_the_checker_and_brute_force_agree_on_the_best_plan(seed):
    features = random.Random(seed).sample([*CONSTRAINTS, "windows", "asymmetry", "time costs"], 4)
    problem = random_problem(seed, 4, features)
    verdicts = (hvrp_mip.check(problem, plan) for plan in every_plan(problem))
    best = min((verdict.cost for verdict in verdicts if verdict.valid), default=math.inf)
    assert best == pytest.approx(optimum(problem))
