"""Problems and plans, in and out. Input is recognised by content, output by extension."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hvrp_mip.core.errors import InputError, located, shown
from hvrp_mip.core.plan import LooseRoute, Plan, Pool, Result, require_problem
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_path
from hvrp_mip.formats import (
    files,
    geojson,
    json_plan,
    json_pool,
    json_problem,
    json_text,
    model_files,
    route_sheet_reading,
    route_sheets,
    sol,
)
from hvrp_mip.formats.problems import from_tables as from_tables
from hvrp_mip.formats.problems import read as read
from hvrp_mip.formats.tables import sources, workbooks
from hvrp_mip.formats.tables.sheet import Sheet
from hvrp_mip.report.maps import page

AnyPath = str | os.PathLike[str]
Writers = Mapping[str, Callable[[Any], str | bytes]]


def _picture(extension: str, result: Result) -> bytes:
    from hvrp_mip.report.maps import picture  # matplotlib is slow to load

    return picture.render(result, extension)


PROBLEM_WRITERS: Writers = {".json": json_problem.render}
PLAN_WRITERS: Writers = {
    ".json": json_plan.render,
    ".sol": sol.render,
    ".csv": route_sheets.render_csv,
    ".xlsx": route_sheets.render_workbook,
    ".geojson": geojson.render,
    ".html": page.render,
    ".png": partial(_picture, "png"),
    ".svg": partial(_picture, "svg"),
}
MODEL_WRITERS: Writers = {".lp": model_files.render_lp, ".mps": model_files.render_mps}


def read_plan(path: AnyPath, problem: Problem) -> Plan:
    """Read a plan, without checking it.

    Args:
        path: JSON, a `.sol` file, or route sheets.
        problem: The problem that the plan is for.

    Returns:
        The `Plan`.

    Raises:
        InputError: If the file cannot be read. The message names the place and the cause.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.write_plan(hvrp_mip.solve(problem), "plan.sol")
        >>> hvrp_mip.read_plan("plan.sol", problem).stated_cost
        45.0
    """
    require_problem(problem)
    with located(path := as_path(path)):
        text = _text_or_sheet(path)
        if isinstance(text, Sheet):
            return route_sheet_reading.parse(text, problem)
        if json_text.recognises(text):
            return json_plan.from_document(json_text.load(text))
        if sol.recognises(text):
            return sol.parse(text, problem)
        raise InputError(f"not a plan in JSON or .sol layout; it starts {_first_line(text)}")


def _text_or_sheet(path: Path) -> str | Sheet:
    raw = files.read_bytes(path)
    if not workbooks.recognises(raw):
        text = files.as_text(raw, path)
        if json_text.recognises(text) or not route_sheet_reading.recognises(text):
            return text
    return sources.sheets_in(raw, path, "routes", None)["routes"]


def read_pool(path: AnyPath, problem: Problem) -> Pool:
    """Read a pool, without checking its routes.

    Args:
        path: A file that `write_pool` saved.
        problem: The problem that the pool was saved for.

    Returns:
        The `Pool`.

    Raises:
        InputError: If the file cannot be read, or the pool belongs to another problem.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.write_pool(hvrp_mip.solve(problem, keep_pool=True).pool, "routes.pool")
        >>> len(hvrp_mip.read_pool("routes.pool", problem))
        1
    """
    require_problem(problem)
    with located(path := as_path(path)):
        return json_pool.from_document(json_text.load(files.read_text(path)), problem)


def read_routes(path: AnyPath, problem: Problem) -> Plan | Pool | list[LooseRoute]:
    """Read a plan or a pool, whichever the file holds."""
    with located(path := Path(path)):
        text = _text_or_sheet(path)
        if isinstance(text, Sheet):
            return route_sheet_reading.parse(text, problem)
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
    """Save a problem as `.json`.

    Args:
        problem: The problem to save.
        path: Where to save it. The file is written whole or not at all.

    Raises:
        InputError: If the extension names no format, or the file cannot be written.

    Examples:
        >>> hvrp_mip.write(hvrp_mip.read("instances/utrecht.xlsx"), "utrecht.json")
    """
    require_problem(problem)
    save(problem, as_path(path), PROBLEM_WRITERS)


def write_plan(result: Result, path: AnyPath) -> None:
    """Save a result as a plan, as route sheets or as a map, by the extension.

    Args:
        result: What `solve` or `polish` returned. Without a plan, it can only be `.json`.
        path: Where to save it. The file is written whole or not at all.

    Raises:
        InputError: If the extension names no format, or the file cannot be written.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.write_plan(hvrp_mip.solve(problem), "routes.csv")
    """
    if not isinstance(result, Result):
        raise InputError(
            f"expected a Result, not {shown(result)}; "
            "solve(problem, start=plan) gives one, with that plan or a better one"
        )
    path = as_path(path)
    if result.cost is None and path.suffix.lower() in set(PLAN_WRITERS) - {".json"}:
        raise InputError(f"{path}: there is no plan, and a {path.suffix} file cannot say why")
    save(result, path, PLAN_WRITERS)


def write_pool(pool: Pool, path: AnyPath) -> None:
    """Save a pool as JSON, whatever the extension.

    Args:
        pool: The `Result.pool` of a run with `keep_pool=True`.
        path: Where to save it. The file is written whole or not at all.

    Raises:
        InputError: If this is no pool, or the file cannot be written.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.write_pool(hvrp_mip.solve(problem, keep_pool=True).pool, "routes.pool")
    """
    if not isinstance(pool, Pool):
        raise InputError(f"expected a Pool, not {shown(pool)}; solve with keep_pool=True")
    with located(path := as_path(path)):
        files.write(path, json_pool.render(pool))


def write_model(model: Any, path: AnyPath) -> None:
    """Save a model as `.lp` or `.mps`, for another solver.

    Args:
        model: One of our Pyomo models.
        path: Where to save it. The file is written whole or not at all.

    Raises:
        InputError: If the extension names no format, or the file cannot be written.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.write_model(hvrp_mip.flow_model(problem), "flow.lp")
    """
    save(model, as_path(path), MODEL_WRITERS)


def require_output(path: Path, writers: Writers) -> None:
    """Fail now if `path` could not be written later."""
    with located(path):
        if path.suffix.lower() not in writers:
            choices = " or ".join(", ".join(writers).rsplit(", ", 1))
            raise InputError(f"the extension picks the format, and must be {choices}")
        files.require_writable(path)


def save(value: object, path: Path, writers: Writers) -> None:
    """Write `value` with the writer that the extension picks."""
    require_output(path, writers)
    with located(path):
        files.write(path, writers[path.suffix.lower()](value))


def _first_line(text: str) -> str:
    return shown(text.lstrip()[:200].partition("\n")[0])
