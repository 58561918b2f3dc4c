"""Small files in the benchmark layouts, and a problem with awkward names."""

from dataclasses import replace

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, Problem, Result, Road, Route, Shipment, VehicleType

DISTANCES = [[0, 12, 13, 14], [12, 0, 23, 24], [13, 23, 0, 34], [14, 24, 34, 0]]
DEMANDS = [0, 3, 4, 5]


def tsplib_matrix(layout, per_line=4, order=range(4)):
    """`order` says which of the places each node is."""
    side, *diagonal, direction = layout.split("_")
    cells = [(i, j) if direction != "COL" else (j, i) for i in range(4) for j in range(4)]
    values = [
        str(DISTANCES[order[i]][order[j]])
        for i, j in cells
        if {"FULL": True, "UPPER": i < j, "LOWER": i > j}[side] or (diagonal and i == j)
    ]
    rows = [" ".join(values[i : i + per_line]) for i in range(0, len(values), per_line)]
    data = ["EDGE_WEIGHT_TYPE : EXPLICIT", f"EDGE_WEIGHT_FORMAT : {layout}", "EDGE_WEIGHT_SECTION"]
    return _tsplib(data + rows, [DEMANDS[place] for place in order])


def tsplib_points(points, fleet="CAPACITY : 10"):
    rows = [f"{node} {x} {y}" for node, (x, y) in enumerate(points, 1)]
    data = ["EDGE_WEIGHT_TYPE : EUC_2D", "NODE_COORD_SECTION", *rows]
    return _tsplib(data, DEMANDS[: len(points)], fleet)


def _tsplib(data, demands, fleet="CAPACITY : 10"):
    lines = [
        *("NAME : sample", "TYPE : CVRP", f"DIMENSION : {len(demands)}", fleet, *data),
        *("DEMAND_SECTION", *(f"{node} {demand}" for node, demand in enumerate(demands, 1))),
        *("DEPOT_SECTION", str(demands.index(0) + 1), "-1", "EOF"),
    ]
    return "\n".join(lines) + "\n"


POINTS = [(0, 0), (3, 4), (1, 1), (-2, 7)]

TYPE_LISTS = """VEHICLE_KINDS : 2
CAPACITIES
5 9
FIXED_COSTS
20 50
COST_COEFFICIENTS
1.0 1.5
VEHICLES_AVAILABLE
2 1"""

XH_LISTS = TYPE_LISTS.replace("COST_COEFFICIENTS", "VARIABLE_COSTS").replace(
    "VEHICLES_AVAILABLE", "NUMBER_OF_VEHICLES"
)

ALLOWED_CLIENTS = """VEHICLES : 3
CAPACITY : 20
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2 3
2 4 3
3 3 2"""

VEHICLE_ROWS = """VEHICLES : 3
CAPACITY_SECTION
1 5
2 9
3 5
VEHICLES_FIXED_COST_SECTION
1 20
2 50
3 20
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 1
2 1.5
3 1"""

PRINS_POINTS = """// customers, types, range, service time, two reference costs
3 2 999999 0 0 0
2 5 20 1.0
1 9 50 1.5
0 0
3 4 3
1 1 4
-2 7 5
"""

TAILLARD = """3
0 0 0 0
1 3 4 3
2 1 1 4
3 -2 7 5
2
5 20 1.0 0 2
9 50 1.5 0 1
"""

CORDEAU = """2 3 2 2
0 10
30 12
1 3 4 0 4 1 2 1 2
2 45 12 2 5 1 2 1 2
3 0 0 0 0 0 0
4 40 0 0 0 0 0
"""

PRINS_MATRIX = """2 1 999999 0 0 0
2 5 20 1.5
0
0 1500 2000
1250 0 500
2000 750 0
1 3
2 2
"""


AWKWARD = "=1+1", "</script><img src=x onerror=alert(1)>", "$x^$"
AWKWARD_NAMES = (
    *("Route van", "Route", "route, vehicle type", "Cost: 1", '"a" \\route', " # b ", "\route"),
    *(
        "a\nRoute #9: 1",
        "a\x00\x01\x0b\x1b\x1f",
        "a\x7f\x85\u2028",
        "a\ufffe\uffff",
        "東京 🚚",
        "--",
    ),
)


def problem_named(names):
    """Each name is that of a customer, and of the only type that may serve it."""
    return Problem(
        [Customer(name, x=row, y=row % 3, vehicle_types=[name]) for row, name in enumerate(names)],
        [VehicleType(name) for name in names],
        depots=[Depot(x=-1, y=0)],
        name="".join(names[-6:]),
    )


def awkward_problem():
    """One route by the first two customers, in order. The third is skipped."""
    times = [[0, 10, 30, 99], [30, 0, 10, 99], [20, 30, 0, 99], [99, 99, 99, 0]]
    return Problem(
        [
            Customer(AWKWARD[0], 0.1, 5, lat=52.01, lon=5, window=("8:00", "9:00")),
            Customer(AWKWARD[1], 0.2, 5, lat=52.02, lon=5.02),
            Customer(AWKWARD[2], 0.1, lat=52.1, lon=5.1, skip_cost=1),
        ],
        [VehicleType("_van", 1)],
        depots=[Depot("007", lat=52, lon=5)],
        roads={"direct": Road(times, times)},
        name="<b>Monday</b>",
    )


def result_of(problem, routes):
    """Without a search."""
    verdict = hvrp_mip.check(problem, routes)
    assert verdict.violations == ()
    figures = {key: getattr(verdict, key) for key in ("routes", "cost", "skipped", "totals")}
    run = {"method": "auto", "solver": "highs", "seed": 0, "iterations": 0, "run_time": 0.0}
    unknown = {"lower_bound": None, "reason": None, "interrupted": False}
    return Result(problem=problem, status="feasible", **figures, **run, **unknown)


def working_day_result():
    """Every rule, on legs of whole minutes."""
    van = VehicleType(
        "van",
        10,
        fixed_cost=50,
        cost_per_time=0.5,
        window=("8:00", "13:00"),
        end_depot="garage",
        max_trips=2,
        breaks=[Break(("9:15", "9:20"), 20)],
        max_duration=200,
        max_overtime=60,
        cost_per_overtime=2,
        cost_per_load_distance=0.1,
    )
    customers = [
        Customer("inn", 6, {"van": 5, "bike": 9}, x=0, y=30, window=("8:00", "8:40"), pickup=2),
        Customer("=mill", 0, 5, x=30, y=30),
        Customer("farm", 4, 5, x=-30, y=0, windows=[("8:00", "9:00"), ("10:00", "12:00")]),
        Customer("<b>shop", 1, 5, x=-30, y=-20, release_time="10:15"),
        Customer("door", 1, x=0, y=-10, group="parcel"),
        Customer("locker", 1, x=20, y=-20, group="parcel"),
        Customer("far", 1, x=45, y=5, skip_cost=7),
    ]
    problem = Problem(
        customers,
        [van, VehicleType("bike", 2, returns=False)],
        depots=[Depot("yard", x=0, y=0, service_time=10), Depot("garage", x=-20, y=-20)],
        shipments=[Shipment("=mill", "farm", 3)],
        name="a working day",
        rounding="nearest",
    )
    stops = ["inn", "=mill", "yard", "farm", "<b>shop"]
    return result_of(problem, [Route("van", stops), Route("bike", ["door"])])


def result_with_totals():
    """Only the dearer road keeps to the limit."""
    roads = {
        "long": Road([[0, 12], [12, 0]]),
        "short": Road([[0, 6], [6, 0]], toll=[[0, 8], [9, 0]]),
    }
    free = Problem([Customer("inn")], [VehicleType("van")], roads=roads)
    limit = {"name": "=<b>CO2</b>[red]", "total": "distance", "at_most": 20}
    problem = replace(free, constraints=[limit])
    verdict = hvrp_mip.check(problem, [Route("van", ["inn"], ["short", "long"])])
    figures = {key: getattr(verdict, key) for key in ("routes", "cost", "totals")}
    return replace(hvrp_mip.solve(free), problem=problem, status="feasible", **figures)
