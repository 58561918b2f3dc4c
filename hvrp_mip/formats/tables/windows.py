"""The time windows in a table of stops."""

import datetime
import re
from functools import partial
from typing import Any

from hvrp_mip.errors import InputError, shown
from hvrp_mip.formats.tables.cells import clock_in, date_in, says_nothing
from hvrp_mip.formats.tables.records import Column, Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.quantities import ClockTime, Window, as_window

_ENDS = "window_from", "window_to"
_DASH = re.compile(r"\s*(?:[-\u2013\u2014,]|\bto\b)\s*")
_HOURS_A_DAY = 24


class Windows:
    def __init__(self, stops: Records) -> None:
        self._stops = stops
        cells = [cell for row in stops.rows for cell in self._cells(row)]
        self._uses_clock = any(clock_in(cell) is not None or date_in(cell) for cell in cells)
        self._first_day = min(filter(None, map(date_in, cells)), default=datetime.datetime.min)
        self._has_time_of_day = any(m.time() != datetime.time() for m in map(date_in, cells) if m)
        if "window" in stops.columns and (rivals := [k for k in _ENDS if k in stops.columns]):
            stops.clash([stops.columns["window"], stops.columns[rivals[0]]], "window")

    def of(self, row: Row) -> Window | None:
        stops = self._stops
        if "window" in stops.columns:
            return stops.optional(row, "window", self._both_ends)
        columns = [stops.columns.get(key) for key in _ENDS]
        ends = [
            column and stops.optional(row, key, partial(self._time, column))
            for key, column in zip(_ENDS, columns, strict=True)
        ]
        if ends != [None, None]:
            with stops.sheet.noting_faults(row.number, columns[1] and columns[1].heading):
                return as_window(ends, "the window")
        return None

    def _cells(self, row: Row) -> list[Any]:
        both = self._stops.cell(row, "window")
        parts = _DASH.split(both) if isinstance(both, str) else []
        return [*parts, *(self._stops.cell(row, key) for key in _ENDS)]

    def _both_ends(self, cell: Any) -> Window:
        parts = _DASH.split(cell) if isinstance(cell, str) else []
        if len(parts) != 2:
            raise InputError(f"{shown(cell)} is not one window such as 8:00-12:00")
        if [bool(re.search("[ap]", part, re.I)) for part in parts] == [False, True]:
            raise InputError(f"{shown(cell)} needs am or pm at both ends")
        column = self._stops.columns["window"]
        ends = [None if says_nothing(p or None) else self._time(column, p) for p in parts]
        return as_window(ends, "the window")

    def _time(self, column: Column, cell: Any) -> float:
        if moment := date_in(cell):
            if column.meaning.key == "window_to" and not self._has_time_of_day:
                raise InputError("a date alone is no deadline; add the time of day")
            midnight = datetime.datetime.combine(self._first_day, datetime.time())
            cell = moment - midnight
        if (time := clock_in(cell)) is not None:
            return time
        if isinstance(cell, str) and not re.fullmatch(r"[-\d\s.,eE+]+", cell):
            raise InputError(f"{shown(cell)} is not a time such as 8:30, nor a number")
        number = self._stops.number(cell, column)
        if self._uses_clock and 0 < number <= _HOURS_A_DAY and not column.meaning.unit:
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


def doubt_windows(stops: Records, windows: list[Window | None]) -> None:
    """Where times are in minutes, such windows were probably typed in some other way."""
    ends = [end for window in windows for end in window or () if 0 < end < float("inf")]
    if not ends or any(isinstance(end, ClockTime) for end in ends):
        return
    if max(ends) > _HOURS_A_DAY:
        if max(ends) > 60 * _HOURS_A_DAY and all(end % 100 < 60 and end <= 2400 for end in ends):
            stops.sheet.mention("the windows are read as minutes; write 1700 hours as 17:00")
    elif max(ends) < 1:
        stops.sheet.fault(
            "the windows look like Excel's fractions of a day; format those cells as times",
            stops.header.number,
        )
    else:
        stops.sheet.mention("the windows are read as minutes; for hours, write them as in 8:00")
