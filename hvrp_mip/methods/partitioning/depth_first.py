"""Set partitioning by depth-first search, which is quick where a plan has few routes.

Columns come in the order of their reduced costs, and those of a better plan add up to less than
the room that the plan to beat leaves above the LP.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, kernel, unsigned

if TYPE_CHECKING:  # loading the kernel must not wait for SciPy
    from hvrp_mip.methods.partitioning.candidates import Candidates

_COLUMN = np.dtype([("reduced", np.float64), ("cost", np.float64), ("type_id", np.int64)])
_LEVEL = np.dtype(
    [
        *((name, np.int64) for name in ("first", "end", "next", "row", "column")),
        *((name, np.float64) for name in ("reduced", "cost")),
    ]
)
_LISTS_PER_COLUMN = 8
_DEAD = -1


class Table(NamedTuple):
    columns: Records
    starts: Integers  # of each column's rows
    rows: Integers
    masks: NDArray[np.uint64]  # [column, word]: its rows again
    free: Integers  # [type]
    usage: Floats  # [column, total]
    limits: Floats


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


def cheapest_cover(part: "Candidates", reduced: Floats, goal: Goal, max_work: float) -> Cover:
    """`reduced` has the columns' reduced costs, in rising order."""
    size, count = part.visits.shape
    words, columns = (size + 63) // 64, np.zeros(count, _COLUMN)
    columns["reduced"] = np.maximum(0.0, reduced)
    columns["cost"], columns["type_id"] = part.columns["cost"], part.columns["type_id"]
    table = Table(
        columns,
        part.visits.indptr.astype(np.int64),
        part.visits.indices.astype(np.int64),
        np.zeros((count, words), np.uint64),
        part.fleet.astype(np.int64),
        np.ascontiguousarray(part.usage),
        np.ascontiguousarray(part.limits),
    )
    return _cover(table, size, goal, max_work)


def _cover(table: Table, size: int, goal: Goal, max_work: float) -> Cover:
    count, words = table.masks.shape
    workspace = _Workspace(
        np.zeros(size + 2, _LEVEL),
        np.zeros(_LISTS_PER_COLUMN * count, np.int32),
        np.zeros((size + 2, words), np.uint64),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size + 1, np.int64),
    )
    finished = _search(table, workspace, float(goal.cost), float(goal.room), int(max_work))
    return Cover(workspace.best[1 : 1 + workspace.best[0]].tolist(), finished)


def call_kernel() -> None:
    zero, masks, nothing = np.zeros(1, np.int64), np.zeros((0, 1), np.uint64), np.zeros((0, 0))
    table = Table(np.zeros(0, _COLUMN), zero, zero, masks, zero, nothing, nothing)
    _cover(table, 1, Goal(0.0, 0.0), 0)


@kernel
def _search(table: Table, workspace: _Workspace, best_cost: float, room: float, work: int) -> bool:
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
                table.free[columns[levels[depth]["column"]]["type_id"]] += 1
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
            table.free[columns[column]["type_id"]] -= 1
            work -= level["end"] - level["first"] + 10
            if _narrow(table, workspace, depth, room - child["reduced"]):
                work -= 10 * (child["end"] - child["first"]) + len(workspace.counts)
                if _choose_row(table, workspace, depth + 1, room - child["reduced"]):
                    depth += 1
                    continue
            table.free[columns[column]["type_id"]] += 1
    return depth < 0


@inlined
def _begin(table: Table, workspace: _Workspace) -> None:
    for column in range(len(table.columns)):
        workspace.lists[column] = column
        for row in table.rows[table.starts[column] : table.starts[column + 1]]:
            table.masks[column, row >> 6] |= np.uint64(1) << np.uint64(row & 63)
    for row in range(len(workspace.counts)):
        workspace.open_rows[0, row >> 6] |= np.uint64(1) << np.uint64(row & 63)
    workspace.levels[0]["end"] = len(table.columns)


@inlined
def _keeps_totals(table: Table, levels: Records, depth: int) -> bool:
    for total in range(len(table.limits)):
        value = 0.0
        for index in range(depth + 1):
            value += table.usage[levels[index]["column"], total]
        if not table.limits[total, 0] <= value <= table.limits[total, 1]:
            return False
    return True


@inlined
def _narrow(table: Table, workspace: _Workspace, depth: int, room: float) -> bool:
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
def _choose_row(table: Table, workspace: _Workspace, depth: int, room: float) -> bool:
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
