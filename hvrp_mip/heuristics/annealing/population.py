"""A few good and different plans, and the annealing runs that start from them."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.heuristics.annealing.search import AnnealingRun, Found
from hvrp_mip.heuristics.annealing.settings import Breeding

_MIN_ITERATIONS = 2000
_MIN_SIZE_FOR_DRAFTS = 3
_USUAL_EFFORT = 15_000  # iterations per customer at which children have their stated length


class _Member(NamedTuple):
    cost: float
    tours: list[Tour]
    after: Integers  # by customer
    before: Integers
    types: Integers
    number: int
    differences: dict[int, float]  # from the members that were there before it, by their numbers


class Population:
    """Initial solutions start from nothing; children from one member, or from the routes of two."""

    def __init__(self, arrays: Arrays, breeding: Breeding, seed: int, iterations: float) -> None:
        """`iterations` estimates how many the whole solve will have."""
        self._arrays = arrays
        self._breeding = breeding
        self._random = random.Random(seed)
        self._members: list[_Member] = []
        self._numbers = count()
        self._drafts: list[list[Tour]] = []
        self._everyone = range(1, arrays.customer_count + 1)
        effort = iterations / arrays.customer_count
        initial_effort = effort * breeding.initial_share
        brevity = min(1.0, max(1 / 3, arrays.customer_count / breeding.full_length_customers))
        initial_solutions = round(initial_effort / (brevity * breeding.initial_length))
        self._size = min(breeding.max_size, max(1, initial_solutions))
        self._initial_left = self._size
        self._initial_length = initial_effort / self._size
        if self._size == 1:  # little time for so many customers: one slow cooling does best
            self._initial_length = min(2 * breeding.initial_length, 0.8 * effort)
        self._child_length = brevity * breeding.child_length * (effort / _USUAL_EFFORT) ** 0.5

    @property
    def best_cost(self) -> float:
        return self._members[0].cost if self._members else math.inf

    @property
    def best(self) -> Found | None:
        return Found(*self._members[0][:2]) if self._members else None

    @property
    def can_afford_drafts(self) -> bool:
        """With little time for many customers, the best plan needs all of it."""
        return self._size >= _MIN_SIZE_FOR_DRAFTS

    def new_seed(self) -> int:
        return self._random.getrandbits(62)

    def add(self, found: Found) -> None:
        after, before, types = np.zeros((3, self._arrays.customer_count + 1), np.int64)
        for type_id, stops in found.tours:
            path = np.array(stops)
            after[path[:-1]], before[path[1:]], types[path] = path[1:], path[:-1], type_id
        member = _Member(*found, after, before, types, next(self._numbers), {})
        member.differences.update((m.number, _difference(member, m)) for m in self._members)
        self._members.append(member)
        self._members.sort(key=lambda member: member.cost)

    def skip_initial_solution(self) -> None:
        """A plan that the user gave stands in for one."""
        self._initial_left -= 1

    def add_draft(self, tours: list[Tour]) -> None:
        """Routes from elsewhere that fit the fleet, for the next annealing run to complete."""
        self._drafts.append(tours)

    def next_annealing(self, progress: float) -> AnnealingRun:
        """As `progress` goes from 0 to 1, the population narrows to its best members."""
        breeding = self._breeding
        self._select(progress)
        if self._drafts:
            temperature = breeding.draft_temperature * 2 ** self._random.uniform(-1, 1)
            length = self._child_length * breeding.draft_length
            return self._annealing(self._drafts.pop(0), self._everyone, temperature, length)
        if self._initial_left or len(self._members) < min(2, self._size):
            self._initial_left = max(0, self._initial_left - 1)
            length = self._initial_length if progress < 0.5 else self._child_length
            return self._annealing([], self._everyone, breeding.initial_temperature, length)
        picks = self._random.sample(range(len(self._members)), min(2, len(self._members)))
        if len(picks) == 2 and self._random.random() < breeding.crossover_share:
            start, focus = self._cross(*(self._members[pick].tours for pick in picks))
            temperature = breeding.child_temperature * 2 ** self._random.uniform(-1, 1)
        else:
            start = self._members[min(picks)].tours
            near = self._nearest_tours(start, breeding.region)
            focus = [customer for tour in near for customer in tour.stops]
            temperature = breeding.child_temperature * 2 ** self._random.uniform(-0.5, 1.5)
        return self._annealing(start, focus, temperature, self._child_length)

    def last_annealing(self, iterations: int) -> AnnealingRun:
        """A cold pass over the best plan."""
        temperature = self._breeding.final_temperature
        start = self._members[0].tours if self._members else []
        return AnnealingRun(start, self._everyone, 1.5 * temperature, temperature / 6, iterations)

    def _annealing(
        self, start: list[Tour], focus: Sequence[int], temperature: float, length: float
    ) -> AnnealingRun:
        iterations = max(_MIN_ITERATIONS, int(length * len(focus)))
        return AnnealingRun(start, focus, temperature, self._breeding.final_temperature, iterations)

    def _select(self, progress: float) -> None:
        size = max(min(2, self._size), round(self._size * min(1.0, 1.25 - 1.1 * progress)))
        apart = self._breeding.min_difference * (1 - progress)
        kept: list[_Member] = []
        for member in self._members:
            if len(kept) < size and all(_apart(member, other) > apart for other in kept):
                kept.append(member)
        self._members = kept

    def _nearest_tours(self, tours: list[Tour], customers: float) -> list[Tour]:
        """The tours around a random customer, until they hold this many customers."""
        nearness = self._arrays.network.cost[0, self._random.choice(self._everyone)].tolist()
        near = []
        for tour in sorted(tours, key=lambda t: sum(nearness[i] for i in t.stops) / len(t.stops)):
            near.append(tour)
            customers -= len(tour.stops)
            if customers <= 0:
                break
        return near

    def _cross(self, host: list[Tour], donor: list[Tour]) -> tuple[list[Tour], Sequence[int]]:
        """Graft nearby donor routes into the host, as in Nagata and Kobayashi's route exchange.

        Gives the child's routes, and the customers whose route is not as in the host.
        """
        most = min(self._breeding.region, len(self._everyone) / 2)
        tours = self._nearest_tours(donor, self._random.uniform(0, most))
        requests = self._arrays.requests
        settled = requests[[customer for tour in tours for customer in tour.stops if customer]]
        grafted = set(np.flatnonzero(np.isin(requests, settled)).tolist())
        types, demand = self._arrays.real_types, self._arrays.network.demand
        free = Counter(dict(enumerate(types["vehicles"].tolist())))
        free.subtract(tour.type_id for tour in tours)
        unchanged: set[int] = set()
        for tour in sorted(host, key=lambda t: len(grafted.intersection(t.stops)) / len(t.stops)):
            type_id, stops = tour.type_id, tuple(i for i in tour.stops if i not in grafted)
            skips = type_id == self._arrays.network.skipping
            if 2 * len(stops) <= len(tour.stops) or not (skips or +free):
                continue
            if not skips and not free[type_id]:
                misfit = np.abs(types["capacity"] - demand[list(stops)].sum())
                type_id = min(+free, key=misfit.__getitem__)
            free[type_id] -= 1
            tours.append(Tour(type_id, stops))
            if tours[-1] == tour:
                unchanged.update(stops)
        if len(self._everyone) <= self._breeding.region:
            return tours, self._everyone
        is_kept = np.isin(requests, requests[list(unchanged)])
        return tours, (np.flatnonzero(~is_kept[1:]) + 1).tolist()


def _apart(one: _Member, other: _Member) -> float:
    if one.number > other.number:
        return one.differences[other.number]
    return other.differences[one.number]


def _difference(one: _Member, other: _Member) -> float:
    """The share of arcs that differ, plus a little for customers on another vehicle type."""
    new_arcs = (one.after != other.after) & (one.after != other.before)
    return (np.count_nonzero(new_arcs) + np.count_nonzero(one.types != other.types) / 4) / len(
        new_arcs
    )
