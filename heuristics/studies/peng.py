"""Peng et al.: the GA, the greedy and partitioning; true and averaged costs; the pool's size.

python heuristics/studies/peng.py DATA_FOLDER
"""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from study import Job, Study, cell, cost_of, grouped_bars, mean, new_figure, new_parser

import hvrp_mip
from hvrp_mip import Problem, Result, Route
from hvrp_mip.checker.given_plans import cheapest_types
from hvrp_mip.core.constants import PERTURBATIONS

# The optimum with exactly k vehicles, and the cost of the GA in the paper's Table 1.
PUBLISHED: dict[str, tuple[float, float]] = {
    "A-n37-k5": (669, 731.9),
    "E-n23-k3": (569, 569.7),
    "E-n30-k3": (534, 557.8),
    "P-n16-k8": (450, 451.9),
    "P-n55-k8": (588, 677.8),
}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "ga-assignment": ("ga-assignment", {}),
    "greedy": ("greedy", {}),
    "partition of greedy": ("partition", {"feed": "greedy"}),
    "partition": ("partition", {}),
}
THE_PAPERS_OWN = ("greedy", "partition of greedy")


def job(problem: Problem, label: str, seed: int, **options: Any) -> Job:
    method, own = METHODS[label]
    return Job(problem, method, seed, {**own, **options})


def compare_methods(study: Study, axes: Axes) -> None:
    problems, published = {}, dict(PUBLISHED)
    if study.quick:
        problems["tiny"] = hvrp_mip.hybrid_problem(6)
        published["tiny"] = cost_of(hvrp_mip.solve(problems["tiny"])), np.nan
    for name in () if study.quick else PUBLISHED:
        problem = study.read(f"cvrp/{name}.vrp")
        fleet = [replace(problem.vehicle_types[0], count=int(name.rpartition("k")[2]))]
        problems[name] = replace(problem, vehicle_types=fleet)
    keys = [(name, label, s) for name in problems for label in METHODS for s in study.seeds]
    results = study.run({key: job(problems[key[0]], *key[1:]) for key in keys})
    costs = {
        label: [mean(cost_of(results[name, label, s]) for s in study.seeds) for name in problems]
        for label in METHODS
    }
    optima, costs["the paper's GA"] = ([published[name][i] for name in problems] for i in (0, 1))
    study.table(
        "Mean cost with at most k vehicles",
        ["", *problems],
        [[k, *(cell(c, 1) for c in row)] for k, row in {**costs, "published": optima}.items()],
    )
    gaps = {label: list(100 * (np.array(row) / optima - 1)) for label, row in costs.items()}
    grouped_bars(axes, list(problems), gaps, "above the published optimum, %")


def averaged(problem: Problem) -> Problem:
    """Every type pays the mean of all types' costs of an arc, which the generator puts in tolls."""
    roads = list(problem.roads.values())
    toll = np.mean([np.asarray(road.toll) for road in roads], axis=0)
    fleet = [replace(vehicle, roads=None) for vehicle in problem.vehicle_types]
    return replace(problem, roads={"mean": replace(roads[0], toll=toll)}, vehicle_types=fleet)


def true_cost(problem: Problem, result: Result) -> float:
    """Of the same routes, with the best assignment of vehicles to them."""
    stops = [list(route.stops) for route in result.routes]
    verdict = hvrp_mip.check(problem, list(map(Route, cheapest_types(problem, stops), stops)))
    return verdict.cost if verdict.valid and verdict.cost is not None else np.nan


def compare_costs(study: Study, axes: Axes, size: int) -> None:
    levels = ["large"] if study.quick else list(PERTURBATIONS)
    problems = {
        (level, seed): hvrp_mip.hybrid_problem(size, seed, perturbation=level)
        for level in levels
        for seed in study.seeds
    }
    results = study.run(
        {
            (level, seed, f"{label}, {view}"): job(seen, label, seed)
            for (level, seed), problem in problems.items()
            for label in THE_PAPERS_OWN
            for view, seen in (("averaged", averaged(problem)), ("true", problem))
        }
    )
    costs = {key: true_cost(problems[key[:2]], result) for key, result in results.items()}
    labels = list(dict.fromkeys(label for _, _, label in results))
    shares = {
        label: [
            mean(100 * costs[level, s, label] / costs[level, s, labels[-1]] for s in study.seeds)
            for level in levels
        ]
        for label in labels
    }
    rows = [[label, *(cell(share, 0) for share in row)] for label, row in shares.items()]
    study.table("True cost by perturbation, as % of the last row", ["", *levels], rows)
    grouped_bars(axes, levels, shares, "true cost, %")
    axes.set_xlabel("how far the types' costs are perturbed")


def vary_pool(study: Study, by_size: Axes, by_time: Axes, size: int) -> None:
    problem, label = hvrp_mip.hybrid_problem(size, 1), "partition of greedy"
    counts = (5, 50) if study.quick else (20, 200, 2000, 20_000)
    results = study.run(
        {(n, s): job(problem, label, s, iterations=n) for n in counts for s in study.seeds}
    )
    rows = []
    for count in counts:
        runs = [results[count, seed] for seed in study.seeds]
        mixings = [run.mixing for run in runs if run.mixing]
        alone = mean(mixing.sources["greedy"] or np.nan for mixing in mixings)
        routes, seconds = mean(m.pool_size for m in mixings), mean(run.run_time for run in runs)
        rows.append((count, routes, seconds, alone, mean(map(cost_of, runs))))
    study.table(
        "The size of the pool",
        ["greedy plans", "routes", "seconds", "best greedy plan", "after partitioning"],
        [[count, cell(routes, 0), *map(cell, rest)] for count, routes, *rest in rows],
    )
    columns = np.array(rows).T
    for axes, column, name in ((by_size, 1, "routes in the pool"), (by_time, 2, "seconds")):
        axes.semilogx(columns[column], columns[3], "o-", label="best greedy plan")
        axes.semilogx(columns[column], columns[4], "s-", label="after partitioning")
        axes.set(xlabel=name, ylabel="cost")
        axes.legend(fontsize="small")


def main() -> None:
    study = Study("peng", new_parser(__doc__, 10, [1, 2], "cvrp/").parse_args())
    figure, axes = new_figure(2, 2, 13)
    size = 8 if study.quick else 58
    compare_methods(study, axes[0])
    compare_costs(study, axes[1], size)
    vary_pool(study, axes[2], axes[3], size)
    study.save(figure)


if __name__ == "__main__":
    main()
