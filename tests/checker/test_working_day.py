"""The checker under the rules of a working day, against brute force and a clock that ticks."""

import math
import random
from functools import cache
from itertools import pairwise

import pytest

from hvrp_mip import (
    Break,
    Customer,
    Depot,
    InputError,
    Problem,
    Route,
    Shipment,
    VehicleType,
    check,
)
from hvrp_mip.checker.check import RouteChecker
from tests.brute_force import ways_to_drive
from tests.random_problems import FEATURES, RULES, WORKING_DAY, random_problem


def random_route(rng, problem, vehicle):
    rows = rng.sample(range(len(problem.depots), len(problem.places)), rng.randint(1, 4))
    if len(rows) > 1 and vehicle.max_trips != 1 and rng.random() < 0.6:
        rows.insert(rng.randrange(1, len(rows)), problem.depot_row(vehicle))
    return rows, Route(vehicle.name, [problem.places[row].id for row in rows])


def test_routes_are_judged_and_priced_as_by_brute_force():
    choices, valid = {*FEATURES, *RULES} - {"allowed types", "max stops"}, 0
    for seed in range(250):
        rng = random.Random(seed)
        features = {*rng.sample(sorted(choices), 3), *rng.sample(WORKING_DAY, rng.randint(1, 6))}
        problem = random_problem(seed, 4, features)
        checker = RouteChecker(problem)
        for vehicle in problem.vehicle_types * 4:
            rows, route = random_route(rng, problem, vehicle)
            priced, faults = checker.examine(route)
            ways = ways_to_drive(problem, vehicle, rows)
            assert bool(faults) != bool(ways), (problem.name, route, faults)
            if ways:
                valid += 1
                assert priced.cost == pytest.approx(min(ways)[0]), (problem.name, route)
    assert valid > 400


def ticking_duration(problem, rows):
    """Try each minute to start, and to begin each service and break. One trip, whole minutes."""
    (van,), (depot,) = problem.vehicle_types, problem.depots
    places = [depot, *(problem.places[row] for row in rows), depot]
    drives = [abs(one.x - other.x) for one, other in pairwise(places)]

    def rested(clock, breaks):
        for rest in breaks:
            clock = max(clock, rest.window[0])
            clock = clock + rest.duration if clock <= rest.window[1] else math.inf
        return clock

    @cache
    def end(clock, at, is_served, taken):
        if at == len(drives):
            return clock if rested(clock, van.breaks[taken:]) < math.inf else math.inf
        if clock > 130:
            return math.inf
        ends, place = [end(clock + 1, at, is_served, taken)], places[at]
        if is_served:
            ends.append(end(clock + drives[at], at + 1, False, taken))
        elif not at or any(opens <= clock <= closes for opens, closes in place.all_windows):
            ends.append(end(clock + place.service_time, at, True, taken))
        for rest in van.breaks[taken : taken + 1]:
            if rest.window[0] <= clock <= rest.window[1]:
                ends.append(end(clock + rest.duration, at, is_served, taken + 1))
        return min(ends)

    return min(
        end(start, 0, False, taken) - start
        for start in range(100, -1, -1)
        for taken in range(len(van.breaks) + 1)
        if rested(0, van.breaks[:taken]) <= start
    )


@pytest.mark.parametrize("seed", range(20))
def test_no_timetable_in_whole_minutes_is_shorter(seed):
    rng = random.Random(seed)

    def windows():
        return [(at, at + rng.randint(0, 12)) for at in rng.sample(range(70), 2)]

    customers = [
        Customer(name, 0, rng.randint(0, 6), x=rng.randint(-6, 6), y=0, windows=windows())
        for name in "abc"
    ]
    breaks = [Break((at, at + rng.randint(0, 8)), 5) for at in (rng.randint(0, 30), 45)]
    van = VehicleType("van", breaks=breaks)
    problem = Problem(customers, [van], depots=[Depot(x=0, y=0, service_time=3)])
    verdict = check(problem, [["a", "b", "c"]])
    duration = verdict.routes[0].duration if verdict.valid else math.inf
    assert duration == ticking_duration(problem, [1, 2, 3])


def street(a=None, b=None, depot=None, shipments=(), **van):
    customers = [
        Customer(name, **{"x": x, "y": 0, **(own or {})})
        for name, x, own in (("a", 10, a), ("b", 20, b))
    ]
    depots = [Depot(x=0, y=0, **(depot or {})), Depot("yard", x=25, y=0)]
    return Problem(customers, [VehicleType("van", 5, **van)], depots=depots, shipments=shipments)


def test_a_route_tells_its_whole_day():
    problem = street(
        {"demand": 4, "pickup": 1, "service_time": 2},
        {"demand": 3, "release_time": 60},
        {"service_time": 5},
        max_trips=2,
        end_depot="yard",
        window=(10, 200),
        breaks=[Break((15, 26), 3)],
        max_duration=50,
        max_overtime=30,
        cost_per_overtime=2,
    )
    (route,) = check(problem, [["a", "depot", "b"]]).routes
    assert (route.start, route.departure, route.duration, route.overtime) == (28, 33, 57, 7)
    assert (route.arrivals, route.departures) == ((43, 55, 80), (45, 60, 80))
    assert (route.loads, route.load, route.cost) == ((4, 1, 3, 0), 4, 45 + 14)


@pytest.mark.parametrize(
    ("problem", "stops", "fault"),
    [
        (street({"pickup": 3}, {"demand": 3}), "a b", "load 6 after 'a' is over the capacity 5"),
        (street(b={"demand": 6}, max_trips=2), "a depot b", "load 6 on trip 2 is over"),
        (street(max_trips=2), "a yard b", "'van' reloads at 'depot', not at 'yard'"),
        (street(max_trips=3), "a b depot", "only between two customers"),
        (street(window=(0, 39)), "a b", "it ends at 40, after the shift of 'van' ends at 39"),
        (street(max_duration=30, max_overtime=9), "a b", "max_duration 30 and the max_overtime 9"),
        (street(b={"windows": [(1, 2), (5, 6)]}), "a b", "at 20, after its last window ends at 6"),
        (
            street({"release_time": 9}, depot={"window": (0, 8)}, returns=False),
            "a b",
            "closes at 8",
        ),
        (street({"group": "g"}, {"group": "g"}), "a b", "group 'g' needs one visit"),
        (street({"group": "g"}), "b", "1 group with no member visited: 'g'"),
        (street(shipments=[Shipment("b", "a")]), "a b", "delivered before it is collected"),
        (street(b={"skip_cost": 1}, shipments=[Shipment("a", "b")]), "a", "needs 'b' on the same"),
        (street({"window": (0, 10)}, breaks=[Break((4, 5), 2)]), "a b", "reaches 'a' at 16"),
    ],
)
def test_a_fault_is_named(problem, stops, fault):
    (violation,) = check(problem, [Route("van", stops.split())]).violations
    assert fault in violation


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shipments": [{"from": "a", "to": "bb"}]}, r"shipments\[0\]: to: unknown customer 'bb'"),
        ({"shipments": [{"from": "a"}]}, r"shipments\[0\]: the key 'to' is missing"),
        ({"shipments": [Shipment("a", "b"), Shipment("b", "a")]}, "in a circle"),
        ({"a": {"group": "g"}, "shipments": [Shipment("a", "b")]}, "both a group and a shipment"),
        ({"a": {"group": "g", "skip_cost": 1}, "b": {"group": "g"}}, "group 'g': .* skip_cost"),
        ({"window": ("8:00", "12:10"), "breaks": [Break(("12:00", "13:00"), 30)]}, "the shift"),
        ({"breaks": [Break((0, 5), 9), Break((4, 8), 1)]}, "the break before it is not over"),
        ({"end_depot": "yrd"}, "end_depot: unknown depot 'yrd'; did you mean 'yard'"),
        ({"end_depot": "yard", "returns": False}, "returns is false"),
        ({"max_overtime": 5}, "max_overtime needs a max_duration"),
        ({"max_trips": 0}, "max_trips must be at least 1"),
        ({"a": {"service_time": {"vn": 3}}}, "customer 'a': service_time: unknown vehicle type"),
        ({"a": {"windows": [1, 2]}}, r"windows must be \[\[from, to\]"),
        ({"a": {"windows": [(1, 2)], "window": (1, 2)}}, "not both"),
        ({"a": {"pickup": {"kg": 1}}}, "capacity is one number, but other loads are by measure"),
        ({"cost_per_load_distance": {"kg": 1}}, "is by measure, but loads are plain numbers"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        street(**changes)
