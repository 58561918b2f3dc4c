"""Backhauls, trips, groups and shipments in the benchmark layouts, and their `.sol` files."""

import pytest

import hvrp_mip
from hvrp_mip import Customer, Depot, InputError, Problem, Route, Shipment, VehicleType
from tests.formats.samples import result_of


def vrplib_text(kind, sections):
    """Three customers on a line, 5 apart."""
    head = f"TYPE: {kind}\nDIMENSION: 4\nCAPACITY: 6\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    points = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n4 9 12\n"
    keys, _, rest = sections.rpartition("|")
    return f"{head}{keys}{points}{rest}DEPOT_SECTION\n1\nEOF\n"


def column(name, *values):
    return f"{name}_SECTION\n" + "".join(f"{n} {value}\n" for n, value in enumerate(values, 1))


DEMANDS = column("DEMAND", 0, 4, 4, 2)
HAULS = column("LINEHAUL", 0, 4, 0, 2) + column("BACKHAUL", 0, 0, 5, 0)
BACKHAULS = vrplib_text("VRPB", HAULS)
TRIPS = vrplib_text(
    "MTVRP",
    "VEHICLES: 2\nVEHICLES_MAX_RELOADS: 1\n|"
    + DEMANDS
    + column("RELEASE_TIME", 0, 0, 30, 0)
    + column("TIME_WINDOW", "0 99", "0 20", "0 99", "0 99")
    + column("VEHICLES_RELOAD_DEPOT", 1, 1),
)
GROUPS = vrplib_text("GVRP", DEMANDS + column("MUTUALLY_EXCLUSIVE_GROUP", "2 3", 4))
TASKS = "0 0 99 0 0 0", "-5 0 60 2 3 0", "5 10 20 1 0 2"
SHIPMENTS = vrplib_text("PDPTW", "VEHICLES: 2\n|" + column("PICKUP_AND_DELIVERY", *TASKS))
SHIPMENTS = SHIPMENTS.replace("DIMENSION: 4", "DIMENSION: 3").replace("4 9 12\n", "")
LI_LIM = "2\t6\t1\n0 0 0 0 0 99 0 0 0\n1 3 4 -5 0 60 2 2 0\n2 6 8 5 10 20 1 0 1\n"


@pytest.mark.parametrize(
    ("text", "tours", "cost"),
    [
        (BACKHAULS, ["1 3 2"], 30),
        (BACKHAULS, ["1 2 3"], None),
        (BACKHAULS, ["1 3", "2"], None),
        (vrplib_text("VRPSPD", HAULS), ["1 3", "2"], 50),
        (vrplib_text("VRPSPD", HAULS), ["1 2 3"], None),
        (TRIPS, ["1 0 2 3"], 40),
        (TRIPS, ["2 3 0 1"], None),
        (GROUPS, ["2 3"], 30),
        (GROUPS, ["3"], None),
        (SHIPMENTS, ["2 1"], 20),
    ],
)
def test_we_and_pyvrp_read_a_problem_and_its_plan_alike(saved, tmp_path, text, tours, cost):
    file, lines = saved(text, "a.vrp"), (f"Route #{n}: {t}\n" for n, t in enumerate(tours, 1))
    problem, path = hvrp_mip.read(file), saved("".join(lines), "a.sol")
    plan = hvrp_mip.read_plan(path, problem)
    verdict = hvrp_mip.check(problem, plan)
    assert (verdict.cost if verdict.valid else None) == cost
    if cost:
        hvrp_mip.write_plan(result_of(problem, plan), path := tmp_path / "written.sol")
        assert hvrp_mip.check(problem, hvrp_mip.read_plan(path, problem)) == verdict
    pyvrp = pytest.importorskip("pyvrp")
    theirs = pyvrp.read_solution(path, pyvrp.read(file, "round"))
    is_valid = theirs.is_feasible() and theirs.distance() < pyvrp.constants.MAX_VALUE
    assert (theirs.distance() if is_valid else None) == cost


def test_li_and_lim_state_the_same_problem_as_vrplib(saved):
    problem = hvrp_mip.read(saved(LI_LIM, "a.txt"))
    assert problem == hvrp_mip.read(saved(SHIPMENTS, "a.vrp"))
    assert problem.shipments == (Shipment("2", "1", 5),)
    assert problem.customers[1] == Customer("2", 0, 1, x=6, y=8, window=(10, 20))


def test_each_vehicle_may_have_its_own_number_of_trips(saved):
    rows = column("VEHICLES_RELOAD_DEPOT", 1, "", 1) + column("VEHICLES_MAX_RELOADS", 2, 2, 0)
    problem = hvrp_mip.read(saved(vrplib_text("MTVRP", f"VEHICLES: 3\n|{DEMANDS}{rows}")))
    assert [vehicle.max_trips for vehicle in problem.vehicle_types] == [3, 1, 1]
    fleet = [{"name": "van", "capacity": 9}]
    assert hvrp_mip.read(saved(TRIPS), fleet=fleet).vehicle_types[0].max_trips == 2


def test_only_its_own_row_gives_the_depot_a_loading_time(saved):
    for times, loading in ((column("SERVICE_TIME", 7, 1, 1, 1), 7), ("SERVICE_TIME: 7\n", 0)):
        problem = hvrp_mip.read(saved(vrplib_text("CVRP", DEMANDS + times)))
        assert problem.depots[0].service_time == loading


@pytest.mark.parametrize("stated", ["First customer: 2\n", "Cost: 6\n"])
def test_a_reload_is_the_number_of_its_depot(saved, stated):
    alternatives = [
        Customer(name, x=x, y=0, group="g") for name, x in zip("cde", (5, 9, 4), strict=True)
    ]
    problem = Problem(
        [Customer("a", 1, x=8, y=0), Customer("b", 1, x=7, y=0), *alternatives],
        [VehicleType("van", 1, depot="east", max_trips=2)],
        depots=[Depot("west", x=0, y=0), Depot("east", x=9, y=0)],
    )
    plan = hvrp_mip.read_plan(saved(f"Route #1: 2 1 3 5\n{stated}", "a.sol"), problem)
    assert plan.routes == (Route("van", ["a", "east", "b", "d"]),)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (BACKHAULS, "2 0\n3 5", "2 1\n3 5", "line 15: .* node 2, which has a demand too"),
        (BACKHAULS, "1 0\n2 0\n", "1 1\n2 0\n", "must give 0 to node 1, which is a depot"),
        (BACKHAULS, "DEPOT_S", DEMANDS + "DEPOT_S", "cannot be combined with DEMAND_SECTION"),
        (GROUPS, "GVRP", "VRPB", "VRPB is not supported without a BACKHAUL_SECTION"),
        (GROUPS, "1 2 3\n", "1 2 4\n", "line 17: node 4 is already in the group on line 16"),
        (GROUPS, "1 2 3\n", "1 2 1\n", "line 16: group 1 names node 1, which is no customer"),
        (GROUPS, "1 2 3\n", "1\n", "line 16: group 1 has no member"),
        (GROUPS, "EOF", column("PRIZE", 0, 1, 0, 0), "node 2 has both a group and a prize"),
        (TRIPS, "2 1\nDEPOT", "2 1 3\nDEPOT", "node 1 reload at node 3, but"),
        (TRIPS, "RELOADS: 1", "RELOADS: 1.5", "line 6: VEHICLES_MAX_RELOADS must be a whole"),
        (GROUPS, "EOF", "VEHICLES_MAX_RELOADS: 1", "needs a VEHICLES_RELOAD_DEPOT_SECTION"),
        (SHIPMENTS, "PDPTW", "VRPTW", "only supported with TYPE PDPTW"),
        (SHIPMENTS, "CAPACITY: 6\n", "", "CAPACITY is missing"),
        (LI_LIM, "2 2 0", "2 3 0", "line 3: its pickup 3 is no customer"),
        (LI_LIM, "2 2 0", "2 0 0", "line 3: a customer must name either"),
        (LI_LIM, "1 0 1\n", "1 1 0\n", "line 3: its pickup 2, on line 4, does not name it"),
        (LI_LIM, "-5", "-4", "line 3: .* its pickup 2 must be 4, not 5"),
        (LI_LIM, "2 6 8", "7 6 8", "line 4: expected place 2, but found 7"),
        (LI_LIM, "\t1\n", "\t2\n", "line 1: the speed must be 1"),
    ],
)
def test_faults_are_named(saved, text, old, new, message):
    with pytest.raises(InputError, match=message):
        hvrp_mip.read(saved(text.replace(old, new)))
