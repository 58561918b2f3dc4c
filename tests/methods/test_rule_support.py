"""Every rule against every method, bound and model: it is honoured, or refused by name."""

import re
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import pytest

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, InputError, Problem, Shipment, VehicleType
from hvrp_mip.core import support
from hvrp_mip.core.rules import Field, Rule, known_rules, rules_of
from hvrp_mip.exact.relaxation import route_bound
from hvrp_mip.formats.json_pool import fingerprint
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from hvrp_mip.methods.normalisation import normalised
from hvrp_mip.methods.registry import METHODS
from tests.brute_force import optimum


def street(a=None, b=None, c=None, depots=(), constraints=(), shipments=(), loading=0, **van):
    """Three customers, 10 apart, for vans or for dearer trucks."""
    customers = [
        Customer(name, **{"x": x, "y": 0, **(own or {})})
        for name, x, own in (("a", 10, a), ("b", 20, b), ("c", 30, c))
    ]
    van = {"capacity": 9, **van}
    fleet = [VehicleType("van", **van), VehicleType("truck", van["capacity"], fixed_cost=100)]
    depots = [Depot(x=0, y=0, service_time=loading), *depots]
    return Problem(customers, fleet, depots=depots, constraints=constraints, shipments=shipments)


_BULKY = {"demand": {"kg": 1, "m3": 1}}
# For each rule, a problem that uses it alone, and whose optimum it changes.
SAMPLES = {
    "windows": street({"window": (40, 50)}, {"window": (0, 20)}, {"window": (60, 70)}),
    "measures": street(_BULKY, _BULKY, capacity={"kg": 5, "m3": 1}),
    "ranges": street(max_distance=59),
    "optional_customers": street(c={"skip_cost": 19}),
    "speeds": street(speed=30, detour=1.5),
    "depots": street(depots=[Depot("yard", x=14, y=0)], depot="yard"),
    "open_routes": street(returns=False),
    "allowed_types": street({"vehicle_types": ["truck"]}),
    "max_stops": street(max_stops=2),
    "together": street(*[{"demand": 4}] * 3, constraints=[{"together": ["a", "c"]}]),
    "apart": street(constraints=[{"apart": ["b", "c"]}]),
    "totals": street(constraints=[{"total": "distance", "weights": {"van": 2}, "at_most": 50}]),
    "shifts": street(window=(10, 65)),
    "end_depots": street(depots=[Depot("yard", x=34, y=0)], end_depot="yard"),
    "loading": street(loading=7, cost_per_time=0.1),
    "service_by_type": street({"service_time": {"van": 9, "truck": 0}}, max_duration=65),
    "overtime": street(max_duration=50, max_overtime=15, cost_per_overtime=2),
    "pickups": street(*[{"pickup": 4}] * 3),
    "trips": street(*[{"demand": 4}] * 3, count=1, max_trips=2),
    "release_times": street({"window": (0, 15)}, c={"release_time": 20}),
    "several_windows": street(
        *({"windows": [(at, at + 1), (at + 5, at + 6)]} for at in (40, 20, 70))
    ),
    "breaks": street({"window": (0, 10)}, breaks=[Break((15, 25), 7)], cost_per_time=0.1),
    "groups": street(b={"group": "locker"}, c={"group": "locker"}),
    "load_costs": street(c={"demand": 2}, cost_per_load_distance=0.5),
    "shipments": street(shipments=[Shipment("b", "a", 5), Shipment("a", "c", 1)]),
}
_NEEDS = {"end_depots": ["depots"], "release_times": ["windows"], "breaks": ["windows"]}
ROUTES = [list(stops) for size in (1, 2, 3) for stops in permutations("abc", size)]
BUILDERS = hvrp_mip.connection_model, hvrp_mip.flow_model, hvrp_mip.partition_model
OTHER_PLANNERS = {
    "polish": lambda p: hvrp_mip.polish(
        p, ROUTES + [["a", "depot", "b", "c"]] * ("trips" in rules_of(p)), iterations=500
    ),
    "fed partition": lambda p: hvrp_mip.solve(p, "partition", feed="greedy", iterations=500),
    **{b.__name__: lambda p, build=b: hvrp_mip.solve(build(p), iterations=500) for b in BUILDERS},
}


@pytest.fixture(params=list(known_rules()))
def key(request):
    return request.param


def test_each_rule_has_a_sample_in_which_it_matters(key):
    assert set(rules_of(SAMPLES[key])) == {key, *_NEEDS.get(key, ())}
    assert optimum(SAMPLES[key]) != optimum(street())


def test_a_relaxation_drops_its_rule_and_costs_no_more(key):
    easier = support.relaxed(SAMPLES[key], set(known_rules()) - {key})
    if known_rules()[key].without is None:
        assert easier is None
    else:
        assert key not in rules_of(easier)
        assert optimum(easier) <= optimum(SAMPLES[key])


def outcome_of(planner, key):
    """A refusal must name the rule, and a plan must cost what brute force finds."""
    problem = SAMPLES[key]
    try:
        result = planner(problem)
    except InputError as error:
        cause, _, advice = str(error).partition("; ")
        assert " cannot honour " in cause
        assert cause.endswith(known_rules()[key].name)  # after any rule that the sample needs
        assert all(key in METHODS[name].rules for name in re.findall("'(.+?)'", advice))
        return "refused"
    assert result.cost == pytest.approx(optimum(problem))
    assert (result.lower_bound or 0) <= result.cost
    return "honoured"


def test_every_method_honours_a_rule_or_refuses_it(method, key, caplog):
    def planner(problem):
        return hvrp_mip.solve(problem, method, iterations=500)

    if method == "tabu" and key in ("depots", "open_routes", "speeds", "allowed_types"):
        with pytest.raises(InputError, match="'tabu' cannot honour"):  # its types share all arcs
            planner(SAMPLES[key])
    else:
        assert outcome_of(planner, key) == (
            "honoured" if key in METHODS[method].rules else "refused"
        )
        assert not caplog.records  # no plan was rejected, and no bound dropped


@pytest.mark.parametrize("planner", OTHER_PLANNERS)
def test_polish_and_the_models_honour_a_rule_or_refuse_it(planner, key):
    rules = {
        "polish": support.POLISH,
        "fed partition": support.PAPER_HEURISTICS,
        "partition_model": support.PARTITION_MODEL,
    }.get(planner, support.ARC_MODELS)
    assert outcome_of(OTHER_PLANNERS[planner], key) == ("honoured" if key in rules else "refused")


def test_auto_relaxes_or_leaves_out_the_proofs_that_lack_a_rule(monkeypatch, caplog, key):
    proofs = "ROUTE_MODEL", "ALL_ROUTES", "CHECKED_ROUTES"
    for name in (*proofs, "EARLY_BOUND", "QUICK_BOUND", "FLEET_TESTS", "REACH_TEST"):
        monkeypatch.setattr(support, name, ())
    problem, easier = SAMPLES[key], support.relaxed(SAMPLES[key], ())
    result = hvrp_mip.solve(problem, iterations=200_000)
    assert (result.cost, caplog.text) == (pytest.approx(optimum(problem)), "")
    assert result.lower_bound == (easier and pytest.approx(optimum(easier), rel=0.02))


def test_tests_and_normalisation_are_skipped_under_a_rule_that_they_lack(monkeypatch):
    too_heavy = street({"demand": 10}, returns=False)
    dear = street(returns=False, fixed_cost=1e12, count=1)
    dear = replace(dear, vehicle_types=dear.vehicle_types[:1])
    assert why_infeasible(too_heavy)
    assert normalised(dear)[1].tiers
    for name in ("FLEET_TESTS", "REACH_TEST", "NORMALISATION"):
        monkeypatch.setattr(support, name, ())
    assert why_infeasible(too_heavy) is None
    assert normalised(dear)[0] is dear


@dataclass(frozen=True)
class CooledVehicle(VehicleType):
    max_door_openings: int | None = None


@dataclass(frozen=True)
class FussyCustomer(Customer):
    max_door_openings: int | None = None


@dataclass(frozen=True)
class CoolProblem(Problem):
    max_door_openings: int | None = None


for invented in (CooledVehicle, FussyCustomer, CoolProblem):
    invented.__module__ = "hvrp_mip.core.entities"  # as if the package had gained the field


@dataclass(frozen=True)
class NamedCustomer(Customer):
    phone: str = ""


def test_a_users_subclass_may_carry_data_of_its_own():
    plain = street()
    named = replace(
        plain, customers=[NamedCustomer("a", x=10, y=0, phone="555"), *plain.customers[1:]]
    )
    assert (hvrp_mip.solve(named).cost, fingerprint(named)) == (60, fingerprint(plain))


def with_invented_field(owner, value):
    plain = street()
    if owner is CoolProblem:
        return owner(
            plain.customers, plain.vehicle_types, depots=plain.depots, max_door_openings=value
        )
    if owner is CooledVehicle:
        van = owner("van", 9, max_door_openings=value)
        return replace(plain, vehicle_types=[van, *plain.vehicle_types[1:]])
    first = owner("a", x=10, y=0, max_door_openings=value)
    return replace(plain, customers=[first, *plain.customers[1:]])


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize("owner", [CooledVehicle, FussyCustomer, CoolProblem])
def test_an_invented_rule_is_refused_by_all(monkeypatch, tmp_path, owner, is_declared):
    unused, problem = (with_invented_field(owner, value) for value in (None, 1))
    if is_declared:
        rule = Rule(
            "cooling (max_door_openings)",
            [Field(owner, "max_door_openings")],
            lambda p: p is problem,
        )
        monkeypatch.setitem(known_rules(), "cooling", rule)
    for attempt in (
        *(partial(hvrp_mip.solve, method=method) for method in METHODS),
        *OTHER_PLANNERS.values(),
        partial(hvrp_mip.check, plan=[]),
        partial(route_bound, cuts=False, seconds=1),
        hvrp_mip.hybrid_problem,
    ):
        with pytest.raises(InputError, match=r"cannot (honour|have) [^;]*max_door_openings[^;]*$"):
            attempt(problem)

    result = hvrp_mip.solve(unused, keep_pool=True)
    hvrp_mip.write_pool(result.pool, tmp_path / "pool")
    assert len(hvrp_mip.read_pool(tmp_path / "pool", street())) == 1
    with pytest.raises(InputError, match="belongs to another problem"):
        hvrp_mip.read_pool(tmp_path / "pool", problem)
    assert fingerprint(problem) != fingerprint(with_invented_field(owner, 2))
