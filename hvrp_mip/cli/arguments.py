"""Commands and flags. Imports nothing heavy, so that `--help` answers at once."""

import argparse
import re
import sys
from enum import IntEnum
from pathlib import Path
from typing import Any

from hvrp_mip import __version__
from hvrp_mip.core.constants import (
    DEFAULT_FEED,
    DEFAULT_TIME_LIMIT,
    PERTURBATIONS,
    ROUNDINGS,
    VARIANTS,
)
from hvrp_mip.heuristics.papers.catalog import HEURISTICS


class Exit(IntEnum):
    OK = 0
    BROKEN_RULE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


_EXIT_HELP = (
    "exit status: 0 a plan, or a valid one; 1 the checked plan breaks a rule; 2 bad input; "
    "3 proven infeasible; 4 no plan within the limit; 130 Ctrl-C or SIGTERM"
)
_PROBLEM_HELP = "a workbook, a CSV file of stops, a JSON file, or a public benchmark file"
_PLAN_HELP = (
    "write the plan (.json, .sol), route sheets (.csv, .xlsx) or a map "
    "(.html, .png, .svg, .geojson); may be repeated"
)


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse would take southern coordinates, as in `--depot -33.9,18.4`, for a flag."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            is_value = words[-1:] == ["--depot"] and re.match(r"-\d", word)
            words.append(f"{words.pop()}={word}" if is_value else word)
        return super().parse_known_args(words, namespace)


def new_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hvrp-mip", description="Plan routes for a mixed fleet.", epilog=_EXIT_HELP
    )
    parser.add_argument("--version", action="version", version=f"hvrp-mip {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # Abbreviated flags would break when a new flag shares their start.
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=_EXIT_HELP, allow_abbrev=False
        )

    solve = command("solve", "find a plan, check it and print it")
    solve.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    solve.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help="auto (default); exact, to prove the optimum; a paper's heuristic: "
        f"{', '.join(HEURISTICS)}; or a model: connection, flow, partition",
    )
    solve.add_argument("--start", type=Path, metavar="PLAN", help="a plan to improve on")
    _add_method_flags(solve)

    polish = command("polish", "put together the best plan from routes that you have")
    polish.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    polish.add_argument(
        "sources",
        type=Path,
        nargs="+",
        metavar="PLAN_OR_POOL",
        help="JSON or .sol files, or route sheets",
    )
    polish.add_argument(
        "--extend",
        action="store_true",
        help="use the time that is left to add routes to the pool; gives a lower bound too",
    )
    polish.add_argument(
        "--no-reorder",
        dest="reorder",
        action="store_false",
        help="keep the order of each given route's stops",
    )
    for planner in (solve, polish):
        planner.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
        _add_run_flags(planner, _PLAN_HELP)
        planner.add_argument(
            "--save-pool", type=Path, metavar="FILE", help="write the routes met, for polish"
        )

    check = command("check", "re-price a plan and list every rule that it breaks")
    check.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    check.add_argument(
        "plan", type=Path, metavar="PLAN", help="a JSON or .sol file, or route sheets"
    )

    convert = command("convert", "save a problem as JSON")
    convert.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    _add_output(convert, "the .json file to write", required=True)

    bounds = command("bounds", "compare the formulations' sizes and LP bounds")
    bounds.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    bounds.add_argument(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT,
        metavar="SECONDS",
        help=f"for each formulation; default: {DEFAULT_TIME_LIMIT:g}",
    )
    _add_quiet(bounds)

    export = command("export", "save a formulation for another solver")
    export.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    export.add_argument(
        "--method", default="flow", metavar="M", help="connection, flow (default) or partition"
    )
    _add_form(export)
    _add_output(export, "the .lp or .mps file to write; may be repeated", required=True)

    hybrid = _add_generators(command("generate", "make a random problem as the papers do"))

    bench = command("bench", "solve many files, and compare with the best known costs")
    bench.add_argument("files", type=Path, nargs="+", metavar="FILE", help=_PROBLEM_HELP)
    bench.add_argument(
        "--method",
        "--methods",
        type=lambda text: text.split(","),
        action="extend",
        metavar="M,...",
        help="default: auto",
    )
    bench.add_argument(
        "--seed", "--seeds", type=_seeds, action="extend", metavar="N,...", help="default: 0"
    )
    bench.add_argument(
        "--best-known",
        type=Path,
        metavar="CSV",
        help="default: a best-known.csv beside each file, or one folder up",
    )
    _add_method_flags(bench)
    _add_run_flags(bench, "write the results as .csv, after every run")
    bench.add_argument("--fresh", action="store_true", help="repeat the runs that -o's file has")
    for spreader in (solve, bench):
        spreader.add_argument(
            "--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://10.0.0.5:8786"
        )

    for reader in (solve, polish, check, convert, bounds, export, hybrid, bench):
        reader.add_argument(
            "--variant",
            choices=VARIANTS,
            metavar="V",
            help=f"{', '.join(VARIANTS)}: fsm lifts the fleet limits; without f there are no "
            "fixed costs; without d, distance costs 1",
        )
        reader.add_argument(
            "--rounding",
            choices=ROUNDINGS,
            help="of distances: nearest is half up, and dimacs cuts them and travel times to one "
            "decimal; default: nearest for single-type EUC_2D files without windows, else none",
        )
        _add_table_flags(reader)
    return parser


def _add_table_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tables")
    for flag, content in (
        ("--fleet", "the vehicle types, for a table of stops or a benchmark file"),
        ("--distances", "road distances, with ids along both edges, or as from, to, distance"),
        ("--times", "driving times in minutes, likewise"),
        ("--constraints", "customers together or apart, and limits on totals, for any problem"),
        ("--shipments", "loads from one stop to another, as from, to, amount"),
    ):
        group.add_argument(flag, type=Path, metavar="FILE", help=content)
    group.add_argument(
        "--depot",
        metavar="PLACE",
        help="a stop's id, coordinates such as 52.09,5.12, or a file of depots; "
        "default: the rows of kind 'depot', or else the first row",
    )
    group.add_argument(
        "--column",
        dest="columns",
        type=_renaming,
        action="append",
        metavar="HEADING=COLUMN",
        help="what a heading means, as in Gewicht=demand or Amount=ignore; may be repeated",
    )
    group.add_argument(
        "--demand", type=float, metavar="AMOUNT", help="of each stop, if no column gives it"
    )
    group.add_argument(
        "--detour", type=float, metavar="FACTOR", help="multiplies every distance, such as 1.3"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250; default: a guess")


def _add_generators(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Returns the parser of `hybrid`, which can read a problem."""
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    multigraph = kinds.add_parser(
        "multigraph", help="Lai and Demirag: a free road and a toll road", allow_abbrev=False
    )
    multigraph.add_argument("--customers", type=int, default=12, metavar="N", help="default: 12")
    multigraph.add_argument(
        "--max-duration", type=float, default=250, metavar="TIME", help="default: 250"
    )
    multigraph.add_argument(
        "--toll-speed",
        type=float,
        default=1.5,
        metavar="FACTOR",
        help="how many times as fast the toll road is; default: 1.5",
    )
    hybrid = kinds.add_parser(
        "hybrid", help="Peng et al.: each type has its own cost of each arc", allow_abbrev=False
    )
    base = hybrid.add_mutually_exclusive_group()
    base.add_argument("--customers", type=int, metavar="N", help="default: 58")
    base.add_argument("--base", type=Path, dest="problem", metavar="PROBLEM", help="one to perturb")
    hybrid.add_argument(
        "--perturbation", choices=PERTURBATIONS, default="large", help="default: large"
    )
    for generator in (multigraph, hybrid):
        generator.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
        _add_output(generator, "the .json file to write", required=True)
    return hybrid


def _add_form(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--form",
        metavar="F",
        help="of connection or flow: strong (default) or paper; of flow also baldacci, and "
        "paper-12-14 and the like, which leave those constraints out",
    )


def _add_quiet(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def _add_method_flags(parser: argparse.ArgumentParser) -> None:
    _add_form(parser)
    parser.add_argument(
        "--gap",
        type=float,
        metavar="PERCENT",
        help="auto and exact: stop once the lower bound is this close to the cost",
    )
    parser.add_argument(
        "--no-heuristic-start",
        dest="heuristic_start",
        action="store_false",
        help="leave exact, or a model's solver, to find its own first plan",
    )
    parser.add_argument(
        "--feed",
        metavar="M,...",
        help=f"the heuristics that fill partition's pool; default: {','.join(DEFAULT_FEED)}",
    )
    parser.add_argument(
        "--set",
        dest="settings",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a heuristic's parameter, as in beta=3 or ils.beta=3; may be repeated",
    )


def _add_run_flags(parser: argparse.ArgumentParser, output_help: str) -> None:
    parser.add_argument(
        "--solver",
        default="highs",
        metavar="S",
        help="highs (default), cpsat, or another that Pyomo finds installed",
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"default: {DEFAULT_TIME_LIMIT:g}"
    )
    parser.add_argument(
        "--iterations",
        type=int,
        metavar="N",
        help="stop after N search iterations, and N nodes of a model or of exact; without "
        "--time-limit, the run repeats exactly",
    )
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="default: every core for auto, unless --iterations is given; else 1",
    )
    _add_output(parser, output_help, required=False)
    _add_quiet(parser)


def _add_output(parser: argparse.ArgumentParser, purpose: str, required: bool) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        required=required,
        metavar="FILE",
        help=purpose,
    )


def _renaming(text: str) -> tuple[str, str]:
    heading, _, column = text.rpartition("=")
    if not heading.strip():
        raise argparse.ArgumentTypeError(f"expected a pair such as Gewicht=demand, not {text!r}")
    return heading.strip(), column.strip()


def _seeds(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seeds such as 1,2,3, not {text!r}") from None
