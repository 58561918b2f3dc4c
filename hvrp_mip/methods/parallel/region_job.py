"""Some routes of a large problem, reworked as a small problem of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hvrp_mip.core.budget import Budget
from hvrp_mip.core.problem import Problem, Road, usable_types
from hvrp_mip.evaluation.arrays import Tour, translate
from hvrp_mip.evaluation.route import costs_by_type
from hvrp_mip.evaluation.route_pool import bundle_of, new_pool
from hvrp_mip.heuristics.annealing.search import AnnealingRun, Found, Search
from hvrp_mip.heuristics.annealing.settings import moves_for
from hvrp_mip.methods.parallel.jobs import JobResult, WorkerState


@dataclass(frozen=True)
class RegionJob:
    """Types and customers have the whole problem's numbers."""

    tours: list[Tour]
    newcomers: list[int]  # on no tour yet
    vehicles: list[int]  # by real type, those of the tours included
    temperatures: tuple[float, float]
    iterations: int
    version: str  # of the kernels for the whole problem
    seed: int

    def do(self, worker: WorkerState, budget: Budget) -> JobResult:
        rows = [*(stop for tour in self.tours for stop in tour.stops if stop), *self.newcomers]
        types = [*np.flatnonzero(self.vehicles).tolist(), len(self.vehicles)]  # skipping is last
        if len(types) == 1:
            return _all_skipped(worker.problem, rows)
        rows = _with_groups(worker.problem, rows)
        arrays = translate(part_of(worker.problem, rows, self.vehicles), self.version)
        own = {row: number for number, row in enumerate([0, *rows])}
        start = [Tour(types.index(k), tuple(own[row] for row in stops)) for k, stops in self.tours]
        longest = max((len(tour.stops) for tour in start), default=0)
        seeds = *worker.seeds[:1], self.seed
        search = Search(arrays, new_pool(len(rows), 16), moves_for(arrays), seeds, longest)
        annealing = AnnealingRun(
            start, range(1, len(rows) + 1), *self.temperatures, self.iterations
        )
        found = worker.run(search, annealing, 0.0, budget)  # no route is pooled against this record
        iterations = search.iterations
        if (found := found or search.construct(start)) is None:
            return JobResult(None, iterations)
        by_type = costs_by_type(arrays, *bundle_of(found.tours))
        costs = [float(by_type[index, tour.type_id]) for index, tour in enumerate(found.tours)]
        tours = [
            Tour(types[k], tuple(i and rows[i - 1] for i in stops)) for k, stops in found.tours
        ]
        return JobResult(Found(math.fsum(costs), tours), iterations, costs=costs)


def _with_groups(problem: Problem, rows: list[int]) -> list[int]:
    """And the other members of their groups."""
    groups = {problem.customers[row - 1].group for row in rows} - {None}
    members = (
        row for row, c in enumerate(problem.customers if groups else (), 1) if c.group in groups
    )
    return list(dict.fromkeys([*rows, *members]))


def _all_skipped(problem: Problem, rows: list[int]) -> JobResult:
    costs = [cost for row in rows if (cost := problem.customers[row - 1].skip_cost) is not None]
    tours = [Tour(len(usable_types(problem)), (row,)) for row in rows]
    return JobResult(
        Found(math.fsum(costs), tours) if len(costs) == len(rows) else None, 1, None, costs
    )


def part_of(problem: Problem, rows: Sequence[int], vehicles: Sequence[int]) -> Problem:
    """These customers, and so many vehicles of each usable type."""
    depots = len(problem.depots)
    places = np.r_[:depots, np.array(rows) + depots - 1]
    counts = {v.name: n for v, n in zip(usable_types(problem), vehicles, strict=True)}
    ids = {problem.customers[row - 1].id for row in rows}
    return replace(
        problem,
        shipments=[shipment for shipment in problem.shipments if shipment.origin in ids],
        depots=[d if problem.is_planar else replace(d, x=None, y=None) for d in problem.depots],
        customers=[problem.customers[row - 1] for row in rows],
        vehicle_types=[replace(v, count=counts.get(v.name, 0)) for v in problem.vehicle_types],
        roads={
            name: Road(
                *(
                    None if matrix is None else matrix[np.ix_(places, places)]
                    for matrix in (road.distance, road.time, road.toll)
                )
            )
            for name, road in problem.roads.items()
        },
    )
