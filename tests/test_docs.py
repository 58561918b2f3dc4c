import doctest
import inspect
import json
import re
import shutil

import pytest

import hvrp_mip
from tests.conftest import INSTANCES, ROOT

PAGES = [ROOT / "README.md", ROOT / "models" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run_and_their_assertions_hold(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/tables.md"])
def test_commands_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(INSTANCES, "instances")
    commands = re.findall(r"^hvrp-mip ([^#\n]+)", "".join(blocks(ROOT / page, "sh")), re.M)
    assert commands
    for words in map(str.split, commands):
        assert cli(*words, *("--time-limit", 0.5) * (words[0] in ("solve", "polish"))).status == 0


FUNCTIONS = [name for name in hvrp_mip.__all__ if inspect.isfunction(getattr(hvrp_mip, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_each_parameter_and_an_example_that_holds(
    name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(INSTANCES, "instances")
    function = getattr(hvrp_mip, name)
    text = inspect.getdoc(function)
    assert all(re.search(rf"\b{p}[:`]", text) for p in inspect.signature(function).parameters)
    example = doctest.DocTestParser().get_doctest(text, {"hvrp_mip": hvrp_mip}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_the_format_page_shows_the_sample_and_a_valid_plan(cli, saved):
    problem, constraints, plan = blocks(ROOT / "docs" / "formats.md", "json")
    assert json.loads(problem) == json.loads((INSTANCES / "toll-bridge.json").read_text())
    problem = json.loads(problem) | {"constraints": json.loads(constraints)}
    assert cli("check", saved(problem), saved(plan, "plan.json")).status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
