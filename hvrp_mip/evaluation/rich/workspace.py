"""Pricing a path that is in no cache."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, subroutine
from hvrp_mip.evaluation.constraint_arrays import CLOSES
from hvrp_mip.evaluation.rich.arrays import EARLIEST_START, LATEST_END, RichRules
from hvrp_mip.evaluation.rich.notes import Notes, new_notes, note_route, on_best_roads
from hvrp_mip.evaluation.rich.shipments import broken_stops

_SHORT_ROUTE_LEGS = 8
_MANY_LABELS, _FEW_LABELS = 64, 10  # for each number of breaks


class Workspace(NamedTuple):
    notes: Notes
    marks: Integers  # [place]
    peaks: Integers  # [measure]
    path: Places  # for a route to one customer, or to both ends of a shipment


def longest_path(rich: RichRules, fitting: int, needed: int) -> int:
    """In stops, with room to break limits. One trip can carry the loads of `fitting` customers.

    `needed` is how many customers some route may have to take in any case.
    """
    customers, trips = len(rich.places) - 1, int(rich.types["max_trips"].max())
    if not rich.has_shipments:
        customers = min(customers, 2 * fitting * trips)  # deliveries, and as many pickups
    if not has_long_rings(rich):  # whose customers have only one route to go to
        customers = min(customers, _most_in_a_day(rich))
    return min(len(rich.places), 2 * max(customers, needed) + 4) * min(2, trips) + 2


def _most_in_a_day(rich: RichRules) -> int:
    """Going by the service times alone."""
    types = rich.types[rich.types["is_real"] > 0]
    starts, ends = (rich.breaks[: len(types), at] for at in (0, -1))
    closing = np.minimum(ends[:, LATEST_END], rich.windows[types["end_window"], CLOSES])
    day = np.minimum(types["time_allowed"], closing - starts[:, EARLIEST_START]).max()
    least = rich.service[np.unique(types["profile"]), 1:].min(axis=0)
    return int((np.cumsum(np.sort(least)) <= day).sum())


def has_long_rings(rich: RichRules) -> bool:
    """Whether shipments tie more than two customers together."""
    ring = rich.places["next_linked"]
    return bool((ring[ring] != np.arange(len(ring))).any())


def new_workspace(rich: RichRules) -> Workspace:
    labels = _MANY_LABELS * (rich.has_choices or rich.roads.shape[3] > 0)
    notes = new_notes(rich, (2 * len(rich.places) + 4,), labels)
    marks, peaks = (np.zeros(len(part), np.int64) for part in (rich.places, rich.load_weights))
    return Workspace(notes, marks, peaks, np.zeros(4, np.int32))


@subroutine
def overload_of(rich: RichRules, space: Workspace, type_id: int, path: Places) -> float:
    """With its broken shipments and empty trips."""
    overload = note_route(rich, type_id, rich.types[type_id]["profile"], path, space.notes).overload
    return overload + rich.count_weight * broken_stops(rich, path, space.marks)


@inlined
def price(
    rich: RichRules, space: Workspace, type_id: int, path: Places, prices: Floats
) -> tuple[float, float, float, float]:
    """The cost, excess, distance and duration. The `prices` of the last two steer the roads."""
    vehicle = rich.types[type_id]
    own = note_route(rich, type_id, vehicle["profile"], path, space.notes)
    may_gain = own.excess + own.time_cost > 0 or vehicle["pays_for_load"] or prices[0] or prices[1]
    if rich.roads.shape[3] == 0 or own.missing or not may_gain:
        return own.cost, own.excess, own.distance, own.duration
    most = _MANY_LABELS if len(path) - 1 <= _SHORT_ROUTE_LEGS else _FEW_LABELS
    steering = prices[1], prices[0], most * (vehicle["breaks"] + 1)
    return on_best_roads(rich, type_id, path, space.notes, steering)
