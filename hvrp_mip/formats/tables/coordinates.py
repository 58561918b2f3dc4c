"""The coordinates of a place, in two columns or in one."""

import re
from typing import Any

from hvrp_mip.core.constants import MAX_NUMBER
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.validation import as_number
from hvrp_mip.formats.tables.cells import readable, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn, has_no_heading
from hvrp_mip.formats.tables.meanings import Meaning, spelling
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Row

EXAMPLE = "id, lat, lon, demand"
PLANE, GLOBE = ("x", "y"), ("lat", "lon")
_REACH = {"x": MAX_NUMBER, "y": MAX_NUMBER, "lat": 90, "lon": 180}
_WITH_POINTS, _WITH_COMMAS = r"([-+]?\d+(?:\.\d+)?)°?", r"([-+]?\d+(?:,\d+)?)°?"
_PAIRS = (
    re.compile(rf"{_WITH_POINTS}(?:\s*[,;/]\s*|\s+){_WITH_POINTS}"),
    re.compile(rf"{_WITH_COMMAS}(?:\s*[;/]\s*|,?\s+){_WITH_COMMAS}"),
)
_SWAPPED = "; are latitude and longitude swapped, or are these x and y?"


def pair_in(cell: Any) -> tuple[float, float] | None:
    """Two numbers in one cell, as written: `52.1, 5.06`, `(52,1; 5,06)` or `POINT (5.06 52.1)`."""
    text = re.sub(r"(?i)^point|[][()]", "", cell).strip() if isinstance(cell, str) else ""
    for form in _PAIRS:
        if match := form.fullmatch(text.replace("\u2212", "-")):
            return float(match[1].replace(",", ".")), float(match[2].replace(",", "."))
    return None


def find_coordinates(table: Records) -> None:
    """Settles which columns hold them."""
    position = table.columns.pop("position", None)
    if pairs := [pair for pair in (PLANE, GLOBE) if any(key in table.columns for key in pair)]:
        for key in (key for pair in pairs for key in pair):
            table.require(key, EXAMPLE)
        return
    if position and not any(map(pair_in, table.filled(position.position))):
        after = position.position + 1
        if has_no_heading(table.header, after) and table.filled(after):  # under a merged heading
            for key, index in zip(_axes(position, ""), (position.position, after), strict=True):
                table.columns[key] = TableColumn(index, position.heading, Meaning(key, 1))
            return
        position = None
    position = position or _column_of_pairs(table)
    if position:
        table.columns["position"] = position
        table.labels = [label for label in table.labels if label.position != position.position]
        if "id" in table.columns and table.columns["id"].position == position.position:
            del table.columns["id"]


def has_coordinates(table: Records) -> bool:
    return any(key in table.columns for key in (*PLANE, *GLOBE, "position"))


def _column_of_pairs(table: Records) -> TableColumn | None:
    """Such as one headed "Location", which may as well hold names."""
    for label in table.labels:
        cells = table.filled(label.position)
        if cells and all(pair_in(cell) and cell.count(".") == 2 for cell in cells):
            return label._replace(meaning=Meaning("position", 1))
    return None


def require_coordinates(table: Records) -> None:
    table.sheet.fault(
        "give columns x and y, or lat and lon, or a table of distances; other headings can be "
        f"named as in {renaming('HEADING', 'lat')}",
        table.header.number,
    )


def is_planar(table: Records) -> bool:
    if column := table.columns.get("position"):
        return _axes(column, "") == PLANE
    return any(table.cell(row, "x") is not None for row in table.rows)


def position_in(table: Records, row: Row, is_needed: bool, planar: bool) -> dict[str, Any]:
    """The fields of a place. A faulty cell is noted, and left out."""
    if column := table.columns.get("position"):
        if is_needed and says_nothing(table.cell(row, "position")):
            cause = "the position is missing; fill it in, or remove the row"
            table.sheet.fault(cause, row.number, column.heading)
        return table.optional(row, "position", lambda cell: _both(column, cell)) or {}
    position = {}
    for pair in (PLANE, GLOBE):
        values = {k: table.optional(row, k, lambda c, k=k: _one(table, k, c)) for k in pair}  # type: ignore[misc]
        blanks = [k for k in pair if k in table.columns and says_nothing(table.cell(row, k))]
        is_required = is_needed and pair == (PLANE if planar else GLOBE)
        for key in blanks if len(blanks) == 1 or is_required else ():
            cause = f"{key} is missing; fill it in, or remove the row"
            table.sheet.fault(cause, row.number, table.columns[key].heading)
        position.update(values if None not in values.values() else {})
    return position


def _one(table: Records, key: str, cell: Any) -> float:
    sign = 1
    letters = {"lat": "NS", "lon": "EW"}.get(key)
    if letters and (match := re.fullmatch(rf"([\d.,]+)[° ]*([{letters}])", str(cell))):
        cell, sign = match[1], -1 if match[2] == letters[1] else 1
    return _within_reach(key, sign * table.number(cell, table.columns[key], low=-MAX_NUMBER))


def _both(column: TableColumn, cell: Any) -> dict[str, float]:
    if not (pair := pair_in(readable(cell))):
        raise InputError(f"{shown(cell)} is no position; write it as in 52.09, 5.12")
    return {k: _within_reach(k, v) for k, v in zip(_axes(column, cell), pair, strict=True)}


def _axes(column: TableColumn, cell: str) -> tuple[str, str]:
    heading = spelling(column.heading)
    if heading == "xy":
        return PLANE
    return GLOBE[::-1] if heading.startswith(("lon", "lng")) or cell[:1] in ("P", "p") else GLOBE


def _within_reach(key: str, value: float) -> float:
    try:
        return as_number(value, key, -_REACH[key], _REACH[key])
    except InputError as error:
        raise InputError(f"{error}{_SWAPPED * (key in GLOBE)}") from None
