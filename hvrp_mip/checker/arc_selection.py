"""Choose among parallel arcs for a fixed order of stops, as the checker does."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import VehicleType
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import Floats, Integers

MAX_LABELS = 2**15
MAX_RULED_LABELS = 2**10


class Leg(NamedTuple):
    road: str
    distance: float
    time: float
    cost: float


class Visit(NamedTuple):
    window: Window
    service: float


class Trip(NamedTuple):
    vehicle: VehicleType
    hours: Window  # of leaving
    visits: list[Visit]  # at the end of each leg


def choose_legs(options: Sequence[Sequence[Leg]], trip: Trip) -> list[Leg]:
    """One of each leg's options: the cheapest choice that keeps to the rules, or the fastest."""
    vehicle, _, visits = trip
    if vehicle.max_distance is None and all(visit.window == ANY_TIME for visit in visits):
        allowed = _with_tolerance(vehicle.max_duration) - math.fsum(v.service for v in visits)
        picks = choose_roads([[(leg.cost, leg.time) for leg in legs] for legs in options], allowed)
    else:
        picks = _choose_under_rules(options, trip)
    return [legs[pick] for legs, pick in zip(options, picks, strict=True)]


def _with_tolerance(limit: float | None) -> float:
    return math.inf if limit is None else limit + DURATION_TOLERANCE


def choose_roads(legs: Sequence[Sequence[tuple[float, float]]], time_allowed: float) -> list[int]:
    """For each leg, the index of one of its (cost, time) options.

    The choice is the cheapest within `time_allowed`, or the fastest if none fits. It is exact
    while at most `MAX_LABELS` partial choices trade cost against time; past that, an evenly
    spaced subset goes on, the fastest included.
    """
    cheapest = [leg.index(min(leg)) for leg in legs]
    if sum(leg[pick][1] for leg, pick in zip(legs, cheapest, strict=True)) <= time_allowed:
        return cheapest
    fastest = [leg.index(min(leg, key=lambda option: option[::-1])) for leg in legs]
    least_times = [leg[pick][1] for leg, pick in zip(legs, fastest, strict=True)]
    slack = time_allowed - sum(least_times)
    if slack < 0:
        return fastest

    costs, delays = np.zeros(1), np.zeros(1)
    survivors = []
    for leg, least_time in zip(legs, least_times, strict=True):
        options = np.array(leg)
        costs = np.add.outer(costs, options[:, 0]).ravel()
        delays = np.add.outer(delays, options[:, 1] - least_time).ravel()
        kept = np.lexsort((costs, delays))
        kept = kept[delays[kept] <= slack]
        kept = kept[np.r_[True, costs[kept][1:] < np.minimum.accumulate(costs[kept])[:-1]]]
        if len(kept) > MAX_LABELS:
            kept = kept[np.linspace(0, len(kept) - 1, MAX_LABELS).astype(int)]
        costs, delays = costs[kept], delays[kept]
        survivors.append(kept)

    label, picks = len(costs) - 1, []
    for leg, kept in zip(reversed(legs), reversed(survivors), strict=True):
        label, pick = divmod(int(kept[label]), len(leg))
        picks.append(pick)
    return picks[::-1]


def _choose_under_rules(options: Sequence[Sequence[Leg]], trip: Trip) -> list[int]:
    """Labelling. Beside its cost, duration and distance, a partial choice has two clocks.

    `soonest` is when it can go on. `latest` is when it would, if it left as late as it may.
    """
    vehicle, hours, visits = trip
    last_opening = max(visit.window[0] for visit in visits)  # nobody waits after this
    figures = [np.array([leg[1:] for leg in legs]) for legs in options]
    needed = _needs_ahead([f.min(axis=0) for f in figures], trip)
    harmless = _needs_ahead([f.max(axis=0) for f in figures], trip)
    cost, duration, distance = np.zeros((3, 1))
    soonest, latest = np.array([hours[0]]), np.array([min(hours[1], last_opening)])
    survivors = []
    for index, ((opens, closes), service) in enumerate(visits):
        length, time, price = figures[index].T
        waiting = np.maximum(0.0, opens - np.add.outer(latest, time)).ravel()
        cost = np.add.outer(cost, price).ravel() + vehicle.cost_per_time * waiting
        duration = np.add.outer(duration, time).ravel() + waiting + service
        distance = np.add.outer(distance, length).ravel()
        start = np.maximum(np.add.outer(soonest, time).ravel(), opens)
        latest = np.maximum(np.minimum(np.add.outer(latest, time).ravel(), closes), start)
        soonest, latest = start + service, np.minimum(latest + service, last_opening)
        used = np.array([soonest, duration, distance])
        fits = (start <= closes + DURATION_TOLERANCE) & (needed[index] >= used.T).all(axis=1)
        if not fits.any():
            return [int(np.lexsort(figure.T[[0, 2, 1]])[0]) for figure in figures]
        spare = harmless[index] - [0.0, max(0.0, last_opening - latest.min()), 0.0]
        used = np.maximum(used, np.minimum(spare, used.max(axis=1))[:, None])
        kept = np.flatnonzero(fits)
        kept = kept[_unbeaten(cost[kept], used[:, kept], latest[kept], vehicle)]
        cost, duration, distance = cost[kept], duration[kept], distance[kept]
        soonest, latest = soonest[kept], latest[kept]
        survivors.append(kept)

    label, picks = 0, []
    for legs, kept in zip(reversed(options), reversed(survivors), strict=True):
        label, pick = divmod(int(kept[label]), len(legs))
        picks.append(pick)
    return picks[::-1]


def _needs_ahead(figures: list[Floats], trip: Trip) -> Floats:
    """After each visit: the latest clock, duration and distance that leave room for these legs."""
    limits = trip.vehicle.max_duration, trip.vehicle.max_distance
    room = [np.array([math.inf, *map(_with_tolerance, limits)])]
    for (length, time, _), ((_, closes), service) in zip(
        figures[:0:-1], trip.visits[:0:-1], strict=True
    ):
        clock, duration, distance = room[-1]
        clock = min(clock - service, closes + DURATION_TOLERANCE) - time
        room.append(np.array([clock, duration - service - time, distance - length]))
    return np.array(room[::-1])


def _unbeaten(cost: Floats, used: Floats, latest: Floats, vehicle: VehicleType) -> Integers:
    """Cheapest first. A choice that is ahead of another may yet wait for that much longer."""
    left, kept = np.lexsort((*used, cost)), []
    limited = vehicle.max_duration is not None
    while len(left):
        best, left = left[0], left[1:]
        kept.append(best)
        lead = np.maximum(0.0, latest[left] - latest[best])
        beaten = cost[best] + vehicle.cost_per_time * lead <= cost[left]
        beaten &= (used[0, best] <= used[0, left]) & (used[2, best] <= used[2, left])
        beaten &= used[1, best] + limited * lead <= used[1, left]
        left = left[~beaten]
    found = np.array(kept)
    if len(found) <= MAX_RULED_LABELS:
        return found
    spread = np.linspace(0, len(found) - 1, MAX_RULED_LABELS).astype(int)
    return found[np.union1d(spread, used[:, found].argmin(axis=1))]
