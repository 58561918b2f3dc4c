"""The routes of one search with their segments, so that a change is valued in constant time.

A route's *value* is its cost and its penalties. Where a resource depends on the order of the
stops, the segments before and after each position are worked out when they are first needed.
"""

from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import load
from hvrp_mip.evaluation.arrays import Arrays, Places, Records
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned, view
from hvrp_mip.evaluation.constraint_arrays import SideConstraints
from hvrp_mip.evaluation.distance import DistanceSegment
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.load import LoadSegment
from hvrp_mip.evaluation.rich import cache as rich_cache
from hvrp_mip.evaluation.route import (
    Evaluator,
    RouteSegment,
    charge_for_totals,
    end,
    merge,
    merged,
    of_sums,
    rewards_detours,
    single,
    summed,
    surcharge,
)

_HEAD_FIELDS = [
    ("size", np.int64),
    ("load", np.int64),  # in the first dimension
    ("parts_view", np.int64),  # for which `parts` holds this route's segments
]
_NO_VIEW, _UNKNOWN = -1, rich_cache.UNKNOWN  # the latter as a segment's cost
_PREFIX, _SUFFIX = 0, 1
_FIGURES = 8  # of a segment, as `_write` stores it
_EMPTY = -1  # the last slot, which never holds a route


class RouteCache(NamedTuple):
    heads: Records
    paths: Places  # [route, position]
    segments: Floats  # [route, view, figure]
    loads: Integers | None  # [route, dimension], in all dimensions but the first
    parts: Floats | None  # [route, position, _PREFIX or _SUFFIX, figure]: up to and from there
    rich: rich_cache.RichCache | None = (
        None  # in place of `parts`; `segments` and `loads` are then its own
    )


class Insertion(NamedTuple):
    route: int
    type_id: int
    customer: int


def new_cache(arrays: Arrays, slots: int, max_stops: int, own_fields: list[Any]) -> RouteCache:
    """`own_fields` are what the search keeps in each route's head besides."""
    heads = np.zeros(slots + 1, np.dtype([*_HEAD_FIELDS, *own_fields], align=True))
    paths, constraints = np.zeros((slots + 1, max_stops + 2), np.int32), arrays.constraints
    if constraints is None:
        sums = np.zeros((slots, len(arrays.network.cost), 3 if arrays.timing else 1))
        return RouteCache(heads, paths, sums, None, None)
    if arrays.rich:
        views = len(arrays.vehicles) * len(constraints.legs) // len(constraints.windows)
        loads = np.zeros((slots, rich_cache.load_columns(arrays.rich)), np.int64)
        own = rich_cache.new_rich_cache(arrays.rich, slots, max_stops, views)
        return RouteCache(heads, paths, np.zeros((slots, views, _FIGURES)), loads, None, own)
    segments = np.zeros((slots, len(constraints.legs), _FIGURES))
    loads = np.zeros((slots + 1, len(constraints.load_weights)), np.int64)
    return RouteCache(heads, paths, segments, loads, np.zeros((slots, max_stops + 2, 2, _FIGURES)))


def clear(cache: RouteCache) -> None:
    cache.heads[:], cache.paths[:, :2] = 0, 0
    cache.heads["parts_view"], cache.segments[:] = _NO_VIEW, 0.0
    if cache.loads is not None:
        cache.loads[:], cache.segments[:] = 0, _UNKNOWN


@view
def path_in(cache: RouteCache, route: int) -> Places:
    return cache.paths[route, : cache.heads[route]["size"] + 2]


@inlined
def copy_route(source: RouteCache, target: RouteCache, route: int) -> None:
    target.heads[route] = source.heads[route]
    for position in range(source.heads[route]["size"] + 2):
        target.paths[route, position] = source.paths[route, position]
    for index in range(source.segments.shape[1]):
        for figure in range(source.segments.shape[2]):
            target.segments[route, index, figure] = source.segments[route, index, figure]
    if source.loads is not None and target.loads is not None:
        target.heads[route]["parts_view"] = _NO_VIEW
        for dimension in range(source.loads.shape[1]):
            target.loads[route, dimension] = source.loads[route, dimension]


@inlined
def _read(row: Floats) -> RouteSegment:
    times = DurationSegment(row[1], row[1], row[2], row[3], row[4], row[5])
    return RouteSegment(row[0], times, DistanceSegment(row[6], row[7]))


@inlined
def _write(row: Floats, segment: RouteSegment) -> None:
    row[0] = segment.cost
    row[1], _, row[2], row[3], row[4], row[5] = segment.duration  # a view has only one total
    row[6], row[7] = segment.distance


@inlined
def _write_sums(evaluator: Evaluator, row: Floats, segment: RouteSegment) -> None:
    row[0] = segment.cost
    if evaluator.timing is not None:
        row[1], row[2] = segment.duration.total, segment.duration.least


@inlined
def refresh(evaluator: Evaluator, cache: RouteCache, route: int) -> None:
    """Call after a route's stops have changed. It starts afresh, so no rounding errors pile up."""
    path, head = path_in(cache, route), cache.heads[route]
    if evaluator.constraints is not None:
        head["parts_view"] = _NO_VIEW
        for index in range(cache.segments.shape[1]):
            cache.segments[route, index, 0] = _UNKNOWN
    if evaluator.rich is not None:
        return
    head["load"] = load.along(evaluator.network.demand, path).delivery
    if evaluator.constraints is not None and cache.loads is not None:
        for dimension in range(cache.loads.shape[1]):
            demand = evaluator.constraints.demand[dimension]
            cache.loads[route, dimension] = load.along(demand, path).delivery
    else:
        for profile in range(cache.segments.shape[1]):
            _write_sums(evaluator, cache.segments[route, profile], summed(evaluator, profile, path))


@inlined
def _view_of(evaluator: Evaluator, profile: int) -> int:
    if evaluator.constraints is not None:
        return profile + evaluator.weights[0]["optimistic"] * len(evaluator.constraints.windows)
    return profile


@inlined
def _whole(evaluator: Evaluator, cache: RouteCache, route: int, profile: int) -> RouteSegment:
    index = _view_of(evaluator, profile)
    row = cache.segments[unsigned(route), unsigned(index)]
    if evaluator.constraints is not None:
        if row[0] == _UNKNOWN:
            _write(row, merged(evaluator.constraints, index, path_in(cache, route)))
        return _read(row)
    if evaluator.timing is not None:
        return of_sums(row[0], row[1], row[2])
    return of_sums(row[0], 0.0, 0.0)


@subroutine
def _note_parts(constraints: SideConstraints, index: int, path: Places, parts: Floats) -> None:
    profile, legs, last = index % len(constraints.windows), constraints.legs[index], len(path) - 1
    prefix, suffix = single(constraints, profile, signed(0)), end(constraints, profile)
    _write(parts[0, _PREFIX], prefix)
    _write(parts[unsigned(last), _SUFFIX], suffix)
    for position in range(1, last):
        before, place = unsigned(path[unsigned(position - 1)]), unsigned(path[unsigned(position)])
        prefix = merge(prefix, legs[before, place], single(constraints, profile, signed(place)))
        _write(parts[unsigned(position), _PREFIX], prefix)
        back = last - position
        place, after = unsigned(path[unsigned(back)]), unsigned(path[unsigned(back + 1)])
        suffix = merge(single(constraints, profile, signed(place)), legs[place, after], suffix)
        _write(parts[unsigned(back), _SUFFIX], suffix)
    leg = legs[unsigned(path[last - 1]), unsigned(path[last])]
    _write(parts[unsigned(last), _PREFIX], merge(prefix, leg, end(constraints, profile)))


class _Detour(NamedTuple):
    before: int
    customer: int
    after: int


@inlined
def _extra(matrices: Floats, profile: int, via: _Detour) -> float:
    there, onward = (
        matrices[profile, via.before, via.customer],
        matrices[profile, via.customer, via.after],
    )
    return there + onward - matrices[profile, via.before, via.after]


@inlined
def _summed_via(
    evaluator: Evaluator, profile: int, whole: RouteSegment, via: _Detour
) -> RouteSegment:
    own = unsigned(profile)
    cost = whole.cost + _extra(evaluator.network.cost, own, via)
    if evaluator.timing is None:
        return of_sums(cost, 0.0, 0.0)
    time = whole.duration.total + _extra(evaluator.timing.time, own, via)
    return of_sums(cost, time, whole.duration.least + _extra(evaluator.timing.least_time, own, via))


@inlined
def _merged_via(
    constraints: SideConstraints,
    profile: int,
    legs: Floats,
    ends: tuple[RouteSegment, RouteSegment],
    via: _Detour,
) -> RouteSegment:
    prefix, suffix = ends
    stop = single(constraints, profile, signed(via.customer))
    prefix = merge(prefix, legs[via.before, via.customer], stop)
    return merge(prefix, legs[via.customer, via.after], suffix)


@inlined
def overload_with(evaluator: Evaluator, cache: RouteCache, insertion: Insertion) -> float:
    """As a load in the first dimension. The customer may be 0, for the route as it is."""
    if evaluator.rich is not None:
        return rich_cache.overload_with(evaluator, cache, insertion)
    network, (route, type_id, customer) = evaluator.network, insertion
    own = LoadSegment(cache.heads[route]["load"])
    capacity = network.types[unsigned(type_id)]["capacity"]
    overload = load.excess(load.merge(own, load.single(network.demand, customer)), capacity)
    if evaluator.constraints is not None and cache.loads is not None:
        limits = evaluator.constraints
        for dimension in range(cache.loads.shape[1]):
            added = load.single(limits.demand[dimension], customer)
            segment = load.merge(LoadSegment(cache.loads[route, dimension]), added)
            excess = load.excess(segment, limits.capacity[dimension, unsigned(type_id)])
            overload += limits.load_weights[dimension] * excess
    return overload


@inlined
def _value(
    evaluator: Evaluator, cache: RouteCache, insertion: Insertion, segment: RouteSegment
) -> float:
    vehicle = evaluator.network.types[unsigned(insertion.type_id)]
    cost = vehicle["fixed_cost"] + vehicle["rate"] * segment.cost
    cost += evaluator.weights[0]["load"] * overload_with(evaluator, cache, insertion)
    if evaluator.plan is not None:
        cost += charge_for_totals(evaluator, insertion.type_id, segment)
    return cost + surcharge(evaluator, insertion.type_id, segment)


@inlined
def value_with(evaluator: Evaluator, cache: RouteCache, insertion: Insertion) -> float:
    """The route's value on that type, with the load of the customer but not the way to it."""
    if evaluator.rich is not None:
        return rich_cache.value_with(evaluator, cache, insertion)
    profile = evaluator.network.types[unsigned(insertion.type_id)]["profile"]
    return _value(evaluator, cache, insertion, _whole(evaluator, cache, insertion.route, profile))


@inlined
def value_alone(evaluator: Evaluator, cache: RouteCache, type_id: int, customer: int) -> float:
    """Of a route to this customer only."""
    if evaluator.rich is not None:
        return rich_cache.value_alone(evaluator, cache, type_id, customer)
    profile = evaluator.network.types[unsigned(type_id)]["profile"]
    via = _Detour(unsigned(0), unsigned(customer), unsigned(0))
    if evaluator.constraints is not None:
        limits = evaluator.constraints
        ends = single(limits, profile, signed(0)), end(limits, profile)
        segment = _merged_via(limits, profile, limits.legs[_view_of(evaluator, profile)], ends, via)
    else:
        segment = _summed_via(evaluator, profile, of_sums(0.0, 0.0, 0.0), via)
    return _value(evaluator, cache, Insertion(signed(_EMPTY), type_id, customer), segment)


@inlined
def best_position(
    evaluator: Evaluator, cache: RouteCache, insertion: Insertion, overlooked: int, least: float
) -> tuple[float, int]:
    """The least added value, but for overload, and its position; 0 unless it is below `least`.

    Under rich rules, the position is a number that only `insert` can read.
    """
    if evaluator.rich is not None:
        return rich_cache.best_position(evaluator, cache, insertion, overlooked, least)
    network, (route, type_id, _), size = (
        evaluator.network,
        insertion,
        cache.heads[insertion.route]["size"],
    )
    profile, rate = network.types[type_id]["profile"], network.types[type_id]["rate"]
    if evaluator.constraints is not None and cache.parts is not None:
        index, parts = _view_of(evaluator, profile), cache.parts[unsigned(route)]
        if cache.heads[route]["parts_view"] != index:
            _note_parts(evaluator.constraints, index, path_in(cache, route), parts)
            _write(cache.segments[route, index], _read(parts[unsigned(size + 1), _PREFIX]))
            cache.heads[route]["parts_view"] = index
        legs = evaluator.constraints.legs[unsigned(index)]
    whole = _whole(evaluator, cache, route, profile)
    charge = surcharge(evaluator, type_id, whole)
    savable = np.inf if rewards_detours(evaluator, type_id) else charge  # by an insertion
    cost, own, customer = network.cost, unsigned(profile), unsigned(insertion.customer)
    best, before = signed(0), unsigned(0)
    there = cost[own, before, customer]
    for position in range(1, size + 2):
        after = unsigned(cache.paths[unsigned(route), unsigned(position)])
        onward = cost[own, customer, after]
        added = rate * (there + onward - cost[own, before, after])
        via = _Detour(before, customer, after)
        if evaluator.constraints is not None and added - savable < least:
            ends = (
                _read(parts[unsigned(position - 1), _PREFIX]),
                _read(parts[unsigned(position), _SUFFIX]),
            )
            longer = _merged_via(evaluator.constraints, profile, legs, ends, via)
            added += surcharge(evaluator, type_id, longer) - charge
            if evaluator.plan is not None:
                added += charge_for_totals(evaluator, type_id, longer)
                added -= charge_for_totals(evaluator, type_id, whole)
        if evaluator.timing is not None and added - charge < least:
            longer = _summed_via(evaluator, profile, whole, via)
            added += surcharge(evaluator, type_id, longer) - charge
        if position == overlooked:
            added = np.inf
        best = position if added < least else best
        least = added if added < least else least
        before = after
        there = onward if network.symmetric else cost[own, before, customer]
    return least, best


@inlined
def insert(
    evaluator: Evaluator, cache: RouteCache, route: int, position: int, customer: int
) -> None:
    head, paths = cache.heads[route], cache.paths
    if evaluator.rich is not None:
        rich_cache.insert(evaluator.rich, cache, route, position, customer)
        refresh(evaluator, cache, route)
        return
    if evaluator.constraints is None:
        before, after = unsigned(paths[route, position - 1]), unsigned(paths[route, position])
        via = _Detour(before, unsigned(customer), after)
        for profile in range(cache.segments.shape[1]):
            longer = _summed_via(evaluator, profile, _whole(evaluator, cache, route, profile), via)
            _write_sums(evaluator, cache.segments[route, profile], longer)
        head["load"] += evaluator.network.demand[customer]
    head["size"] += 1
    carried = customer
    for index in range(position, head["size"] + 2):
        carried, paths[route, unsigned(index)] = paths[route, unsigned(index)], carried
    if evaluator.constraints is not None:
        refresh(evaluator, cache, route)
