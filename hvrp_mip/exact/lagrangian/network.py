"""The arcs of one profile: all of them as matrices, and the near ones as lists with ng-memories.

Of parallel arcs, one stands for all, with the least of each figure. Figures are rounded down.
"""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.exact.lagrangian.memories import Memories
from hvrp_mip.exact.lagrangian.recursion import NEAR_ARC
from hvrp_mip.exact.lagrangian.vectors import SINGLE_ERROR, padded
from hvrp_mip.exact.meter import Meter

COST, TIME, DISTANCE, UNTIMED_COST = range(4)  # the last leaves out the pay between customers
LARGEST = 1e20  # of any figure: single precision holds its sums and multiples
WORK_PER_ARC = 12  # to set it up
_NEAR, _MAX_NEAR = 8, 100  # arcs to a place, at first and at most
_FLOAT_ERROR = 1e-12


class Network:
    """An arc that does not exist costs infinity. Times of day count from the first departure."""

    def __init__(
        self, problem: Problem, profile: legs.Profile, figures: set[int], unit: float, meter: Meter
    ) -> None:
        """Keeps the given figures, with the cost in the given unit."""
        self.places = places = len(problem.customers) + 1
        windows, back_by = legs.windows_of(problem, profile)
        start, closes = windows[0, 0], np.r_[back_by, windows[1:, 1]]
        self.opens = np.maximum(0.0, windows[:, 0] * (1 - _FLOAT_ERROR) - start)
        self.closes = (closes + DURATION_TOLERANCE) * (1 + _FLOAT_ERROR) - start
        self.matrices = {f: np.zeros((places, padded(places)), np.float32) for f in sorted(figures)}
        nearest = np.zeros((places, min(_NEAR, places - 1)), np.int64)
        for rows in legs.row_blocks(places):
            self._fill(problem, profile, rows, unit)
            nearest[rows] = self._nearest(rows, nearest.shape[1])
            meter.spend(WORK_PER_ARC * len(profile.roads) * self.matrices[COST][rows].size)
        self.memories = Memories(self._returning_first(nearest))
        self._least_entries: dict[tuple[int, bool], Floats] = {}
        self.counts, self.near = np.zeros(places, np.int64), np.zeros((places, _MAX_NEAR), NEAR_ARC)
        self._list_near_arcs()
        tails, heads = np.arange(places).repeat(nearest.shape[1]), nearest.ravel()
        self.bring_near(tails, heads)
        self.bring_near(heads, tails)

    def _fill(self, problem: Problem, profile: legs.Profile, rows: slice, unit: float) -> None:
        roads = [legs.leg_figures(problem, profile, road, rows) for road in profile.roads]
        if problem.has_windows:
            roads = [self._with_waiting(road, rows, profile.per_time) for road in roads]
        for figure, matrix in self.matrices.items():
            least = reduce(np.fmin, (_figure_of(road, figure, profile, rows) for road in roads))
            scaled = least * ((1 - SINGLE_ERROR) / (1.0 if figure in (TIME, DISTANCE) else unit))
            matrix[rows, : self.places] = np.fmin(scaled, LARGEST, out=scaled)
        requests = legs.requests_of(problem)
        missing = np.logical_and.reduce([road.cost == np.inf for road in roads])
        missing |= requests[rows, None] == requests
        if problem.has_windows:
            times = self.matrices[TIME][rows, : self.places]
            missing |= self.opens[rows, None] + times > self.closes
        for figure in self.matrices.keys() & {COST, UNTIMED_COST}:
            self.matrices[figure][rows, : self.places][missing] = np.inf

    def _with_waiting(self, road: legs.LegFigures, rows: slice, rate: float) -> legs.LegFigures:
        """That which no schedule can avoid between two customers."""
        waiting = np.fmax(0.0, self.opens - self.closes[rows, None] - road.time)
        waiting[np.arange(self.places)[rows] == 0] = 0.0
        return road._replace(cost=road.cost + rate * waiting, time=road.time + waiting)

    def _returning_first(self, others: Integers) -> Integers:
        """Windows may rule out the way back, and with it the shortest cycle."""
        is_one_way = self.matrices[COST][others, np.arange(self.places)[:, None]] == np.inf
        return np.take_along_axis(others, np.argsort(is_one_way, axis=1, kind="stable"), 1)

    def _nearest(self, rows: slice, count: int) -> Integers:
        cost = self.matrices[COST][rows, 1 : self.places]
        nearest = np.argpartition(cost, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(cost, nearest, 1), axis=1, kind="stable")
        return 1 + np.take_along_axis(nearest, order, 1)

    def least_entries(self, figure: int, only_far: bool) -> Floats:
        """By place, the least figure of an arc from a customer to it."""
        if (figure, only_far) not in self._least_entries:
            exists = self.matrices[COST] < np.inf
            if only_far:  # the answer stays low enough as arcs are brought near
                exists[self.arcs] = False
            least = self.matrices[figure][1:].min(axis=0, where=exists[1:], initial=LARGEST)
            self._least_entries[figure, only_far] = least[: self.places].astype(float)
        return self._least_entries[figure, only_far]

    def bring_near(self, tails: NDArray[Any], heads: NDArray[Any]) -> None:
        """Adds these arcs to the near ones, as far as there is room."""
        near = self.near
        exists = (tails > 0) & (heads > 0) & (self.matrices[COST][tails, heads] < np.inf)
        pairs = np.unique(heads[exists].astype(np.int64) * self.places + tails[exists])
        heads, tails = np.divmod(pairs, self.places)
        is_new = ~(near["tail"][heads] == tails[:, None]).any(axis=1)
        if not is_new.any():
            return
        tails, heads = tails[is_new], heads[is_new]
        ranks = self.counts[heads] + np.arange(len(heads)) - np.searchsorted(heads, heads)
        tails, heads, ranks = (column[ranks < _MAX_NEAR] for column in (tails, heads, ranks))
        self.counts += np.bincount(heads, minlength=self.places)
        near["tail"][heads, ranks], near["lanes"][heads, ranks] = (
            tails,
            self.memories.lanes(tails, heads),
        )
        self._list_near_arcs()

    def _list_near_arcs(self) -> None:
        """As indices into `near`, and into the matrices."""
        self.cells = np.nonzero(self.near["tail"])
        self.arcs = self.near["tail"][self.cells].astype(np.int64), self.cells[0]

    def learn_cycles(self, stops: NDArray[np.int16], amounts: Floats) -> None:
        self.memories.learn(stops, amounts)
        self.near["lanes"][self.cells] = self.memories.lanes(*self.arcs)


def _figure_of(road: legs.LegFigures, figure: int, profile: legs.Profile, rows: slice) -> Floats:
    if figure != UNTIMED_COST:
        return road[figure]
    pay = profile.per_time * road.time
    pay[:, 0] = pay[: rows.start == 0] = 0.0
    return np.maximum(0.0, road.cost * (1 - _FLOAT_ERROR) - pay)
