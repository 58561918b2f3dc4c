"""Improve the order of finished routes, by moving, swapping and reversing their stops."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arc_knapsack import path_sum
from hvrp_mip.evaluation.arrays import Arrays, Places, Records
from hvrp_mip.evaluation.compiler import inlined, kernel, subroutine
from hvrp_mip.evaluation.route import Evaluator, Price, new_evaluator, overload_of, price
from hvrp_mip.evaluation.route_pool import RoutePool, add_route

_LONGEST_MOVED = 3
_REVERSAL, _SWAP = 0, _LONGEST_MOVED + 1  # every other move rotates the stops by its number
_PRECISION = 1e-11  # a smaller share of the cost is no improvement


class Reorderer(NamedTuple):
    evaluator: Evaluator
    by_profile: bool  # whether types of one profile have the same best order
    halt: Integers  # one number, set by another thread
    drafts: Places


def new_reorderer(arrays: Arrays) -> Reorderer:
    drafts, halt = np.zeros((2, 2 * arrays.customer_count + 2), np.int32), np.zeros(1, np.int64)
    return Reorderer(new_evaluator(arrays), arrays.version == "plain", halt, drafts)


@kernel
def add_reordered(reorderer: Reorderer, entries: Records, stops: Places, pool: RoutePool) -> None:
    """Each route goes into the pool for each type whose best order may differ."""
    evaluator = reorderer.evaluator
    types = evaluator.network.types
    for entry in entries:
        given = stops[entry["start"] : entry["start"] + entry["size"] + 2]
        path, own = reorderer.drafts[0, : len(given)], entry["type_id"]
        for type_id in range(len(types)):
            is_new = type_id != evaluator.network.skipping
            # One type stands for all that are alike: the route's own, or else the first.
            for other in range(len(types) * (reorderer.by_profile and type_id != own)):
                alike = types[other]["profile"] == types[type_id]["profile"]
                if is_new and alike and (other < type_id or other == own):
                    is_new = overload_of(evaluator, other, given) > 0
            if is_new and overload_of(evaluator, type_id, given) == 0:
                for position, place in enumerate(given):
                    path[position] = place
                best = _descend(reorderer, type_id, path)
                if best.excess == 0:
                    add_route(pool, path, type_id, best.cost, entry["plan_cost"], entry["origin"])


@subroutine
def _descend(reorderer: Reorderer, type_id: int, path: Places) -> Price:
    """Lowers the excess first, and then the cost."""
    evaluator, draft, last = reorderer.evaluator, reorderer.drafts[1, : len(path)], len(path) - 2
    vehicle, costs = evaluator.network.types[type_id], evaluator.network.cost
    profile, best, improved = vehicle["profile"], _price(evaluator, type_id, path), True
    length = path_sum(costs, profile, path)
    while improved:
        improved = False
        for first in range(1, last * (reorderer.halt[0] == 0)):
            for second in range(first + 1, last + 1):
                reach = min(_LONGEST_MOVED, second - first - 1)
                for move in range(-reach, _SWAP + 1):
                    if move > reach and (move != _SWAP or reach < 2):
                        continue
                    change = _change(costs[profile], path, first, second, move)
                    least = vehicle["fixed_cost"] + vehicle["rate"] * (length + change)
                    if best.excess == 0 and least >= best.cost * (1 - _PRECISION):
                        continue
                    for position in range(len(path)):
                        draft[position] = path[_source(position, first, second, move)]
                    new = _price(evaluator, type_id, draft)
                    is_cheaper = new.excess == 0 and new.cost < best.cost * (1 - _PRECISION)
                    if new.excess < 0.999 * best.excess or is_cheaper:
                        for position, place in enumerate(draft):
                            path[position] = place
                        best, improved, length = new, True, path_sum(costs, profile, path)
    return best


@inlined
def _price(evaluator: Evaluator, type_id: int, path: Places) -> Price:
    """Under rich rules the order decides the loads too, so an overload counts as an excess."""
    priced = price(evaluator, type_id, path)
    if evaluator.rich is not None:
        excess = priced.excess + overload_of(evaluator, type_id, path)
        return Price(priced.cost, excess, priced.distance, priced.duration)
    return priced


@inlined
def _source(position: int, first: int, second: int, move: int) -> int:
    """From where the stop at `position` comes, in a move on the stops from `first` to `second`."""
    if not first <= position <= second or (move == _SWAP and first < position < second):
        return position
    if move in (_REVERSAL, _SWAP):
        return first + second - position
    return first + (position - first + move) % (second - first + 1)


@inlined
def _change(cost: Floats, path: Places, first: int, second: int, move: int) -> float:
    """In the cost of the legs."""
    before, head, tail, after = path[first - 1], path[first], path[second], path[second + 1]
    old = cost[before, head] + cost[tail, after]
    if move not in (_REVERSAL, _SWAP):
        cut = first + (move if move > 0 else second - first + 1 + move)
        new = cost[before, path[cut]] + cost[tail, head] + cost[path[cut - 1], after]
        return new - old - cost[path[cut - 1], path[cut]]
    change = cost[before, tail] + cost[head, after] - old
    if move == _SWAP:
        one, other = path[first + 1], path[second - 1]
        return change + cost[tail, one] + cost[other, head] - cost[head, one] - cost[other, tail]
    for leg in range(first, second):
        change += cost[path[leg + 1], path[leg]] - cost[path[leg], path[leg + 1]]
    return change
