"""Large problems: a plan is built and improved region by region, with no matrix of the whole."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hvrp_mip.checker.check import check
from hvrp_mip.core import support
from hvrp_mip.core.constraints import tied_by_shipments
from hvrp_mip.core.coordinates import layout_of
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.arrays import Tour, bytes_per_pair, rows_by_id, versions_of
from hvrp_mip.heuristics.annealing.search import Found
from hvrp_mip.methods.parallel.jobs import Job, JobResult, call_kernels
from hvrp_mip.methods.parallel.region_job import RegionJob
from hvrp_mip.methods.parallel.thread_pool import ThreadPool
from hvrp_mip.methods.population_search import Interlude
from hvrp_mip.methods.run import Run
from hvrp_mip.methods.warm_up import load_kernels

MAX_WHOLE_CUSTOMERS = 1500  # at 600 to 1,000 customers, regions do not pay
_MAX_WHOLE_BYTES, _MAX_REGION_BYTES, _MAX_FALLBACK_BYTES = 400e6, 60e6, 7e9


class Schedule(NamedTuple):
    """Lengths are in iterations per customer."""

    region: int = 250  # customers
    least_routes: int = 8
    first_length: float = 10.0
    retry_length: float = 200.0
    visit_share: float = 0.12  # of the length that the whole budget has
    short_visit: float = 100.0  # below this, setting a region up takes much of the time
    longest_visit: float = 1000.0
    first_temperature: float = 2.0  # that a visit starts from, at the start of the run
    last_temperature: float = 0.2
    final_temperature: float = 0.04  # that each visit cools to


SCHEDULE = Schedule()


def is_large(problem: Problem) -> bool:
    return len(problem.customers) > MAX_WHOLE_CUSTOMERS or _bytes_of(problem) > _MAX_WHOLE_BYTES


def _bytes_of(problem: Problem) -> int:
    return len(problem.customers) ** 2 * bytes_per_pair(problem)


def search_regions(run: Run, interlude: Interlude | None = None) -> bool:
    """Spends the budget. False if the rules or a tight fleet allow no first plan by regions."""
    if support.unsupported(run.problem, support.REGIONS):
        return _is_hopeless_as_a_whole(run)
    versions, budget = versions_of(run.problem), run.budget
    if not load_kernels(run, *(partial(call_kernels, version) for version in versions)):
        return True
    thread_pool, regions = ThreadPool(run, None, versions), Regions(run, SCHEDULE)
    for customers in regions.unserved_areas():
        if budget.interrupted:
            return True
        if not any(
            _found(run, thread_pool, regions, customers, is_retry) for is_retry in (False, True)
        ):
            return _is_hopeless_as_a_whole(run)
    with thread_pool.at_work(regions, budget):
        thread_pool.deliver()
        while budget.fraction < 1 and not run.is_settled:
            if interlude and budget.fraction >= interlude.due:
                thread_pool.deliver()
                interlude.work()
                interlude = None
            else:
                thread_pool.take_turn()
    return True


def _found(
    run: Run, thread_pool: ThreadPool, regions: "Regions", customers: Integers, is_retry: bool
) -> bool:
    job = regions.construction_job(customers, is_retry)
    is_small = sum(len(tour.stops) for tour in job.tours) <= regions.most_customers
    outcome = job.do(thread_pool.workers[0], run.budget) if is_small else JobResult(None, 0)
    run.budget.iterations += outcome.iterations
    regions.finish(job, outcome)
    return outcome.found is not None


def _is_hopeless_as_a_whole(run: Run) -> bool:
    size = _bytes_of(run.problem)
    if size > _MAX_FALLBACK_BYTES:
        cause, remedy = "no plan was found region by region", "; more vehicles would help"
        if rules := support.unsupported(run.problem, support.REGIONS):
            cause, remedy = f"a search by regions cannot honour {', '.join(rules)}", ""
        run.why_unknown = f"{cause}, and the whole problem would take {size / 1e9:.0f} GB{remedy}"
    return bool(run.why_unknown) or (size > _MAX_WHOLE_BYTES and not run.budget.seconds_left)


@dataclass(eq=False)
class _Route:
    tour: Tour
    cost: float
    centre: Floats
    visits: float = 0.0


class Regions:
    """The plan. A job borrows neighbouring routes and spare vehicles, and gives others back."""

    def __init__(self, run: Run, schedule: Schedule) -> None:
        problem, self._run, self._schedule = run.problem, run, schedule
        self._points = layout_of(problem).points[len(problem.depots) - 1 :]  # by customer, from 1
        self._random, self._version = random.Random(run.seed), versions_of(problem)[0]
        affordable = math.isqrt(int(_MAX_REGION_BYTES / bytes_per_pair(problem)))
        self._size, self.most_customers = min(schedule.region, affordable), affordable
        size, (amounts, _) = len(problem.customers), legs.loads_in(problem, [])
        demands = np.array([0.0, *amounts])
        self._weights = demands + (1e-3 * demands.mean() or 1.0)
        self._spare = np.array([min(v.count or size, size) for v in usable_types(problem)])
        self._idle: list[_Route] = []
        self._lent: dict[int, list[_Route]] = {}  # by the job's seed
        self._speed = 1e5  # iterations per second on one thread, until measured
        start = check(problem, run.start).routes
        costs = dict(zip(run.tours_of(start), (route.cost for route in start), strict=True))
        self._ties = _ties(problem)
        for tour, cost in (run.best_tour_costs() or costs).items():
            self._idle.append(self._route(tour, cost, 0.0))
        self._spare -= self._used(self._idle)
        served = [stop for route in self._idle for stop in route.tour.stops]
        firsts = problem.first_of_group
        settled = {firsts[problem.customers[row - 1].id] for row in served if row}
        self._unserved = np.flatnonzero(
            [False, *(firsts[c.id] == c.id and c.id not in settled for c in problem.customers)]
        )
        self._unserved_weight = self._weights[self._unserved].sum()
        self._temperature_scale = 0.4 if run.best else 1.0  # a resumed plan is worth keeping

    def unserved_areas(self) -> Iterator[Integers]:
        """Halved across their longer side, until they are small. No shipment is parted."""
        waiting = [self._unserved] * bool(len(self._unserved))
        while waiting:
            customers = waiting.pop()
            leaders = np.unique(self._ties[customers])
            if len(customers) <= self._size or len(leaders) == 1:
                yield customers
            else:
                points = self._points[leaders]
                order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
                halves = np.array_split(leaders[order], 2)
                waiting += [customers[np.isin(self._ties[customers], half)] for half in halves]

    def construction_job(self, customers: Integers, is_retry: bool) -> RegionJob:
        """With a fair share of the spare vehicles; or with all, and the routes nearby."""
        schedule, share = self._schedule, self._weights[customers].sum() / self._unserved_weight
        has_room = len(customers) < self._size / 2
        centre = self._points[customers].mean(axis=0)
        routes = self._borrow_near(centre) if is_retry or has_room else []
        length = schedule.retry_length if is_retry else schedule.first_length
        iterations = length * (len(customers) + _stops(routes))
        iterations = min(iterations, self._run.budget.iterations_left)
        temperatures = schedule.last_temperature, schedule.final_temperature
        return self._job(routes, customers, 1.0 if is_retry else share, temperatures, iterations)

    def next_job(self, most_iterations: float) -> Job | None:
        types, has_spare = len(self._spare), self._spare.any()
        seeds = [route for route in self._idle if has_spare or route.tour.type_id < types]
        if not seeds or (self._lent and _stops(self._idle) < self._size / 2):
            return None
        schedule, budget = self._schedule, self._run.budget
        rank = self._random.randrange(len(seeds))
        first = min(seeds[rank:] + seeds[:rank], key=lambda route: route.visits)
        routes = self._borrow_near(first.centre)
        total = budget.iteration_limit or (budget.time_limit or 0.0) * self._rate()
        effort = total / len(self._weights)
        least = min(schedule.short_visit, effort / 3)
        length = min(schedule.longest_visit, max(least, schedule.visit_share * effort))
        iterations = min(most_iterations, max(schedule.first_length, length) * _stops(routes))
        hottest = self._temperature_scale * schedule.first_temperature
        temperature = hottest * (schedule.last_temperature / hottest) ** budget.fraction
        return self._job(routes, [], 0.5, (temperature, schedule.final_temperature), iterations)

    def next_remote_job(self, seconds: float) -> Job | None:
        """The threads of this computer keep a part of the plan to work on."""
        has_enough = _stops(self._idle) > (self._run.threads + 1) * self._size
        return self.next_job(math.inf) if has_enough else None

    def finish(self, job: Job, outcome: JobResult | None) -> None:
        assert isinstance(job, RegionJob)
        routes = self._lent.pop(job.seed)
        visits = sum(r.visits * len(r.tour.stops) for r in routes) / max(1, _stops(routes))
        before = math.inf if job.newcomers else math.fsum(route.cost for route in routes)
        if outcome and outcome.found and outcome.found.cost < before:
            pairs = zip(outcome.found.tours, outcome.costs, strict=True)
            routes = [self._route(tour, cost, visits) for tour, cost in pairs]
            self._unserved_weight -= self._weights[job.newcomers].sum()
        for route in routes:
            route.visits += not job.newcomers
        self._spare += job.vehicles - self._used(routes)
        self._idle += routes

    def best(self) -> Found:
        routes = [*self._idle, *(route for lent in self._lent.values() for route in lent)]
        return Found(
            math.fsum(route.cost for route in routes), sorted(route.tour for route in routes)
        )

    def _rate(self) -> float:
        """Iterations per second, over all threads and workers."""
        budget = self._run.budget
        return max(self._speed * (budget.fraction < 0.1), budget.iterations / budget.elapsed)

    def _borrow_near(self, centre: Floats) -> list[_Route]:
        centres = np.array([route.centre for route in self._idle]).reshape(-1, 2)
        # A stretched measure of distance moves the borders from one visit to the next.
        turn, stretch = self._random.uniform(0, math.pi), self._random.uniform(1, 2)
        axes = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        apart = np.linalg.norm((centres - centre) @ axes * [stretch, 1], axis=1)
        ranked = [self._idle[index] for index in np.argsort(apart, kind="stable")]
        sizes = np.cumsum([len(route.tour.stops) for route in ranked])
        count = max(int(np.searchsorted(sizes, self._size)), self._schedule.least_routes)
        count = max(1, min(count, int(np.searchsorted(sizes, self.most_customers))))
        routes, self._idle = ranked[:count], ranked[count:]
        if self._run.problem.shipments:  # each skipped end is a route of its own
            leaders = {self._ties[route.tour.stops[0]] for route in routes}
            routes += [route for route in self._idle if self._ties[route.tour.stops[0]] in leaders]
            self._idle = [r for r in self._idle if self._ties[r.tour.stops[0]] not in leaders]
        return routes

    def _job(
        self,
        routes: list[_Route],
        newcomers: Integers | list[int],
        spare_share: float,
        temperatures: tuple[float, float],
        iterations: float,
    ) -> RegionJob:
        spare = np.ceil(self._spare * min(1.0, spare_share)).astype(np.int64)
        spare = np.minimum(spare, len(newcomers) + _stops(routes))
        self._spare -= spare
        vehicles, seed = (spare + self._used(routes)).tolist(), self._random.getrandbits(62)
        self._lent[seed] = routes
        tours, others = [route.tour for route in routes], list(map(int, newcomers))
        return RegionJob(
            tours, others, vehicles, temperatures, int(iterations), self._version, seed
        )

    def _route(self, tour: Tour, cost: float, visits: float) -> _Route:
        return _Route(tour, cost, self._points[list(filter(None, tour.stops))].mean(axis=0), visits)

    def _used(self, routes: list[_Route]) -> Integers:
        types = np.array([route.tour.type_id for route in routes], np.int64)
        return np.bincount(types, minlength=len(self._spare))[: len(self._spare)]


def _ties(problem: Problem) -> Integers:
    """By customer, the first of those whom shipments tie to one route with it."""
    rows, ties = rows_by_id(problem), np.arange(len(problem.customers) + 1)
    for ends in tied_by_shipments(problem.shipments):
        ties[[rows[name] for name in ends]] = rows[ends[0]]
    return ties


def _stops(routes: list[_Route]) -> int:
    return sum(len(route.tour.stops) for route in routes)
