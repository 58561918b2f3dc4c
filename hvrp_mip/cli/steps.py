"""The steps that several commands share."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from hvrp_mip import formats
from hvrp_mip.cli.arguments import Exit
from hvrp_mip.core.errors import InputError, located
from hvrp_mip.core.plan import Result
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_number
from hvrp_mip.formats.geojson import require_coordinates
from hvrp_mip.methods.registry import heuristics_for, require_available, require_gap_method
from hvrp_mip.report.progress import live_progress
from hvrp_mip.settings import parse_setting

TABLES = ("fleet", "depot", "distances", "times", "constraints", "shipments")


def method_options(arguments: Namespace, methods: Sequence[str]) -> list[dict[str, Any]]:
    """`solve`'s arguments for each method. A feed or a named setting goes to those that use it."""
    settings, choices = dict(map(parse_setting, arguments.settings)), []
    for method in methods:
        require_available(method, arguments.solver, arguments.form, arguments.heuristic_start)
        if arguments.gap is not None:
            require_gap_method(method)
    gap = None if arguments.gap is None else as_number(arguments.gap, "--gap", 0, 100) / 100
    feeds = {
        m: arguments.feed if m == "partition" or "partition" not in methods else None
        for m in methods
    }
    users = {m: heuristics_for(m, feeds[m], None, arguments.heuristic_start)[1] for m in methods}
    for method in methods:
        others = {name for names in users.values() for name in names} - set(users[method])
        own = {key: value for key, value in settings.items() if key.partition(".")[0] not in others}
        heuristics_for(method, feeds[method], own, arguments.heuristic_start)
        shared = {"form": arguments.form, "heuristic_start": arguments.heuristic_start, "gap": gap}
        choices.append({"method": method, "feed": feeds[method], "settings": own, **shared})
    return choices


def read_problem(arguments: Namespace) -> Problem:
    """Also fails if an output would overwrite one of the tables, or cannot show this problem."""
    outputs, options = getattr(arguments, "output", []), reading_options(arguments)
    tables = [Path(options[role]) for role in TABLES if options[role]]
    _require_apart([*outputs, *filter(None, [getattr(arguments, "save_pool", None)])], tables)
    problem = formats.read(arguments.problem, variant=arguments.variant, **options)
    for path in outputs:
        if path.suffix.lower() == ".geojson":
            with located(path):
                require_coordinates(problem)
    return problem


def reading_options(arguments: Namespace) -> dict[str, Any]:
    names = (*TABLES, "rounding", "detour", "encoding", "demand")
    options = {name: getattr(arguments, name) for name in names}
    return {**options, "columns": dict(arguments.columns or ())}


def require_outputs(paths: list[Path], writers: formats.Writers, inputs: list[Path]) -> None:
    for path in paths:
        formats.require_output(path, writers)
    _require_apart(paths, inputs)


def _require_apart(outputs: list[Path], inputs: list[Path]) -> None:
    for path in outputs:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: this is an input file; choose another name for the output")


def with_progress(planner: Callable[..., Result], arguments: Namespace) -> Result:
    live = sys.stderr.isatty() and not arguments.quiet
    with live_progress() if live else nullcontext() as listener:
        return planner(on_progress=listener)


def run_limits(arguments: Namespace) -> dict[str, Any]:
    return {n: getattr(arguments, n) for n in ("solver", "time_limit", "iterations", "threads")}


def exit_status(statuses: Sequence[str], interrupted: bool) -> Exit:
    if interrupted:
        return Exit.INTERRUPTED
    if "unknown" in statuses:
        return Exit.NO_PLAN
    return Exit.INFEASIBLE if "infeasible" in statuses else Exit.OK
