import hashlib
import json

import pytest
from hypothesis import given

import hvrp_mip
from hvrp_mip import InputError
from hvrp_mip.formats import files
from hvrp_mip.formats.json_pool import fingerprint
from tests.conftest import INSTANCES
from tests.random_problems import WORKING_DAY, problems, random_problem


def document(**changes):
    return {
        "depots": [{"id": "d", "x": 0, "y": 0}],
        "customers": [{"id": "a", "demand": 1, "x": 3, "y": 4}],
        "vehicle_types": [{"name": "van", "capacity": 5}],
        **changes,
    }


@given(problems())
def test_a_saved_problem_reads_back_equal(saved, problem):
    assert hvrp_mip.read(saved(problem)) == problem


WORKING_DAY_FILE = """{
  "format": 1,
  "name": "day",
  "depots": [
    {"id": "d", "x": 0, "y": 0, "service_time": 10}
  ],
  "customers": [
    {"id": "a", "x": 3, "y": 4, "service_time": {"van": 5, "car": 4}},
    {"id": "c", "x": 5, "y": 0, "pickup": 2, "release_time": "07:15", "group": "g"},
    {"id": "b", "x": 4, "y": 3, "windows": [["08:00", "09:00"], ["13:00", null]]}
  ],
  "vehicle_types": [
    {"name": "van", "capacity": 5, "window": ["07:00", "16:00"], "max_trips": null},
    {"name": "car", "capacity": 5, "breaks": [{"window": ["12:00", "13:30"], "duration": 30}]}
  ],
  "shipments": [
    {"from": "a", "to": "b", "amount": 3}
  ]
}
"""


def test_a_working_day_is_saved_as_it_was_written(saved):
    problem = hvrp_mip.read(saved(WORKING_DAY_FILE))
    assert saved(problem, "again.json").read_text() == WORKING_DAY_FILE


@pytest.mark.parametrize("measures", [[], ["measures"]])
def test_every_rule_of_a_working_day_reads_back_equal(saved, measures):
    for seed in range(10):
        problem = random_problem(seed, 7, {*WORKING_DAY, *measures})
        again = hvrp_mip.read(saved(problem))
        assert again == problem
        assert fingerprint(again) == fingerprint(problem)


def test_a_fingerprint_goes_by_the_values_of_the_rules(saved):
    def of(old="", new=""):
        return fingerprint(hvrp_mip.read(saved(WORKING_DAY_FILE.replace(old, new))))

    shipments = '[{"shipments": [{"amount": 3.0, "destination": "b", "origin": "a"}]}]'
    assert of()["rules"] == hashlib.sha256(shipments.encode()).hexdigest()[:16]
    assert of('"12:00"', "720") == of('"van": 5, "car": 4', '"car": 4, "van": 5.0') == of()
    for old, new in (
        ("30}", "31}"),
        ('trips": null', 'trips": 1'),
        (": 10", ": 9"),
        (":15", ":16"),
    ):
        assert of(old, new) != of()


def test_a_saved_plan_has_its_figures_and_reads_back(tmp_path):
    problem, path = hvrp_mip.read(INSTANCES / "toll-bridge.json"), tmp_path / "plan.json"
    result = hvrp_mip.solve(problem, seed=3)
    hvrp_mip.write_plan(result, path)
    written = json.loads(path.read_text())
    # Out over the bridge (6 km, 7 min, toll 4), then 5 km and 11 km of lanes, with a 3 min stop.
    cost = 30 + 0.5 * (6 + 5 + 11) + 4
    assert {key: written[key] for key in ("format", "status", "cost", "lower_bound", "seed")} == {
        "format": 1,
        "status": "optimal",
        "cost": cost,
        "lower_bound": cost,
        "seed": 3,
    }
    assert written["routes"] == [
        {
            "vehicle_type": "van",
            "stops": ["farm", "mill"],
            "roads": ["bridge", "lanes", "lanes"],
            "load": 7.5,
            "distance": 22,
            "duration": 40,
            "cost": cost,
            "arrivals": [7, 20],
            "departure": 0,
            "starts": [7, 20],
            "legs": [6, 5, 11],
        }
    ]
    assert hvrp_mip.check(problem, hvrp_mip.read_plan(path, problem)).routes == result.routes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(custmers=[]), "unknown key 'custmers'; did you mean 'customers'"),
        (document(vehicle_types=[{"name": "v", "capcity": 1}]), r"vehicle_types\[0\].*'capacity'"),
        (document(customers=[{"id": "a", "window": ["9:00", "8:00"]}]), "ends at 08:00, before"),
        (
            document(customers=[{"id": "a", "x": 0, "y": 0, "demand": {"kg": -1}}]),
            "'kg' must not be neg",
        ),
        (document(customers=[{"id": "a", "demand": "5"}]), "demand must be a number, not '5'"),
        (document(customers=[{"id": "a"}]), "'a' has no x and y"),
        (document(customers=[{"demand": 1}]), r"customers\[0\]: the key 'id' is missing"),
        (document(customers=[{}] * 20_001), "20,001 customers are over the limit of 20,000"),
        (document(vehicle_types=[{"name": "v", "roads": ["x"]}]), "unknown road 'x'"),
        (document(depots=[]), "depots: give at least one"),
        (document(format=2), "format is 2"),
        ('{"name": "a", "name": "b"}', "the key 'name' is repeated"),
        ("[" * 100_000, "nested deeper than the limit of 16"),
        ("[1]", "expected a JSON object"),
        ({"routes": []}, "this is a plan"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_faults_are_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        hvrp_mip.read(saved(content))


def test_brackets_in_text_are_not_nesting(saved):
    name = '\\"' + "[" * 50
    assert hvrp_mip.read(saved(document(name=name))).name == name


def test_a_windows_code_page_is_read_with_a_warning(saved, caplog):
    path = saved(json.dumps(document(name="Zoë"), ensure_ascii=False).encode("cp1252"))
    assert hvrp_mip.read(path).name == "Zoë"
    assert "Windows-1252" in caplog.text


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.json"
    with path.open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        hvrp_mip.read(path)


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(saved, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = saved(document())
    before, problem = path.read_bytes(), hvrp_mip.read(path)
    monkeypatch.setattr(files.os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        hvrp_mip.write(problem, path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('// Monday\n{"depots": []}', "line 1, .*cannot hold comments"),
        ('{"depots": [] /* none */}', "line 1, column 15: .*cannot hold comments"),
        ('```json\n{"depots": []}\n```', "remove the lines of ```"),
        ('{"depots": [],\n}', "comma"),
        ('{"format": "1"}', "reads format 1, without quotes"),
    ],
)
def test_what_people_add_to_json_is_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        hvrp_mip.read(saved(text))


def test_a_name_of_null_is_that_of_the_file(saved):
    document = {"name": None, "depots": [{}], "customers": [], "vehicle_types": [{"name": "van"}]}
    assert hvrp_mip.read(saved(document, "monday.json")).name == "monday"
