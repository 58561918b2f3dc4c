"""Dates with times, counted in minutes from the first day's midnight."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.times import ClockTime, parse_clock
from hvrp_mip.formats.tables.cells import clock_in, is_dated

_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d.*")
_DATED = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4}),?[ T]+(\d.*)")
_WITH_OFFSET = re.compile(r"(\d.*?) ?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d?):?([0-5]\d)?)")
_ZONED_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)? ?(Z|UTC.*|GMT.*|[-+](0\d|1[0-4])(:?\d\d)?)")
_MONTHS = 12


class Calendar:
    """Reads 02/03/2027 by the other dates, and brings all times to the first offset stated."""

    def __init__(self, cells: Sequence[Any], releases: Sequence[Any] = ()) -> None:
        """`releases` may lie before the first day, which they do not move."""
        count, cells = len(cells), [*cells, *releases]
        dated = [m for cell in cells if isinstance(cell, str) and (m := _DATED.fullmatch(cell))]
        self._day_first = _day_comes_first([match for match in dated if len(match[1]) <= 2])
        by_cell = [self._readable_moment(cell) for cell in cells]
        moments = [moment for moment in by_cell if moment]
        self.has_dates = any(map(is_dated, cells)) or bool(dated)
        self.has_time_of_day = any(moment.time() != datetime.time() for moment in moments)
        times = (moment or _zoned(cell) for moment, cell in zip(by_cell, cells, strict=True))
        offsets = (time.utcoffset() for time in times if time)
        self.offsets = list(dict.fromkeys(offset for offset in offsets if offset is not None))
        days = (self._local(m).date() for m in list(filter(None, by_cell[:count])) or moments)
        self._first_day = min(days, default=datetime.date.min)

    @property
    def zone(self) -> datetime.timezone:
        return datetime.timezone(self.offsets[0])

    def moment(self, cell: Any) -> datetime.datetime | None:
        """`None` unless the cell has a real day."""
        if not isinstance(cell, str):
            return cell if is_dated(cell) else None
        if _ISO.fullmatch(cell):
            try:
                return datetime.datetime.fromisoformat(cell)
            except ValueError:
                pass
        if not (match := _DATED.fullmatch(cell)):
            return None
        text, zone = _split_offset(match[5])
        if (minutes := parse_clock(re.sub(r"^(\d\d?)\.(\d\d)\b", r"\1:\2", text))) is None:
            raise InputError(f"{shown(cell)} has no time such as 8:30 or 8:30+01:00 after its date")
        advice = "write it as in 2027-03-31 08:30"
        if not (date := self._year_month_day(match)):
            raise InputError(f"{shown(cell)} may have the day or the month first; {advice}")
        try:
            day = datetime.datetime(*date, tzinfo=zone)
        except ValueError:
            raise InputError(f"{shown(cell)} is no date; {advice}") from None
        return day + datetime.timedelta(minutes=minutes)

    def minutes(self, cell: Any) -> ClockTime | None:
        """`None` unless the cell is a time of day, with or without a date."""
        if moment := self.moment(cell):
            self._require_offset(cell, moment.utcoffset())
            midnight = datetime.datetime.combine(self._first_day, datetime.time())
            return clock_in(self._local(moment) - midnight)
        if not (zoned := _zoned(cell)):
            if (time := clock_in(cell)) is not None:
                self._require_offset(cell, None)
            return time
        shift = self.offsets[0] - (zoned.utcoffset() or datetime.timedelta())
        time = ClockTime((clock_in(zoned) or 0) + shift.total_seconds() / 60)
        if time < 0:
            raise InputError(f"{shown(cell)} is on the day before in {self.zone}; add the dates")
        return time

    def _require_offset(self, cell: Any, offset: datetime.timedelta | None) -> None:
        if offset is None and self.offsets[1:]:
            raise InputError(
                f"{shown(cell)} has no offset, and the other times differ in theirs; "
                "add one, as in 08:30+01:00"
            )

    def _year_month_day(self, match: re.Match[str]) -> tuple[int, int, int] | None:
        first, second, third = (int(match[group]) for group in (1, 3, 4))
        if len(match[1]) > 2:
            return first, second, third
        if self._day_first is None:
            return None
        year = third + 2000 * (third < 100)
        return (year, second, first) if self._day_first else (year, first, second)

    def _readable_moment(self, cell: Any) -> datetime.datetime | None:
        try:
            return self.moment(cell)
        except InputError:
            return None

    def _local(self, moment: datetime.datetime) -> datetime.datetime:
        """In one fixed offset, so that a change of the clocks counts."""
        offset = moment.utcoffset()
        naive = moment.replace(tzinfo=None)
        return naive if offset is None else naive + (self.offsets[0] - offset)


def _day_comes_first(dates: Sequence[re.Match[str]]) -> bool | None:
    """`None` if that is unknown, and matters."""
    if any(int(date[1]) > _MONTHS for date in dates):
        return True
    if any(int(date[3]) > _MONTHS for date in dates):
        return False
    is_one_day = len({(int(date[1]), int(date[3]), date[4]) for date in dates}) == 1
    return True if is_one_day or all(date[2] == "." for date in dates) else None


def _split_offset(text: str) -> tuple[str, datetime.timezone | None]:
    match = _WITH_OFFSET.fullmatch(text)
    if not match or int(match[3] or 0) > 14:
        return text, None
    offset = datetime.timedelta(hours=int(match[3] or 0), minutes=int(match[4] or 0))
    return match[1], datetime.timezone(-offset if match[2] == "-" else offset)


def _zoned(cell: Any) -> datetime.time | None:
    """A time of day with an offset and no date. `8:00-12:00` is rather a window."""
    if isinstance(cell, str) and _ZONED_CLOCK.fullmatch(cell):
        text, zone = _split_offset(cell)
        is_window = "-" in cell and text.count(":") < 2 and not re.search("UTC|GMT", cell)
        if zone and not is_window and (minutes := parse_clock(text)) is not None and minutes < 1440:
            moment = datetime.datetime.min + datetime.timedelta(minutes=minutes)
            return moment.time().replace(tzinfo=zone)
    return cell if isinstance(cell, datetime.time) and cell.utcoffset() is not None else None
