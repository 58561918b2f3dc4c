import json
from dataclasses import replace

import pytest
from openpyxl import load_workbook

import hvrp_mip
from hvrp_mip import Total
from hvrp_mip.report.itinerary import total_rows
from tests.formats.samples import result_with_totals

RESULT = result_with_totals()
NAME = RESULT.totals[0].name


@pytest.mark.parametrize(
    ("total", "texts"),
    [
        (Total("", 1234.56789, None, 2000), ("1,234.57", "at most 2,000")),
        (Total("", 120.00001, None, 120), ("120.00001", "at most 120")),
        (Total("", 0.1 + 0.2, 0.3, 0.3), ("0.3", "exactly 0.3")),
        (Total("", 3, 2, 5), ("3", "2 to 5")),
        (Total("", 3, 2, None), ("3", "at least 2")),
        (Total("", 3, 0, None), ("3", "no limit")),
    ],
)
def test_a_total_stands_beside_its_limits(total, texts):
    assert total_rows([total]) == [("", *texts)]


def test_the_terminal_shows_them(cli, saved, tmp_path):
    problem, plan = saved(RESULT.problem), tmp_path / "plan.json"
    hvrp_mip.write_plan(RESULT, plan)
    for command in (
        ("check", problem, plan),
        ("polish", problem, plan, "--iterations=1"),
        ("solve", problem, "--start", plan, "--iterations=1"),
    ):
        assert f"{NAME} 18 at most 20" in " ".join(cli(*command).out.split())


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_saved_plan_reads_back_with_its_totals(extension, tmp_path):
    hvrp_mip.write_plan(RESULT, path := tmp_path / f"plan.{extension}")
    plan = hvrp_mip.read_plan(path, RESULT.problem)
    assert hvrp_mip.check(RESULT.problem, plan).totals == RESULT.totals


def test_a_saved_pool_keeps_the_roads_of_its_plan(tmp_path):
    hvrp_mip.write_pool(hvrp_mip.Pool(RESULT.problem, RESULT, RESULT), tmp_path / "pool")
    pool = hvrp_mip.read_pool(tmp_path / "pool", RESULT.problem)
    assert hvrp_mip.check(RESULT.problem, pool.plan).totals == RESULT.totals


def test_a_sol_file_warns_only_if_its_roads_matter(tmp_path, caplog):
    cheapest = hvrp_mip.check(RESULT.problem, [RESULT.routes[0].stops])
    same = replace(RESULT, routes=cheapest.routes, totals=cheapest.totals)
    hvrp_mip.write_plan(same, tmp_path / "plan.sol")
    assert not caplog.text
    hvrp_mip.write_plan(RESULT, tmp_path / "plan.sol")
    assert f"holds no roads, and the cheapest ones change {NAME!r}" in caplog.text


def test_json_and_the_summary_list_them(tmp_path):
    hvrp_mip.write_plan(RESULT, tmp_path / "plan.json")
    (total,) = json.loads((tmp_path / "plan.json").read_text())["totals"]
    assert total == {"name": NAME, "value": 18, "at_least": None, "at_most": 20}
    hvrp_mip.write_plan(RESULT, tmp_path / "plan.xlsx")
    row = list(load_workbook(tmp_path / "plan.xlsx")["summary"].rows)[-1]
    assert ([cell.value for cell in row[:4]], row[0].data_type) == ([NAME, 18, None, 20], "s")
