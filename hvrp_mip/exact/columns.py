"""Routes as the columns of the route model, many in one set of arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Tour


class Columns(NamedTuple):
    """A column may visit a customer twice: such routes are in no plan, but cheaper to price."""

    type_id: Integers
    cost: Floats
    stops: NDArray[np.int16]  # [column, position], filled up with at least one zero
    figures: Floats  # [column, figure]: distance and duration, as far as totals need them
    roads: NDArray[np.int16]  # of the leg to each position; only under constraints, else of width 0


def columns_of(tours: Sequence[Tour], costs: Sequence[float]) -> Columns:
    stops = np.zeros((len(tours), 1 + max((len(t.stops) for t in tours), default=0)), np.int16)
    for row, tour in zip(stops, tours, strict=True):
        row[: len(tour.stops)] = tour.stops
    type_id = np.array([tour.type_id for tour in tours], np.int64)
    return plain_columns(type_id, np.array(costs, float), stops)


def plain_columns(type_id: Integers, cost: Floats, stops: NDArray[np.int16]) -> Columns:
    size = len(type_id)
    return Columns(type_id, cost, stops, np.zeros((size, 2)), np.zeros((size, 0), np.int16))


def tours_of(columns: Columns) -> list[Tour]:
    rows = zip(columns.type_id.tolist(), columns.stops.tolist(), strict=True)
    return [Tour(type_id, tuple(stops[: stops.index(0)])) for type_id, stops in rows]


def select(columns: Columns, chosen: Any) -> Columns:
    return Columns(*(field[chosen] for field in columns))


def join(parts: Sequence[Columns]) -> Columns:
    type_id, cost, stops, figures, roads = zip(*(parts or [columns_of([], [])]), strict=True)
    whole = np.concatenate
    return Columns(whole(type_id), whole(cost), _stacked(stops), whole(figures), _stacked(roads))


def _stacked(tables: Sequence[NDArray[np.int16]]) -> NDArray[np.int16]:
    width = max(table.shape[1] for table in tables)
    stacked, first = np.zeros((sum(map(len, tables)), width), np.int16), 0
    for table in tables:
        stacked[first : first + len(table), : table.shape[1]] = table
        first += len(table)
    return stacked


def by_request(columns: Columns, requests: Integers) -> Columns:
    """With each stop replaced by the request that it settles."""
    return columns._replace(stops=requests.astype(np.int16)[columns.stops])


def is_elementary(columns: Columns) -> NDArray[np.bool_]:
    stops = np.sort(columns.stops, axis=1)
    return ~((stops[:, 1:] == stops[:, :-1]) & (stops[:, 1:] > 0)).any(axis=1)


def fingerprints(columns: Columns) -> Integers:
    """Equal for the same stops in the same order, roads and type, at the same cost and duration."""
    factors = np.cumprod(np.full(columns.stops.shape[1], 0x9E3779B97F4A7C15, np.uint64))
    legs = columns.stops.astype(np.uint64)
    legs[:, : columns.roads.shape[1]] += columns.roads.astype(np.uint64) << np.uint64(16)
    visits = (legs * factors).sum(axis=1).astype(np.int64)
    visits += 1013 * (np.log1p(columns.figures[:, 1]) * 1e7).round().astype(np.int64)
    return visits + columns.type_id + 1009 * (columns.cost * 1e7).round().astype(np.int64)


def edge_flows(columns: Columns, amounts: Floats, types: int, places: int) -> Floats:
    """[type, place, place]: how often the two are next to each other on a route."""
    flows = np.zeros((types, places, places))
    cells = columns.type_id[:, None], np.roll(columns.stops, 1, axis=1), columns.stops
    np.add.at(flows, cells, amounts[:, None])
    flows[:, 0, 0] = 0.0
    return flows + flows.transpose(0, 2, 1)
