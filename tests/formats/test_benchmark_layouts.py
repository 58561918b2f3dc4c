import numpy as np
import pytest
import vrplib

import hvrp_mip
from hvrp_mip import InputError, VehicleType
from tests.formats import samples
from tests.formats.samples import POINTS, tsplib_matrix, tsplib_points

TRIANGLES = [
    f"{side}{diagonal}_{direction}"
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for direction in ("ROW", "COL")
]


@pytest.mark.parametrize("layout", TRIANGLES)
def test_every_triangle_gives_the_full_matrix(saved, layout):
    problem = hvrp_mip.read(saved(tsplib_matrix(layout)))
    assert problem.roads["direct"].distance.tolist() == samples.DISTANCES


@pytest.mark.parametrize(
    "text",
    [
        tsplib_points(POINTS, samples.TYPE_LISTS),
        tsplib_points(POINTS, samples.VEHICLE_ROWS),
        tsplib_points(POINTS, samples.XH_LISTS),
        samples.PRINS_POINTS,
        samples.TAILLARD,
    ],
)
def test_five_layouts_state_one_problem(saved, text):
    problem = hvrp_mip.read(saved(text, "any.name"))
    assert problem.vehicle_types == (
        VehicleType("A", 5, count=2, fixed_cost=20),
        VehicleType("B", 9, count=1, fixed_cost=50, cost_per_distance=1.5),
    )
    assert [(place.x, place.y) for place in problem.places] == POINTS
    assert [(c.id, c.demand) for c in problem.customers] == [("1", 3), ("2", 4), ("3", 5)]
    assert problem.rounding == "none"


def test_a_prins_matrix_is_in_metres_and_priced_per_kilometre(saved):
    problem = hvrp_mip.read(saved(samples.PRINS_MATRIX))
    assert hvrp_mip.check(problem, [hvrp_mip.Route("A", ["1", "2"])]).cost == 20 + 1.5 * 4


def test_a_duration_limit_and_service_time_are_read(saved):
    text = tsplib_points(POINTS, "CAPACITY : 10\nDISTANCE : 40\nSERVICE_TIME : 2")
    problem = hvrp_mip.read(saved(text))
    assert problem.vehicle_types[0].max_duration == 40
    assert [customer.service_time for customer in problem.customers] == [2, 2, 2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(saved, encoding, newline):
    for text in (samples.PRINS_POINTS, tsplib_points(POINTS)):
        clean = hvrp_mip.read(saved(text))
        assert hvrp_mip.read(saved(text.replace("\n", newline).encode(encoding))) == clean


@pytest.mark.parametrize(
    "text",
    [
        samples.PRINS_MATRIX,
        tsplib_points(POINTS, samples.TYPE_LISTS),
        samples.TAILLARD,
        samples.CORDEAU,
    ],
)
def test_a_file_cut_anywhere_is_refused_or_has_lost_nothing(saved, text):
    whole = hvrp_mip.read(saved(text))
    for length in range(len(text)):
        try:
            problem = hvrp_mip.read(saved(text[:length]))
        except InputError:
            continue
        assert problem == whole


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tsplib_points(POINTS).replace("EUC_2D", "XRAY1"), "line 5: EDGE_WEIGHT_TYPE 'XRAY1'"),
        (tsplib_points(POINTS).replace("CVRP", "PVRP"), "line 2: TYPE 'PVRP' is not supported"),
        (
            tsplib_points(POINTS).replace("-1\nEOF", "2\n-1"),
            "node 2 the depot, but it has a demand",
        ),
        (tsplib_points(POINTS).replace("2 3 4", "2 3,5 4"), "line 8: .* decimals with a point"),
        (tsplib_points(POINTS).replace(": 4", ": 20002"), "20,001 customers are over the limit"),
        (samples.PRINS_POINTS + "1 1 1\n", "line 9: the header announces 3 customers"),
        (samples.PRINS_MATRIX.replace("1250 ", ""), "line 5: matrix row 2 has 2 distances"),
        (samples.PRINS_MATRIX + "3 1 1\n", "line 9: the header announces 2 customers"),
        (samples.TAILLARD.replace("1.5 0", "1.5 1"), "line 8: a minimum number of vehicles"),
        (samples.TAILLARD.replace("2 1 1 4\n", ""), "line 4: expected place 2, but found 3"),
        (samples.TAILLARD + "7 1 1 0 1\n", "line 9: more data follows"),
        ("1" + samples.CORDEAU[1:], "line 1: Cordeau's type 1, the periodic PVRP, is not"),
        ("3" + samples.CORDEAU[1:], "line 1: Cordeau's type 3, the site-dependent SDVRP, is not"),
        ("6" + samples.CORDEAU[1:], "line 4: expected 11 numbers .*latest"),
        (samples.CORDEAU.replace("4 1 2 1 2", "4 1 1 2"), "line 4: .*only some depots"),
        (samples.CORDEAU.replace("4 1 2 1 2", "4 2 2 1 2"), "line 4: 2 visits"),
        ("Route #1: 1 2\n", "this is a plan"),
        ("Dear driver,\n", "not a problem .* it starts 'Dear driver'"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (" \n", "the file is empty"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        hvrp_mip.read(saved(text))


@pytest.mark.parametrize("name", ["A-n37-k5", "E-n13-k4", "E-n31-k7", "P-n55-k8", "X-n101-k25"])
def test_public_files_agree_with_vrplib(benchmarks, name):
    path = benchmarks / "cvrp" / f"{name}.vrp"
    problem, theirs = hvrp_mip.read(path), vrplib.read_instance(path)
    assert [customer.demand for customer in problem.customers] == theirs["demand"][1:].tolist()
    assert problem.vehicle_types[0].capacity == theirs["capacity"]
    if problem.roads:
        assert np.array_equal(problem.roads["direct"].distance, theirs["edge_weight"])
    else:
        assert [[place.x, place.y] for place in problem.places] == theirs["node_coord"].tolist()


SOLOMON = """tiny
VEHICLE
NUMBER  CAPACITY
  2  30
CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME
 0  1  1  0  0  99  0
 1  2  3  4  5  60  7
"""
TWO_DEPOTS = """NAME : two
TYPE : MDVRPTW
DIMENSION : 4
VEHICLES : 3
CAPACITY : 9
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 50 0
3 3 4
4 50 10
DEMAND_SECTION
1 0
2 0
3 1
4 2
TIME_WINDOW_SECTION
1 0 100
2 10 100
4 20 30
3 0 50
VEHICLES_DEPOT_SECTION
1 1
2 2
3 2
DEPOT_SECTION
1
2
EOF
"""


def test_a_solomon_file_is_read(saved):
    problem = hvrp_mip.read(saved(SOLOMON, "tiny.txt"))
    assert problem.customers == (hvrp_mip.Customer("1", 4, 7, x=2, y=3, window=(5, 60)),)
    assert (problem.depots[0].window, problem.vehicle_types[0].count) == ((0, 99), 2)
    with pytest.raises(hvrp_mip.InputError, match="line 8: expected 7 numbers"):
        hvrp_mip.read(saved(SOLOMON[:-3], "tiny.txt"))


def test_a_left_over_demand_after_a_matrix_is_ignored_with_a_warning(saved, caplog):
    clean = hvrp_mip.read(saved(samples.PRINS_MATRIX))
    assert hvrp_mip.read(saved(samples.PRINS_MATRIX + "3 7\n")) == clean
    assert "line 9: the demands from '3 7' on are ignored" in caplog.text


def test_cordeau_gives_each_depot_its_own_vehicles(saved):
    problem = hvrp_mip.read(saved(samples.CORDEAU))
    assert problem.vehicle_types == (
        VehicleType("A", 10, count=3, depot="D1"),
        VehicleType("B", 12, count=3, max_duration=30, depot="D2"),
    )
    assert problem.customers[1] == hvrp_mip.Customer("2", 5, 2, x=45, y=12)
    assert hvrp_mip.solve(problem).cost == 10 + 26


@pytest.mark.parametrize(
    "text",
    [
        "4 2 1 1\n0 30\n0 1 1 0 0 0 0 0 99\n1 2 3 7 4 1 1 1 5 60\n",
        "6 2 1 1\n0 30\n1 2 3 7 4 1 1 1 5 60\n2 1 1 0 0 0 0 0 99\n",
    ],
)
def test_cordeau_with_windows_agrees_with_solomon(saved, text):
    assert hvrp_mip.read(saved(text, "tiny.txt")) == hvrp_mip.read(saved(SOLOMON, "tiny.txt"))


FLEET = "name,capacity,fixed_cost,max_duration\nbike,3,1,\nvan,9,8,70\n"


def test_a_fleet_table_replaces_the_vehicles_of_a_benchmark_file(cli, saved):
    text = SOLOMON.replace(" 2  3  4", " 4  5  4")
    files = saved(text, "tiny.txt"), saved("Route #1: 1\n", "a.sol")
    status, out, err = cli("check", *files, "--fleet", saved(FLEET, "fleet.csv"))
    assert (status, out.splitlines()[-1], "error" in err) == (0, "valid: cost 18.00", False)


def test_a_fleet_table_keeps_to_the_rules_of_the_file(saved):
    text = tsplib_points(POINTS, "CAPACITY : 10\nDISTANCE : 40").replace("CVRP", "OVRP")
    problem = hvrp_mip.read(saved(text), fleet=saved(FLEET, "fleet.csv"))
    assert [(v.max_duration, v.returns) for v in problem.vehicle_types] == [
        (40, False),
        (70, False),
    ]
    fleet = [{"name": "van", "capacity": 9, "depot": "D2"}]
    problem = hvrp_mip.read(saved(TWO_DEPOTS), fleet=fleet)
    assert (problem.vehicle_types, problem.vehicles) == ((VehicleType("van", 9, depot="D2"),), None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tsplib_points(POINTS, samples.ALLOWED_CLIENTS), "allow only some of its own vehicles"),
        (samples.CORDEAU, "differ in max_duration, so the fleet must give one to 'bike'"),
        (samples.awkward_problem(), "a whole problem, so it takes no table of fleet"),
    ],
)
def test_a_fleet_table_that_would_drop_a_rule_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        hvrp_mip.read(saved(text), fleet=saved(FLEET, "fleet.csv"))


def test_solomon_c101_is_proven_at_its_published_distance(benchmarks):
    result = hvrp_mip.solve(
        hvrp_mip.read(benchmarks / "solomon/C101.txt"), "exact", iterations=20_000
    )
    assert (result.status, round(result.cost, 2)) == ("optimal", 828.94)


def test_vrplib_windows_and_depots_are_read(saved):
    problem = hvrp_mip.read(saved(TWO_DEPOTS, "two.vrp"))
    assert [place.window for place in problem.places] == [(0, 100), (10, 100), (0, 50), (20, 30)]
    assert [(v.depot, v.count) for v in problem.vehicle_types] == [("D1", 1), ("D2", 2)]
    for plan in ("Route #1: 1\nRoute #3: 2\n", "Route #1: 2\nRoute #3: 3\n"):  # ours, and PyVRP's
        assert hvrp_mip.check(problem, hvrp_mip.read_plan(saved(plan, "a.sol"), problem)).cost == 30
    homeless = TWO_DEPOTS.replace("VEHICLES_DEPOT_SECTION\n1 1\n2 2\n3 2\n", "")
    with pytest.raises(hvrp_mip.InputError, match="VEHICLES_DEPOT_SECTION must give each"):
        hvrp_mip.read(saved(homeless, "two.vrp"))
