"""Each command joins the reading, solving, writing and printing that its arguments ask for."""

import logging
import math
import sys
import time
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path

from hvrp_mip import formats
from hvrp_mip.checker.check import check
from hvrp_mip.cli.arguments import Exit
from hvrp_mip.cli.bench.command import bench
from hvrp_mip.cli.steps import (
    exit_status,
    method_options,
    read_problem,
    reading_options,
    require_outputs,
    run_limits,
    with_progress,
)
from hvrp_mip.core.budget import Budget
from hvrp_mip.core.constants import DEFAULT_TIME_LIMIT
from hvrp_mip.core.errors import InputError, TooLargeError, located
from hvrp_mip.core.plan import Result
from hvrp_mip.core.validation import as_number
from hvrp_mip.formats.files import require_writable
from hvrp_mip.formats.stated_cost import discrepancy
from hvrp_mip.generators import HYBRID_CUSTOMERS, hybrid_problem, multigraph_problem
from hvrp_mip.methods.lifecycle import stopping_on_ctrl_c
from hvrp_mip.methods.polishing.polish import polish
from hvrp_mip.methods.solve import solve
from hvrp_mip.report import terminal

_log = logging.getLogger(__name__)

_RESUMABLE = (".json", ".sol", ".csv", ".xlsx")
_FREE_READING_SECONDS = 0.2  # slower reading comes out of the time limit


def _solve(arguments: Namespace) -> Exit:
    began = time.monotonic()
    (options,) = method_options(arguments, [arguments.method])
    _require_plan_outputs(arguments, [arguments.start] if arguments.start else [])
    problem = read_problem(arguments)
    start = arguments.start and formats.read_plan(arguments.start, problem)
    _charge_reading(arguments, began)
    options.update(seed=arguments.seed, start=start, keep_pool=bool(arguments.save_pool))
    options.update(run_limits(arguments), client=arguments.scheduler)
    options.update(on_plan=partial(_save_on_the_way, arguments.output))
    return _deliver(with_progress(partial(solve, problem, **options), arguments), arguments)


def _polish(arguments: Namespace) -> Exit:
    began = time.monotonic()
    _require_plan_outputs(arguments, [])
    problem = read_problem(arguments)
    _charge_reading(arguments, began)
    options = run_limits(arguments)
    options.update(seed=arguments.seed, keep_pool=bool(arguments.save_pool))
    options.update(extend=arguments.extend, reorder=arguments.reorder)
    planner = partial(polish, problem, *arguments.sources, **options)
    return _deliver(with_progress(planner, arguments), arguments)


def _require_plan_outputs(arguments: Namespace, plans: list[Path]) -> None:
    require_outputs(arguments.output, formats.PLAN_WRITERS, [arguments.problem])
    if path := arguments.save_pool:
        others = [arguments.problem, *plans, *arguments.output]
        if path.resolve() in [other.resolve() for other in others]:
            raise InputError(f"{path}: this file has another use; choose another name for the pool")
        with located(path):
            require_writable(path)


def _charge_reading(arguments: Namespace, began: float) -> None:
    limit = arguments.time_limit
    if limit is None and arguments.iterations is None:
        limit = DEFAULT_TIME_LIMIT
    if limit is not None and limit > 0:
        reading = max(0.0, time.monotonic() - began - _FREE_READING_SECONDS)
        arguments.time_limit = max(0.0, limit - reading)


def _save_on_the_way(outputs: list[Path], result: Result) -> None:
    """Only to files that `--start` can read. A failure is reported at the end, if it lasts."""
    for path in outputs:
        if path.suffix.lower() in _RESUMABLE:
            with suppress(InputError):
                formats.write_plan(result, path)


def _deliver(result: Result, arguments: Namespace) -> Exit:
    """Files come first, and one that fails costs neither the others nor the printed plan."""
    writes, failures = [], []
    for path in arguments.output:
        if result.cost is None and (path.exists() or path.suffix.lower() != ".json"):
            _log.warning("%s is %s: there is no plan", path, "kept" if path.exists() else "skipped")
        else:
            writes.append(partial(formats.write_plan, result, path))
    if result.pool:
        writes.append(partial(formats.write_pool, result.pool, arguments.save_pool))
    elif arguments.save_pool:
        _log.warning("%s is not written: there are no routes", arguments.save_pool)
    with stopping_on_ctrl_c(writing := Budget(None, None)):
        for write in writes:
            try:
                write()
            except InputError as error:
                failures.append(str(error))
    terminal.print_result(result)
    if failures:
        raise InputError("; ".join(failures))
    return exit_status([result.status], result.interrupted or writing.interrupted)


def _check(arguments: Namespace) -> Exit:
    problem = read_problem(arguments)
    plan = formats.read_plan(arguments.plan, problem)
    verdict = check(problem, plan)
    if plan.rounding not in (None, problem.rounding):
        _log.warning(
            "the plan was made with --rounding %s, and is checked with --rounding %s",
            plan.rounding,
            problem.rounding,
        )
    if doubt := discrepancy(problem, plan, verdict.cost):
        _log.warning("%s", doubt)
    terminal.print_verdict(problem, verdict)
    return Exit.OK if verdict.valid else Exit.BROKEN_RULE


def _convert(arguments: Namespace) -> Exit:
    require_outputs(arguments.output, formats.PROBLEM_WRITERS, [arguments.problem])
    return _save(read_problem(arguments), arguments.output, formats.PROBLEM_WRITERS)


def _generate(arguments: Namespace) -> Exit:
    base = getattr(arguments, "problem", None)
    require_outputs(arguments.output, formats.PROBLEM_WRITERS, [base] if base else [])
    size, seed = arguments.customers, arguments.seed
    if arguments.kind == "multigraph":
        problem = multigraph_problem(
            size, seed, max_duration=arguments.max_duration, toll_speed=arguments.toll_speed
        )
    elif base is None and (arguments.variant or any(reading_options(arguments).values())):
        raise InputError(
            "--variant, --rounding and the flags for tables apply to a file, so they need --base"
        )
    else:
        source = read_problem(arguments) if base else HYBRID_CUSTOMERS if size is None else size
        problem = hybrid_problem(source, seed, perturbation=arguments.perturbation)
    return _save(problem, arguments.output, formats.PROBLEM_WRITERS)


def _export(arguments: Namespace) -> Exit:
    require_outputs(arguments.output, formats.MODEL_WRITERS, [arguments.problem])
    problem = read_problem(arguments)
    from hvrp_mip.models.catalog import build_model

    model = build_model(problem, arguments.method, arguments.form)
    _log.info("%s", model.formulation.describe(model))
    return _save(model, arguments.output, formats.MODEL_WRITERS)


def _bounds(arguments: Namespace) -> Exit:
    seconds, problem = as_number(arguments.time_limit, "the time limit"), read_problem(arguments)
    from hvrp_mip.cli.bounds import measure_bounds, print_bounds

    rows, status = [], Exit.OK
    try:
        for row in measure_bounds(problem, seconds):
            rows.append(row)
            if sys.stderr.isatty():
                _log.info("%s %s: %.1f s", row.method, row.form or "over all routes", row.seconds)
    except KeyboardInterrupt:
        status = Exit.INTERRUPTED
    refusals = [row.outcome for row in rows if isinstance(row.outcome, InputError)]
    if status == Exit.OK and len(refusals) == len(rows):
        if isinstance(first := refusals[0], TooLargeError):
            raise TooLargeError(first.model, first.size, "use the method auto for a bound")
        raise first
    print_bounds(problem, rows)
    bounds = [getattr(row.outcome, "bound", None) for row in rows]
    return Exit.INFEASIBLE if status == Exit.OK and math.inf in bounds else status


def _save(value: object, paths: list[Path], writers: formats.Writers) -> Exit:
    for path in paths:
        formats.save(value, path, writers)
        _log.info("wrote %s", path)
    return Exit.OK


COMMANDS = {
    "solve": _solve,
    "polish": _polish,
    "check": _check,
    "convert": _convert,
    "bounds": _bounds,
    "export": _export,
    "generate": _generate,
    "bench": bench,
}
