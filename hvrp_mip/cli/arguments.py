"""Commands and flags. Imports nothing heavy, so that `--help` answers at once."""

import argparse
from enum import IntEnum
from pathlib import Path

from hvrp_mip import __version__
from hvrp_mip.limits import DEFAULT_TIME_LIMIT, ROUNDINGS, VARIANTS


class Exit(IntEnum):
    OK = 0
    BROKEN_RULE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


_EXIT_HELP = (
    "exit status: 0 a plan, or a valid one; 1 the checked plan breaks a rule; 2 bad input; "
    "3 proven infeasible; 4 no plan within the limit; 130 Ctrl-C"
)
_PROBLEM_HELP = "a JSON, TSPLIB, VRPLIB or Prins file"


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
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
    solve.add_argument("--method", default="auto", metavar="M", help="default: auto")
    solve.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    solve.add_argument("--start", type=Path, metavar="PLAN", help="a plan to improve on")
    _add_run_flags(solve, "write the plan as .json or .sol; may be repeated")

    check = command("check", "re-price a plan and list every rule that it breaks")
    check.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    check.add_argument("plan", type=Path, metavar="PLAN", help="a JSON or .sol file")

    convert = command("convert", "save a problem as JSON")
    convert.add_argument("problem", type=Path, metavar="PROBLEM", help=_PROBLEM_HELP)
    _add_output(convert, "the .json file to write", required=True)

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
    _add_run_flags(bench, "write the results as .csv, after every run")

    for reader in (solve, check, convert, bench):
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
            help="of distances; default: nearest for single-type EUC_2D files, else none",
        )
    return parser


def _add_run_flags(parser: argparse.ArgumentParser, output_help: str) -> None:
    parser.add_argument("--solver", default="highs", metavar="S", help="default: highs")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"default: {DEFAULT_TIME_LIMIT:g}"
    )
    parser.add_argument(
        "--iterations",
        type=int,
        metavar="N",
        help="stop after N search iterations; without --time-limit, the run repeats exactly",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="searches at once; default: 1")
    _add_output(parser, output_help, required=False)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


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


def _seeds(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seeds such as 1,2,3, not {text!r}") from None
