from dataclasses import replace

import highspy
import pytest

import hvrp_mip
from tests.brute_force import optimum
from tests.conftest import INSTANCES
from tests.models.formulations import ALL, each
from tests.random_problems import FEATURES, random_problem

extensions = pytest.mark.parametrize("extension", [".lp", ".mps"])


def solved_by_highspy(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver


@extensions
@each([formulation for formulation in ALL if formulation[0] != "connection"])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_export_has_the_problem_s_optimum(cli, saved, tmp_path, name, form, extension, seed):
    problem, path = random_problem(seed, 5, FEATURES[1:12]), tmp_path / f"model{extension}"
    flags = ("--form", form) if form else ()
    assert cli("export", saved(problem), "--method", name, *flags, "-o", path).status == 0
    assert solved_by_highspy(path).getObjectiveValue() == pytest.approx(optimum(problem))


@extensions
def test_a_connection_export_says_that_it_is_a_relaxation(cli, saved, tmp_path, extension):
    problem, path = random_problem(0, 6, ()), tmp_path / f"model{extension}"
    status, _, err = cli("export", saved(problem), "--method", "connection", "-o", path)
    heading = " ".join(line[2:] for line in path.read_text().splitlines()[:6])
    assert status == 0
    for text in (err, heading):
        assert "only 0 subtour constraints" in text
        assert "it is a relaxation" in text
    assert solved_by_highspy(path).getObjectiveValue() < optimum(problem) - 1

    model = hvrp_mip.connection_model(problem)
    hvrp_mip.solve(model, time_limit=60)
    hvrp_mip.write_model(model, path)
    assert solved_by_highspy(path).getObjectiveValue() == pytest.approx(optimum(problem))


@extensions
@pytest.mark.parametrize(
    ("name", "variable"), [("flow", "x(yard,farm,bridge,van)"), ("partition", "w(van,mill)")]
)
def test_names_are_the_user_s(cli, tmp_path, extension, name, variable):
    path = tmp_path / f"model{extension}"
    cli("export", INSTANCES / "toll-bridge.json", "--method", name, "-o", path)
    program = solved_by_highspy(path).getLp()
    assert variable in program.col_names_
    assert any("visit_once(mill)" in row for row in program.row_names_)


@extensions
def test_awkward_ids_neither_collide_nor_break_the_file(tmp_path, extension):
    base, path = random_problem(0, 6, ()), tmp_path / f"model{extension}"
    ids = ["a b", "a_b", "a\nb", "Zoë <= 1", "北" * 300, "南" * 300]
    customers = [replace(c, id=text) for c, text in zip(base.customers, ids, strict=True)]
    problem = replace(base, customers=customers, name="two\nlines *\\ é")
    hvrp_mip.write_model(hvrp_mip.flow_model(problem), path)
    assert solved_by_highspy(path).getObjectiveValue() == pytest.approx(optimum(problem))
