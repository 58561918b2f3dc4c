"""Proofs, bounds and reasons for "infeasible" under the rules of a working day."""

import math
import random
from dataclasses import replace
from functools import cache

import pytest

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, Problem, Road, Shipment, VehicleType
from hvrp_mip.core import support
from hvrp_mip.core.problem import usable_types
from hvrp_mip.exact.quick_bound import quick_bound
from hvrp_mip.exact.subsets import solve_by_subsets
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from hvrp_mip.methods.normalisation import normalised
from tests.brute_force import optimum
from tests.exact.proofs import VARIANTS, proof
from tests.exact.test_proofs import assert_proves
from tests.random_problems import FEATURES, RULES, WORKING_DAY, random_problem

UNIX_TIME = 1_800_000_000
RELAXED = "release times", "breaks", "load costs", "shipments", "trips"
PROVEN = [rule for rule in WORKING_DAY if rule not in RELAXED]
OTHERS = [*FEATURES, *RULES, "together", "apart", "at_most vehicles"]


@cache
def cases(rule):
    """The rule with little else, and in two mixes; each with its optimum."""
    chance, found = random.Random(rule), []
    for size in (0, 2, 3):
        mix = chance.sample(PROVEN if rule in PROVEN else WORKING_DAY, size)
        features = {rule, "time costs", *mix, *chance.sample(OTHERS, size)}
        problem = random_problem(chance.randrange(1000), 4, features)
        found += [(problem, optimum(problem))] * bool(usable_types(problem))
    return found


@pytest.mark.parametrize("variant", ["all", "cuts only"])
@pytest.mark.parametrize("rule", PROVEN)
def test_the_route_model_proves_what_brute_force_finds(rule, variant):
    for problem, best in cases(rule):
        assert_proves(proof(problem, VARIANTS[variant]), best)


@pytest.mark.parametrize("rule", RELAXED)
def test_a_relaxation_is_solved_and_costs_no_more(rule):
    for problem, best in cases(rule):
        relaxed = optimum(support.relaxed(problem, support.ROUTE_MODEL))
        result = proof(problem, VARIANTS["all"], insists=True)
        bound = math.inf if result.status == "infeasible" else result.lower_bound or 0.0
        assert bound == pytest.approx(relaxed)
        assert relaxed <= best * (1 + 1e-12)


@pytest.mark.parametrize("rule", WORKING_DAY)
def test_the_shortcut_and_the_quick_answers_agree_with_brute_force(rule):
    for problem, best in cases(rule):
        assert_proves(hvrp_mip.solve(problem), best)
        assert quick_bound(problem, None, True) <= best
        assert why_infeasible(problem) is None or best == math.inf


@pytest.mark.parametrize("variant", ["all", "no enumeration"])
@pytest.mark.parametrize("seed", [2, 5])
def test_many_groups_are_proven_as_by_dynamic_programming(seed, variant):
    problem = random_problem(seed, 11, {"fixed costs", "asymmetry"})
    customers = [replace(c, group=f"g{i % 7}") for i, c in enumerate(problem.customers)]
    problem = replace(problem, customers=customers)
    assert_proves(proof(problem, VARIANTS[variant]), solve_by_subsets(problem, lambda: False).cost)


def at_unix_time(problem):
    def later(window):
        return window and (window[0] + UNIX_TIME, window[1] + UNIX_TIME)

    customers = [
        replace(
            c,
            window=later(c.window),
            windows=c.windows and [*map(later, c.windows)],
            release_time=c.release_time and c.release_time + UNIX_TIME,
        )
        for c in problem.customers
    ]
    fleet = [
        replace(
            v, window=later(v.window), breaks=[Break(later(b.window), b.duration) for b in v.breaks]
        )
        for v in problem.vehicle_types
    ]
    depots = [replace(depot, window=later(depot.window)) for depot in problem.depots]
    return replace(problem, customers=customers, vehicle_types=fleet, depots=depots)


def with_huge_costs(problem):
    fleet = [replace(v, fixed_cost=v.fixed_cost + 1e10) for v in problem.vehicle_types]
    return replace(problem, vehicle_types=fleet)


@pytest.mark.parametrize("rule", WORKING_DAY)
def test_a_normalised_problem_has_the_same_optimum(rule):
    problem = random_problem(len(rule), 4, {rule, "windows", "time costs"})
    given = with_huge_costs(at_unix_time(problem))
    easier, way_back = normalised(given)
    assert way_back.tiers
    assert way_back.origin
    assert way_back.given_cost(optimum(easier)) == pytest.approx(optimum(given), rel=0, abs=1e-3)


def test_a_break_that_is_over_before_the_depot_opens_stays_so_on_a_reset_clock():
    van = VehicleType("van", breaks=[Break((0, 105), 30)])
    shop, yard = Customer("a", x=10, y=0, window=(100, 110)), Depot(x=0, y=0, window=(100, 200))
    easier, way_back = normalised(at_unix_time(Problem([shop], [van], depots=[yard])))
    assert (way_back.origin > 0, optimum(easier)) == (True, 20)


def street(a=None, b=None, shipments=(), constraints=(), **van):
    customers = [Customer("a", x=10, y=0, **a or {}), Customer("b", x=20, y=0, **b or {})]
    fleet, depots = [VehicleType("van", 9, **van)], [Depot(x=0, y=0)]
    return Problem(customers, fleet, depots=depots, shipments=shipments, constraints=constraints)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (
            street({"demand": 10}, max_trips=None),
            "'a' has demand 10, but the largest capacity is 9",
        ),
        (street({"pickup": 10}), "'a' has pickup 10, but the largest capacity is 9"),
        (street({"pickup": 5}, {"pickup": 5}, count=1), "total pickup is 10, but the whole fleet"),
        (street(shipments=[Shipment("a", "b", 10)]), "of 10 from 'a' to 'b': 'van' carries 9"),
        (
            street({"pickup": 5}, shipments=[Shipment("a", "b", 5)]),
            "'a' has pickup 5 and a shipment of 5 to send, which fits no vehicle",
        ),
        (
            street({"window": (50, 60)}, {"window": (0, 40)}, [Shipment("a", "b")]),
            "'van' has collected it at 50 at the earliest, but must deliver by 40",
        ),
        (street(shipments=[Shipment("a", "b")], max_stops=1), "but no max_stops is above 1"),
        (
            street(shipments=[Shipment("a", "b")], constraints=[{"apart": ["a", "b"]}]),
            "shipments put 'a', 'b' on one route, but the constraint",
        ),
        (street(window=(0, 30)), "is back at 40 at the earliest, and its shift ends at 30"),
        (street({"window": (0, 15)}, window=(8, 99)), "starts its shift at 8, so it arrives at 18"),
        (
            street({"window": (0, 15), "release_time": 30}),
            "release_time 30, so it arrives at 40 at the earliest, and the window ends at 15",
        ),
        (street(max_duration=20, max_overtime=10), "max_duration is 20 with a max_overtime of 10"),
        (
            street({"group": "g", "demand": 10}, {"group": "g", "window": (0, 5)}),
            "no member of the group 'g' can be served: (customer 'a' has demand 10, ",
        ),
    ],
)
def test_the_reason_is_true_of_the_users_own_problem(problem, reason):
    assert reason in why_infeasible(problem)


_HEAVY, _ONE_ROUTE = {"demand": 9}, [{"together": ["a", "b"]}, {"total": "vehicles", "at_most": 1}]


@pytest.mark.parametrize(
    "problem",
    [
        street(_HEAVY, _HEAVY, constraints=_ONE_ROUTE, count=1, max_trips=2),
        street({"service_time": 50}, count=1, max_duration=10, max_overtime=80),
        street({"group": "g", "demand": 10}, {"group": "g"}, count=1, max_stops=1),
        Problem(  # the only way from "a" to the yard leads through a reload
            [Customer("a"), Customer("b")],
            [VehicleType("van", max_trips=2, end_depot="yard")],
            depots=[Depot(), Depot("yard")],
            roads={
                "r": Road(
                    [[0, None, 1, 1], [None] * 4, [1, None, 0, None], [None, 1, None, 0]],
                )
            },
        ),
    ],
)
def test_rules_that_allow_more_plans_give_no_false_reason(problem):
    assert why_infeasible(problem) is None
    assert optimum(support.relaxed(problem, support.ROUTE_MODEL)) <= optimum(problem) < math.inf


def test_a_partial_plan_and_a_conflict_are_found_with_trips_and_groups(without_shortcut):
    apart = [{"apart": ["a", "b"]}]
    problem = street({"group": "g", **_HEAVY}, _HEAVY, constraints=apart, count=1, max_trips=2)
    result = hvrp_mip.solve(problem, "exact", iterations=500)
    assert result.partial.left_out == ("b",)
    assert "a plan exists without the constraint" in result.reason
