"""Each command joins the reading, solving, writing and printing that its arguments ask for."""

import logging
import math
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from hvrp_mip import formats
from hvrp_mip.bench import find_best_known, trials_as_csv
from hvrp_mip.bench_runs import Case, earlier_trials, trials_of
from hvrp_mip.checker import check
from hvrp_mip.cli.arguments import Exit
from hvrp_mip.dispatch import heuristics_for, require_available, require_gap_method, solve
from hvrp_mip.errors import InputError, located
from hvrp_mip.formats.files import require_writable
from hvrp_mip.formats.geojson import require_coordinates
from hvrp_mip.generators import HYBRID_CUSTOMERS, hybrid_problem, multigraph_problem
from hvrp_mip.limits import DEFAULT_TIME_LIMIT
from hvrp_mip.parallel.connection import connected
from hvrp_mip.plan import Result
from hvrp_mip.polishing import polish
from hvrp_mip.problem import Problem
from hvrp_mip.report import terminal
from hvrp_mip.report.progress import live_progress
from hvrp_mip.report.trials import print_trials
from hvrp_mip.settings import parse_setting
from hvrp_mip.text import money
from hvrp_mip.values import as_number

_log = logging.getLogger(__name__)

_TRIAL_WRITERS: formats.Writers = {".csv": trials_as_csv}
_RESUMABLE = (".json", ".sol", ".csv", ".xlsx")
_TABLES = ("fleet", "distances", "times")
_FREE_READING_SECONDS = 0.2  # slower reading comes out of the time limit
_STATED_COST_TOLERANCE = 0.011  # files state costs to two decimals


def _solve(arguments: Namespace) -> Exit:
    began = time.monotonic()
    (options,) = _method_options(arguments, [arguments.method])
    _require_plan_outputs(arguments, [arguments.start] if arguments.start else [])
    problem = _read(arguments)
    start = arguments.start and formats.read_plan(arguments.start, problem)
    _charge_reading(arguments, began)
    options.update(seed=arguments.seed, start=start, keep_pool=bool(arguments.save_pool))
    options.update(_limits(arguments), client=arguments.scheduler)
    options.update(on_plan=partial(_save_on_the_way, arguments.output))
    return _deliver(_run(partial(solve, problem, **options), arguments), arguments)


def _polish(arguments: Namespace) -> Exit:
    began = time.monotonic()
    _require_plan_outputs(arguments, [])
    problem = _read(arguments)
    _charge_reading(arguments, began)
    options = {"seed": arguments.seed, "keep_pool": bool(arguments.save_pool), **_limits(arguments)}
    return _deliver(
        _run(partial(polish, problem, *arguments.sources, **options), arguments), arguments
    )


def _method_options(arguments: Namespace, methods: Sequence[str]) -> list[dict[str, Any]]:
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


def _require_plan_outputs(arguments: Namespace, plans: list[Path]) -> None:
    _require_outputs(arguments.output, formats.PLAN_WRITERS, [arguments.problem])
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
    for write in writes:
        try:
            write()
        except InputError as error:
            failures.append(str(error))
    terminal.print_result(result)
    if failures:
        raise InputError("; ".join(failures))
    return _exit_status([result.status], result.interrupted)


def _check(arguments: Namespace) -> Exit:
    problem = _read(arguments)
    plan = formats.read_plan(arguments.plan, problem)
    verdict = check(problem, plan)
    if plan.rounding not in (None, problem.rounding):
        _log.warning(
            "the plan was made with --rounding %s, and is checked with --rounding %s",
            plan.rounding,
            problem.rounding,
        )
    stated, cost = plan.stated_cost, verdict.cost
    if (
        stated is not None
        and cost is not None
        and not math.isclose(stated, cost, abs_tol=_STATED_COST_TOLERANCE)
    ):
        _log.warning("the file states cost %s, but its routes cost %s", money(stated), money(cost))
    terminal.print_verdict(problem, verdict)
    return Exit.OK if verdict.valid else Exit.BROKEN_RULE


def _convert(arguments: Namespace) -> Exit:
    _require_outputs(arguments.output, formats.PROBLEM_WRITERS, [])
    return _save(_read(arguments), arguments.output, formats.PROBLEM_WRITERS)


def _generate(arguments: Namespace) -> Exit:
    base = getattr(arguments, "problem", None)
    _require_outputs(arguments.output, formats.PROBLEM_WRITERS, [base] if base else [])
    size, seed = arguments.customers, arguments.seed
    if arguments.kind == "multigraph":
        problem = multigraph_problem(
            size, seed, max_duration=arguments.max_duration, toll_speed=arguments.toll_speed
        )
    elif base is None and (arguments.variant or any(_reading_options(arguments).values())):
        raise InputError(
            "--variant, --rounding and the flags for tables apply to a file, so they need --base"
        )
    else:
        source = _read(arguments) if base else HYBRID_CUSTOMERS if size is None else size
        problem = hybrid_problem(source, seed, perturbation=arguments.perturbation)
    return _save(problem, arguments.output, formats.PROBLEM_WRITERS)


def _export(arguments: Namespace) -> Exit:
    _require_outputs(arguments.output, formats.MODEL_WRITERS, [arguments.problem])
    problem = _read(arguments)
    from hvrp_mip.models.catalog import build_model

    model = build_model(problem, arguments.method, arguments.form)
    _log.info("%s", model.formulation.describe(model))
    return _save(model, arguments.output, formats.MODEL_WRITERS)


def _bounds(arguments: Namespace) -> Exit:
    seconds, problem = as_number(arguments.time_limit, "the time limit"), _read(arguments)
    from hvrp_mip.bounds import measure_bounds
    from hvrp_mip.report.bounds import print_bounds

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
        raise refusals[0]
    print_bounds(problem, rows)
    bounds = [getattr(row.outcome, "bound", None) for row in rows]
    return Exit.INFEASIBLE if status == Exit.OK and math.inf in bounds else status


def _save(value: object, paths: list[Path], writers: formats.Writers) -> Exit:
    for path in paths:
        formats.save(value, path, writers)
        _log.info("wrote %s", path)
    return Exit.OK


def _bench(arguments: Namespace) -> Exit:
    choices, seeds = _method_options(arguments, arguments.method or ["auto"]), arguments.seed or [0]
    tables = [path for name in ("best_known", *_TABLES) if (path := getattr(arguments, name))]
    _require_outputs(arguments.output, _TRIAL_WRITERS, [*arguments.files, *tables])
    cases = [_bench_case(file, arguments) for file in arguments.files]  # fail before any run
    limits = _limits(arguments)
    if arguments.scheduler is not None and arguments.threads is None:
        limits["threads"] = 1  # Dask gives each run one
    runs = [
        Case(str(file), problem, known, {**options, **limits, "seed": seed})
        for (file, problem, known), options, seed in product(cases, choices, seeds)
    ]
    done = {} if arguments.fresh else earlier_trials(runs, arguments.output)
    if done:
        _log.warning("resuming: %d of %d runs are done; --fresh repeats them", len(done), len(runs))

    def solve_here(run: Case) -> Result:
        _log.info("%s: %s, seed %d", run.file, run.options["method"], run.options["seed"])
        return _run(partial(solve, run.problem, **run.options), arguments)

    waiting, interrupted = {i: run for i, run in enumerate(runs) if i not in done}, False
    try:
        with connected(arguments.scheduler) as client:
            for index, trial in trials_of(waiting, client, solve_here):
                done[index] = trial
                for path in arguments.output:
                    formats.save([done[i] for i in sorted(done)], path, _TRIAL_WRITERS)
    except KeyboardInterrupt:
        interrupted = True
    trials = [done[index] for index in sorted(done)]
    for path in arguments.output if trials else ():
        formats.save(trials, path, _TRIAL_WRITERS)
    print_trials(trials)
    return _exit_status([trial.status for trial in trials], interrupted)


def _bench_case(file: Path, arguments: Namespace) -> tuple[Path, Problem, float | None]:
    known = find_best_known(file, arguments.best_known)
    as_read = formats.read(file, **_reading_options(arguments))
    listed = known.restate(as_read) if known else as_read
    problem = as_read.with_variant(arguments.variant) if arguments.variant else listed
    comparable = known is not None and (known.variant is None or problem == listed)
    return file, problem, known.cost if known and comparable else None


def _read(arguments: Namespace) -> Problem:
    """Also fails if an output would overwrite one of the tables, or cannot show this problem."""
    outputs, options = getattr(arguments, "output", []), _reading_options(arguments)
    tables = [options[role] for role in _TABLES if options[role]]
    _require_apart([*outputs, *filter(None, [getattr(arguments, "save_pool", None)])], tables)
    problem = formats.read(arguments.problem, variant=arguments.variant, **options)
    for path in outputs:
        if path.suffix.lower() == ".geojson":
            with located(path):
                require_coordinates(problem)
    return problem


def _reading_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in (*_TABLES, "rounding", "detour", "encoding")}


def _require_outputs(paths: list[Path], writers: formats.Writers, inputs: list[Path]) -> None:
    for path in paths:
        formats.require_output(path, writers)
    _require_apart(paths, inputs)


def _require_apart(outputs: list[Path], inputs: list[Path]) -> None:
    for path in outputs:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: this is an input file; choose another name for the output")


def _run(planner: Callable[..., Result], arguments: Namespace) -> Result:
    live = sys.stderr.isatty() and not arguments.quiet
    with live_progress() if live else nullcontext() as listener:
        return planner(on_progress=listener)


def _limits(arguments: Namespace) -> dict[str, Any]:
    return {n: getattr(arguments, n) for n in ("solver", "time_limit", "iterations", "threads")}


def _exit_status(statuses: Sequence[str], interrupted: bool) -> Exit:
    if interrupted:
        return Exit.INTERRUPTED
    if "unknown" in statuses:
        return Exit.NO_PLAN
    return Exit.INFEASIBLE if "infeasible" in statuses else Exit.OK


COMMANDS = {
    "solve": _solve,
    "polish": _polish,
    "check": _check,
    "convert": _convert,
    "bounds": _bounds,
    "export": _export,
    "generate": _generate,
    "bench": _bench,
}
