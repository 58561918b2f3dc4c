"""The rules of a working day, to and from PyVRP, against PyVRP's own evaluation."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, InputError, Problem, Shipment, VehicleType
from tests.random_problems import RULES, WORKING_DAY, random_problem

pyvrp = pytest.importorskip("pyvrp")
# Keep to these seeds: PyVRP's search never ends on a few others, such as 189.
pytestmark = pytest.mark.filterwarnings("ignore::pyvrp.exceptions.PenaltyBoundWarning")

SHARED = [rule for rule in WORKING_DAY if rule not in ("breaks", "load costs")]
OTHERS = [*RULES, "limited fleet", "fixed costs", "service times", "time costs", "decimal demands"]


def shared_problem(seed, whole):
    """Each rule is sure to be in every so many. If `whole`, nothing needs rounding."""
    rng = np.random.default_rng(seed)
    features = {f for f in (*SHARED, *OTHERS) if rng.random() < 0.35} | {SHARED[seed % len(SHARED)]}
    if "trips" in features:
        features.discard("shipments" if SHARED[seed % len(SHARED)] != "shipments" else "trips")
    if features & {"trips", "shipments"}:
        features.discard("max stops")
    problem = random_problem(seed, 6, features - {"speeds"} | {"rounding"} if whole else features)
    ends = {end for s in problem.shipments[:1] for end in (s.origin, s.destination)}
    bare = {"demand": 0, "pickup": 0, "release_time": 0, "windows": None}
    customers = [replace(c, **bare) if c.id in ends else c for c in problem.customers]
    return replace(problem, customers=customers, shipments=problem.shipments[:1])


def random_route(data, rng):
    kind = int(rng.integers(data.num_vehicle_types))
    vehicle, visits, places = data.vehicle_type(kind), [], set()
    for index in rng.permutation(data.num_clients)[: rng.integers(1, 4)]:
        group = data.client(index).group
        if group is None or group not in places:
            places.add(group)
            trips = sum(visit[0] == "D" for visit in visits) + 1
            if visits and trips < vehicle.max_trips and rng.random() < 0.6:
                visits.append(f"D{vehicle.reload_depots[0]}")
            visits.append(f"C{index}")
    if data.num_shipments and rng.random() < 0.7:
        visits = ["L0", *visits[:1], "U0", *visits[1:]]
    return pyvrp.Route(data, [pyvrp.Activity(visit) for visit in visits], kind)


def judged(problem, route):
    """Its cost, or `None` if it breaks a rule."""
    verdict = hvrp_mip.check(problem, [route])
    is_sound = not any(fault.startswith("route") for fault in verdict.violations)
    return verdict.routes[0].cost if is_sound else None


def cost_of(route):
    cost = route.fixed_vehicle_cost() + route.distance_cost() + route.duration_cost()
    return cost if route.is_feasible() else None


def compare(seed, whole):
    """Whether PyVRP takes the problem."""
    problem, rng = shared_problem(seed, whole), np.random.default_rng(seed)
    try:
        data = hvrp_mip.to_pyvrp(problem)
    except InputError as error:
        assert re.search("release_time|needs a vehicle|nearer by way|due before", str(error))
        return False
    has_choice = any(customer.windows for customer in problem.customers)  # the checker's is best
    unit = None
    for route in (random_route(data, rng) for _ in range(10)):
        ours, theirs = judged(problem, route), cost_of(route)
        assert theirs is None or ours is not None
        assert has_choice or not whole or (ours is None) == (theirs is None)
        if theirs and not has_choice:
            unit = unit or 10.0 ** round(math.log10(theirs / ours))
            assert theirs / unit == pytest.approx(ours, rel=1e-9 if whole else 0.01)
    found = pyvrp.solve(data, pyvrp.stop.MaxIterations(15), collect_stats=False)
    verdict = hvrp_mip.check(problem, found)
    assert verdict.valid or not found.is_feasible()
    if unit and whole and found.is_feasible():
        unchosen = sum((len(g) - 1) * (g[0].skip_cost or 0) for g in problem.groups.values())
        assert found.cost() / unit == pytest.approx(verdict.cost + unchosen)
    return True


@pytest.mark.parametrize("whole", [True, False])
def test_what_pyvrp_calls_feasible_is_valid_at_its_cost(whole):
    assert sum(compare(seed, whole) for seed in (*range(22), 201)) >= 18


def their_data(rng):
    """With each of PyVRP's rules now and then."""

    def some(chance, **arguments):
        return arguments if rng.random() < chance else {}

    def number(low, high):
        return int(rng.integers(low, high))

    def hours():
        return some(0.4, tw_early=number(0, 30)) | some(0.4, tw_late=number(50, 120))

    reloads, matrix = rng.random() < 0.5, rng.integers(1, 25, (8, 8)) * (1 - np.eye(8, dtype=int))
    matrix[:, 1] *= rng.random() < 0.7
    grouped, loading = some(0.4, group=0, required=False), some(0.5, service_duration=number(1, 9))
    clients = [
        pyvrp.Client(
            row,
            [number(0, 6)],
            [number(0, 6)],
            number(0, 5),
            **hours() | some(0.3, release_time=number(1, 50)) | (grouped if row < 4 else {}),
        )
        for row in range(2, 6)
    ]
    fleet = [
        pyvrp.VehicleType(
            2,
            [10],
            start_depot=(home := number(0, 2)),
            end_depot=home if rng.random() < 0.6 else 1 - home,
            unit_duration_cost=number(0, 3),
            **hours()
            | some(0.4, shift_duration=40, max_overtime=number(0, 40), unit_overtime_cost=3)
            | some(reloads, reload_depots=[home], max_reloads=number(0, 3)),
        )
        for _ in range(number(1, 3))
    ]
    optional = some(0.5, required=False, prize=number(0, 60))
    shipment = pyvrp.Shipment(6, 7, 10, 90, 2, 20, 110, 3, [4], **optional)
    return pyvrp.ProblemData(
        [pyvrp.Location(row, 0) for row in range(8)],
        clients,
        [pyvrp.Depot(row, **hours() | loading) for row in range(2)],
        fleet,
        [matrix],
        [matrix],
        [pyvrp.ClientGroup([0, 1], required=rng.random() < 0.7)] * bool(grouped),
        [shipment] * (not reloads),
    )


def compare_back(seed):
    """Whether we take PyVRP's data."""
    data = their_data(rng := np.random.default_rng(seed))
    try:
        problem = hvrp_mip.from_pyvrp(data)
    except InputError as error:
        assert re.search("latest starts|nearer by way", str(error))
        return False
    for route in (random_route(data, rng) for _ in range(10)):
        assert judged(problem, route) == cost_of(route)
    found = pyvrp.solve(data, pyvrp.stop.MaxIterations(15), collect_stats=False)
    verdict = hvrp_mip.check(problem, found)
    assert not found.is_feasible() or (verdict.valid, verdict.cost) == (True, found.cost())
    return True


def test_prizes_within_a_group_are_refused():
    members = [Customer(name, x=1, y=1, group="g", skip_cost=5) for name in "ab"]
    data = hvrp_mip.to_pyvrp(replace(small_problem(), customers=members))
    with pytest.raises(InputError, match="cannot honour PyVRP's prizes within a group"):
        hvrp_mip.from_pyvrp(data)


def test_pyvrp_s_own_rules_keep_their_meaning():
    assert sum(map(compare_back, (*range(24), 91))) >= 18


def small_problem(customer=(), vehicle=(), **others):
    customers = [Customer("a", x=1, y=0, **dict(customer)), Customer("b", x=2, y=0)]
    fleet = [VehicleType("van", 9, **dict(vehicle)), VehicleType("truck", 9)]
    depots = [Depot("yard", x=0, y=0, window=(0, 50)), Depot("dock", x=0, y=1, service_time=1 / 3)]
    return Problem(customers, fleet, depots=depots, **others)


SHIPPED = {"shipments": [Shipment("a", "b", 1)]}


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ({"vehicle": {"breaks": [Break((1, 2), 3)]}}, "breaks"),
        ({"vehicle": {"cost_per_load_distance": 1}}, "cost_per_load_distance"),
        ({"vehicle": {"max_trips": 2, "max_stops": 1}}, "trips .* and a limit on stops"),
        ({"vehicle": {"max_trips": 2}, **SHIPPED}, "stay on board while 'van' reloads"),
        ({"vehicle": {"max_stops": 1}, **SHIPPED}, "shipments and a limit on stops"),
        ({"customer": {"demand": 1}, **SHIPPED}, "a shipment and a demand at 'a'"),
        ({"shipments": SHIPPED["shipments"] * 2}, "another shipment at 'a'"),
        ({"customer": {"release_time": 5}, "vehicle": {"depot": "dock"}}, "differ in their serv"),
        ({"customer": {"release_time": 5, "window": (0, 4)}}, "after its window ends"),
        ({"vehicle": {"window": (60, 70)}}, "the shift of 'van'"),
    ],
)
def test_what_pyvrp_would_change_is_refused_by_name(parts, named):
    with pytest.raises(InputError, match=f"PyVRP cannot honour .*{named}"):
        hvrp_mip.to_pyvrp(small_problem(**parts))


@pytest.mark.parametrize(("margin", "is_valid"), [(2e-6, False), (-0.01, True)])
@pytest.mark.parametrize("limit", ["shift", "overtime", "release", "reload"])
def test_rounding_hides_no_broken_limit(limit, margin, is_valid):
    leg, loading = math.sqrt(2), 1 / 3
    duration = 2 * loading + 2 * leg + math.sqrt(5) + 2
    customer, vehicle, closes = {}, {}, math.inf
    if limit == "shift":
        vehicle = {"window": (1 / 7, 1 / 7 + duration - margin)}
    elif limit == "overtime":
        vehicle = {"max_duration": 8 / 7, "max_overtime": duration - 8 / 7 - margin}
    elif limit == "release":
        customer = {"release_time": 22 / 7, "window": (0, 22 / 7 + leg - margin)}
    else:
        closes = 2 * loading + 2 * leg - margin
    problem = small_problem(customer, {"depot": "dock", "end_depot": "yard", **vehicle})
    problem = replace(
        problem,
        vehicle_types=[replace(problem.vehicle_types[0], max_trips=2)],
        depots=[problem.depots[0], replace(problem.depots[1], window=(0, closes))],
    )
    data = hvrp_mip.to_pyvrp(problem)
    visits = "C0", f"D{data.vehicle_type(0).reload_depots[0]}", "C1"
    route = pyvrp.Route(data, [pyvrp.Activity(visit) for visit in visits], 0)
    assert route.is_feasible() == hvrp_mip.check(problem, [route]).valid == is_valid
