"""Windows, measures, depots, open routes, ranges, allowed types and optional customers."""

import math
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hvrp_mip
from hvrp_mip import Customer, Depot, Problem, Route, VehicleType, check
from tests.brute_force import optimum
from tests.exact.proofs import VARIANTS, poor_plan, proof
from tests.random_problems import FEATURES, RULES, problems, random_problem

MIXED = problems(7, FEATURES + RULES)
EVERY_RULE = st.builds(
    random_problem,
    st.integers(0, 2**32),
    st.just(7),
    st.just({*RULES, "parallel arcs", "time costs"}),
)


@given(MIXED | EVERY_RULE)
def test_auto_proves_what_brute_force_finds(problem):
    best, result = optimum(problem), hvrp_mip.solve(problem, iterations=0)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    assert result.cost == (None if best == math.inf else pytest.approx(best, rel=1e-9))


@settings(max_examples=60)
@given(MIXED | EVERY_RULE)
def test_search_alone_reaches_what_brute_force_finds(without_shortcut, caplog, problem):
    best, result = optimum(problem), hvrp_mip.solve(problem, iterations=30_000)
    assert result.cost == (None if best == math.inf else pytest.approx(best, rel=1e-9))
    assert (result.lower_bound or 0) <= best * (1 + 1e-12)
    assert not caplog.records  # the checker rejected no plan


@given(MIXED | EVERY_RULE, st.sampled_from(list(VARIANTS)), st.booleans())
def test_branch_cut_and_price_equals_brute_force(problem, variant, has_start):
    assume(any(vehicle.count != 0 for vehicle in problem.vehicle_types))
    best = optimum(problem)
    result = proof(problem, VARIANTS[variant], poor_plan(problem) if has_start else None)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    assert result.cost == (None if best == math.inf else pytest.approx(best, rel=1e-6))


@settings(max_examples=30)
@given(MIXED)
def test_polish_finds_the_optimum_among_untyped_routes(problem):
    best = hvrp_mip.solve(problem, iterations=0)
    assume(best.routes)
    loose = [list(route.stops) for route in best.routes] + [[c.id] for c in problem.customers]
    assert hvrp_mip.polish(problem, loose, iterations=1000).cost == pytest.approx(best.cost)


def street(*customers, depots=None, **van):
    """Customers a, b, ... at x = 10, 20, ..."""
    return Problem(
        [Customer("abcdef"[i], x=10 * i + 10, y=0, **c) for i, c in enumerate(customers)],
        [
            VehicleType("van", **{"capacity": 9, **van}),
            VehicleType("bike", van.get("capacity", 9), count=0),
        ],
        depots=depots or [Depot(x=0, y=0)],
    )


def test_a_vehicle_leaves_at_the_earliest_time_that_gives_the_shortest_day():
    problem = street(
        {"window": ("8:00", "8:30"), "service_time": 5}, {"window": ("9:00", None)}, cost_per_time=2
    )
    (route,) = check(problem, [Route("van", ["a", "b"])]).routes
    assert (route.departure, route.arrivals, route.starts) == (500, (510, 525), (510, 540))
    assert (route.duration, route.cost) == (60, 40 + 2 * 60)


OFFICE = [Depot(x=0, y=0, window=(0, 15))]
BROKEN = {
    "reaches 'a' at 10, after its window ends at 9": street({"window": (0, 9)}),
    "reaches 'depot' at 20, after its window ends at 15": street({}, depots=OFFICE),
    "distance 20 is over the max_distance 19": street({}, max_distance=19),
    "load 2 m3 is over the capacity 1 m3": street(
        {"demand": {"m3": 2}}, capacity={"kg": 5, "m3": 1}
    ),
    "'a' may only be served by 'bike'": street({"vehicle_types": ["bike"]}),
}


@pytest.mark.parametrize("message", BROKEN)
def test_the_checker_names_each_broken_rule_and_solve_the_customer(message):
    (violation,) = check(BROKEN[message], [Route("van", ["a"])]).violations
    assert message in violation
    result = hvrp_mip.solve(BROKEN[message])
    assert (result.status, "'a'" in result.reason) == ("infeasible", True)


def test_a_customer_that_must_be_served_cannot_be_listed_as_skipped():
    verdict = check(street({}, {"skip_cost": 3}), hvrp_mip.Plan([], skipped=["a", "b"]))
    assert verdict.skipped == ("b",)
    assert "'a' is listed as skipped" in verdict.violations[1]


@pytest.mark.parametrize("size", [3, 20])
def test_without_a_plan_the_best_partial_one_is_given(cli, saved, size):
    """One van, and two customers who want it at the same moment."""
    others = [Customer(f"c{i}", x=i, y=1) for i in range(size - 2)]
    rivals = [Customer(name, x=x, y=0, window=(30, 30)) for name, x in (("a", 10), ("b", -20))]
    problem = Problem(rivals + others, [VehicleType("van", count=1)], depots=[Depot(x=0, y=0)])
    result = hvrp_mip.solve(problem, iterations=5000)
    assert (result.cost, result.routes, result.partial.left_out) == (None, (), ("b",))
    assert check(replace(problem, customers=rivals[:1] + others), result.partial.routes).valid
    status, out, _ = cli("solve", saved(problem), "--iterations", 5000)
    assert status in (3, 4)
    assert "only a partial plan" in out
    assert "leaves out 'b'" in out


@given(MIXED)
def test_rules_survive_saving(tmp_path, problem):
    hvrp_mip.write(problem, tmp_path / "p.json")
    again = hvrp_mip.read(tmp_path / "p.json")
    assert again == problem
    assert hash(again) == hash(problem)


def test_a_pool_is_refused_once_a_window_has_changed(tmp_path):
    pool = hvrp_mip.solve(street({"window": (0, 50)}), keep_pool=True).pool
    hvrp_mip.write_pool(pool, tmp_path / "pool")
    assert len(hvrp_mip.read_pool(tmp_path / "pool", street({"window": (0, 50)}))) == 1
    with pytest.raises(hvrp_mip.InputError, match="its customers differ"):
        hvrp_mip.read_pool(tmp_path / "pool", street({"window": (0, 51)}))


def test_a_limit_on_stops_goes_from_a_table_through_json_to_the_plan(saved):
    stops = {"id": list("dabc"), "x": [0, 10, 20, 30], "y": [0] * 4, "demand": [0, 1, 1, 1]}
    van = {"name": "van", "capacity": 9, "count": 2, "Max stops": 2}
    problem = hvrp_mip.read(saved(hvrp_mip.from_tables(stops, [van])))
    assert problem.vehicle_types[0].max_stops == 2
    assert hvrp_mip.solve(problem).cost == 20 + 60
    (fault,) = hvrp_mip.check(problem, [hvrp_mip.Route("van", list("abc"))]).violations
    assert "it has 3 stops, over the max_stops 2 of 'van'" in fault
    result = hvrp_mip.solve(hvrp_mip.from_tables(stops, [{**van, "count": 1}]))
    assert "3 stops, but within its max_stops the whole fleet makes 2" in result.reason
    assert result.partial.left_out == ("c",)
