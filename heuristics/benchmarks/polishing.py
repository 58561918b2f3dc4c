"""What polishing gains over five short PyVRP runs, and its time and memory on a large pool.

    python heuristics/benchmarks/polishing.py DATA_FOLDER

The memory figure needs Linux.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
from panels import files_of, warm_up
from pyvrp_peer import solve_with_pyvrp

import hvrp_mip
from hvrp_mip.cli.bench.trials import find_best_known
from hvrp_mip.core.plan import LooseRoute

RUNS, RUN_SECONDS, POLISH_SECONDS = 5, 2, 5
POOL_ROUTES, POOL_SECONDS, ILS_RUNS = 100_000, 30, 30
HEADINGS = "best of five", "`polish`", "`polish --extend`", "`auto` afresh", "bound of `--extend`"


def polish_peer(job: tuple[Path, int]) -> list[float]:
    """The gaps to the best known cost, under `HEADINGS`."""
    file, seed = job
    known = find_best_known(file)
    if known is None:
        raise hvrp_mip.InputError(f"{file} has no row in best-known.csv")
    problem = known.restate(hvrp_mip.read(file))
    plans = [solve_with_pyvrp(problem, RUN_SECONDS, RUNS * seed + run)[0] for run in range(RUNS)]
    verdicts = [hvrp_mip.check(problem, plan) for plan in plans]
    best = min((v.cost for v in verdicts if v.valid and v.cost), default=None)
    warm_up()
    limits: dict[str, Any] = {"time_limit": POLISH_SECONDS, "threads": 1, "seed": seed}
    plain, extended = (hvrp_mip.polish(problem, plans, extend=e, **limits) for e in (False, True))
    afresh = hvrp_mip.solve(problem, **limits)
    costs = best, plain.cost, extended.cost, afresh.cost, extended.lower_bound
    return [100 * ((cost or math.nan) / known.cost - 1) for cost in costs]


def compare_with_peer(files: list[Path], seeds: list[int], processes: int) -> None:
    print(f"| problem | {' | '.join(HEADINGS)} |\n|---|{'---|' * len(HEADINGS)}")
    with ProcessPoolExecutor(processes) as executor:
        runs = list(executor.map(polish_peer, product(files, seeds)))
    rows = np.reshape(runs, (len(files), len(seeds), -1)).mean(axis=1)
    names = [*(file.stem for file in files), "mean"]
    for name, gaps in zip(names, [*rows, rows.mean(axis=0)], strict=True):
        print(f"| {name} | {' | '.join(f'{gap:z.3f}%' for gap in gaps)} |", flush=True)


def large_pool(problem: hvrp_mip.Problem) -> hvrp_mip.Pool:
    """Routes of short runs, all with different sets of customers; and the best plan."""
    routes, results = dict[frozenset[str], LooseRoute](), []
    for seed in count():
        method = "ils" if seed < ILS_RUNS else "greedy"  # the ILS soon repeats itself
        results.append(hvrp_mip.solve(problem, method, time_limit=2, seed=seed, keep_pool=True))
        routes |= {frozenset(r.stops): r for r in getattr(results[-1].pool, "entries", ())}
        if len(routes) >= POOL_ROUTES:
            break
    best = min(results, key=lambda result: result.cost or math.inf)
    return hvrp_mip.Pool(problem, list(routes.values())[:POOL_ROUTES], best.routes)


def note_peaks(pid: str, peaks: dict[str, int]) -> None:
    """The peak memory, in KiB, of a process and of its descendants."""
    with suppress(OSError):
        for figure in re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            peaks[pid] = int(figure)
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in listing.read_text().split():
                note_peaks(child, peaks)


def measure_large_pool(file: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.pool")
        pool = large_pool(hvrp_mip.read(file))
        hvrp_mip.write_pool(pool, path)
        hvrp_mip.polish(pool.problem, pool.plan, time_limit=1)  # compiles
        command = [sys.executable, "-m", "hvrp_mip", "polish", str(file), path.name]
        began, peaks = time.monotonic(), dict[str, int]()
        with subprocess.Popen([*command, f"--time-limit={POOL_SECONDS}"], cwd=folder) as process:
            while process.poll() is None:
                note_peaks(str(process.pid), peaks)
                time.sleep(0.05)
    print(
        f"\n{POOL_ROUTES:,} routes: {time.monotonic() - began:.1f} s for the whole command; "
        f"the peaks of its processes add up to {sum(peaks.values()) / 1024:.0f} MiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv, golden/, dlp/ and xh/")
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--large-pool", action="store_true", help="measure that instead")
    arguments = parser.parse_args()
    folder = arguments.data.resolve()
    if arguments.large_pool:
        measure_large_pool(folder / "golden/vfmpv20.txt")
    else:
        files = files_of("unseen-dlp", folder) + files_of("unseen-xh", folder)
        compare_with_peer(files, arguments.seeds, arguments.processes)


if __name__ == "__main__":
    main()
