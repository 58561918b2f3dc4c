"""Time the proofs of `exact` and `auto`, beside VRPSolverEasy's.

    python models/benchmarks/proofs.py DATA_FOLDER

The peer is given the best known cost; our methods find their own plan within their time.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from statistics import median
from typing import NamedTuple

import hvrp_mip
from hvrp_mip.cli.bench.trials import find_best_known

PEER = "VRPSolverEasy"
_FLEET_MIX = ("vfmpf", "vfmpv", "vfmpfv")


class Group(NamedTuple):
    names: list[str]
    solvers: tuple[str, ...]
    seconds: float
    threads: int = 1


_LARGE_GOLDEN = [
    f"golden/{k}{n}.txt" for k in (*_FLEET_MIX, "HVRP", "Taillard_") for n in range(17, 21)
]
_SOLOMON = {"C1": 5, "C2": 4, "R1": 6, "R2": 6, "RC1": 4, "RC2": 4}  # so many odd numbers
_SMALL_DLP = "01", "11", "36", "52", "55", "70", "75", "82", "92", "93", "94"
_SMALL_XH = "101-FSMFD", "110-HD", "129-FSMFD", "139-HD", "148-HVRP", "176-FSMFD", "195-FSMF"
GROUPS = {
    "20": Group(
        [f"golden/{kind}{n:02}.txt" for kind in _FLEET_MIX for n in range(3, 7)]
        + ["dlp/HVRP_DLP_75.txt"],
        ("exact", "auto", PEER),
        10,
    ),
    "50": Group(
        [f"golden/{k}{n}.txt" for k in (*_FLEET_MIX, "HVRP", "Taillard_") for n in range(13, 17)],
        ("exact", PEER),
        60,
    ),
    "100": Group(_LARGE_GOLDEN, ("exact", PEER), 60),
    "100-long": Group(_LARGE_GOLDEN, ("exact",), 600),
    "100-threads": Group(_LARGE_GOLDEN, ("exact",), 600, threads=2),
    "dlp": Group([f"dlp/HVRP_DLP_{name}.txt" for name in _SMALL_DLP], ("exact",), 600),
    "xh": Group([f"xh/X{name}.vrp" for name in _SMALL_XH], ("exact",), 600),
    "solomon": Group(
        [f"solomon/{k}{2 * n + 1:02}.txt" for k, count in _SOLOMON.items() for n in range(count)],
        ("exact",),
        30,
    ),
    "multigraph": Group(
        [f"{size} {seed}" for size in (20, 25, 30) for seed in range(1, 6)], ("exact",), 120
    ),
}


class Job(NamedTuple):
    group: str
    name: str
    solver: str
    data: Path


def run_job(job: Job) -> tuple[float | None, str]:
    """The seconds of the proof, if there was one; and the cost and the bound."""
    (*_, seconds, threads), known = GROUPS[job.group], None
    if job.group == "multigraph":
        size, seed = map(int, job.name.split())
        problem = hvrp_mip.multigraph_problem(size, seed)
    elif known := find_best_known(job.data / job.name):
        problem = known.restate(hvrp_mip.read(job.data / job.name))
    elif job.solver == PEER:
        raise hvrp_mip.InputError(f"{job.name} has no row in best-known.csv")
    else:
        problem = hvrp_mip.read(job.data / job.name)
    if job.solver == PEER and known:
        from vrpsolvereasy_peer import solve_with_peer

        proven, taken = solve_with_peer(problem, known.cost, seconds)
        return taken if proven and taken <= seconds else None, ""
    result = hvrp_mip.solve(problem, job.solver, time_limit=seconds, seed=1, threads=threads)
    if known and (result.lower_bound or 0) > known.cost + (0.1 if job.group == "xh" else 0.01):
        sys.exit(f"{job.name}: the bound {result.lower_bound} is above {known.cost}")
    figures = f"{result.cost or 0:.2f} {result.lower_bound or 0:.2f}"
    return result.run_time if result.status == "optimal" else None, figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv, golden/, dlp/ and so on")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--files", nargs="+", default=["*"], help="patterns, such as *vfmpf20*")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    arguments = parser.parse_args()
    jobs = [
        Job(group, name, solver, arguments.data)
        for group in arguments.groups
        for name in GROUPS[group].names
        for solver in GROUPS[group].solvers
        if (solver != PEER or not arguments.no_peer)
        and any(fnmatch(name, pattern) for pattern in arguments.files)
    ]
    times: dict[tuple[str, str], list[float | None]] = {}
    threads = max(GROUPS[group].threads for group in arguments.groups)
    with ProcessPoolExecutor(max(1, arguments.processes // threads)) as executor:
        for job, (taken, figures) in zip(jobs, executor.map(run_job, jobs), strict=True):
            outcome = "open" if taken is None else f"{taken:.1f} s"
            print(job.name, job.solver, outcome, figures, file=sys.stderr, flush=True)
            times.setdefault((job.group, job.solver), []).append(taken)
    print("| problems | limit | solver | proven | median seconds | longest |")
    print("|---|---|---|---|---|---|")
    for (group, solver), runs in times.items():
        proofs = [taken for taken in runs if taken is not None]
        spread = f"{median(proofs):.1f} | {max(proofs):.1f}" if proofs else "- | -"
        proven = f"{len(proofs)} of {len(runs)}"
        print(f"| {group} | {GROUPS[group].seconds} s | {solver} | {proven} | {spread} |")


if __name__ == "__main__":
    main()
