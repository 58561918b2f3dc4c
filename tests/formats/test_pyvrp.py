import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hvrp_mip
from hvrp_mip import Customer, Depot, InputError, Problem, Road, Route, VehicleType
from hvrp_mip.core.problem import usable_types
from tests.brute_force import optimum
from tests.random_problems import FEATURES, RULES, problems, random_problem

pyvrp = pytest.importorskip("pyvrp")
pytestmark = pytest.mark.filterwarnings("ignore::pyvrp.exceptions.PenaltyBoundWarning")

SHARED = [*(feature for feature in FEATURES if feature != "parallel arcs"), *RULES]


def translatable(problem):
    """With no range beside a toll, and with a vehicle."""
    tolled = [name for name, road in problem.roads.items() if road.toll is not None]
    fleet = [
        replace(v, max_distance=None) if set(v.roads or ()) & set(tolled) else v
        for v in problem.vehicle_types
    ]
    return replace(problem, vehicle_types=[replace(fleet[0], count=None), *fleet[1:]])


def solved(data, iterations=200):
    return pyvrp.solve(data, pyvrp.stop.MaxIterations(iterations), collect_stats=False)


def faults(problem, route):
    return [v for v in hvrp_mip.check(problem, [route]).violations if v.startswith("route")]


def random_routes(problem, rng, count):
    """Each with its positions of clients and of type."""
    fleet, customers = usable_types(problem), problem.customers
    for _ in range(count):
        visits = rng.permutation(len(customers))[: rng.integers(1, 4)].tolist()
        kind = int(rng.integers(len(fleet)))
        yield Route(fleet[kind].name, [customers[i].id for i in visits]), visits, kind


@given(problems(6, SHARED).map(translatable))
def test_pyvrp_and_the_checker_agree_on_random_routes(problem):
    data = hvrp_mip.to_pyvrp(problem)
    back = hvrp_mip.from_pyvrp(data)
    for route, visits, kind in random_routes(problem, np.random.default_rng(0), 12):
        theirs = pyvrp.Route(data, visits, kind)
        (priced,) = hvrp_mip.check(problem, [theirs]).routes or [None]
        if theirs.is_feasible() or (priced and priced.distance < 1e9):
            assert theirs.is_feasible() == (not faults(problem, route))
        assert theirs.is_feasible() == (not faults(back, theirs))
        if theirs.is_feasible():
            cost = theirs.fixed_vehicle_cost() + theirs.distance_cost() + theirs.duration_cost()
            assert hvrp_mip.check(back, [theirs]).routes[0].cost == pytest.approx(cost, rel=1e-12)
            if cost and priced.distance < 1e9:
                factor = 10.0 ** round(math.log10(cost / priced.cost))
                assert cost / factor == pytest.approx(priced.cost, rel=0.005)


@given(
    problems(4, [f for f in SHARED if f not in ("missing arcs", "huge arcs")]).map(translatable),
    st.sampled_from(["max_duration", "max_distance", "capacity", "window", "moment", "hours"]),
    st.sampled_from([2e-6, 1e-4]),
)
def test_a_route_just_over_a_limit_is_infeasible_for_pyvrp(problem, limit, margin):
    first = problem.vehicle_types[0]
    route = Route(first.name, [customer.id for customer in problem.customers])
    loose = replace(
        first, capacity=dict.fromkeys(problem.measures, 99) if problem.measures[1:] else 99
    )
    loose = replace(loose, max_duration=None, max_distance=None, max_stops=None)
    *others, last = [replace(c, vehicle_types=None, window=None) for c in problem.customers]
    depots = [replace(depot, window=None) for depot in problem.depots]
    problem = replace(problem, vehicle_types=[loose], customers=[*others, last], depots=depots)
    (priced,) = hvrp_mip.check(problem, [route]).routes
    if limit == "capacity":
        load = priced.load
        tight = (
            {**load, "kg": max(0, load["kg"] - 1e-9)} if problem.measures[1:] else load * 0.999999
        )
        loose = replace(loose, capacity=tight)
    elif limit.startswith("max"):
        loose = replace(loose, **{limit: max(0, getattr(priced, limit[4:]) - margin)})
    elif limit == "hours":
        end = 1 / 3 + max(0, priced.duration - margin) * loose.returns
        depots = [replace(depot, window=(1 / 3, end)) for depot in depots]
        last = replace(
            last, window=None if loose.returns else (0, 1 / 3 + priced.starts[-1] - margin)
        )
    else:
        end = max(0, priced.starts[-1] - margin)
        last = replace(last, window=(end * (limit == "moment"), end))
    tight = translatable(
        replace(problem, vehicle_types=[loose], customers=[*others, last], depots=depots)
    )
    theirs = pyvrp.Route(hvrp_mip.to_pyvrp(tight), list(range(len(route.stops))), 0)
    assert theirs.is_feasible() == (not faults(tight, route))


@settings(max_examples=20)
@given(problems(5, [f for f in SHARED if f != "huge arcs"]).map(translatable))
def test_pyvrp_finds_a_plan_of_a_small_problem_if_there_is_one(problem):
    found, best = solved(hvrp_mip.to_pyvrp(problem)), optimum(problem)
    verdict = hvrp_mip.check(problem, found)
    assert found.is_feasible() == verdict.valid == (best < math.inf)
    assert not verdict.valid or verdict.cost >= best * (1 - 1e-9)


def whole_problem(factor=1, **changes):
    matrix = factor * np.array([[0, 4, 6], [5, 0, 3], [7, 2, 0]])
    van = VehicleType("van", 9, count=2, fixed_cost=20 * factor, cost_per_distance=3)
    return Problem(
        [
            Customer("a", 4, 2 * factor, window=(5 * factor, 30 * factor)),
            Customer("b", 5, skip_cost=70 * factor),
        ],
        [replace(van, **changes)],
        depots=[Depot("yard", window=(factor, 90 * factor))],
        roads={"direct": Road(matrix, 2 * matrix)},
    )


@pytest.mark.parametrize(
    "changes", [{}, {"cost_per_time": 2, "max_duration": 40, "max_distance": 14}]
)
def test_whole_numbers_go_there_and_back_unchanged(changes):
    problem = whole_problem(**changes)
    assert hvrp_mip.from_pyvrp(hvrp_mip.to_pyvrp(problem)) == problem


@pytest.mark.parametrize("factor", [1e-4, 0.1, 1 / 3, 1e6, 1e13, 1e25])
def test_any_unit_gives_the_same_plan(factor):
    problem = whole_problem(factor, max_distance=15 * factor)
    verdict = hvrp_mip.check(problem, solved(hvrp_mip.to_pyvrp(problem)))
    assert (verdict.valid, verdict.cost) == (True, pytest.approx(59 * factor))


def test_decimal_loads_that_fit_exactly_still_fit():
    fleet = [VehicleType("van", 0.3, count=1)]
    problem = Problem.from_arrays([0, 0.1, 0.2], fleet, coordinates=[(0, 0), (1, 1), (2, 0)])
    assert solved(hvrp_mip.to_pyvrp(problem)).is_feasible()


def test_penalties_outweigh_a_huge_fixed_cost():
    problem = random_problem(1, 12, {"windows"})
    fleet = [replace(vehicle, fixed_cost=1e7) for vehicle in problem.vehicle_types]
    assert solved(hvrp_mip.to_pyvrp(replace(problem, vehicle_types=fleet))).is_feasible()


def test_a_problem_without_customers_is_translated():
    problem = Problem([], [VehicleType("van")])
    assert hvrp_mip.check(problem, solved(hvrp_mip.to_pyvrp(problem), 1)).cost == 0


ROAD = whole_problem().roads["direct"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"constraints": [{"together": ["a", "b"]}]}, "kept together"),
        ({"constraints": [{"apart": ["a", "b"]}]}, "kept apart"),
        ({"constraints": [{"total": "vehicles", "at_most": 1}]}, "limits on totals"),
        ({"roads": {"lane": ROAD, "ring": ROAD}}, "parallel arcs: 'van' chooses"),
        ({"roads": {"ring": Road(ROAD.distance, toll=ROAD.time)}}, "both tolls and a range"),
        ({"vehicle_types": [VehicleType("van", count=0)]}, "needs a vehicle"),
    ],
)
def test_what_pyvrp_lacks_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        hvrp_mip.to_pyvrp(replace(whole_problem(max_distance=50), **changes))


def small_data(client=(), depot=(), vehicle=(), **others):
    matrix = 3 - 3 * np.eye(4, dtype=int)
    return pyvrp.ProblemData(
        [pyvrp.Location(x, 0) for x in range(4)],
        [pyvrp.Client(2, [1], **dict(client)), pyvrp.Client(3, [1])],
        [pyvrp.Depot(0, **dict(depot)), pyvrp.Depot(1)],
        [pyvrp.VehicleType(1, [5], **dict(vehicle)), pyvrp.VehicleType(1, [1])],
        [matrix],
        [matrix],
        **others,
    )


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ({"vehicle": {"start_late": 5}}, "start_late"),
        ({"vehicle": {"initial_load": [1]}}, "initial_load"),
        ({"vehicle": {"reload_depots": [0, 1]}}, "reloads at another depot"),
        (
            {"vehicle": {"reload_depots": [0]}, "shipments": [pyvrp.Shipment(2, 3, amount=[1])]},
            "shipments that may not pass a reload",
        ),
        (
            {
                "client": {"release_time": 1},
                "depot": {"service_duration": 1},
                "vehicle": {"start_depot": 1},
            },
            "release_time",
        ),
    ],
)
def test_what_a_problem_lacks_is_refused_by_name(parts, named):
    with pytest.raises(InputError, match=f"cannot honour PyVRP's .*{named}"):
        hvrp_mip.from_pyvrp(small_data(**parts))


def test_pyvrp_has_no_field_that_the_translation_does_not_know():
    known = {
        pyvrp.Client: "delivery group location name pickup prize release_time required "
        "service_duration tw_early tw_late",
        pyvrp.Depot: "location name service_duration tw_early tw_late",
        pyvrp.VehicleType: "capacity end_depot fixed_cost initial_load max_distance max_duration "
        "max_overtime max_reloads max_trips name num_available profile reload_depots replace "
        "shift_duration start_depot start_late tw_early tw_late unit_distance_cost "
        "unit_duration_cost unit_overtime_cost",
    }
    for kind, names in known.items():
        assert [name for name in dir(kind) if name[0] != "_"] == names.split()


def test_a_model_may_share_locations_and_leave_out_edges():
    model = pyvrp.Model()
    far, home = model.add_location(5, 0), model.add_location(0, 0)
    lost = model.add_location(9, 9)
    model.add_depot(home, name="1")
    model.add_vehicle_type(tw_early=3, tw_late=50)
    for location in (far, far):
        model.add_client(location, name="twin")
    model.add_client(lost, required=False, prize=7)
    model.add_edge(home, far, 5, 1), model.add_edge(far, home, 6, 1)
    problem, found = hvrp_mip.from_pyvrp(model), solved(model.data())
    assert [place.id for place in problem.places] == ["depot", "1", "2", "3"]
    assert problem.depots[0].window == (3, 50)
    assert hvrp_mip.check(problem, found).cost == found.cost() == 18
    assert "no arc" in hvrp_mip.check(problem, [["3"]]).violations[0]


def test_results_solutions_and_routes_are_plans():
    problem = random_problem(3, 14, {"fixed costs"})
    off = VehicleType("off", 99, count=0)
    problem = replace(problem, vehicle_types=[off, *problem.vehicle_types])
    found = solved(hvrp_mip.to_pyvrp(problem))
    verdict = hvrp_mip.check(problem, found)
    assert verdict.valid
    for plan in (found, found.best, found.best.routes()):
        assert hvrp_mip.check(problem, plan) == verdict
        assert len(hvrp_mip.Pool(problem, plan, plan)) == len(verdict.routes)
        polished = hvrp_mip.polish(problem, {"pyvrp": [plan, plan]}, iterations=10)
        assert polished.mixing.sources == {"pyvrp": verdict.cost}
        assert hvrp_mip.solve(problem, start=plan, iterations=0).cost <= verdict.cost


@pytest.mark.parametrize(("seed", "size"), [(3, 7), (3, 9), (4, 8)])
def test_a_solution_of_another_problem_is_refused(seed, size):
    problem = random_problem(3, 8, ())
    other = replace(random_problem(seed, size, ()), vehicle_types=problem.vehicle_types)
    with pytest.raises(InputError, match="belongs to another problem"):
        hvrp_mip.check(problem, solved(hvrp_mip.to_pyvrp(other), 5))


def test_the_extra_is_named_if_pyvrp_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvrp", None)
    for translate in (hvrp_mip.to_pyvrp, hvrp_mip.from_pyvrp):
        with pytest.raises(InputError, match=r"hvrp-mip\[pyvrp\]"):
            translate(whole_problem())
