"""The time windows of depots, stops and vehicles, and all other times of day."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.times import ClockTime, Window, as_window
from hvrp_mip.formats.tables.cells import clock_in, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.dates import Calendar
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.time_cells import ends_in, windows_in, without_hour_word
from hvrp_mip.formats.tables.window_columns import ENDS, end_columns

HOURS_A_DAY = 24
_LATEST_HOUR = 30
_MINUTES_A_DAY = 60 * HOURS_A_DAY
_DOTTED = re.compile(r"(\d\d?)(?:[.,](\d\d?))?")
_ROUND_DOTTED = re.compile(r"[012]?\d[.,](00|15|30|45)")
_QUARTERS, _DECIMAL_QUARTERS = {15, 30, 45}, {25, 50}


class Windows:
    """Each cell is read in the light of all the others."""

    def __init__(
        self,
        rows: Sequence[tuple[Records, Row]],
        others: Sequence[tuple[TableColumn, Any]],
        in_minutes: bool,
    ) -> None:
        """The depots' rows come first. Times are `in_minutes` if speeds or a matrix say so."""
        pairs = [pair for table, row in rows for pair in _cells(table, row)]
        pairs = [
            (column, without_hour_word(cell))
            for column, cell in (*pairs, *others)
            if cell != "" and not says_nothing(cell)
        ]
        cells = [cell for _, cell in pairs]
        self.calendar = calendar = Calendar(
            [cell for column, cell in pairs if column.meaning.key != "release_time"],
            [cell for column, cell in pairs if column.meaning.key == "release_time"],
        )
        self._uses_clock = bool(calendar.has_dates or calendar.offsets) or any(
            clock_in(cell) is not None for cell in cells
        )
        has_units = any(column.meaning.unit for column, _ in pairs)
        is_open = not self._uses_clock and not has_units
        self._dotted_minutes = _dotted_minutes(cells, in_minutes) if is_open else set()
        self.may_be_dotted = (
            not self._uses_clock
            and 2 * sum(bool(_ROUND_DOTTED.fullmatch(str(cell))) for cell in cells)
            >= max(1, len(cells))
            and any(re.search(r"[.,](15|30|45)", str(cell)) for cell in cells)
        )

    @property
    def is_dotted(self) -> bool:
        """Whether 8.30 is read as 8:30."""
        return bool(self._dotted_minutes)

    def of(self, table: Records, row: Row) -> list[Window]:
        """From all its columns of windows, in their order."""
        windows: list[Window] = []
        for column in (*table.of_key("window"), *table.of_key("windows")):
            read = partial(self._several, table, column)
            windows += table.optional(row, column.meaning.slot, read) or ()
        for columns in end_columns(table):
            ends = [column and self.time(table, row, column) for column in columns]
            if ends != [None, None]:
                with table.sheet.noting_faults(row.number, columns[1] and columns[1].heading):
                    windows.append(as_window(ends, "the window"))
        for earlier, later in pairwise(sorted(windows)):
            if earlier != later and later[0] < earlier[1] and (not earlier[0] or earlier[1] == inf):
                cause = "one of its windows has an open end, and so takes in another; fill it in"
                table.sheet.fault(cause, row.number)
        return list(dict.fromkeys(windows))

    def one(self, table: Records, row: Row, advice: str) -> Window | None:
        windows = self.of(table, row)
        if windows[1:]:
            table.sheet.fault(f"it has {len(windows)} windows, but {advice}", row.number)
        return windows[0] if windows else None

    def time(self, table: Records, row: Row, column: TableColumn) -> float | None:
        return table.optional(row, column.meaning.slot, partial(self.moment, table, column))

    def _several(self, table: Records, column: TableColumn, cell: Any) -> list[Window]:
        return [self.both_ends(table, column, text) for text in windows_in(cell)]

    def both_ends(self, table: Records, column: TableColumn, cell: Any) -> Window:
        if not (parts := ends_in(cell)):
            raise InputError(f"{shown(cell)} is not one window; write it as in 8:00-12:00")
        if [bool(re.search(r"[ap]\.? ?m", part, re.I)) for part in parts] == [False, True]:
            raise InputError(f"{shown(cell)} needs am or pm at both ends")
        opens, closes = (
            None if says_nothing(part or None) else self.moment(table, column, part)
            for part in parts
        )
        if opens and closes and [bool(self.calendar.moment(p)) for p in parts] == [True, False]:
            closes = ClockTime(closes + opens - opens % _MINUTES_A_DAY)  # on the same day
        return as_window([opens, closes], "the window")

    def moment(self, table: Records, column: TableColumn, cell: Any) -> float:
        cell, calendar = without_hour_word(cell), self.calendar
        is_deadline = column.meaning.key == "window_to"
        if calendar.moment(cell) and is_deadline and not calendar.has_time_of_day:
            raise InputError("a date alone is no deadline; add the time of day")
        if (time := calendar.minutes(cell)) is not None:
            return ClockTime(max(time, 0))  # goods may be released before the first day
        if self.is_dotted and (dotted := _hours_and_minutes(cell)):
            return self._dotted_time(cell, *dotted)
        if isinstance(cell, str) and not re.fullmatch(r"[-\d\s.,eE+]+", cell):
            raise InputError(f"{shown(cell)} is not a time such as 8:30, nor a number")
        number = table.number(cell, column)
        if self._uses_clock and 0 < number <= HOURS_A_DAY and not column.meaning.unit:
            raise InputError(
                f"{shown(cell)} stands among times of day, and may mean hours or minutes; "
                "write it as in 8:30"
            )
        is_military = re.fullmatch(r"0\d[0-5]\d", str(cell)) or (
            self._uses_clock and re.fullmatch(r"(1[5-9]|2[0-3])[0-5]\d", str(cell))
        )
        if is_military and not column.meaning.unit:
            raise InputError(f"{shown(cell)} may be minutes or a time of day; write it as in 8:30")
        return ClockTime(number) if self._uses_clock else number

    def _dotted_time(self, cell: Any, hours: int, minutes: int) -> ClockTime:
        if minutes and self._dotted_minutes <= {0, *_DECIMAL_QUARTERS}:
            raise InputError(
                f"{shown(cell)} may be {hours}:{minutes} or {hours}:{minutes * 3 // 5}; "
                "write it with a colon"
            )
        return ClockTime(60 * hours + minutes)


def _cells(table: Records, row: Row) -> list[tuple[TableColumn, Any]]:
    cells = []
    for column in table.columns.values():
        cell = row.at(column.position)
        if column.meaning.key in (*ENDS, "release_time"):
            cells.append((column, cell))
        elif column.meaning.key in ("window", "windows"):
            cells += [(column, end) for text in windows_in(cell) for end in ends_in(text)]
    return sorted(cells, key=lambda pair: pair[0].meaning.key)  # the first offset is a start's


def _hours_and_minutes(cell: Any) -> tuple[int, int] | None:
    """A spreadsheet keeps 8.30 as the number 8.3."""
    match = _DOTTED.fullmatch(f"{cell:.10g}" if isinstance(cell, float) else str(cell))
    return (int(match[1]), int((match[2] or "").ljust(2, "0"))) if match else None


def _dotted_minutes(cells: Sequence[Any], in_minutes: bool) -> set[int]:
    """The minutes past the hour, if all the cells are times such as 8.30; else nothing."""
    times = [time for time in map(_hours_and_minutes, cells) if time]
    minutes, hours = {minutes for _, minutes in times}, [hours for hours, _ in times]
    if len(times) < len(cells) or not 0 < max(hours, default=0) <= _LATEST_HOUR:
        return set()
    if any(minute >= 60 or minute % 5 for minute in minutes):
        return set()
    decimals = [
        len(re.split("[.,]", c)[1]) for c in cells if isinstance(c, str) and not c.isdigit()
    ]
    are_padded, has_quarter = set(decimals) == {2}, bool(minutes & _QUARTERS)
    is_clear = (are_padded or has_quarter) if in_minutes else (are_padded and has_quarter)
    return minutes if is_clear else set()
