"""Problems and plans, in and out. Input is recognised by content, output by extension."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hvrp_mip.errors import InputError, located, shown
from hvrp_mip.formats import (
    files,
    json_plan,
    json_pool,
    json_problem,
    json_text,
    model_files,
    prins,
    sol,
    tsplib,
)
from hvrp_mip.plan import LooseRoute, Plan, Pool, Result
from hvrp_mip.problem import Problem

__all__ = ["read", "read_plan", "read_pool", "write", "write_model", "write_plan", "write_pool"]

AnyPath = str | os.PathLike[str]
Writers = Mapping[str, Callable[[Any], str]]

PROBLEM_WRITERS: Writers = {".json": json_problem.render}
PLAN_WRITERS: Writers = {".json": json_plan.render, ".sol": sol.render}
MODEL_WRITERS: Writers = {".lp": model_files.render_lp, ".mps": model_files.render_mps}


def read(path: AnyPath, *, variant: str | None = None, rounding: str | None = None) -> Problem:
    """Read a problem. `variant` and `rounding` override what the file says."""
    path = Path(path)
    with located(path):
        problem = _parse_problem(files.read_text(path), path)
    if rounding is not None:
        problem = replace(problem, rounding=rounding)
    return problem if variant is None else problem.with_variant(variant)


def _parse_problem(text: str, path: Path) -> Problem:
    name = path.stem.encode(errors="replace").decode().strip()
    for layout in (json_problem, prins, tsplib):
        if layout.recognises(text):
            return layout.parse(text, name)
    if sol.recognises(text):
        raise InputError("this is a plan, but a problem was expected")
    if "READY TIME" in text[:2000].upper():
        raise InputError("this is a Solomon file, and time windows are not supported")
    raise InputError(
        f"not a problem in JSON, TSPLIB, VRPLIB or Prins layout; it starts {_first_line(text)}"
    )


def read_plan(path: AnyPath, problem: Problem) -> Plan:
    """Read a plan for `problem` from JSON or `.sol`, without checking it."""
    with located(Path(path)):
        text = files.read_text(Path(path))
        if json_text.recognises(text):
            return json_plan.from_document(json_text.load(text))
        if sol.recognises(text):
            return sol.parse(text, problem)
        raise InputError(f"not a plan in JSON or .sol layout; it starts {_first_line(text)}")


def read_pool(path: AnyPath, problem: Problem) -> Pool:
    """Read a pool that was saved for `problem`, without checking its routes."""
    with located(Path(path)):
        return json_pool.from_document(json_text.load(files.read_text(Path(path))), problem)


def read_routes(path: AnyPath, problem: Problem) -> Plan | Pool | list[LooseRoute]:
    """Read a plan or a pool, whichever the file holds."""
    with located(Path(path)):
        text = files.read_text(Path(path))
        if json_text.recognises(text):
            document = json_text.load(text)
            if "fingerprint" in document:
                return json_pool.from_document(document, problem)
            return json_plan.from_document(document)
        if sol.recognises(text):
            return sol.parse_loosely(text, problem)
        raise InputError(
            f"not a plan or pool in JSON or .sol layout; it starts {_first_line(text)}"
        )


def write(problem: Problem, path: AnyPath) -> None:
    """Save a problem as `.json`, atomically."""
    save(problem, Path(path), PROBLEM_WRITERS)


def write_plan(result: Result, path: AnyPath) -> None:
    """Save a result as `.json` or `.sol`, atomically."""
    save(result, Path(path), PLAN_WRITERS)


def write_pool(pool: Pool, path: AnyPath) -> None:
    """Save a pool as JSON, whatever the extension, atomically."""
    if not isinstance(pool, Pool):
        raise InputError(f"expected a Pool, not {shown(pool)}; solve with keep_pool=True")
    with located(Path(path)):
        files.write_text(Path(path), json_pool.render(pool))


def write_model(model: Any, path: AnyPath) -> None:
    """Save one of our Pyomo models as `.lp` or `.mps`, atomically."""
    save(model, Path(path), MODEL_WRITERS)


def require_output(path: Path, writers: Writers) -> None:
    """Fail now if `path` could not be written later."""
    with located(path):
        if path.suffix.lower() not in writers:
            raise InputError(f"the extension picks the format, and must be {' or '.join(writers)}")
        files.require_writable(path)


def save(value: object, path: Path, writers: Writers) -> None:
    """Write `value` with the writer that the extension picks."""
    require_output(path, writers)
    with located(path):
        files.write_text(path, writers[path.suffix.lower()](value))


def _first_line(text: str) -> str:
    return shown(text.lstrip()[:200].partition("\n")[0])
