"""Set partitioning by depth-first search, which is quick where a plan has few routes.

Columns come in the order of their reduced costs, and those of a better plan add up to less than
the room that the plan to beat leaves above the LP, together with the duals of the cuts that it
does not meet exactly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned

_COLUMN = np.dtype([("reduced", np.float64), ("cost", np.float64), ("type_id", np.int64)])
_LEVEL = np.dtype(
    [
        *((name, np.int64) for name in ("first", "end", "next", "row", "column")),
        *((name, np.float64) for name in ("reduced", "cost")),
    ]
)
# A sum over the chosen columns: each whole `step` beyond `free` has a price, and `most` is a limit.
SIDE_ROW = np.dtype([(name, np.float64) for name in ("sum", "free", "step", "price", "most")])
_DEAD = -1


class Choices(NamedTuple):
    """Columns, in the order of their reduced costs."""

    visits: Any  # sparse, by [row, column]
    cost: Floats
    reduced: Floats
    type_id: Integers
    fleet: Any  # [type]
    usage: Floats  # [column, total]
    limits: Floats
    side_rows: Records = np.zeros(0, SIDE_ROW)
    side_terms: Any = None  # sparse, by [side row, column]; none is negative


class _Table(NamedTuple):
    columns: Records
    starts: Integers  # of each column's rows
    rows: Integers
    masks: NDArray[np.uint64]  # [column, word]: its rows again
    free: Integers  # [type]
    usage: Floats  # [column, total]
    limits: Floats
    side_rows: Records
    side_starts: Integers  # of each column's terms
    side_indices: Integers
    side_terms: Floats


class _Workspace(NamedTuple):
    levels: Records  # each has a list of the columns that still fit, and branches on a row
    lists: NDArray[np.int32]
    open_rows: NDArray[np.uint64]  # [level, word]
    counts: Integers  # [row]
    shares: Floats
    best: Integers  # their number, and then the columns


class Goal(NamedTuple):
    cost: float  # to beat
    room: float


class Cover(NamedTuple):
    columns: list[int]  # none if nothing beats the cost
    finished: bool


def cheapest_cover(choices: Choices, goal: Goal, max_work: float, lists: int = 8) -> Cover:
    """It gives up once its levels together list each column more than `lists` times."""
    (size, count), side = choices.visits.shape, choices.side_terms
    words, columns = (size + 63) // 64, np.zeros(count, _COLUMN)
    columns["reduced"] = np.maximum(0.0, choices.reduced)
    columns["cost"], columns["type_id"] = choices.cost, choices.type_id
    starts, indices, terms = (
        (np.zeros(count + 1), [], []) if side is None else (side.indptr, side.indices, side.data)
    )
    table = _Table(
        columns,
        choices.visits.indptr.astype(np.int64),
        choices.visits.indices.astype(np.int64),
        np.zeros((count, words), np.uint64),
        choices.fleet.astype(np.int64),
        np.ascontiguousarray(choices.usage),
        np.ascontiguousarray(choices.limits),
        choices.side_rows.copy(),
        np.asarray(starts, np.int64),
        np.asarray(indices, np.int64),
        np.asarray(terms, np.float64),
    )
    return _cover(table, size, goal, max_work, lists)


def _cover(table: _Table, size: int, goal: Goal, max_work: float, lists: int) -> Cover:
    count, words = table.masks.shape
    workspace = _Workspace(
        np.zeros(size + 2, _LEVEL),
        np.zeros(lists * count, np.int32),
        np.zeros((size + 2, words), np.uint64),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size + 1, np.int64),
    )
    finished = _search(table, workspace, float(goal.cost), float(goal.room), int(max_work))
    return Cover(workspace.best[1 : 1 + workspace.best[0]].tolist(), finished)


def call_kernel() -> None:
    zero, masks, nothing = np.zeros(1, np.int64), np.zeros((0, 1), np.uint64), np.zeros((0, 0))
    sides = np.zeros(0, SIDE_ROW), zero, zero, np.zeros(0)
    table = _Table(np.zeros(0, _COLUMN), zero, zero, masks, zero, nothing, nothing, *sides)
    _cover(table, 1, Goal(0.0, 0.0), 0, 0)


@kernel
def _search(table: _Table, workspace: _Workspace, best_cost: float, room: float, work: int) -> bool:
    columns, levels, masks = table.columns, workspace.levels, table.masks
    _begin(table, workspace)
    depth = 0 if _choose_row(table, workspace, 0, room) else _DEAD
    while depth >= 0 and work > 0:
        level = levels[depth]
        word, bit = level["row"] >> 6, np.uint64(1) << np.uint64(level["row"] & 63)
        while (
            level["next"] < level["end"] and not masks[workspace.lists[level["next"]], word] & bit
        ):
            level["next"] += 1
        column = workspace.lists[min(level["next"], level["end"] - 1)]
        if level["next"] == level["end"] or level["reduced"] + columns[column]["reduced"] >= room:
            depth -= 1
            if depth >= 0:
                _take(table, levels[depth]["column"], signed(-1))
            continue
        level["next"], level["column"], child = level["next"] + 1, column, levels[depth + 1]
        child["reduced"] = level["reduced"] + columns[column]["reduced"]
        child["cost"] = level["cost"] + columns[column]["cost"]
        is_whole = True
        for word in range(masks.shape[1]):
            workspace.open_rows[depth + 1, word] = (
                workspace.open_rows[depth, word] & ~masks[column, word]
            )
            is_whole &= workspace.open_rows[depth + 1, word] == 0
        if is_whole and child["cost"] < best_cost and _keeps_totals(table, levels, depth):
            room, best_cost, workspace.best[0] = (
                room + child["cost"] - best_cost,
                child["cost"],
                depth + 1,
            )
            for index in range(depth + 1):
                workspace.best[index + 1] = levels[index]["column"]
        elif not is_whole:
            if 2 * level["end"] - level["first"] > len(workspace.lists):
                return False
            child["reduced"] += _take(table, signed(column), signed(1))
            work -= 10 + 3 * (table.side_starts[column + 1] - table.side_starts[column])
            left = room - child["reduced"]
            work -= (level["end"] - level["first"]) * (left > 0)
            if left > 0 and _narrow(table, workspace, depth, left):
                work -= 10 * (child["end"] - child["first"]) + len(workspace.counts)
                if _choose_row(table, workspace, depth + 1, left):
                    depth += 1
                    continue
            _take(table, signed(column), signed(-1))
    return depth < 0


@inlined
def _take(table: _Table, column: int, times: int) -> float:
    """Choose a column, or with -1, give it back. Gives what the side rows charge for it."""
    table.free[table.columns[column]["type_id"]] -= times
    charge = 0.0
    for index in range(table.side_starts[column], table.side_starts[column + 1]):
        row = table.side_rows[unsigned(table.side_indices[unsigned(index)])]
        before = np.floor(max(0.0, row["sum"] - row["free"]) / row["step"])
        row["sum"] += times * table.side_terms[unsigned(index)]
        charge += row["price"] * (
            np.floor(max(0.0, row["sum"] - row["free"]) / row["step"]) - before
        )
        charge = np.inf if row["sum"] > row["most"] else charge
    return charge


@inlined
def _begin(table: _Table, workspace: _Workspace) -> None:
    for column in range(len(table.columns)):
        workspace.lists[column] = column
        for row in table.rows[table.starts[column] : table.starts[column + 1]]:
            table.masks[column, row >> 6] |= np.uint64(1) << np.uint64(row & 63)
    for row in range(len(workspace.counts)):
        workspace.open_rows[0, row >> 6] |= np.uint64(1) << np.uint64(row & 63)
    workspace.levels[0]["end"] = len(table.columns)


@inlined
def _keeps_totals(table: _Table, levels: Records, depth: int) -> bool:
    for total in range(len(table.limits)):
        value = 0.0
        for index in range(depth + 1):
            value += table.usage[levels[index]["column"], total]
        if not table.limits[total, 0] <= value <= table.limits[total, 1]:
            return False
    return True


@inlined
def _narrow(table: _Table, workspace: _Workspace, depth: int, room: float) -> bool:
    """List the columns that fit beside the level's own. False if they leave a row out."""
    level, child, masks = workspace.levels[depth], workspace.levels[depth + 1], table.masks
    chosen, end, lists = unsigned(level["column"]), level["end"], workspace.lists
    for index in range(level["first"], level["end"]):
        column = unsigned(lists[unsigned(index)])
        if table.columns[column]["reduced"] >= room:
            break
        clash = np.uint64(0)
        for word in range(masks.shape[1]):
            clash |= masks[column, unsigned(word)] & masks[chosen, unsigned(word)]
        lists[unsigned(end)] = column
        end += (clash == 0) & (table.free[unsigned(table.columns[column]["type_id"])] > 0)
    child["first"], child["end"] = level["end"], end
    for word in range(masks.shape[1]):
        reached = np.uint64(0)
        for index in range(child["first"], end):
            reached |= masks[unsigned(lists[unsigned(index)]), unsigned(word)]
        if reached != workspace.open_rows[depth + 1, word]:
            return False
    return True


@inlined
def _choose_row(table: _Table, workspace: _Workspace, depth: int, room: float) -> bool:
    """The one with the fewest columns. False if the rows' least shares of them fill the room."""
    level, counts, shares = workspace.levels[depth], workspace.counts, workspace.shares
    for row in range(len(counts)):
        counts[row], shares[row] = 0, np.inf
    for column in workspace.lists[level["first"] : level["end"]]:
        first, end = table.starts[column], table.starts[column + 1]
        share = table.columns[column]["reduced"] / (end - first)
        for index in range(first, end):
            row = unsigned(table.rows[unsigned(index)])
            counts[row], shares[row] = counts[row] + 1, min(shares[row], share)
    fewest = len(table.columns) + 1
    for row in range(len(counts)):
        if counts[row]:
            room -= shares[row]
            if counts[row] < fewest:
                fewest, level["row"] = counts[row], row
    level["next"] = level["first"]
    return room > 0 and level["end"] > level["first"]
