"""How far `auto`'s bound is below the best known cost; or, on every file, that bounds are valid.

    python heuristics/benchmarks/bounds.py DATA_FOLDER [--panels dlp xh] [--every-file]

It fails if a bound is above a known cost, from best-known.csv or from a `.sol` file. Where none is
known, the run's own plan stands in.
"""

import argparse
import math
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import hvrp_mip
from hvrp_mip import Problem
from hvrp_mip.cli.bench.trials import find_best_known

SAMPLES = Path(__file__).parents[2] / "instances"
ROUNDINGS = {  # of the published costs, where a file does not say
    **dict.fromkeys(("vrptw", "pcvrptw", "mtvrptwr"), "dimacs"),
    **dict.fromkeys(("mdvrptw", "sdvrptw"), "none"),
}


class Panel(NamedTuple):
    patterns: list[str]
    seconds: float
    customers: range = range(10**6)
    left_out: str = r"$^"  # a pattern of the files on which the bound was tuned


PANELS = {
    "golden": Panel(["golden/*.txt"], 10),
    "dlp": Panel(["dlp/*.txt"], 20, range(100, 351), r"_(07|13|22|42|54|64|78)\."),
    "xh": Panel(["xh/*.vrp"], 20, range(100, 351), r"X(167|186|242|261|280|336)-"),
    "windows": Panel([f"{kind}vrptw/*.vrp" for kind in ("", "md", "sd", "pc")], 15),
    "large": Panel(["cvrp/Leuven1.vrp", "cvrp/Ghent1.vrp"], 60),
    "market-town": Panel(["market-town.json"], 2),
    "utrecht": Panel(["utrecht.xlsx"], 10),
    "utrecht-day": Panel(["utrecht-day.xlsx"], 10),
}


class Outcome(NamedTuple):
    shortfall: float  # of the bound, in percent of the known cost
    excess: float  # of the plan, likewise
    is_proven: bool
    is_wrong: bool


def read(file: Path) -> tuple[Problem, float]:
    """With its known cost, or infinity."""
    options: dict[str, Any] = {"rounding": ROUNDINGS.get(file.parent.name)}
    problem = hvrp_mip.read(file, **options)
    if known := find_best_known(file):
        return known.restate(problem), known.cost
    if not file.with_suffix(".sol").exists():
        return problem, math.inf
    verdict = hvrp_mip.check(problem, hvrp_mip.read_plan(file.with_suffix(".sol"), problem))
    return problem, verdict.cost if verdict.valid and verdict.cost else math.inf


def run_job(file: Path, method: str, seconds: float) -> Outcome:
    problem, known = read(file)
    result = hvrp_mip.solve(problem, method, time_limit=seconds, seed=1, threads=1)
    if result.status == "infeasible" or result.lower_bound is None:  # dropped, if it was too high
        return Outcome(math.nan, math.nan, False, True)
    bound, cost = result.lower_bound, result.cost or math.nan
    is_wrong = bound > known + (0.1 if file.parent.name == "xh" else 0.01)
    known = known if known < math.inf else cost
    return Outcome(
        100 * (1 - bound / known), 100 * (cost / known - 1), result.status == "optimal", is_wrong
    )


def files_of(panel: Panel, data: Path) -> list[Path]:
    found = (f for root in (data, SAMPLES) for name in panel.patterns for f in root.glob(name))
    untuned = sorted(file for file in found if not re.search(panel.left_out, file.name))
    return [file for file in untuned if len(read(file)[0].customers) in panel.customers]


def with_known_costs(data: Path) -> list[Path]:
    files = sorted(file for file in data.glob("*/*") if file.suffix in (".txt", ".vrp", ".tsp"))
    return [file for file in files if file.with_suffix(".sol").exists() or find_best_known(file)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv and the panels' folders")
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    parser.add_argument("--every-file", action="store_true", help="all that have a known cost")
    parser.add_argument("--method", choices=("auto", "exact"), default="auto")
    parser.add_argument("--seconds", type=float, default=5, help="for each of --every-file's runs")
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    arguments = parser.parse_args()
    if arguments.every_file:
        jobs = [(f.parent.name, f, arguments.seconds) for f in with_known_costs(arguments.data)]
    else:
        panels = ((name, PANELS[name]) for name in arguments.panels)
        jobs = [
            (name, f, own.seconds) for name, own in panels for f in files_of(own, arguments.data)
        ]
    if not jobs:
        parser.error(f"{arguments.data} holds no problems")
    groups: dict[str, list[Outcome]] = {}
    with ProcessPoolExecutor(arguments.processes) as executor:
        futures = [executor.submit(run_job, f, arguments.method, seconds) for _, f, seconds in jobs]
        for (name, file, _), future in zip(jobs, futures, strict=True):
            outcome = future.result()
            figures = f"bound -{outcome.shortfall:.2f}%, plan {outcome.excess:+.2f}%"
            print(name, file.name, figures, "WRONG" * outcome.is_wrong, file=sys.stderr)
            groups.setdefault(name, []).append(outcome)
    print("| files | number | bound below, mean | at worst | plan above | proven | too high |")
    print("|---|---|---|---|---|---|---|")
    for name, outcomes in groups.items():
        shortfalls, excesses, proven, wrong = zip(*outcomes, strict=True)
        figures = " | ".join(
            f"{x:.2f}%" for x in (fmean(shortfalls), max(shortfalls), fmean(excesses))
        )
        print(f"| {name} | {len(outcomes)} | {figures} | {sum(proven)} | {sum(wrong)} |")
    sys.exit(any(outcome.is_wrong for outcomes in groups.values() for outcome in outcomes))


if __name__ == "__main__":
    main()
