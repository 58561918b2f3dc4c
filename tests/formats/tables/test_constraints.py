import datetime
import logging
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import Workbook

import hvrp_mip
from hvrp_mip import Constraint, InputError

STOPS = [
    ["id", "lat", "lon", "demand"],
    ["yard", 52, 5, 0],
    *([name, 52.01 + i / 100, 5, 1] for i, name in enumerate(["a", "b", "007", "8", "Inn, The"])),
]
FLEET = [["name", "capacity", "count"], ["truck", 9, 1], ["e van", 3, 2]]
CO2 = Constraint(total="distance", weights={"truck": 0.9, "e van": 0.2}, at_most=120.5)


@pytest.fixture
def read(saved):
    def constraints_in(table, stops=STOPS, fleet=FLEET, **options):
        table = saved(table, "rules.csv") if isinstance(table, str) else table
        return list(hvrp_mip.from_tables(stops, fleet, constraints=table, **options).constraints)

    return constraints_in


@pytest.fixture
def workbook(tmp_path):
    def save(file="book.xlsx", **sheets):
        book = Workbook()
        for title, rows in {"stops": STOPS, "fleet": FLEET, **sheets}.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / file)
        return tmp_path / file

    return save


@pytest.mark.parametrize(
    "table",
    [
        'total,weights,at_most\ndistance,"truck: 0.9, e van: 0.2",120.5\n',
        "Total;Weights;At most\nDistance;Truck: 0,9, E van: 0,2;120,5\n",
        "Limits\n\ntotal;weights;max\ndistance;truck=0,9|e van=0,2;120500 m\n",
        "total;weight truck;weights_e_van;at most (km)\ndistance;0,9;0,2;120,5\n",
        "total,truck,e van weight,at_most,notes,other\ndistance,0.9,0.2,120.5,why,\n,,,,so,\n",
        pd.DataFrame([{"total": "distance", "weights": dict(CO2.weights), "at_most": 120.5}]),
        pd.DataFrame([vars(CO2)]).to_csv(),
        [CO2],
    ],
)
def test_a_weighted_total_in_any_form(read, table):
    assert read(table) == [CO2]


@pytest.mark.parametrize(
    ("cell", "ids"),
    [
        ("a, B", ["a", "b"]),
        ("7,8", ["007", "8"]),
        ("a\nb", ["a", "b"]),
        ("a; Inn, The", ["a", "Inn, The"]),
        (["a", "Inn, The"], ["a", "Inn, The"]),
        ([7.0, 8.0], ["007", "8"]),
    ],
)
def test_lists_of_customers(read, cell, ids):
    table = [{"together": cell}, {"apart": cell, "name": "Total"}]
    assert read(table) == [Constraint(together=ids), Constraint(name="Total", apart=ids)]


@pytest.mark.parametrize(
    ("heading", "total", "cell", "limit"),
    [
        ("at_least", "duration", "37:30", 2250),
        ("at_least", "duration", datetime.timedelta(hours=37.5), 2250),
        ("at_least", "duration", "1.5 h", 90),
        ("at least (h)", "duration", 2, 120),
        ("at least (h)", "duration", "20 min", 20),
        ("at_least", "distance", "10 miles", 16.09344),
        ("minimum", "vehicles", 2, 2),
    ],
)
def test_each_limit_has_its_own_unit(read, heading, total, cell, limit):
    assert read({"total": [total], heading: [cell]}) == [Constraint(total=total, at_least=limit)]


def test_a_customer_stands_for_its_orders(read):
    stops = [["customer", "order", "x", "y"], ["yard", 0, 0, 0], ["B", 3, 2, 2]]
    stops += [["A", 1, 1, 1], ["A", 2, 1, 1]]
    table = [{"together": "A"}, {"apart": "A, B"}, {"together": "A (2), B"}, {"apart": "A"}]
    assert read(table, stops) == [
        Constraint(together=["A (1)", "A (2)"]),
        Constraint(apart=["A (1)", "B"]),
        Constraint(apart=["A (2)", "B"]),
        Constraint(together=["A (2)", "B"]),
        Constraint(apart=["A (1)", "A (2)"]),
    ]


def test_a_type_stands_for_its_single_vehicles(read):
    fleet = [["plate", "type", "capacity"], ["V1", "van", 5], ["V2", "van", 5], ["T1", "truck", 9]]
    (total,) = read([{"total": "vehicles", "weights": "van: 1, T1: 2", "at_most": 2}], fleet=fleet)
    assert total.weights == {"V1": 1, "V2": 1, "T1": 2}


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ('together\n"a, c"\n', "row 2, column 'together': unknown customer 'c'"),
        ('name,apart\nx,"a, yard"\n', "row 2, column 'apart': unknown customer 'yard'"),
        ("name,apart\nx,a\n", "row 2, column 'apart': apart needs two customers"),
        ("name,apart\nx,\n", "row 2: a constraint needs one of"),
        ("name,apart\n,all\n", "row 2: a constraint needs one of"),
        ({"together": [7.8]}, "row 2, column 'together': the number 7.8 is no customer"),
        ([["together"], ["a, b", "8"]], "row 2, column 'B': this column has no heading"),
        ("total,at_most\nfuel,3\n", "row 2, column 'total': unknown total 'fuel'"),
        ("total,at_most\nvehicles,\n", "row 2, column 'total': a total needs at_most"),
        ("total,at_most\nvehicles,-1\n", "row 2, column 'at_most': .* must not be negative"),
        ("total,at_most\nvehicles,3 km\n", "row 2, column 'at_most': .* does not fit"),
        ("total,at_most (km)\nduration,3\n", "row 2, column 'at_most \\(km\\)': .* does not fit"),
        ('apart,total,at_most\n"7,8",,\n,distance,"1,200"\n', "row 3, .* may mean 1200 or 1.2"),
        ("total,weights,at_most\nvehicles,truck,1\n", "column 'weights': write the weights as"),
        ("total,weights,at_most\nvehicles,bus: 1,1\n", "column 'weights': unknown vehicle type"),
        ("total,weights,truck,at_most\nvehicles,truck: 1,2,1\n", "column 'truck': .* two weights"),
        ("total,weight bus,at_most\nvehicles,1,1\n", "row 1, column 'weight bus': it is none of"),
        ("together;at_most\na, b;3\n", "at_most belongs to a total"),
        ("together;name\na, b;x\ntotal;at_most;name\nvehicles;2;y\n", "row 1: give all .* one row"),
        ("no more than five vans\n", "row 1: it needs a column 'together', 'apart' or 'total'"),
    ],
)
def test_faults_name_their_place(read, table, fault):
    with pytest.raises(InputError, match=fault):
        read(table)


def test_a_heading_that_the_stops_ignore_still_counts_in_constraints(read):
    stops = [[*row, "Weight" if row is STOPS[0] else 1] for row in STOPS]
    table = {"total": ["vehicles"], "Weight": ["truck: 1"], "Grenze": [1], "who": ["me"]}
    columns = {"Weight": None, "Grenze": "at_most", "who": None}
    (total,) = read(table, stops, columns=columns)
    assert (total.weights, total.at_most) == ({"truck": 1}, 1)


def test_a_workbook_has_a_sheet_of_them(workbook, saved, caplog):
    caplog.set_level(logging.INFO)
    path = workbook(Constraints=[["together", "total", "at_most"], ["a, b"], [None, "vehicles", 2]])
    assert len(hvrp_mip.read(path).constraints) == 2
    assert "constraints: 'a', 'b' together; total vehicles at most 2" in caplog.text
    assert hvrp_mip.read(path, constraints=[CO2]).constraints == (CO2,)
    assert "sheet 'Constraints': this sheet is replaced" in caplog.text
    assert not hvrp_mip.read(workbook("plain.xlsx"), fleet=path).constraints
    assert "sheet 'Constraints': this sheet is ignored, unless" in caplog.text


def test_constraints_under_another_name_are_refused_but_a_summary_is_not(workbook):
    with pytest.raises(InputError, match="sheet 'limits': it looks like constraints"):
        hvrp_mip.read(workbook(limits=[["total", "at most"], ["vehicles", 2]]))
    assert not hvrp_mip.read(workbook(summary=[["total", "max"], [12, 2]])).constraints


def test_the_flag_serves_any_problem(cli, saved, tmp_path):
    problem = hvrp_mip.from_tables(STOPS, FLEET)
    rules = saved("total;weights;at_most\ndistance;truck: 0,9, e van: 0,2;120,5 km\n", "rules.csv")
    outcome = cli("convert", saved(problem), "--constraints", rules, "-o", tmp_path / "out.json")
    assert "at most 120.5" in outcome.err
    assert hvrp_mip.read(tmp_path / "out.json") == replace(problem, constraints=[CO2])
    assert (
        "is an input file" in cli("solve", saved(problem), "--constraints", rules, "-o", rules).err
    )
    assert "with --constraints" in cli("solve", rules).err
