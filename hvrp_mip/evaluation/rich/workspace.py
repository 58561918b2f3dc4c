"""Pricing a path that is in no cache."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, subroutine
from hvrp_mip.evaluation.rich.arrays import RichRules
from hvrp_mip.evaluation.rich.notes import Notes, new_notes, note_route, on_best_roads
from hvrp_mip.evaluation.rich.shipments import broken_stops

_SHORT_ROUTE_LEGS = 8
_MANY_LABELS, _FEW_LABELS = 64, 10  # for each number of breaks


class Workspace(NamedTuple):
    notes: Notes
    marks: Integers  # [place]
    peaks: Integers  # [measure]
    path: Places  # for a route to one customer, or to both ends of a shipment


def longest_path(rich: RichRules) -> int:
    """In stops, with a reload beside each customer."""
    return (len(rich.places) - 1) * (2 if rich.types["max_trips"].max() > 1 else 1) + 2


def new_workspace(rich: RichRules) -> Workspace:
    labels = _MANY_LABELS * (rich.has_choices or rich.roads.shape[3] > 0)
    notes = new_notes(rich, (2 * len(rich.places) + 2,), labels)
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
