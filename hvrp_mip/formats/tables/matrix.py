"""A table of distances or times, with ids along both edges in any order."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hvrp_mip.errors import InputError, counted, listed, shown
from hvrp_mip.formats.tables.cells import Names, clock_in, name_in, readable, says_nothing
from hvrp_mip.formats.tables.headings import KILOMETRES, MINUTES
from hvrp_mip.formats.tables.numerals import Numerals
from hvrp_mip.formats.tables.sheet import Row, Sheet
from hvrp_mip.values import Floats, as_number

_HEADING_ROWS = 20
_PLAIN = re.compile(r"\d{1,20}(\.(\d{1,2}|\d{4,}))?")


def matrix_in(sheet: Sheet, ids: Sequence[str], what: str, unit: float | None) -> Floats:
    """In the order of `ids`. Row is from, column is to; an empty cell is no road.

    If its corner names a unit, it is converted to `unit`, which is in minutes or kilometres.
    """
    names, order = Names("id", ids), {name: index for index, name in enumerate(ids)}
    matrix, tops = np.full((len(ids), len(ids)), math.nan), sheet.rows[:_HEADING_ROWS]
    if len(sheet.rows) < 2 or (top := _header_index(tops, names)) < 0:
        sheet.fault("it needs the stops' ids in its first row and in its first column")
        return matrix
    header, body = sheet.rows[top], sheet.rows[top + 1 :]
    edge = min((next(i for i, c in enumerate(r.cells) if c is not None) for r in body), default=0)
    labels = header.cells[edge + 1 :]
    if (corner := _find(names, header.at(edge))) and corner not in [
        _find(names, c) for c in labels
    ]:
        labels = header.cells[edge:]  # as R writes it, with no cell in the corner
    if [str(cell).lower() for cell in sheet.rows[0].cells[:2]] == ["from", "to"]:
        sheet.fault("this is a list of legs; give a square table, with ids along both edges")
        return matrix
    columns = _along(sheet, [(header.number, cell) for cell in labels], names, ids, "column")
    rows = _along(sheet, [(row.number, row.at(edge)) for row in body], names, ids, "row")
    numerals = Numerals(body, range(edge + 1, edge + 1 + len(labels)), sheet.delimiter)
    for start, index in rows.items():
        row, values = body[index], matrix[order[start]]
        if sheet.delimiter and len(row.cells) > edge + 1 + len(labels):
            sheet.fault("it has more cells than the first row has ids", row.number)
        for end, position in columns.items():
            try:
                values[order[end]] = _entry(row, edge + 1 + position, numerals, what)
            except InputError as error:
                sheet.fault(str(error), row.number, end)
    if sheet.last_width is not None and sheet.last_width < edge + len(labels):
        sheet.fault("the file seems to be cut short here", body[-1].number)
    units, words = (
        MINUTES if what == "time" else KILOMETRES,
        re.findall(r"\w+", str(header.at(edge))),
    )
    if unit and not corner and words and words[-1].lower() in units:
        matrix *= units[words[-1].lower()] / unit
    return _completed(sheet, matrix, ids)


def _find(names: Names, cell: Any) -> str | None:
    with suppress(InputError):
        return names.find(name_in(cell))
    return None


def _header_index(rows: list[Row], names: Names) -> int:
    """The first row with a fair share of the most ids that any has; -1 if none has one."""
    counts = [len({_find(names, cell) for cell in row.cells} - {None}) for row in rows]
    return next((i for i, count in enumerate(counts) if 2 * count > max(counts)), -1)


def _along(
    sheet: Sheet, labels: list[tuple[int, Any]], names: Names, ids: Sequence[str], what: str
) -> dict[str, int]:
    """The index of each id among the labels, which come with their row numbers."""
    found: dict[str, int] = {}
    strangers = []
    for index, (number, cell) in enumerate(labels):
        if (name := _find(names, cell)) is None:
            strangers += [] if cell is None else [str(cell)]
        elif found.setdefault(name, index) != index:
            sheet.fault(f"there is a second {what} for {shown(name)}", number)
    if missing := [name for name in ids if name not in found]:
        others = f"; it has {listed(strangers)}, which the stops lack" * bool(strangers)
        sheet.fault(f"there is no {what} for {listed(missing, 20)}{others}")
    elif strangers:
        sheet.mention(f"ignored, as no such stops: the {what}s {listed(strangers)}")
    return found


def _entry(row: Row, column: int, numerals: Numerals, what: str) -> float:
    """NaN if the cell is empty."""
    cell = row.at(column)
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):  # the usual case is quick
        return float(cell)
    if says_nothing(cell) or cell in ("x", "X"):
        return math.inf if str(cell).lower() in ("inf", "infinity", "∞") else math.nan
    if what == "time" and (minutes := clock_in(cell)) is not None:
        return as_number(minutes, what)
    return as_number(
        numerals.parse(cell, column) if isinstance(cell, str) else readable(cell), what
    )


def _completed(sheet: Sheet, matrix: Floats, ids: Sequence[str]) -> Floats:
    np.fill_diagonal(matrix, 0.0)
    above = np.triu(np.ones(matrix.shape, bool), 1)
    if len(ids) > 2 and ((matrix == 0) ^ (matrix == 0).T)[above].all():
        sheet.fault("half of it is 0, which would make those legs free; empty those cells")
    empty = np.isnan(matrix)
    if sheet.faults or not empty.any():
        return matrix
    if len(ids) > 2 and (empty ^ empty.T)[above].all():
        sheet.mention("half of it is empty, so each figure counts for both directions")
        return np.where(empty, matrix.T, matrix)
    start, end = (shown(ids[index]) for index in np.argwhere(empty)[0])
    count = counted(int(empty.sum()), "empty cell")
    sheet.mention(f"{count} read as no road, such as from {start} to {end}")
    return np.where(empty, math.inf, matrix)
