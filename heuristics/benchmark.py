"""Compare hvrp-mip with PyVRP at equal time, one thread each, on three public panels.

    python heuristics/benchmark.py DATA_FOLDER

docs/benchmarks.md says what the folder holds. Our checker re-prices every plan of both solvers.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import hvrp_mip
from hvrp_mip.bench import Trial, find_best_known, trials_as_csv

SOLVERS = ("hvrp-mip", "pyvrp")


class Panel(NamedTuple):
    patterns: Sequence[str]
    seconds: float


PANELS = {
    "golden": Panel(["*.txt"], 5),
    "dlp": Panel(
        [f"*_{n}.txt" for n in ("01", "05", "13", "26", "2A", "32", "34", "44", "50", "58")], 20
    ),
    "xh": Panel([f"X{n}-*.vrp" for n in (101, 110, 120, 148, 186, 204, 223, 261, 336, 502)], 30),
}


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
        result = hvrp_mip.solve(problem, time_limit=job.seconds, seed=job.seed, threads=1)
        routes, seconds = result.routes, result.run_time
    verdict = hvrp_mip.check(problem, routes)
    status, cost = ("feasible", verdict.cost) if verdict.valid else ("unknown", None)
    name = f"{job.file.parent.name}/{job.file.name}"
    return Trial(name, job.solver, job.seed, status, cost, known.cost, seconds)


def summary(panel: str, solver: str, trials: Sequence[Trial]) -> str:
    own = [t for t in trials if t.file.startswith(f"{panel}/") and t.method == solver]
    gaps = [trial.gap_percent for trial in own if trial.gap_percent is not None]
    rounding = 0.1 if panel == "xh" else 0.01
    reached = sum(t.cost <= t.best_known + rounding for t in own if t.cost and t.best_known)
    mean = f"{fmean(gaps):.3f}%" if gaps else "-"
    seconds = fmean(trial.seconds for trial in own)
    cells = panel, solver, mean, f"{reached} of {len(own)}", len(own) - len(gaps), f"{seconds:.1f}"
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv, golden/, dlp/ and xh/")
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--time-factor", type=float, default=1.0, help="scales every limit")
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    parser.add_argument("-o", "--output", type=Path, help="a CSV file of every run")
    arguments = parser.parse_args()

    jobs = []
    for name in arguments.panels:
        seconds = PANELS[name].seconds * arguments.time_factor
        for pattern in PANELS[name].patterns:
            files = sorted((arguments.data / name).glob(pattern))
            if not files:
                parser.error(f"no file matches {arguments.data / name / pattern}")
            jobs += [
                Job(file, solver, seed, seconds)
                for file in files
                for seed in arguments.seeds
                for solver in arguments.solvers
            ]
    trials = []
    with ProcessPoolExecutor(arguments.processes) as executor:
        for trial in executor.map(run_job, jobs):
            trials.append(trial)
            gap = "no plan" if trial.gap_percent is None else f"{trial.gap_percent:z.3f}%"
            print(trial.file, trial.method, gap, file=sys.stderr, flush=True)
            if arguments.output:
                arguments.output.write_text(trials_as_csv(trials), encoding="utf-8")
    print("| panel | solver | mean gap | best known reached | no plan | mean seconds |")
    print("|---|---|---|---|---|---|")
    for name in arguments.panels:
        for solver in arguments.solvers:
            print(summary(name, solver, trials))


if __name__ == "__main__":
    main()
