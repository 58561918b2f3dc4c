"""Tables that are in memory. Data frames are known by their methods, so none is imported."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.entities import Break, Shipment
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.times import written
from hvrp_mip.core.validation import as_list, plain
from hvrp_mip.formats.tables.sheet import Sheet, filled_rows

_MISSING = ("nan", "NaT", "<NA>")
_LISTS = list, tuple, np.ndarray
_BREAK_KEYS = {"window", "duration"}


def sheet_of(table: Any, name: str, is_matrix: bool) -> Sheet:
    """Rows are numbered as in a spreadsheet, with the headings in row 1."""
    rows = ([as_cell(value) for value in row] for row in _rows(table, is_matrix))
    return Sheet(name, filled_rows(enumerate(rows, 1)))


def _rows(table: Any, is_matrix: bool) -> list[list[Any]]:
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _pandas_rows(table, is_matrix)
    if hasattr(table, "iter_rows") and hasattr(table, "columns"):  # Polars
        return [list(table.columns), *map(list, table.iter_rows())]
    if hasattr(table, "to_pydict"):  # Arrow
        table = table.to_pydict()
    elif hasattr(table, "to_dict") and hasattr(table, "columns"):
        table = table.to_dict("list")
    if isinstance(table, Mapping):
        columns = [as_list(column, f"the column {shown(key)}") for key, column in table.items()]
        if len(set(map(len, columns))) > 1:
            raise InputError("the columns differ in length")
        return [list(table), *map(list, zip(*columns, strict=True))]
    rows = as_list(table, "a table that is no data frame")
    rows = [vars(row) if isinstance(row, Constraint | Shipment) else row for row in rows]
    if all(isinstance(row, Mapping) for row in rows):
        headings = list(dict.fromkeys(key for row in rows for key in row))
        return [headings, *([row.get(key) for key in headings] for row in rows)]
    return [as_list(row, "each row") for row in rows]


def _pandas_rows(frame: Any, is_matrix: bool) -> list[list[Any]]:
    headings, index = list(frame.columns), frame.index
    columns = [frame.iloc[:, column].array for column in range(len(headings))]
    if (
        index.name
        or index.dtype.kind not in "iu"
        or (is_matrix and set(map(str, index)) == set(map(str, headings)))
    ):
        headings, columns = [index.name or "index", *headings], [index, *columns]
    return [headings, *map(list, zip(*columns, strict=True))]


def _text(time: Any) -> str:
    return written(time) if isinstance(time, float) else str(time)


def _range(ends: Any) -> str:
    """A window as it would be typed."""
    return " \u2013 ".join(
        "" if end in (None, np.inf) else _text(end) for end in as_list(ends, "a window")
    )


def as_cell(value: Any) -> Any:
    """As a spreadsheet would hold it, so a list becomes text."""
    if isinstance(value, Break) or (isinstance(value, Mapping) and set(value) == _BREAK_KEYS):
        keys = vars(value) if isinstance(value, Break) else value
        return f"{_range(keys['window'])} for {_text(keys['duration'])}"
    if isinstance(value, _LISTS):
        if any(isinstance(part, (*_LISTS, Mapping, Break)) for part in value):  # windows or breaks
            return "; ".join(_range(p) if isinstance(p, _LISTS) else str(as_cell(p)) for p in value)
        texts = [plain(part) if isinstance(part, float) else str(part) for part in value]
        return ("; " if any("," in text for text in texts) else ", ").join(texts)
    if isinstance(value, np.timedelta64 | np.datetime64):
        value = value.astype(f"{value.dtype.kind}8[s]").item()
    if isinstance(value, datetime.datetime) and value.year == 1900:  # as strptime reads a time
        return value.time()
    if isinstance(value, np.float32 | np.float16):
        value = float(str(value))  # through its digits, 0.1 stays 0.1
    elif isinstance(value, np.number | np.bool_):
        value = value.item()
    return None if not isinstance(value, str) and str(value) in _MISSING else value
