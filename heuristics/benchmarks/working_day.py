"""Compare hvrp-mip with PyVRP and VROOM under the rules of a working day.

    python heuristics/benchmarks/working_day.py DATA_FOLDER

Both sides get one thread and the same time, and our checker confirms and prices every plan.

PyVRP runs on four public families. It reads the VRPLIB files itself, with their published rounding.
Li and Lim's layout, which it cannot read, comes through `to_pyvrp`; the cost there is the distance.

VROOM runs at its highest exploration level on generated problems with breaks and several windows.
It may rest part-way along a leg, while our breaks are taken at places. So each break's window is at
least as long as the longest leg: such a break can then move to one end of its leg without delaying
anything. Each break also fits wholly within the shift, and time costs nothing. Both solvers
therefore have the same valid plans, at the same costs.
"""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from panels import files_in

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, Problem, VehicleType

OURS = "hvrp-mip"
# With the rounding that PyVRP's own reader needs, if it knows the layout.
PUBLIC = {"vrpb": "round", "mtvrptwr": "dimacs", "gvrp": "round", "li-lim": None}
FAMILIES = (*PUBLIC, "breaks")

_REACH = 35  # from the depot along each axis, so no leg is longer than 99
_SHIFT, _SERVICE = (0, 600), 10
_BREAKS = Break((100, 200), 15), Break((280, 380), 45)
# Capacity, fixed cost and cost per distance.
_TYPES = {"van": (150, 150, 2), "small": (80, 60, 1), "truck": (250, 300, 3)}


class Job(NamedTuple):
    family: str
    source: Path | Problem
    solver: str
    seed: int
    seconds: float


class Outcome(NamedTuple):
    cost: float  # not a number without a valid plan
    seconds: float


def problem_with_breaks(size: int, types: int, width: int) -> Problem:
    """Half of the customers are in clusters. Each has two or three windows of `width`."""
    random = np.random.default_rng([size, types, width])
    centres = random.uniform(-_REACH, _REACH, (6, 2))[random.integers(6, size=size // 2)]
    points = np.r_[random.normal(centres, 4), random.uniform(-_REACH, _REACH, (size // 2, 2))]
    customers = []
    for number, (x, y) in enumerate(points.clip(-_REACH, _REACH).round().tolist(), 1):
        starts = random.choice(range(50, 540 - width, width + 10), random.integers(2, 4), False)
        windows = [(start, start + width) for start in (starts + random.integers(10)).tolist()]
        demand = int(random.integers(1, 21))
        customers.append(Customer(str(number), demand, _SERVICE, x=x, y=y, windows=windows))
    share = 2 * sum(customer.demand for customer in customers) / types
    fleet = [
        VehicleType(
            name,
            capacity,
            count=math.ceil(share / capacity),
            fixed_cost=fixed_cost,
            cost_per_distance=rate,
            window=_SHIFT,
            breaks=_BREAKS,
        )
        for name, (capacity, fixed_cost, rate) in list(_TYPES.items())[:types]
    ]
    name = f"{size} customers, {'mixed fleet' if types > 1 else 'one type'}, windows of {width}"
    return Problem(customers, fleet, depots=[Depot(x=0, y=0)], name=name, rounding="nearest")


def sources_of(family: str, data: Path) -> Sequence[Path | Problem]:
    if family in PUBLIC:
        return files_in(data / family, ["*.vrp" if PUBLIC[family] else "*.txt"])
    return [problem_with_breaks(*how) for how in product((100, 200), (1, 3), (30, 60))]


def problem_of(source: Path | Problem) -> Problem:
    return hvrp_mip.read(source) if isinstance(source, Path) else source


def warm_up(problem: Problem) -> None:
    """Compile or load what this problem needs before any clock starts."""
    hvrp_mip.solve(problem, iterations=10_000, threads=1)


def run_job(job: Job) -> Outcome:
    problem = problem_of(job.source)
    routes: Sequence[hvrp_mip.Route]
    if job.solver == OURS:
        warm_up(problem)
        result = hvrp_mip.solve(problem, time_limit=job.seconds, seed=job.seed, threads=1)
        routes, seconds = result.routes, result.run_time
    elif job.family in PUBLIC:
        from pyvrp import read
        from pyvrp_peer import solve_with_pyvrp

        data = read(job.source, rounding) if (rounding := PUBLIC[job.family]) else None
        routes, seconds = solve_with_pyvrp(problem, job.seconds, job.seed, data)
    else:
        from vroom_peer import solve_with_vroom

        routes, seconds = solve_with_vroom(problem, job.seconds)
    verdict = hvrp_mip.check(problem, routes)
    note = verdict.cost if verdict.valid else f"no valid plan: {verdict.violations[0]}"
    print(job.source.name, job.solver, note, file=sys.stderr, flush=True)
    return Outcome(verdict.cost if verdict.valid and verdict.cost else math.nan, seconds)


def print_family(family: str, outcomes: dict[tuple[str, str], list[Outcome]]) -> None:
    """`outcomes` are by file and side. A file's figures are means over the seeds."""

    def print_row(name: str, own: float, peer: float, difference: float) -> None:
        cells = f"{own:.2f} | {peer:.2f} | {difference:+z.2%}"
        print(f"| {name} | {cells.replace('+nan%', '-').replace('nan', '-')} |")

    def mean(name: str, side: str) -> float:
        return fmean([outcome.cost for outcome in outcomes[name, side]] or [math.nan])

    peer, rows = "PyVRP" if family in PUBLIC else "VROOM", []
    print(f"\n| {family} | {OURS} | {peer} | difference |\n|---|---|---|---|")
    for name in dict.fromkeys(name for name, _ in outcomes):
        own, other = mean(name, OURS), mean(name, "peer")
        rows.append((own, other, own / other - 1))
        print_row(name, *rows[-1])
    print_row("mean of each column", *map(fmean, zip(*rows, strict=True)))
    seconds = (
        [o.seconds for key, own in outcomes.items() if key[1] == side for o in own]
        for side in (OURS, "peer")
    )
    print("| mean seconds |", *(f"{fmean(own):.1f} |" if own else "- |" for own in seconds), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds vrpb/, mtvrptwr/, gvrp/ and li-lim/")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--solvers", nargs="+", choices=(OURS, "peer"), default=[OURS, "peer"])
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    arguments = parser.parse_args()
    sources = {family: sources_of(family, arguments.data) for family in arguments.families}
    for first, *_ in sources.values() if OURS in arguments.solvers else ():
        warm_up(problem_of(first))  # so that no peer runs beside a compiler
    with ProcessPoolExecutor(arguments.processes) as executor:
        for family, own in sources.items():
            jobs = [
                Job(family, source, solver, seed, arguments.seconds)
                for source, seed, solver in product(own, arguments.seeds, arguments.solvers)
            ]
            outcomes = defaultdict(list)
            for job, outcome in zip(jobs, executor.map(run_job, jobs), strict=True):
                outcomes[job.source.name, job.solver].append(outcome)
            print_family(family, outcomes)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
