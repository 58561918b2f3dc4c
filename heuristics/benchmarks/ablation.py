"""What each part of the default search contributes: the mean gap with that part switched off.

    python heuristics/benchmarks/ablation.py DATA_FOLDER

The files are outside the main panels.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest.mock import patch

from panels import PANELS, Job, files_of, run_job

from hvrp_mip.heuristics.annealing import settings
from hvrp_mip.methods import population_search

_HOMES = (settings, "MOVES"), (population_search, "BREEDING"), (population_search, "PARTITIONING")
_FLEET_MOVES = "empty_route_share", "open_route_share", "split_route_share", "change_type_share"
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "set partitioning": {"share": 0.0},
    "its sub-problems": {"patience": 0},
    "its dives": {"dives": 0},
    "feeding its answer back": {"rounds": 1},
    "the population": {"max_size": 1},
    "tail exchanges": {"tail_exchange_share": 0.0},
    "the large fleet moves": dict.fromkeys(_FLEET_MOVES, 0.0),
    "neighbour lists": {"full_scan_share": 1.0},
}


def gap_with(changes: dict[str, Any], job: Job) -> float:
    """`changes` names fields of the search's settings."""
    with ExitStack() as stack:
        for module, name in _HOMES:
            usual = getattr(module, name)
            own = {field: value for field, value in changes.items() if field in usual._fields}
            stack.enter_context(patch.object(module, name, usual._replace(**own)))
        gap = run_job(job).gap_percent
    return float("nan") if gap is None else gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="holds best-known.csv, dlp/ and xh/")
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=["other-dlp", "other-xh"])
    parser.add_argument("--without", nargs="+", choices=WITHOUT, default=list(WITHOUT))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--processes", type=int, default=2, help="at most one per core")
    arguments = parser.parse_args()
    panels = [
        [
            Job(file, "hvrp-mip", seed, PANELS[panel].seconds)
            for file in files_of(panel, arguments.data)
            for seed in arguments.seeds
        ]
        for panel in arguments.panels
    ]
    print(f"| without | {' | '.join(arguments.panels)} |\n|---|{'---|' * len(panels)}")
    with ProcessPoolExecutor(arguments.processes) as executor:
        for part in arguments.without:
            changes = WITHOUT[part]
            gaps = [fmean(executor.map(gap_with, [changes] * len(jobs), jobs)) for jobs in panels]
            print(f"| {part} | {' | '.join(f'{gap:z.3f}%' for gap in gaps)} |", flush=True)


if __name__ == "__main__":
    main()
