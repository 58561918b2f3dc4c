"""The cheapest ng-routes on a grid of one resource, by dynamic programming in polynomial time.

A place remembers three others. Its cell at a level has a lane for each subset of them: the least
price of a path to it that uses no more than that level, and remembers none of the subset. So an
arc only shuffles the lanes. Far arcs forget everything, and are tried eight at a time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.lagrangian.vectors import (
    LANES,
    Singles,
    lesser,
    load,
    plus,
    shuffled,
    store,
    times,
)

REMEMBERED = 3
NEAR_ARC = np.dtype([("lanes", "i8"), ("price", "f4"), ("tail", "i2"), ("use", "i2")])
_NEVER, _ZERO = np.float32(np.inf), np.float32(0)


class Pass(NamedTuple):
    """By place, unless said. Uses are in levels, and at least 1 between customers."""

    counts: Integers
    near: NDArray[Any]  # [head, rank]
    far_price: Singles  # [from, to], to be multiplied by the rate; empty to leave far arcs out
    far_rate: float
    far_use: Integers  # of any far arc to the place
    gain: Singles  # of a visit
    first_price: Singles
    first_use: Integers
    last_price: Singles
    last_start: Integers  # from a higher level, the route cannot end here
    opens: Integers
    closes: Integers
    level_price: float  # from a route's first service to its last


class Tables(NamedTuple):
    """Their first rows stand for all levels below 0."""

    cells: Singles  # [1 + level, place, lane]
    reach: Singles  # [1 + level, place]: the least price of a path with a far arc to it added
    least: Floats  # [level]: the least price of a route
    end_price: Singles  # [place]: that of the best route that ends there
    end_level: Integers


@kernel
def fill_levels(task: Pass, tables: Tables, first: int, end: int) -> int:
    """Gives the work."""
    cells, places, work = tables.cells, len(task.gain), 0
    for level in range(first, end):
        least, elapsed = _NEVER, np.float32(level * task.level_price)
        for head in range(1, places):
            at = ((level + 1) * places + head) * LANES
            if level < task.opens[head] or level > task.closes[head]:
                store(cells, at, load(cells, at - places * LANES))
                continue
            best = lesser(_without_memory(task, tables, level, head), _NEVER)
            for rank in range(task.counts[head]):
                arc = task.near[unsigned(head), unsigned(rank)]
                before = load(cells, (max(0, level + 1 - arc.use) * places + arc.tail) * LANES)
                best = lesser(plus(shuffled(before, arc.lanes), arc.price), best)
            store(cells, at, plus(best, -task.gain[head]))
            work += task.counts[head]
            if level <= task.last_start[head]:
                price = cells[level + 1, head, 0] + task.last_price[head] + elapsed
                least = min(least, price)
                if price < tables.end_price[head]:
                    tables.end_price[head], tables.end_level[head] = price, level
        tables.least[level] = least
        work += 2 * places + (_reach_far(task, tables, level) if len(task.far_price) else 0)
    return 3 * work // 2


@inlined
def _from_depot(task: Pass, level: int, head: int) -> Any:
    price = task.first_price[head] - np.float32(level * task.level_price)
    return price if level >= task.first_use[head] else _NEVER


@inlined
def _without_memory(task: Pass, tables: Tables, level: int, head: int) -> Any:
    price = _from_depot(task, level, head)
    if len(task.far_price):
        price = min(price, tables.reach[max(0, level + 1 - task.far_use[head]), head])
    return price


@inlined
def _reach_far(task: Pass, tables: Tables, level: int) -> int:
    reach, width, rate, work = tables.reach, tables.reach.shape[1], np.float32(task.far_rate), 0
    row = (level + 1) * width
    for head in range(0, width, LANES):
        store(reach, row + head, load(reach, row - width + head))
    for tail in range(1, len(task.gain)):
        price = tables.cells[level + 1, tail, 0]
        if price < tables.cells[level, tail, 0]:
            work += width // (6 * LANES)
            for head in range(0, width, LANES):
                through = plus(times(load(task.far_price, tail * width + head), rate), price)
                # Adding zero keeps LLVM from a masked store, which is slow on AMD's processors.
                store(reach, row + head, plus(lesser(through, load(reach, row + head)), _ZERO))
    return work


@kernel
def trace(task: Pass, tables: Tables, ends: Integers, stops: NDArray[np.int16]) -> None:
    """Writes the best route to each of these last customers, backwards, as far as it fits."""
    cells, places = tables.cells, len(task.gain)
    for route in range(len(ends)):
        head, level, lane = ends[route], tables.end_level[ends[route]], 0
        for position in range(stops.shape[1] - 1):
            stops[route, position], level = head, min(level, task.closes[head])
            least, step = _without_memory(task, tables, level, head), (0, 0, 0)
            for rank in range(task.counts[head]):
                arc = task.near[head, rank]
                source, below = signed(np.int8(arc.lanes >> 8 * lane)), level - arc.use
                if source < 0 or below < 0:
                    continue
                price = cells[below + 1, arc.tail, source] + arc.price
                if price <= least:
                    least, step = price, (signed(arc.tail), below, source)
            if not step[0] and least < _from_depot(task, level, head):
                least, below = _NEVER, level - task.far_use[head]
                for tail in range(1, places):
                    price = np.float32(task.far_rate) * task.far_price[tail, head]
                    if cells[below + 1, tail, 0] + price < least:
                        least, step = cells[below + 1, tail, 0] + price, (tail, below, 0)
            head, level, lane = step
            if not head:
                break


@kernel
def add_within_sets(matrix: Singles, sets: Singles, prices: Singles) -> None:
    """Adds each set's price to the arcs within it. Sets are rows of ones and zeros."""
    width = matrix.shape[1]
    for index in range(len(sets)):
        for tail in range(len(matrix)):
            if sets[index, tail]:
                for head in range(0, width, LANES):
                    at = tail * width + head
                    added = times(load(sets, index * width + head), prices[index])
                    store(matrix, at, plus(load(matrix, at), added))
