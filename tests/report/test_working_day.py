"""Trips, breaks, pickups, shipments and groups in each output."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import hvrp_mip
from hvrp_mip import InputError, Route
from hvrp_mip.report.costs import fleet_use
from hvrp_mip.report.itinerary import itineraries
from hvrp_mip.report.terminal import print_result
from tests.formats.samples import result_of, working_day_result
from tests.formats.test_saved_files import PLANS, path_of
from tests.random_problems import RULES, WORKING_DAY, random_problem

RESULT = working_day_result()
PROBLEM, STOPS = RESULT.problem, RESULT.routes[0].stops


@pytest.fixture
def written(tmp_path):
    def write(extension, result=RESULT):
        hvrp_mip.write_plan(result, tmp_path / f"plan.{extension}")
        return tmp_path / f"plan.{extension}"

    return write


@pytest.mark.parametrize("extension", ["json", "sol", "csv", "xlsx"])
def test_a_plan_reads_back(written, caplog, extension):
    verdict = hvrp_mip.check(PROBLEM, hvrp_mip.read_plan(written(extension), PROBLEM))
    assert (verdict.valid, verdict.routes, caplog.text) == (True, RESULT.routes, "")


def test_a_pool_keeps_its_reloads(tmp_path):
    hvrp_mip.write_pool(hvrp_mip.Pool(PROBLEM, RESULT, RESULT), tmp_path / "a.pool")
    pool = hvrp_mip.read_pool(tmp_path / "a.pool", PROBLEM)
    assert pool.entries[0].stops == pool.plan[0].stops == STOPS


@pytest.mark.parametrize("build", PLANS)
def test_other_plans_are_saved_as_before(written, build):
    old = path_of(build, ".plan.json")
    result = result_of(build(), hvrp_mip.read_plan(old, build()))
    routes = (json.loads(path.read_bytes())["routes"] for path in (old, written("json", result)))
    assert len({tuple(route) for own in routes for route in own}) == 1
    assert written("csv", result).read_text("utf-8") == path_of(build, ".csv").read_text("utf-8")


def test_a_route_sheet_tells_the_whole_day(written):
    rows = list(csv.DictReader(written("csv").read_text("utf-8-sig").splitlines()))
    keys = "stop id activity trip arrival service_start service_end departure window_from"
    keys += " delivered collected load_on_board shift_to overtime"
    assert [",".join(row[key] for key in keys.split()) for row in rows[:8]] == [
        "0,yard,start,1,,08:00,08:10,08:10,,,,6,13:00,",
        "1,inn,deliver and collect,1,08:40,08:40,08:45,08:45,08:00,6,2,2,,",
        "2,'=mill,break,1,09:15,09:15,09:35,,,,,,,",
        "2,'=mill,collect,1,,09:35,09:40,09:40,,0,3,5,,",
        "2,yard,reload,2,10:22,10:22,10:32,10:32,,,,8,,",
        "3,farm,deliver,2,11:02,11:02,11:07,11:07,10:00,7,,1,,",
        "4,<b>shop,deliver,2,11:27,11:27,11:32,11:32,,1,,0,,",
        "5,garage,end,2,11:42,,,,,,,,,22",
    ]
    assert [rows[3]["shipments"], rows[-1]["activity"]] == ["collect 3 for farm", "not needed"]


def test_a_workbook_has_each_cause_of_cost(written):
    book = openpyxl.load_workbook(written("xlsx"))
    van = dict(zip(*list(book["summary"].values)[2:4], strict=True))
    carried = 6 * 30 + 2 * 30 + 5 * 42 + 8 * 30 + 1 * 20
    keys = "trips", "stops", "overtime_cost", "load_cost", "tolls"
    assert [van[key] for key in keys] == [2, 4, 2 * 22, carried / 10, 0]
    assert "shift 08:00 to 13:00" in book["route 1"]["A2"].value
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]


@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        (",2,yard,reload", ",1,yard,reload", ("inn", "yard", "=mill", "farm", "<b>shop")),
        (",2,yard,reload", ",9,yard,reload", ("inn", "=mill", "farm", "<b>shop")),
        (",1,inn,", ",2,inn,", STOPS),
        (",yard,reload", ",garage,reload", "this vehicle's depot is 'yard'"),
        (",garage,end", ",yard,end", "this vehicle's end_depot is 'garage'"),
        (",,,locker", "2,bike,2,locker", "on a route, but also not needed"),
    ],
)
def test_an_edited_sheet(written, old, new, outcome):
    path = written("csv")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    if isinstance(outcome, tuple):
        assert hvrp_mip.read_plan(path, PROBLEM).routes[0].stops == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            hvrp_mip.read_plan(path, PROBLEM)


def test_a_sheet_made_by_hand_needs_no_activities(saved):
    text = "".join(f"1,van,{name}\n" for name in ("yard", *STOPS, "garage"))
    path = saved(f"route,vehicle_type,id\n{text}", "plan.csv")
    assert hvrp_mip.read_plan(path, PROBLEM).routes[0].stops == STOPS


def test_the_terminal_shows_the_day(capsys):
    print_result(RESULT)
    words = " ".join(capsys.readouterr().out.split())
    assert "inn =mill [reload] farm" in words
    assert "08:00 to 13:00 08:00 to 11:42 2 20 22.0 garage 09:15 to 09:35 at =mill" in words
    assert "at a cost of 7.00: far not needed in their groups: locker" in words


def test_maps_show_reloads_breaks_and_who_was_not_needed(written):
    line, _, *points = json.loads(written("geojson").read_bytes())["features"]
    assert line["geometry"]["coordinates"][3::3] == [[0, 0], [-20, -20]]
    assert line["properties"]["loads"] == [6, 2, 5, 8, 1, 0]
    kinds = {point["properties"]["kind"]: point["properties"]["id"] for point in points}
    assert [kinds[k] for k in ("break", "reload", "not needed")] == ["=mill", "yard", "locker"]
    texts = {text.strip() for text in ElementTree.parse(written("svg")).getroot().itertext()}
    assert {"van: 1 route, 2 trips", "not needed", "break", "pickup", "shipment"} <= texts
    assert "not served" not in texts


@pytest.mark.parametrize("seed", range(15))
def test_random_routes_add_up_and_read_back(written, seed):
    rng = np.random.default_rng(seed)
    features = {f for f in (*RULES, *WORKING_DAY, "time costs") if rng.random() < 0.6}
    problem = random_problem(seed, 5, features)
    vehicle, stops = problem.vehicle_types[0], [customer.id for customer in problem.customers]
    if vehicle.max_trips != 1:
        stops.insert(2, problem.depots[problem.depot_row(vehicle)].id)
    (route,) = hvrp_mip.check(problem, [Route(vehicle.name, stops)]).routes
    result = replace(RESULT, problem=problem, routes=(route,), skipped=())
    use, (calls,) = fleet_use(result)[0], itineraries(result)
    assert (use.stops, use.tolls, sum(use[-7:-1])) == (5, 0, pytest.approx(route.cost))
    times = [t for c in calls for t in (c.arrival, c.start, c.finish, c.departure) if t is not None]
    assert np.diff([route.start, *times, route.start + route.duration]).min() > -1e-9
    assert hvrp_mip.read_plan(written("csv", result), problem).routes[0].stops == route.stops
    assert written("html", result).exists()
