"""Hold headings against their cells, since "Pickup" may be an address and "Shift" two times."""

import re
from collections.abc import Sequence
from typing import Any

from hvrp_mip.formats.tables.cells import clock_in, is_yes_or_no, says_any_number, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn, has_no_heading
from hvrp_mip.formats.tables.headings import Vocabulary
from hvrp_mip.formats.tables.meanings import Source, spelling
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.time_cells import has_window, is_time, without_hour_word
from hvrp_mip.formats.tables.units import is_unit, split_unit

_NUMBER = re.compile(r"[€$£]?\s*[-+]?[\d.,'\s]*\d(e[-+]?\d+)?\s*([€$£]|eur)?", re.IGNORECASE)
_OF_PARTS = {"window": "window", "window_from": "time", "window_to": "time"}
_WANTED = {
    "number": "numbers",
    "time": "times such as 8:30",
    "window": "times such as 8:00-12:00",
    "name": "names",
}
_VAGUE_PICKUPS = ("collect", "collection", "collections", "return", "returns")
_SAMPLE = 200


def sifted(
    columns: Sequence[TableColumn], header: Row, rows: Sequence[Row], vocabulary: Vocabulary
) -> tuple[list[TableColumn], dict[int, str]]:
    """The columns to read, and by position why the others are not. One fitting cell is enough."""
    kept, causes = [], {}
    for column in columns:
        if column.meaning.key == "breaks" and column.meaning.unit:  # as in "Break (min)"
            column = column.as_key("break_duration")
        key = column.meaning.key
        holds = vocabulary.holds.get(key) or (column.meaning.part and _OF_PARTS.get(key))
        if not holds and key != "max_duration":
            kept.append(column)
            continue
        written = [cell for row in rows if (cell := row.at(column.position)) is not None]
        cells = [c for c in written if not says_nothing(c) or key == "max_trips"][:_SAMPLE]
        if key == "max_duration":
            kept.append(
                column.as_key("window") if _is_shift(column, cells, header, rows) else column
            )
        elif key == "break_duration" and any(map(has_window, cells)):
            kept.append(column.as_key("breaks"))
        elif _is_certain(column):
            kept.append(column)
        elif spelling(column.heading) in _VAGUE_PICKUPS:
            causes[column.position] = "if it is a load to collect, call it 'pickup'" * bool(cells)
        elif any(_fits(cell, holds or "", column) for cell in cells) or (
            holds == "window" and _has_merged_ends(column, cells, header, rows)
        ):
            kept.append(column)
        elif cells and (key != "pickup" or column.meaning.source != Source.GUESS):
            causes[column.position] = f"as {key}, it would need {_WANTED[holds or '']}" + (
                ", the loads to collect; every demand is read as a delivery" * (key == "pickup")
            )
        elif not cells and column.meaning.source != Source.GUESS and key != "pickup":
            kept.append(column)
    return kept, causes


def is_number(cell: Any) -> bool:
    """With or without a unit."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    digits, unit = split_unit(cell)
    return bool(_NUMBER.fullmatch(digits if is_unit(unit) else cell))


def _is_certain(column: TableColumn) -> bool:
    """A heading such as "max_trips" means nothing else, so its faulty cells are refused."""
    meaning = column.meaning
    is_own_name = meaning.rank == 0 and "_" in meaning.key and not meaning.part
    return meaning.source == Source.USER or is_own_name


def _fits(cell: Any, holds: str, column: TableColumn) -> bool:
    key = column.meaning.key
    if holds == "window":
        return has_window(cell)
    if holds == "time":
        is_vague = column.meaning.source == Source.GUESS  # "Start" may be a depot's number
        return is_time(without_hour_word(cell)) or (is_number(cell) and not is_vague)
    if holds == "name":
        return not is_yes_or_no(cell) or is_number(cell)
    if key in ("loading_time", "break_duration", "max_overtime") and clock_in(cell) is not None:
        return True
    return is_number(cell) or (key == "max_trips" and says_any_number(cell))


def _is_shift(column: TableColumn, cells: list[Any], header: Row, rows: Sequence[Row]) -> bool:
    """Whether it gives times of day, in each cell or together with the column beside it."""
    is_window = any(map(has_window, cells)) or _has_merged_ends(column, cells, header, rows)
    return is_window and column.meaning.rank > 0


def _has_merged_ends(
    column: TableColumn, cells: list[Any], header: Row, rows: Sequence[Row]
) -> bool:
    after = column.position + 1
    is_merged = has_no_heading(header, after) and any(is_time(row.at(after)) for row in rows)
    return is_merged and any(map(is_time, cells))
