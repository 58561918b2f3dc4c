"""Compare hvrp-mip with PyVRP at equal time, one thread each, on public panels.

    python heuristics/benchmarks/panels.py DATA_FOLDER

docs/benchmarks.md says what the folder holds. Our checker re-prices every plan of both solvers.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import hvrp_mip
from hvrp_mip.cli.bench.trials import Trial, find_best_known, trials_as_csv

SOLVERS = {"hvrp-mip": 1.0, "hvrp-mip-tenth": 0.1, "pyvrp": 1.0}  # with their shares of the time


class Panel(NamedTuple):
    folder: str
    patterns: Sequence[str]
    seconds: float


def _dlp(*names: str) -> list[str]:
    return [f"*_{name}.txt" for name in names]


def _xh(*sizes: int) -> list[str]:
    return [f"X{size}-*.vrp" for size in sizes]


PANELS = {
    "golden": Panel("golden", ["*.txt"], 5),
    "dlp": Panel("dlp", _dlp("01", "05", "13", "26", "2A", "32", "34", "44", "50", "58"), 20),
    "xh": Panel("xh", _xh(101, 110, 120, 148, 186, 204, 223, 261, 336, 502), 30),
    "xh-large": Panel("xh", _xh(627, 716, 783, 936, 1001), 60),
    "other-dlp": Panel("dlp", _dlp("03", "09", "17", "22", "28", "36"), 5),
    "other-xh": Panel("xh", _xh(129, 157, 195, 214, 251, 298), 5),
    # Nothing in set partitioning was tuned on these.
    "unseen-dlp": Panel(
        "dlp", _dlp("07", "15", "19", "24", "30", "38", "40", "42", "46", "48"), 20
    ),
    "unseen-xh": Panel("xh", _xh(139, 167, 176, 233, 242, 270, 280, 289, 308, 317), 20),
}
MAIN_PANELS = ["golden", "dlp", "xh"]


def files_of(panel: str, data: Path) -> list[Path]:
    folder, patterns, _ = PANELS[panel]
    return files_in(data / folder, patterns)


def files_in(folder: Path, patterns: Sequence[str]) -> list[Path]:
    found = [sorted(folder.glob(pattern)) for pattern in patterns]
    for pattern, files in zip(patterns, found, strict=True):
        if not files:
            sys.exit(f"error: no file matches {folder / pattern}")
    return [file for files in found for file in files]


class Job(NamedTuple):
    file: Path
    solver: str
    seed: int
    seconds: float


@cache
def warm_up() -> None:
    """Compile and import before any clock starts; the peer's imports are not timed either."""
    points = [(index, index * index % 7) for index in range(15)]
    fleet = [hvrp_mip.VehicleType("van", 4)]
    hvrp_mip.solve(
        hvrp_mip.Problem.from_arrays([0] + [1] * 14, fleet, coordinates=points), iterations=10_000
    )


def run_job(job: Job) -> Trial:
    known = find_best_known(job.file)
    if known is None:
        raise hvrp_mip.InputError(f"{job.file} has no row in best-known.csv")
    problem = known.restate(hvrp_mip.read(job.file))
    routes: Sequence[hvrp_mip.Route]
    if job.solver == "pyvrp":
        from pyvrp_peer import solve_with_pyvrp

        routes, seconds = solve_with_pyvrp(problem, job.seconds, job.seed)
    else:
        warm_up()
        limit = job.seconds * SOLVERS[job.solver]
        result = hvrp_mip.solve(problem, time_limit=limit, seed=job.seed, threads=1)
        routes, seconds = result.routes, result.run_time
    verdict = hvrp_mip.check(problem, routes)
    status, cost = ("feasible", verdict.cost) if verdict.valid else ("unknown", None)
    name = f"{job.file.parent.name}/{job.file.name}"
    return Trial(name, job.solver, job.seed, status, cost, known.cost, seconds)


def summary(panel: str, solver: str, own: Sequence[Trial]) -> str:
    gaps = [trial.gap_percent for trial in own if trial.gap_percent is not None]
    rounding = 0.1 if PANELS[panel].folder == "xh" else 0.01
    hits = [t.seed for t in own if t.cost and t.best_known and t.cost <= t.best_known + rounding]
    seeds = list(dict.fromkeys(trial.seed for trial in own))
    reached = f"{', '.join(str(hits.count(seed)) for seed in seeds)} of {len(own) // len(seeds)}"
    mean = f"{fmean(gaps):.3f}%" if gaps else "-"
    seconds = fmean(trial.seconds for trial in own)
    cells = panel, solver, mean, reached, len(own) - len(gaps), f"{seconds:.1f}"
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv, golden/, dlp/ and xh/")
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=MAIN_PANELS)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--time-factor", type=float, default=1.0, help="scales every limit")
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    parser.add_argument("-o", "--output", type=Path, help="a CSV file of every run")
    arguments = parser.parse_args()

    jobs = [
        (panel, Job(file, solver, seed, PANELS[panel].seconds * arguments.time_factor))
        for panel in arguments.panels
        for file in files_of(panel, arguments.data)
        for seed in arguments.seeds
        for solver in arguments.solvers
        if SOLVERS[solver] == 1 or panel in ("dlp", "xh")
    ]
    trials, groups = [], defaultdict(list)
    with ProcessPoolExecutor(arguments.processes) as executor:
        outcomes = executor.map(run_job, [job for _, job in jobs])
        for (panel, job), trial in zip(jobs, outcomes, strict=True):
            trials.append(trial)
            groups[panel, job.solver].append(trial)
            gap = "no plan" if trial.gap_percent is None else f"{trial.gap_percent:z.3f}%"
            print(trial.file, trial.method, gap, file=sys.stderr, flush=True)
            if arguments.output:
                arguments.output.write_text(trials_as_csv(trials), encoding="utf-8")
    print("| panel | solver | mean gap | best known reached, by seed | no plan | mean seconds |")
    print("|---|---|---|---|---|---|")
    for (panel, solver), own in groups.items():
        print(summary(panel, solver, own))


if __name__ == "__main__":
    main()
