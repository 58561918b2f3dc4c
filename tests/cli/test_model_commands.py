import json

import pytest

import hvrp_mip
from tests.conftest import INSTANCES
from tests.models.formulations import both_solvers
from tests.random_problems import random_problem

SAMPLE = INSTANCES / "toll-bridge.json"


@both_solvers
def test_solve_takes_a_form_and_records_the_proof(cli, tmp_path, solver):
    flags = "--method", "flow", "--form", "paper-13", "--solver", solver, "--no-heuristic-start"
    status, out, _ = cli("solve", SAMPLE, *flags, "-o", tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (status, plan["status"], plan["method"], plan["solver"]) == (
        0,
        "optimal",
        "flow",
        solver,
    )
    assert "optimal: cost 45.00" in out
    assert cli("check", SAMPLE, tmp_path / "plan.json").status == 0


def test_an_open_gap_is_printed(cli, saved):
    problem = saved(hvrp_mip.multigraph_problem(10, 2))
    status, out, _ = cli("solve", problem, "--method", "flow", "--form", "paper", "--iterations", 1)
    assert status == 0
    assert "; the lower bound " in out


def test_bounds_has_a_row_for_each_formulation(cli):
    status, out, _ = cli("bounds", SAMPLE)
    rows = [line.split() for line in out.splitlines()[4:] if line]
    assert status == 0
    assert [row[0] for row in rows] == ["connection"] * 2 + ["flow"] * 4 + ["partition"] + [
        "exact"
    ] * 2
    assert rows[-3][3:6] == ["4", "3", "45.00"]
    assert rows[-2][5] == rows[-1][5] == "45.00"


def test_bounds_names_what_is_too_large_or_out_of_time(cli, saved):
    status, out, _ = cli("bounds", saved(random_problem(0, 45, ())), "--time-limit", 0)
    assert (status, out.count("out of time"), out.count("too large: at least")) == (0, 8, 1)
    status, out, err = cli("bounds", saved(random_problem(0, 600, ())))
    assert (status, out) == (2, "")
    assert "use the method auto" in err


def test_bounds_of_an_infeasible_problem(cli, saved):
    heavy = json.loads(SAMPLE.read_text().replace('"demand": 7', '"demand": 70'))
    status, out, _ = cli("bounds", saved(heavy))
    assert (status, out.count("infeasible")) == (3, 9)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (
            ("multigraph", "--customers", 7, "--seed", 2, "--toll-speed", 3),
            lambda: hvrp_mip.multigraph_problem(7, 2, toll_speed=3),
        ),
        (("hybrid",), hvrp_mip.hybrid_problem),
        (
            ("hybrid", "--base", SAMPLE, "--perturbation", "slight"),
            lambda: hvrp_mip.hybrid_problem(hvrp_mip.read(SAMPLE), perturbation="slight"),
        ),
    ],
)
def test_generate_writes_the_problem(cli, tmp_path, flags, expected):
    assert cli("generate", *flags, "-o", tmp_path / "p.json").status == 0
    assert hvrp_mip.read(tmp_path / "p.json") == expected()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("export", SAMPLE, "--method", "auto", "-o", "m.lp"), "'auto' has no model"),
        (("export", SAMPLE, "-o", "m.txt"), "must be .lp or .mps"),
        (("solve", SAMPLE, "--form", "paper"), "'auto' has no forms"),
        (("solve", SAMPLE, "--solver", "_mock_cbc"), "solver '_mock_cbc' is not available"),
        (("generate", "hybrid", "--variant", "fsmf", "-o", "p.json"), "they need --base"),
        (("generate", "multigraph", "--customers", -1, "-o", "p.json"), "must be at least 1"),
        (("bounds", SAMPLE, "--time-limit", -1), "must not be negative"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(
    cli, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*arguments)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err
