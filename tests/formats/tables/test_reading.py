"""Tables as people save them, against the same problem built by hand."""

import csv
import datetime
import io
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import hvrp_mip
from hvrp_mip import Customer, Depot, InputError, Problem, Road, VehicleType
from tests.conftest import INSTANCES

STOPS = """id,x,y,demand,service_time,window_from,window_to
yard,0,0,0,,7:00,18:00
007,1.5,2,1200,10,8:30,12:00
Zoë,-3,4.25,0.5,,,
"""
FLEET = "name,capacity,count,fixed_cost,speed\nvan,1500,2,12.5,30\n"
CLEAN = Problem(
    [
        Customer("007", 1200, 10, x=1.5, y=2, window=(510, 720)),
        Customer("Zoë", 0.5, x=-3, y=4.25),
    ],
    [VehicleType("van", 1500, count=2, fixed_cost=12.5, speed=30)],
    depots=[Depot("yard", x=0, y=0, window=(420, 1080))],
    name="stops",
)
HEADER = STOPS.partition("\n")[0]
EUROPEAN = STOPS.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(read_tables):
    return lambda stops=STOPS, fleet=FLEET, **others: read_tables(stops, fleet, **others)


SAME = {
    "clean": STOPS,
    "marked": STOPS.encode("utf-8-sig"),
    "utf-16 with tabs": STOPS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows": STOPS.encode("cp1252"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "spaced thousands": EUROPEAN.replace("1200", "1\u00a0200,0"),
    "quoted thousands": STOPS.replace("1200", '"1,200"'),
    "stated separator": "sep=;\n" + EUROPEAN,
    "title": "Deliveries, week 3\n\n" + STOPS.replace("\n", "\n,,,\n"),
    "title with semicolons": "Monday, north\n" + EUROPEAN,
    "spaces": STOPS.replace(",", " , ").replace(HEADER, HEADER.upper()),
    "synonyms": STOPS.replace(HEADER, "Customer,X,Y,Weight (kg),Service (min),Earliest,Latest"),
    "camel case": STOPS.replace(HEADER, "StopID,xCoord,yCoord,Qty,serviceTime,twStart,twEnd"),
    "seconds": STOPS.replace("service_time", "service (s)").replace(",10,", ",600,"),
    "other clocks": STOPS.replace("8:30", "08:30:00").replace("18:00", "6:00 PM"),
    "minutes among clocks": STOPS.replace("8:30", "510").replace(",10,", ",0:10,"),
    "one window column": "id,x,y,demand,service,window\nyard,0,0,,,7:00-18:00\n"
    "007,1.5,2,1200,10 min,8:30 \u2013 12:00\nZoë,-3,4.25,0.5,,-\n",
    "protected zeros": STOPS.replace("007", '="007"'),
    "totals": STOPS + "Total,,,1200.5\n",
    "totals of everything": STOPS + "Total,-1.5,6.25,1200.5,10,,\n",
    "subtotals": STOPS.replace("Zoë", "North total,,,1200\nZoë") + "Subtotal,,,0.5\n,,,1200.5\n",
    "row of units": STOPS.replace(HEADER, HEADER + "\n,km,km,[kg],s,hh:mm,hh:mm").replace(
        ",10,", ",600,"
    ),
    "units in cells": STOPS.replace("1200", "1.2 t")
    .replace("0.5", "500 g")
    .replace("yard,0,0,0", "yard,0,0,0 kg"),
    "spaced units": EUROPEAN.replace("1200", "1 200 kg").replace("0,5", "0,5kg"),
    "open from, open to": STOPS.replace("window_from,window_to", "Open From,Open To"),
    "partner by its words": STOPS.replace("window_from,window_to", "Deliver from,Deliver till"),
    "merged heading": STOPS.replace("window_from,window_to", "Window,"),
    "two rows of headings": STOPS.replace("window_from,window_to", "Window,\n,,,,,from,to"),
    "dotted times": STOPS.replace(":", "."),
    "dotted times as numbers": STOPS.replace(":00", "").replace("8:30", "8.3"),
    "dotted window": "id;x;y;demand;service;window\nyard;0;0;;;7-18\n"
    "007;1,5;2;1200;10;8.30-12.00\nZoë;-3;4,25;0,5;;\n",
    "words for hours": STOPS.replace("8:30", "8.30 Uhr").replace("18:00", "6.00pm"),
    "one day, either order": STOPS.replace("8:30", "02/03/2027 8:30"),
    "one position column": STOPS.replace("x,y", '"x, y"')
    .replace("yard,0,0", "yard,0 0")
    .replace("1.5,2", '"(1.5, 2)"')
    .replace("-3,4.25", "-3;4.25"),
    "depot by its name": STOPS.replace("yard,0,0,0,,7:00,18:00\n", "") + "yard,0,0,,,7:00,18:00\n",
    "depot last": "id,kind,x,y,demand,service_time,window_from,window_to\n"
    "007,,1.5,2,1200,10,8:30,12:00\nZoë,shop,-3,4.25,0.5,,,\nyard,Depot,0,0,,,7:00,18:00",
}


@pytest.mark.parametrize("form", SAME)
def test_every_usual_form_gives_the_clean_problem(read, form):
    assert read(SAME[form]) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Müller Straße", "Besançon"]),
        ("cp1250", ["Łódź Śródmieście", "Wrocław Główny"]),
        ("cp1251", ["Москва Центральная", "Новосибирск"]),
    ],
)
def test_windows_code_pages_are_told_apart(read, caplog, encoding, names):
    text = STOPS.replace("007", names[0]).replace("Zoë", names[1])
    assert [customer.id for customer in read(text.encode(encoding)).customers] == names
    assert "--encoding" in caplog.text


def test_a_named_encoding_overrules_the_guess(saved):
    stops = saved(STOPS.replace("Zoë", "Plzeň").encode("cp1250"), "stops.csv")
    problem = hvrp_mip.read(stops, fleet=saved(FLEET, "fleet.csv"), encoding="cp1250")
    assert problem.customers[1].id == "Plzeň"


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ('id,x,y,demand\nd,0,0,\na,1,1,"1,200"\n', "row 3, column 'demand': '1,200' may mean 1200"),
        ("id;x;y;demand\nd;0;0;\na;1;1;1.200\n", "row 3, column 'demand': '1.200' may mean 1200"),
        (STOPS.replace("8:30", "8.30"), "row 3, column 'window_from': .*hours or minutes"),
        (STOPS.replace("8:30", "0830"), "row 3, column 'window_from': .*or a time of day"),
        ("id,x,y,demand,window\nd,0,0,,\na,1,1,2,1:00-5:00 pm\n", "am or pm at both ends"),
        (STOPS.replace("12:00", "8:00"), "row 3, column 'window_to': .*before it starts at 08:30"),
        (STOPS.replace("1.5", "1,5"), "row 3: it has 8 cells for 7 headings"),
        (STOPS.replace("yard,0,0,0", "yard,0,0,3"), "row 2, column 'demand': .*first row is the"),
        (STOPS.replace("Zoë", '"Zoë'), "row 4: a quote is left open"),
        (STOPS[:-6], "row 4: the file seems to be cut short"),
        (STOPS.replace("demand", "dmd"), "row 1: there is no column 'demand'"),
        (STOPS.replace("service_time", "x"), "row 1: the columns 'x', 'x' could each be"),
        ("id,x,y,amount,weight\nd,0,0,,\na,1,1,9,2\n", "column 'weight': it is not clear"),
        ("id,x,y,demand,due\nd,0,0,,\na,1,1,2,0.35\n", "fractions of a day"),
        ("id,x,y,demand,vehicle_types\nd,0,0,\na,1,1,2,vann\n", "did you mean 'van'"),
        ("id,lat,lon,demand\nd,0,0,\na,91,1,2\n", "row 3, column 'lat': lat must be at most 90"),
    ],
)
def test_a_doubt_or_a_fault_names_its_cell(read, stops, message):
    with pytest.raises(InputError, match=rf"stops\.csv: .*{message}"):
        read(stops)


def test_all_faults_of_all_tables_are_listed_at_once(cli, saved):
    stops = STOPS.replace("1200", "lots").replace("Zoë,-3", "007,").replace("8:30", "soon")
    fleet = saved(FLEET.replace(",2,", ",2.5,"), "fleet.csv")
    status, _, err = cli("solve", saved(stops, "stops.csv"), "--fleet", fleet)
    assert status == 2
    assert [line.split(": ")[2] for line in err.splitlines()] == [
        "row 3, column 'demand'",
        "row 3, column 'window_from'",
        "row 4, column 'id'",
        "row 4, column 'x'",
        "row 2, column 'count'",
    ]


def test_an_ignored_column_is_mentioned(read, caplog):
    read(STOPS.replace("service_time", "servce_time").replace("window_to", "window_to,phone"))
    assert "ignored columns: 'servce_time' (did you mean 'service_time'?), 'phone'" in caplog.text


def test_units_in_headings_are_converted(read):
    problem = read(
        "id,latitude,longitude,weight,Volume (m³)\nd,52,5,,\na,52.1,5.1,3,0.2\n",
        "Vehicle;Payload kg;max volume m3;Range (miles);Cost per hour;Shift (h);Returns\n"
        "van;900;5,5;100;30;7,5;No\n",
    )
    assert problem.customers[0].demand == {"kg": 3, "m3": 0.2}
    assert problem.vehicle_types[0] == VehicleType(
        "van",
        {"kg": 900, "m3": 5.5},
        max_distance=100 * 1.609344,
        cost_per_time=0.5,
        max_duration=450,
        returns=False,
    )


def test_loads_in_different_units_are_refused(read):
    with pytest.raises(InputError, match="name both by the same unit"):
        read(STOPS.replace("demand", "demand (kg)"), FLEET.replace("capacity", "capacity (t)"))


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("km\n,Zoë,yard,7\n7,1,2,0\nYARD,3,0,4\nZoë,0,5,\n", [[0, 4, 3], [2, 0, 1], [5, None, 0]]),
        (";yard;007;Zoë\nyard;0\n007;1,5;0\nZoë;2;3;0\n", [[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]]),
        ("yard,007,id,Zoë\n0,1,yard,2\n3,0,007,4\n5,6,Zoë,0\n", [[0, 1, 2], [3, 0, 4], [5, 6, 0]]),
        ("yard,007,Zoë\nyard,0,1,2\n007,3,0,4\nZoë,5,6,0\n", [[0, 1, 2], [3, 0, 4], [5, 6, 0]]),
    ],
)
def test_a_matrix_goes_by_its_ids(read, text, matrix):
    assert read(distances=text).roads == {"direct": Road(matrix)}
    assert np.array_equal(read(times=text).roads["direct"].time, Road(matrix).distance)


def test_a_unit_in_a_matrixs_corner_is_converted(read):
    text = "{},yard,007,Zoë\nyard,0,600,600\n007,600,0,600\nZoë,600,600,0\n"
    fleet = FLEET.replace("speed", "speed (km/h)")
    problem = read(
        STOPS, fleet, distances=text.format("Distance (m)"), times=text.format("seconds")
    )
    road = problem.roads["direct"]
    assert (road.distance[0, 1], road.time[0, 1]) == pytest.approx((0.6, 10))


def test_a_fleets_totals_and_own_weights_are_no_capacity(read):
    assert read(STOPS, FLEET + "Total:,3000,2\n") == CLEAN
    with pytest.raises(InputError, match="could each be the capacity"):
        read(STOPS.replace("demand", "weight"), "name,weight,capacity\nvan,3500,1000\n")


def test_a_name_comes_before_a_word_for_nothing(read):
    problem = read("id,x,y,demand,vehicle_types\nd,0,0,\na,1,1,2,NA\n", FLEET + "NA,9\n")
    assert problem.customers[0].vehicle_types == ("NA",)


def test_a_matrix_must_have_every_stop(read):
    with pytest.raises(InputError, match=r"(?s)no column for 'Zoë'.*row 3, column 'yard': 'far'"):
        read(distances=",yard,007\nyard,0,1\n007,far,0\nZoë,1,1\n")


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    stops = book.active
    stops.title = " Stops"
    for row in (
        ["Monday"],
        HEADER.split(","),
        ["yard", 0, 0, None, None, datetime.time(7), datetime.timedelta(hours=18)],
        [7, 1.5, "2", 1200, datetime.time(0, 10), datetime.time(8, 30), "12:00"],
        ["Zoë", -3, 4.25, 0.5],
    ):
        stops.append(row)
    stops["A4"].number_format = "000"
    fleet = book.create_sheet("Vehicles")
    for row in rows_of(FLEET):
        fleet.append(row)
    return book


def test_a_workbook_gives_the_clean_problem(book, tmp_path):
    book.save(tmp_path / "stops.xlsx")
    assert hvrp_mip.read(tmp_path / "stops.xlsx") == CLEAN


def test_a_cell_merged_down_a_column_counts_for_each_row(book, tmp_path):
    book.active.merge_cells("G4:G5")
    book.save(tmp_path / "stops.xlsx")
    assert hvrp_mip.read(tmp_path / "stops.xlsx").customers[1].window == (0, 720)


@pytest.mark.parametrize(("value", "cause"), [("=1+1", "no saved value"), ("#REF!", "the error")])
def test_a_cell_without_a_value_is_never_taken_for_empty(book, tmp_path, value, cause):
    book.active["G5"] = value
    book.save(tmp_path / "stops.xlsx")
    with pytest.raises(InputError, match=f"sheet ' Stops': row 5, column 'window_to': .*{cause}"):
        hvrp_mip.read(tmp_path / "stops.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as a plain .xlsx"),
        (STOPS, "needs its fleet"),
        (FLEET, "this is a fleet"),
    ],
)
def test_a_wrong_file_is_explained(cli, saved, content, message):
    status, _, err = cli("solve", saved(content, "input"))
    assert (status, message in err) == (2, True)


def test_an_output_never_replaces_a_table(cli, saved):
    fleet = saved(FLEET, "fleet.csv")
    assert cli("solve", saved(STOPS, "stops.csv"), "--fleet", fleet, "-o", fleet).status == 2
    assert fleet.read_text() == FLEET


def test_tables_may_be_lists_or_dicts():
    header, *rows = rows_of(STOPS)
    records = [dict(zip(header, row, strict=True)) for row in rows]
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    for stops in (records, columns, [header, *rows]):
        assert hvrp_mip.from_tables(stops, rows_of(FLEET), name="stops") == CLEAN


def test_tables_may_be_data_frames():
    pandas = pytest.importorskip("pandas")
    stops, fleet = (pandas.read_csv(io.StringIO(text)) for text in (STOPS, FLEET))
    assert hvrp_mip.from_tables(stops, fleet.convert_dtypes(), name="stops") == CLEAN
    parsed = stops.assign(window_to=pandas.to_datetime(stops["window_to"], format="%H:%M"))
    assert hvrp_mip.from_tables(parsed, fleet, name="stops") == CLEAN
    ids, matrix = ["Zoë", "007", "yard"], np.arange(9.0).reshape(3, 3) * (1 - np.eye(3))
    distances = pandas.DataFrame(matrix, ids, ids)
    problem = hvrp_mip.from_tables(stops.set_index("id"), fleet, distances=distances)
    assert problem.roads == {"direct": Road(matrix[::-1, ::-1])}


def test_the_samples_tables_and_workbook_agree():
    tables = hvrp_mip.read(INSTANCES / "utrecht/stops.csv", fleet=INSTANCES / "utrecht/fleet.csv")
    assert replace(tables, name="utrecht") == hvrp_mip.read(INSTANCES / "utrecht.xlsx")
    assert len(tables.customers) == 60


@pytest.mark.parametrize("number", ["75", "26", "01"])
def test_french_towns_cost_the_same_as_spreadsheets(benchmarks, saved, number):
    original = hvrp_mip.read(benchmarks / f"dlp/HVRP_DLP_{number}.txt")
    (cities,) = (benchmarks / "dlp/cities").glob(f"*{number}*")
    header, *towns = rows_of(cities.read_text("utf-8"))
    names = [f"{row} {town[0]}" for row, town in enumerate(towns)]
    demands = [0, *(customer.demand for customer in original.customers)]
    keys = ["name", "capacity", "count", "fixed_cost", "cost_per_distance"]
    distance = original.roads["direct"].distance.tolist()
    tables = {
        "stops": [
            [*header, "demand"],
            *([n, *t[1:], d] for n, t, d in zip(names, towns, demands, strict=True)),
        ],
        "fleet": [keys, *([getattr(v, key) for key in keys] for v in original.vehicle_types)],
        "distances": [
            ["", *names],
            *([n, *row] for n, row in zip(names[::-1], distance[::-1], strict=True)),
        ],
    }
    paths, book = {}, openpyxl.Workbook()
    for role, rows in tables.items():
        cells = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]
        csv.writer(text := io.StringIO(), delimiter=";").writerows(cells)
        paths[role], sheet = saved(text.getvalue(), f"{role}.csv"), book.create_sheet(role)
        for row in rows:
            sheet.append(row)
    book.save(workbook := paths["stops"].with_suffix(".xlsx"))
    cost = hvrp_mip.solve(original, iterations=20_000).cost
    for problem in (hvrp_mip.read(workbook), hvrp_mip.read(paths.pop("stops"), **paths)):
        assert problem.roads == original.roads
        assert hvrp_mip.solve(problem, iterations=20_000).cost == cost
