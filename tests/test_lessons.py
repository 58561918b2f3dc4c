"""The lessons hold their own assertions."""

import runpy

import jupytext
import matplotlib
import pytest

from tests.conftest import ROOT

LESSONS = [
    path for path in sorted((ROOT / "models").glob("*.py")) if path.read_text("utf-8")[:4] == "# %%"
]
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def test_the_index_lists_every_lesson():
    index = (ROOT / "models" / "README.md").read_text("utf-8")
    assert [f"({lesson.name})" in index for lesson in LESSONS] == [True] * 5


@each_lesson
def test_a_lesson_runs_and_draws(lesson, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(lesson.parent)
    runpy.run_path(str(lesson))
    assert list(tmp_path.glob("lesson-pictures/*.png"))


@each_lesson
def test_a_lesson_opens_as_a_notebook(lesson):
    cells = jupytext.read(lesson).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert all(part in text for part in ("$$", "## Exercises", "## Answers"))
    assert sum(cell.cell_type == "code" for cell in cells) >= 3
