"""Set partitioning over routes that keep to one resource each, and to the others only on average.

Its rows are the depot's, which is empty; one for each request; one for the vehicles of each type,
and one for all; covers of the demand; the totals; one for each resource of each type; and cuts.
What it does not name, such as `together` or overtime, is left out.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import legs
from hvrp_mip.exact.lagrangian.capacity_cuts import Cuts, no_cuts, rounded
from hvrp_mip.exact.lagrangian.network import COST, DISTANCE, LARGEST, TIME, UNTIMED_COST, Network
from hvrp_mip.exact.lagrangian.proximal import Ranges, SparseColumns, starts_of
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.totals import AT_MOST, totals_of

FLOAT_ERROR = 1e-9
MAX_LEVELS = 10_000
_MAX_TOTAL_LOAD, _MAX_SHARE = 2**52, 1e6

Stops = NDArray[np.int16]  # [route, position], filled up with at least one zero


class Sum(NamedTuple):
    """What a route adds to a row: a constant, its customers' amounts, and a figure of its arcs."""

    row: int
    constant: float = 0.0
    amounts: Floats | None = None
    figure: int | None = None
    factor: float = 1.0  # of the figure


class Resource(NamedTuple):
    """A route may use 1 of it. Unless it is the clock, a row asks that much on average."""

    use: Sum
    grains: int = MAX_LEVELS  # no grid need be finer
    share: float = 0.0  # of the whole demand, in a full vehicle; only of the first ranked load


class RelaxedType(NamedTuple):
    network: Network
    cost: Sum
    sums: list[Sum]
    resources: list[Resource]
    clock: Resource | None
    waiting_rate: float
    fills: Floats  # [place]: the share of a vehicle that it takes
    most_stops: int


class _Load(NamedTuple):
    resource: Resource
    amounts: Floats


def tails_of(stops: Stops) -> Stops:
    """The place before each position."""
    return stops[:, np.arange(-1, stops.shape[1] - 1)]


def matrix_cells(problem: Problem) -> tuple[int, int]:
    """The arcs to set up, and the numbers that the relaxation holds for them."""
    profiles = {legs.profile_of(problem, vehicle).profile for vehicle in usable_types(problem)}
    pairs, figures = (len(problem.customers) + 1) ** 2, len(_figures_of(problem))
    arcs = pairs * sum(len(profile.roads) for profile in profiles)
    return arcs, pairs * (len(profiles) * figures + 2 * (figures > 1))


def _figures_of(problem: Problem) -> set[int]:
    vehicles, totals = usable_types(problem), {total.total for total in problem.totals}
    is_timed = problem.has_windows or any(v.max_duration is not None for v in vehicles)
    has_range = any(v.max_distance is not None for v in vehicles)
    needs = {TIME: is_timed or "duration" in totals, DISTANCE: has_range or "distance" in totals}
    needs[UNTIMED_COST] = problem.has_windows and any(v.cost_per_time for v in vehicles)
    return {COST, *(figure for figure, is_needed in needs.items() if is_needed)}


class Relaxation:
    def __init__(self, problem: Problem, unit: float, meter: Meter) -> None:
        """Costs are in the given unit."""
        self._problem, self.unit, self.requests = problem, unit, legs.requests_of(problem)
        vehicles, size = usable_types(problem), int(self.requests.max())
        self._ranges = [(-math.inf, math.inf)] + [(1.0, 1.0)] * size
        self.skip_costs = np.full(size + 1, np.inf)
        skips = [
            math.inf if c.skip_cost is None else min(c.skip_cost / unit, LARGEST)
            for c in problem.customers
        ]
        np.minimum.at(self.skip_costs, self.requests[1:], skips)
        counts = [min(vehicle.count or size, size) for vehicle in vehicles]
        sums = [[Sum(self._new_row(0, count), 1.0)] for count in counts]
        self.fleet_rows = slice(size + 1, self._new_row(0, min(size, sum(counts))) + 1)
        for own in sums:
            own.append(Sum(self.fleet_rows.stop - 1, 1.0))
        demands, capacities = legs.whole_loads(problem, vehicles)
        grain = sum(demands) // _MAX_TOTAL_LOAD + 1
        is_due = (np.bincount(self.requests) == 1) & (self.skip_costs == np.inf)
        self.due = np.array([demand // grain for demand in demands]) * is_due[self.requests]
        self.capacities = np.array([capacity // grain for capacity in capacities])
        self.covers = self._add_covers(sums)
        self.cover_rows = range(self.fleet_rows.stop, len(self._ranges))
        self.total_rows = list(self._add_totals(vehicles, sums))
        self._networks: dict[legs.Profile, Network] = {}
        self.types = [self._relaxed(v, own, meter) for v, own in zip(vehicles, sums, strict=True)]
        self._sides = np.array(self._ranges).T
        self.fleet = Ranges(*self._sides[:, self.fleet_rows])
        self.first_cut_row, self.cuts = len(self._ranges), no_cuts(len(self.due), len(vehicles))

    def _new_row(self, least: float, most: float) -> int:
        self._ranges.append((least, most))
        return len(self._ranges) - 1

    def _add_covers(self, sums: list[list[Sum]]) -> Cuts:
        """Capacity cuts for the set of all customers."""
        divisors = np.unique(self.capacities[self.capacities > 0])
        weights, least = rounded(self.capacities, self.due.sum(), divisors)
        kept = (least > 0) & (least < len(self.due))
        for own_weights, own_least in zip(weights[kept], least[kept], strict=True):
            row = self._new_row(own_least, math.inf)
            for own, weight in zip(sums, own_weights, strict=True):
                own.append(Sum(row, weight))
        everyone = np.tile(self.requests > 0, (kept.sum(), 1)).astype(np.float32)
        return Cuts(everyone, weights[kept], least[kept].astype(float))

    def _add_totals(self, vehicles: list[VehicleType], sums: list[list[Sum]]) -> Iterator[int]:
        """Gives each one's row, or 0. The arcs' least figures say nothing of an `at_least`."""
        for figures, weights, sense, limit in zip(*totals_of(self._problem, vehicles), strict=True):
            if not limit or (sense != AT_MOST and figures.any()):
                yield 0
                continue
            row = self._new_row(*((-math.inf, 1.0) if sense == AT_MOST else (1.0, math.inf)))
            figure = DISTANCE if figures[0] else TIME
            for own, share in zip(sums, np.minimum(weights / limit, _MAX_SHARE), strict=True):
                own.append(Sum(row, 0.0, None, figure, share) if figures.any() else Sum(row, share))
            yield row

    def _relaxed(self, vehicle: VehicleType, sums: list[Sum], meter: Meter) -> RelaxedType:
        problem, unit, loads = self._problem, self.unit, list(self._loads(vehicle))
        profile, rate = legs.profile_of(problem, vehicle)
        if profile not in self._networks:
            self._networks[profile] = Network(problem, profile, _figures_of(problem), unit, meter)
        resources = [*(load.resource for load in loads), *self._limits(vehicle)]
        fitting = (np.sort(load.amounts[1:]).cumsum() <= 1 + FLOAT_ERROR for load in loads)
        return RelaxedType(
            network=self._networks[profile],
            cost=Sum(0, min(vehicle.fixed_cost / unit, LARGEST), None, COST, rate),
            sums=[*sums, *(resource.use for resource in resources)],
            resources=resources,
            clock=self._clock(vehicle),
            waiting_rate=vehicle.cost_per_time / unit,
            fills=loads[0].amounts,
            most_stops=int(min(fits.sum() for fits in fitting)),
        )

    def _loads(self, vehicle: VehicleType) -> Iterator[_Load]:
        """Those that could fill the vehicle; or else the stops, so that every route has an end."""
        problem, loads = self._problem, []
        for measure in legs.ranked_measures(problem):
            demands, (capacity,) = legs.whole_loads(problem, [vehicle], measure)
            loads.append((demands, capacity))
        for measure in legs.measures_with_pickups(problem):
            _, pickups, (capacity,) = legs.whole_loads_with_pickups(problem, [vehicle], measure)
            loads.append((pickups, capacity))
        size = len(problem.customers)
        binding = [(demands, capacity) for demands, capacity in loads if sum(demands) > capacity]
        for demands, capacity in binding or [([0] + [1] * size, size)]:
            grain = math.gcd(*demands)
            room = max(grain, capacity - capacity % grain)
            amounts = np.array([d / room if d <= capacity else 2.0 for d in demands])
            use = Sum(self._new_row(-math.inf, 0.0), -1.0, amounts)
            share = room / sum(demands) if demands is loads[0][0] else 0.0
            yield _Load(Resource(use, min(room // grain, MAX_LEVELS), share), amounts)

    def _limits(self, vehicle: VehicleType) -> Iterator[Resource]:
        limits = {TIME: legs.longest_route(vehicle), DISTANCE: legs.longest_range(vehicle)}
        for figure, limit in limits.items():
            if limit < math.inf:
                yield Resource(Sum(self._new_row(-math.inf, 0.0), -1.0, None, figure, 1 / limit))

    def _clock(self, vehicle: VehicleType) -> Resource | None:
        """It runs until the last moment at which a service may begin, if it need not wait."""
        problem = self._problem
        if not problem.has_windows:
            return None
        windows, back_by = legs.windows_of(problem, legs.profile_of(problem, vehicle).profile)
        end = min(back_by, windows[1:, 1].max(), windows[:, 0].max() + legs.longest_route(vehicle))
        if not windows[0, 0] < end < math.inf:
            return None
        length = (end + DURATION_TOLERANCE) * (1 + FLOAT_ERROR) - windows[0, 0]
        return Resource(Sum(0, 0.0, None, TIME, 1 / length))

    def ranges_with(self, fleet: Ranges) -> Ranges:
        """Of all rows."""
        least, most = np.hstack([self._sides, [self.cuts.least, self.cuts.least + np.inf]])
        least[self.fleet_rows], most[self.fleet_rows] = fleet
        return Ranges(least.copy(), most.copy())

    def columns(self, type_id: int, stops: Stops) -> SparseColumns:
        relaxed = self.types[type_id]
        tails = tails_of(stops)
        is_leg = tails + stops > 0
        figures = {
            figure: matrix[tails, stops].sum(axis=1, where=is_leg, dtype=float)
            for figure, matrix in relaxed.network.matrices.items()
        }
        values = np.ones((len(stops), len(relaxed.sums) + stops.shape[1]))
        rows = np.empty(values.shape, np.int32)
        rows[:, len(relaxed.sums) :] = self.requests[stops]
        for index, own in enumerate(relaxed.sums):
            rows[:, index], values[:, index] = own.row, own.constant
            if own.amounts is not None:
                values[:, index] += own.amounts[stops].sum(axis=1)
            if own.figure is not None:
                values[:, index] += own.factor * figures[own.figure]
        if len(self.cuts.least):
            inside = (self.cuts.members > 0).T.copy()
            entries = (inside[stops] > inside[tails]).sum(axis=1, dtype=np.int16)
            entries = entries * self.cuts.weights[:, type_id]
            own_rows = (self.first_cut_row + np.arange(entries.shape[1], dtype=np.int32)) * (
                entries > 0
            )
            rows, values = np.hstack([rows, own_rows]), np.hstack([values, entries])
        cost = relaxed.cost.constant + relaxed.cost.factor * figures[COST]
        is_cell = rows > 0
        return SparseColumns(cost, starts_of(is_cell.sum(axis=1)), rows[is_cell], values[is_cell])
