"""The routes of a search, with figures for each type and notes for one, made when first needed."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned
from hvrp_mip.evaluation.constraint_arrays import COST
from hvrp_mip.evaluation.plan_arrays import PER_DISTANCE, PER_DURATION, PER_VEHICLE
from hvrp_mip.evaluation.rich.arrays import RichRules
from hvrp_mip.evaluation.rich.estimates import (
    ALONE,
    RELOAD_AFTER,
    RELOAD_BEFORE,
    WITH_PARTNER,
    Query,
)
from hvrp_mip.evaluation.rich.insertion import best_for_one
from hvrp_mip.evaluation.rich.notes import (
    Figures,
    Notes,
    new_notes,
    note_route,
    note_suffixes,
)
from hvrp_mip.evaluation.rich.pair_insertion import best_for_two
from hvrp_mip.evaluation.rich.shipments import mark, neighbours_by_shipment
from hvrp_mip.evaluation.rich.workspace import Workspace

if TYPE_CHECKING:
    from hvrp_mip.evaluation.route_cache import Insertion

UNKNOWN = -1.0  # as a route's cost
_LABELS = 4  # for each number of breaks
_BITS = 20  # of a position, in the number that stands for a whole placing
_PEAK, _DELIVERED, _COLLECTED = range(3)


class RichCache(NamedTuple):
    notes: Notes
    alone: Floats  # [view and type, customer, figure]


def new_rich_cache(rich: RichRules, slots: int, max_stops: int, views: int) -> RichCache:
    notes = new_notes(rich, (slots, max_stops + 2), _LABELS * rich.has_choices)
    return RichCache(notes, np.full((views, len(rich.places), len(Figures._fields)), UNKNOWN))


def load_columns(rich: RichRules) -> int:
    """Of the cache's `loads`: three figures for each measure, and then the number of trips."""
    return 3 * len(rich.load_weights) + 1


@inlined
def _read(row: Floats) -> Figures:
    return Figures(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inlined
def _write(row: Floats, figures: Figures) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7] = figures


@inlined
def _index(evaluator: Any, type_id: int) -> int:
    return type_id + evaluator.weights[0]["optimistic"] * len(evaluator.rich.types)


@inlined
def _view(evaluator: Any, type_id: int) -> int:
    shift = evaluator.weights[0]["optimistic"] * len(evaluator.rich.service)
    return evaluator.rich.types[unsigned(type_id)]["profile"] + shift


@subroutine
def _note(
    rich: RichRules, space: Workspace, cache: Any, route: int, keys: tuple[int, int, int, bool]
) -> None:
    """`keys` are the type, view and index, and whether the route's own notes are to change."""
    (type_id, view, index, is_kept), head, notes = keys, cache.heads[route], space.notes
    path, own = cache.paths[route, : head["size"] + 2], cache.rich.notes
    if is_kept:
        notes = Notes(own.legs[route], own.loads[route], own.prefixes[route], own.suffixes[route])
        head["parts_view"] = index
    _write(cache.segments[route, index], note_route(rich, type_id, view, path, notes))
    loads = cache.loads[route]
    for measure in range(len(rich.load_weights)):
        loads[3 * measure + _PEAK] = notes.loads[measure, 0]["peak_after"]
        loads[3 * measure + _DELIVERED] = notes.loads[measure, 0]["to_deliver"]
        loads[3 * measure + _COLLECTED] = notes.loads[measure, head["size"]]["picked_up"]
    loads[-1] = -1
    for place in path:
        loads[-1] += place == 0


@inlined
def figures_of(evaluator: Any, cache: Any, route: int, type_id: int) -> Figures:
    index = _index(evaluator, type_id)
    row = cache.segments[unsigned(route), unsigned(index)]
    if row[0] == UNKNOWN:
        keys = type_id, _view(evaluator, type_id), index, type_id == cache.heads[route]["type_id"]
        _note(evaluator.rich, evaluator.workspace, cache, route, keys)
    return _read(row)


@inlined
def _least_more_overload(rich: RichRules, cache: Any, change: "Insertion") -> float:
    """Wherever the customer goes. The route's figures must be known."""
    route, type_id, customer = change
    if customer == 0:
        return 0.0
    vehicle, loads = rich.types[unsigned(type_id)], cache.loads[unsigned(route)]
    stops = cache.heads[route]["size"] - loads[-1] + 1
    more = rich.count_weight * (stops >= vehicle["max_stops"])
    for measure in range(len(rich.load_weights) * (max(vehicle["max_trips"], loads[-1]) == 1)):
        amounts, peak = rich.amounts[measure, unsigned(customer)], loads[3 * measure + _PEAK]
        delivered = loads[3 * measure + _DELIVERED] + amounts["delivery"]
        collected = loads[3 * measure + _COLLECTED] + amounts["pickup"]
        room = max(peak, rich.capacity[unsigned(type_id), measure])
        least = max(room, delivered, collected, abs(amounts["shipped"]))
        more += rich.load_weights[measure] * (least - room)
    return more


@inlined
def overload_with(evaluator: Any, cache: Any, change: "Insertion") -> float:
    overload = figures_of(evaluator, cache, change.route, change.type_id).overload
    return overload + _least_more_overload(evaluator.rich, cache, change)


@inlined
def _value(evaluator: Any, type_id: int, figures: Figures) -> float:
    weights, prices = evaluator.weights[0], evaluator.plan.prices[unsigned(type_id)]
    for_totals = prices[PER_DISTANCE] * figures.distance + prices[PER_DURATION] * figures.duration
    penalty = weights["load"] * figures.overload + weights["time"] * figures.excess
    return figures.cost + penalty + prices[PER_VEHICLE] + for_totals


@inlined
def value_with(evaluator: Any, cache: Any, change: "Insertion") -> float:
    figures = figures_of(evaluator, cache, change.route, change.type_id)
    more = evaluator.weights[0]["load"] * _least_more_overload(evaluator.rich, cache, change)
    return _value(evaluator, change.type_id, figures) + more


@inlined
def least_value(evaluator: Any, cache: Any, route: int, type_id: int) -> float:
    """About the least that the route may be worth on that type, without working out its times.

    Its figures must be known for some type.
    """
    rich, own, loads = evaluator.rich, unsigned(type_id), cache.loads[unsigned(route)]
    vehicle, prices = rich.types[own], evaluator.plan.prices[own]
    if min(prices[PER_DISTANCE], prices[PER_DURATION]) < 0:
        return -np.inf
    overload = rich.count_weight * max(0, loads[-1] - vehicle["max_trips"])
    for measure in range(len(rich.load_weights)):
        over = loads[3 * measure + _PEAK] - rich.capacity[own, measure]
        overload += rich.load_weights[measure] * max(0, over)
    legs, path, cost = rich.legs[unsigned(vehicle["profile"])], cache.paths[unsigned(route)], 0.0
    for position in range(cache.heads[route]["size"]):  # but for those that end a trip
        after = unsigned(path[unsigned(position + 1)])
        cost += legs[unsigned(path[unsigned(position)]), after, COST] if after else 0.0
    cost = vehicle["fixed_cost"] + vehicle["rate"] * cost + prices[PER_VEHICLE]
    return cost + evaluator.weights[0]["load"] * overload


@inlined
def ends_with(rich: RichRules, customer: int) -> tuple[int, int]:
    """The customer and its partner, in their order."""
    partner = signed(rich.places[unsigned(customer)]["partner"])
    return (-partner, customer) if partner < 0 else (customer, partner)


@inlined
def value_alone(evaluator: Any, cache: Any, type_id: int, customer: int) -> float:
    """With its partner, if it has one."""
    rich, space = evaluator.rich, evaluator.workspace
    row = cache.rich.alone[unsigned(_index(evaluator, type_id)), unsigned(customer)]
    if row[0] == UNKNOWN:
        space.path[1], space.path[2] = ends_with(rich, customer)
        path = space.path[: 4 if space.path[2] else 3]
        _write(row, note_route(rich, type_id, _view(evaluator, type_id), path, space.notes))
    return _value(evaluator, type_id, _read(row))


@inlined
def _packed(position: int, way: int, second: int) -> int:
    return position + ((second + (way << _BITS)) << _BITS)


@inlined
def comes_with_partner(placing: int) -> bool:
    return placing >> 2 * _BITS == WITH_PARTNER


@inlined
def position_alone(rich: RichRules, customer: int) -> int:
    has_partner = rich.places[unsigned(customer)]["partner"] != 0
    return _packed(signed(1), signed(WITH_PARTNER), signed(1)) if has_partner else 1


@inlined
def best_position(
    evaluator: Any, cache: Any, change: "Insertion", overlooked: int, least: float
) -> tuple[float, int]:
    """If nobody on the route is tied to the customer by a shipment, its partner comes along."""
    rich, space, (route, type_id, customer) = evaluator.rich, evaluator.workspace, change
    index, view, own = _index(evaluator, type_id), _view(evaluator, type_id), cache.rich.notes
    if cache.heads[route]["parts_view"] != index:
        is_kept = type_id >= 0  # a constant `True` would compile `_note` once more
        _note(rich, space, cache, route, (type_id, view, index, is_kept))
    size, vehicle, at = cache.heads[route]["size"], rich.types[unsigned(type_id)], unsigned(route)
    notes = Notes(own.legs[at], own.loads[at], own.prefixes[at], own.suffixes[at])
    path = cache.paths[at, : size + 2]
    if vehicle["is_timed"] and notes.legs[size + 1]["suffixes"] == 0:
        note_suffixes(rich, type_id, view, path, notes)
    first, last, is_pair = _scope(rich, space, path, customer)
    weights, prices = evaluator.weights[0], evaluator.plan.prices[unsigned(type_id)]
    # No placing counts the stops again, and the caller has not counted a partner's.
    room = vehicle["max_stops"] - (size - cache.loads[at, -1] + 1)
    counted = _least_more_overload(rich, cache, change) - rich.count_weight * (room <= 0)
    counted -= rich.count_weight * (is_pair and room <= 1)
    query = Query(
        type_id,
        view,
        _read(cache.segments[at, unsigned(index)]),
        weights["load"],
        weights["time"],
        prices[PER_DISTANCE],
        prices[PER_DURATION],
        overlooked if first < last else 0,
        weights["load"] * counted,
    )
    if is_pair:
        noted, ends = (path, notes, space.peaks), ends_with(rich, customer)
        best = best_for_two(rich, noted, query, ends, least)
    else:
        scope = first, last, 3 if cache.loads[at, -1] < vehicle["max_trips"] else 1
        best = best_for_one(rich, (path, notes), query, customer, scope, least)
    return best.added, _packed(best.position, best.way, best.second)


@inlined
def _scope(rich: RichRules, space: Workspace, path: Places, customer: int) -> tuple[int, int, bool]:
    """The first and the last position that shipments allow, and whether its partner must come."""
    ring, is_pair = rich.places[unsigned(customer)]["ring"], True
    if ring == 0:
        return 1, len(path) - 1, False
    for place in path:
        is_pair &= rich.places[unsigned(place)]["ring"] != ring
    if is_pair:
        return 1, len(path) - 1, True
    mark(path, space.marks, True)
    before, after, _ = neighbours_by_shipment(rich, space.marks, customer)
    mark(path, space.marks, False)
    return before + 1, min(after, len(path) - 1), False


@inlined
def insert(rich: RichRules, cache: Any, route: int, placing: int, customer: int) -> None:
    position, second = placing & (2**_BITS - 1), (placing >> _BITS) & (2**_BITS - 1)
    way, first, other = placing >> 2 * _BITS, customer, signed(0)
    if way == WITH_PARTNER:
        first, other = ends_with(rich, customer)
    elif way == RELOAD_AFTER:
        second = position
    elif way == RELOAD_BEFORE:
        first, other, second = signed(0), customer, position
    if way != ALONE:
        _make_way(cache, route, second, other)
    _make_way(cache, route, position, first)


@inlined
def _make_way(cache: Any, route: int, position: int, place: int) -> None:
    head, path = cache.heads[route], cache.paths[route]
    head["size"] += 1
    for index in range(head["size"] + 1, position, -1):
        path[unsigned(index)] = path[unsigned(index - 1)]
    path[position] = place
