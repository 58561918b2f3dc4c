import datetime
import math
import re
from dataclasses import replace

import pytest
from openpyxl import Workbook

import hvrp_mip
from hvrp_mip import Break, InputError, Shipment
from tests.conftest import INSTANCES

STOPS = {"id": ["yard", "a", "b", "c"], "x": [0, 1, 2, 3], "y": [0] * 4, "demand": [0, 5, 6, 7]}
FLEET = {"name": ["van", "e bike"], "capacity": [90, 20], "count": [1, 1], "speed": [30, 15]}
IN_KG = {"demand": None, "demand_kg": STOPS["demand"]}, {"capacity": None, "capacity_kg": [90, 20]}
LUNCH = Break((720, 810), 30)
TWO_WINDOWS = (480, 540), (780, 840)
SHIFT = {"max_duration": 480}


def read(stops=(), fleet=(), **options):
    """With further columns. A single cell is that of the first customer, or of the first type."""

    def table(columns, size, row):
        return {
            heading: cells
            if isinstance(cells, list)
            else [cells if i == row else None for i in range(size)]
            for heading, cells in columns.items()
            if cells is not None
        }

    stops, fleet = table(STOPS | dict(stops), 4, 1), table(FLEET | dict(fleet), 2, 0)
    return hvrp_mip.from_tables(stops, fleet, **options)


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ({"pickup": 3}, {"pickup": 3}),
        ({"Pick-up qty": "3,5"}, {"pickup": 3.5}),
        ({"Return load": 3}, {"pickup": 3}),
        ({"Pickup demand": 3}, {"pickup": 3}),
        ({"demand": None, "Delivery": [0, 5, 6, 7], "Pickup": 3}, {"pickup": 3}),
        ({"kind": ["depot", "Pickup", "delivery", None]}, {"demand": 0, "pickup": 5}),
        ({"windows": "8:00-9:00; 13:00-14:00"}, {"windows": TWO_WINDOWS}),
        ({"window": "13:00 - 14:00, 8:00-9:00"}, {"windows": TWO_WINDOWS}),
        ({"Opening hours": "8.00-9.00 / 13.00-14.00"}, {"windows": TWO_WINDOWS}),
        ({"windows": ((480, 540), (780, 840))}, {"windows": TWO_WINDOWS}),
        ({"windows": '[["8:00", "9:00"], [780, 840]]'}, {"windows": TWO_WINDOWS}),
        ({"windows": "8:00-9:00"}, {"window": (480, 540)}),
        (
            {"Window 1": "8:00-9:00", "Second window": "13:00-"},
            {"windows": [(480, 540), (780, None)]},
        ),
        (
            {"From": "8:00", "To": "9:00", "From 2": "13:00", "tw2_end": "14:00"},
            {"windows": TWO_WINDOWS},
        ),
        ({"release_time": datetime.time(9, 30)}, {"release_time": 570}),
        ({"Release time (h)": 1.5}, {"release_time": 90}),
        (
            {"Released": "2027-03-30 18:00", "window": "2027-03-31 08:00 - 09:00"},
            {"window": (480, 540)},
        ),
        (
            {"service_time van": 5, "E-bike service time (s)": 120},
            {"service_time": {"van": 5, "e bike": 2}},
        ),
        ({"service": 4, "service_time_van": "0:05"}, {"service_time": {"van": 5, "e bike": 4}}),
        ({"service_time": "Van: 5, e bike: 2,5"}, {"service_time": {"van": 5, "e bike": 2.5}}),
        (
            {"service van": 5, "vehicle_types": "van"},
            {"service_time": {"van": 5}, "vehicle_types": ["van"]},
        ),
    ],
)
def test_a_stops_rule_is_read(columns, fields):
    plain = read().customers
    assert read(columns).customers == (replace(plain[0], **fields), *plain[1:])


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ({"window": "7:00-15:30"}, {"window": (420, 930)}),
        ({"Shift": "7:00-15:30", **SHIFT}, {"window": (420, 930), **SHIFT}),
        ({"Working hours": "7-15"}, {"window": (420, 900)}),
        ({"Shift": "7:00", "Unnamed: 5": "15:30"}, {"window": (420, 930)}),
        ({"Shift": "7:00"}, {"max_duration": 420}),
        ({"Shift start": "7:00", "Shift end": "3:30 pm"}, {"window": (420, 930)}),
        ({"Available from": datetime.time(7)}, {"window": (420, math.inf)}),
        ({"End depot": "Yard"}, {"end_depot": "yard"}),
        ({"max_trips": 3}, {"max_trips": 3}),
        ({"Trips": "any"}, {"max_trips": None}),
        ({"max trips": ["Unlimited", "-"]}, {"max_trips": None}),
        ({"breaks": "12:00-13:30 30 min"}, {"breaks": [LUNCH]}),
        ({"Break": "0.5 h between 12:00 and 13:30"}, {"breaks": [LUNCH]}),
        ({"Lunch": "12:00 - 13:30 (0:30)"}, {"breaks": [LUNCH]}),
        ({"Lunch": "12:00-12:30"}, {"breaks": [Break((720, 720), 30)]}),
        ({"breaks": "9:00 15 min; 12:00-13:30, 30"}, {"breaks": [Break((540, 540), 15), LUNCH]}),
        ({"breaks": ({"window": ["12:00", "13:30"], "duration": 30},)}, {"breaks": [LUNCH]}),
        ({"breaks": "[{'window': [720, 810], 'duration': 30}]"}, {"breaks": [LUNCH]}),
        ({"breaks": "12:00-13:30 30m"}, {"breaks": [LUNCH]}),
        ({"breaks": (LUNCH,)}, {"breaks": [LUNCH]}),
        ({"Break window": "12:00-13:30", "Break (h)": 0.5}, {"breaks": [LUNCH]}),
        ({"break_from": "12:00", "break_to": "13:30", "Break": 30}, {"breaks": [LUNCH]}),
        (
            {"Break 1": "9:00-10:00 15", "Break 2": "12:00-13:30", "Break 2 duration": "30 min"},
            {"breaks": [Break((540, 600), 15), LUNCH]},
        ),
        (
            {**SHIFT, "Overtime (h)": 1.5, "Overtime (€/h)": 30},
            {**SHIFT, "max_overtime": 90, "cost_per_overtime": 0.5},
        ),
        (
            {**SHIFT, "max_overtime": "1:00", "cost_per_overtime": 0.2},
            {**SHIFT, "max_overtime": 60, "cost_per_overtime": 0.2},
        ),
        (
            {**SHIFT, "Max overtime": 60, "Overtime premium": "€12/h"},
            {**SHIFT, "max_overtime": 60, "cost_per_overtime": 0.2},
        ),
        ({"cost_per_load_distance": 0.01}, {"cost_per_load_distance": 0.01}),
    ],
)
def test_a_types_rule_is_read(columns, fields):
    van, bike = read().vehicle_types
    assert read(fleet=columns).vehicle_types == (replace(van, **fields), bike)


def test_all_loads_are_paired_with_the_capacities_by_their_units():
    stops = IN_KG[0] | {
        "Pickup weight": "0.5 t",
        "Pickup crates": 2,
        "x (km)": [0, 1, 2, 3],
        "x": None,
    }
    fleet = IN_KG[1] | {"Crates": [9, 4], "Volume (m³)": [8, 1], "Cost per tonne-mile": 1.609344}
    shipments = {"Origin": ["A"], "Destination": ["b"], "m3": [0.4], "Weight (kg)": [3]}
    problem = read(stops, fleet, shipments=shipments)
    assert problem.customers[0].pickup == {"kg": 500, "crates": 2}
    assert problem.shipments == (Shipment("a", "b", {"kg": 3, "m3": 0.4}),)
    assert problem.vehicle_types[0].capacity == {"kg": 90, "crates": 9, "m3": 8}
    assert problem.vehicle_types[0].cost_per_load_distance == {"kg": pytest.approx(0.001)}


def test_an_empty_end_depot_is_not_the_depot_called_0():
    van, bike = read({"id": [0, 1, 2, 3]}, {"end_depot": 0}).vehicle_types
    assert (van.end_depot, bike.end_depot) == ("0", None)


def test_pickups_need_no_demands(caplog):
    problem = read({"demand": None, "pickup": 3})
    assert (problem.customers[0].pickup, problem.vehicle_types[0].capacity) == (3, 90)
    assert not caplog.records


@pytest.mark.parametrize(
    ("stops", "depots"),
    [
        ({"service_time": [15, 0, 0, 0]}, None),
        ({"Loading time (h)": [0.25, None, None, None]}, None),
        ({}, {"id": ["yard"], "Loading": ["0:15"]}),
        ({"service_time": [15, 0, 0, 0]}, {"id": ["yard"], "x": [0], "y": [0]}),
    ],
)
def test_a_depots_loading_time_is_read(stops, depots):
    assert read(stops, depot=depots).depots[0].service_time == 15


@pytest.mark.parametrize(
    ("stops", "options"),
    [
        ({"group": [None, "g", "g", None]}, {}),
        ({"group": [None, "g", "g", "h"]}, {}),
        ({"Group": [None, "g", "g", "h"], "demand": [0, 5, 5, 7]}, {}),
        ({"Alternatives": [None, "g", "G", "h"]}, {}),
        ({"Group": [None, "g", "g", "h"]}, {"columns": {"Group": "group"}}),
    ],
)
def test_alternatives_are_read(stops, options):
    assert [customer.id for customer in read(stops, **options).groups["g"]] == ["a", "b"]


@pytest.mark.parametrize(
    ("stops", "fleet", "warning"),
    [
        ({"Group": ["HQ", "retail", "retail", "cafés"]}, {}, "taken for a category"),
        ({"Group": [None, "VIP", "VIP", None]}, {}, "taken for a category"),
        ({"Pickup": [None, "yes", "no", "no"]}, {}, "every demand is read as a delivery"),
        ({"Alternatives": [None, "yes", "no", "no"]}, {}, "which is not yes or no"),
        ({"Extras": {"lift": 1}}, {"Shift time": "8:30"}, "'Shift time'; as window, it would need"),
        ({"Pickup": "12 Mill Lane"}, {}, "it would need numbers"),
        ({"Pickup fee": 4}, {}, "'Pickup fee' (did you mean 'pickup'?)"),
        ({"Returns": 4}, {}, "call it 'pickup'"),
        ({"Windows": 12}, {}, "it would need times"),
        ({"Released": "yes"}, {}, "it would need times"),
        ({"Due 2": 12}, {}, "no column has the other"),
        ({"Service level": 2}, {}, "ignored column: 'Service level'"),
        ({"Service time vann": 2}, {}, "did you mean 'van'?"),
        ({"Loading time": 5}, {}, "only a depot has a loading time"),
        ({}, {"Start": 1, "End": "yard"}, "it would need times"),
        ({}, {"Break": 30}, "a break needs the times"),
        ({}, {"Break (min)": 45, "Break after (h)": 4.5}, "(did you mean 'breaks'?)"),
        ({}, {"Overtime": 1.5}, "did you mean 'max_overtime'"),
        ({}, {"Overtime rate": 40}, "no overtime is allowed"),
        ({}, {"Multi-trip": "yes"}, "did you mean 'max_trips'"),
    ],
)
def test_a_column_that_means_something_else_changes_nothing(caplog, stops, fleet, warning):
    assert read(stops, fleet) == read()
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("stops", "fleet", "warning"),
    [
        ({"group": [None, "g", "g", None]}, {}, "which leaves out 1 stop"),
        ({"One of": [None, "g", "g", "gg"]}, {}, "row 5, so it has no alternative"),
        ({"pickup": [0, 1, 0, 1]}, {}, "if it means yes"),
        ({"pickup": 5000}, {}, "are both in the same unit?"),
        ({"service_time": ["6:00", 0, 0, 0]}, {}, "loading is read as taking 360 minutes"),
        ({"release_time": 9}, {}, "release times are read as minutes"),
        ({}, {"Trips": 12}, "'Trips' is read as max_trips"),
        ({}, {"shift": "8-16"}, "read as minutes"),
        ({}, {"Lunch": "12:00-12:30"}, "at exactly its time"),
        ({}, {**SHIFT, "max_overtime": 2}, "is read as 2 minutes"),
        ({}, {**SHIFT, "max_overtime": 60, "cost_per_overtime": 20}, "20 a minute"),
        ({}, {**SHIFT, "max_overtime": 60, "Overtime/h": 40, "cost per hour": 30}, "on top of"),
        ({}, {"cost per kg km": 0.1}, "the loads are taken to be in kg"),
    ],
)
def test_an_assumption_is_stated(caplog, stops, fleet, warning):
    read(stops, fleet)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("stops", "fleet", "cause"),
    [
        (IN_KG[0] | {"pickup (t)": 1}, {}, "column 'pickup (t)': it is not clear which capacity"),
        ({"pickup": [0, 2, "yes", 0]}, {}, "row 4, column 'pickup': 'yes' is not a number"),
        ({"pickup": [2, 0, 0, 0], "kind": ["depot", *"aaa"]}, {}, "a depot can have no pickup"),
        ({"window": ["8:00-9:00; 13:00-14:00", *"---"]}, {}, "row 2: it has 2 windows"),
        ({"window": "8:00-", "window 2": "13:00-14:00"}, {}, "row 3: one of its windows has an"),
        ({"service_time van": 5}, {}, "no service time for 'e bike'"),
        ({"release_time": "soon"}, {}, "row 3, column 'release_time': 'soon' is not a time"),
        ({"One of": [None, "g", "g", None], "skip_cost": 9}, {}, "row 4, column 'skip_cost'"),
        ({}, {"end_depot": "yart"}, "row 2, column 'end_depot': unknown depot 'yart'"),
        ({}, {"max_trips": 0}, "column 'max_trips': max_trips must be at least 1"),
        ({}, {"max_trips": "null"}, "ambiguous"),
        ({}, {"max_overtime": 30}, "row 2: vehicle type 'van': max_overtime needs a max_duration"),
        ({}, {"Shift start": "8:00", "Knock off": "16:00"}, "'Knock off' may be the other"),
        ({}, {"breaks": "12:00-13:30"}, "row 2, column 'breaks': the duration is missing"),
        ({}, {"shift": "6:00-11:00", "break": "12:00-13:30 30"}, "does not fit the shift"),
        ({}, {"cost per tkm": 0.1}, "the loads state no unit that goes with 't'"),
    ],
)
def test_a_fault_names_its_place(stops, fleet, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(stops, fleet)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["a", "z", 1]], "shipments: row 2, column 'to': unknown stop 'z'"),
        ([["yard", "a", 1]], "row 2, column 'from': 'yard' is a depot"),
        ([["a", "a", 1]], "row 2: it goes from 'a' to the same customer"),
        ([["a", "b", 1], ["b", "a", 1]], "shipments: they go round in a circle"),
    ],
)
def test_a_faulty_shipment_is_named(rows, cause):
    with pytest.raises(InputError, match=cause):
        read(shipments=[["from", "to", "amount"], *rows])


@pytest.mark.parametrize(("start", "shipments"), [("a", (Shipment("a", "b", 3),)), ("yard", ())])
def test_a_sheet_of_shipments_counts_if_they_are_between_stops(tmp_path, start, shipments):
    book, loads = Workbook(), {"From": [start], "To": ["b"], "Qty": [3]}
    for title, columns in (("stops", STOPS), ("fleet", FLEET), ("Shipments", loads)):
        sheet = book.create_sheet(title)
        for row in (list(columns), *zip(*columns.values(), strict=True)):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert hvrp_mip.read(tmp_path / "book.xlsx").shipments == shipments


def test_shipments_follow_their_flag(cli, saved, tmp_path):
    stops = saved("id,x,y\nyard,0,0\na,1,0\nb,2,0\n", "stops.csv")
    fleet = saved("name,capacity\nvan,9\n", "fleet.csv")
    loads, out = saved("from;to;amount\na;b;2,5\n", "loads.csv"), tmp_path / "problem.json"
    said = cli("convert", stops, "--fleet", fleet, "--shipments", loads, "-o", out).err
    assert "shipments: 1, with a total of 2.5" in said
    assert hvrp_mip.read(out).shipments == (Shipment("a", "b", 2.5),)


def test_the_working_day_sample_is_read_without_a_warning(caplog):
    day, plain = (hvrp_mip.read(INSTANCES / f"{name}.xlsx") for name in ("utrecht-day", "utrecht"))
    assert not caplog.records
    assert day.customers == plain.customers
    assert day.vehicle_types[0].max_trips is None
    assert all(vehicle.breaks and vehicle.window for vehicle in day.vehicle_types)
    assert all(depot.service_time for depot in day.depots)
