"""Distances or times as a list of legs: from, to, value."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from hvrp_mip.core.errors import InputError, listed, shown, unknown
from hvrp_mip.formats.tables.cells import Names, clock_in
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.matrix import Matrix, completed, entry, find_id
from hvrp_mip.formats.tables.meanings import Meaning, unit_among, words_in
from hvrp_mip.formats.tables.numerals import Numerals
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.units import KILOMETRES, MINUTES

ENDS = "from", "to"
_NO_FIGURES = {"toll", "price", "speed", "id"}


def listed_matrix(legs: Records, ids: Sequence[str], what: str) -> Matrix:
    """In the order of `ids`. A leg that is not listed is no road."""
    sheet, matrix = legs.sheet, np.full((len(ids), len(ids)), math.nan)
    if not (column := _value_column(legs, what)):
        legs.require(what, f"from, to, {what}")
        return Matrix(matrix, None)
    names, order = Names("id", ids), {name: index for index, name in enumerate(ids)}
    labels = dict.fromkeys(legs.cell(row, key) for key in ENDS for row in legs.rows)
    places = {label: order.get(find_id(names, label) or "") for label in labels}
    if missing := [name for name in ids if order[name] not in set(places.values())]:
        sheet.fault(f"there is no leg from or to {listed(missing, 20)}; add or rename")
    elif strangers := [str(label) for label, place in places.items() if place is None]:
        sheet.mention(f"ignored, as no such stops: the legs of {listed(strangers)}")
    numerals = Numerals(legs.rows, [column.position], sheet.delimiter)
    unit = (MINUTES if what == "time" else KILOMETRES).get(column.meaning.unit)
    strays = []
    for row in legs.rows:
        start, end = places[legs.cell(row, "from")], places[legs.cell(row, "to")]
        if start is None or end is None:
            strays.append(row)
            continue
        try:
            cell = row.at(column.position)
            if isinstance(cell, str) and cell[-1].isalpha() and cell[0].isdigit():
                value = legs.number(cell, column) / (unit or 1 if what == "time" else 1)
            else:
                value = entry(row, column.position, numerals, what)
                value /= unit if unit and what == "time" and clock_in(cell) is not None else 1
            if value != matrix[start, end] and not math.isnan(matrix[start, end]):
                leg = f"from {shown(ids[start])} to {shown(ids[end])}"
                raise InputError(f"an earlier row has another figure for the leg {leg}; remove one")
            matrix[start, end] = value
        except InputError as error:
            sheet.fault(str(error), row.number, column.heading)
    matrix = completed(sheet, matrix, ids, "missing leg")
    _fault_misspelt(legs, strays, places, ids, ~np.isfinite(matrix))
    return Matrix(matrix, unit)


def _fault_misspelt(
    legs: Records, rows: list[Row], places: dict[Any, int | None], ids: Sequence[str], missing: Any
) -> None:
    """Legs of other places do no harm, but one with a slip in an id would close a road."""
    for row in rows:
        for key, other, lacks in ((*ENDS, missing.T), (*ENDS[::-1], missing)):
            label, known = legs.cell(row, key), places[legs.cell(row, other)]
            if known is None or not lacks[known].any():
                continue
            wanted = [ids[index] for index in np.flatnonzero(lacks[known]).tolist()]
            is_numbered = str(label)[-1].isdigit()  # C17 is no slip for C1
            if label is None or (not is_numbered and get_close_matches(str(label), wanted, 1, 0.8)):
                cause = unknown("stop", label or "", wanted)
                legs.sheet.fault(cause, row.number, legs.columns[key].heading)


def _value_column(legs: Records, what: str) -> TableColumn | None:
    """The one that is so called, or else the only other one."""
    others = legs.unused()
    if what not in legs.columns and "value" in legs.columns:
        others = [legs.columns.pop("value").position]
    if what not in legs.columns and len(others) == 1:
        heading = str(legs.header.at(others[0]))
        own, other = (MINUTES, KILOMETRES) if what == "time" else (KILOMETRES, MINUTES)
        words = words_in(heading)
        if not unit_among(words, other) and not _NO_FIGURES.intersection(words):
            legs.columns[what] = TableColumn(
                others[0], heading, Meaning(what, 1, unit_among(words, own))
            )
            legs.sheet.mention(f"{shown(heading)} is read as the {what}")
    return legs.columns.get(what)
