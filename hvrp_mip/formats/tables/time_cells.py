"""Take apart the cells that hold windows and breaks, without yet reading their times."""

import re
from ast import literal_eval
from contextlib import suppress
from typing import Any

from hvrp_mip.formats.tables.cells import clock_in, is_dated
from hvrp_mip.formats.tables.dates import Calendar
from hvrp_mip.formats.tables.frames import as_cell
from hvrp_mip.formats.tables.units import MINUTES

# In this order, since dates have hyphens and numbers have commas.
_BETWEEN_ENDS = (
    re.compile(r"\s+(?:-|to|until|bis|tot)\s+|\s*[\u2013\u2014]\s*|/(?=\d{4}-)"),
    re.compile(r"\s*(?:-|\bto\b)\s*"),
    re.compile(r"\s*,\s*"),
)
_BETWEEN_ENTRIES = re.compile(r"[;|&\n]| (?:and|or|und|en) ")
_BETWEEN_WINDOWS = (_BETWEEN_ENTRIES, *map(re.compile, (r", ", r"[,/+]", r"(?<=\d) +(?=\d)")))
_WITH_HOUR_WORD = re.compile(
    r"(\d\d?)(?:[.:u]([0-5]\d))? ?(?:uhr|uur|u|hrs?|h|([ap]\.?m\.?))", re.I
)
_LENGTH = rf"\d[\d.,:]*(?P<unit> ?(?:{'|'.join(MINUTES)}))?"
_BREAK_FORMS = (
    re.compile(rf"(?P<when>.+?)(?: ?[(/] ?| for |[,:]? )(?P<length>{_LENGTH})\.?\)?", re.I),
    re.compile(
        rf"(?P<length>{_LENGTH})[,:]? (?:(?:at|from|between|in|@) )?\(?(?P<when>.+?)\)?", re.I
    ),
)
_LONGEST_BREAK_TEXT, _LONGEST_LIST = 100, 1000


def is_time(cell: Any) -> bool:
    if is_dated(cell) or isinstance(cell, str):
        calendar = Calendar([cell])
        if calendar.has_dates or calendar.offsets:
            return calendar.has_time_of_day or bool(calendar.offsets)
    return clock_in(cell) is not None


def without_hour_word(cell: Any) -> Any:
    """`8.30 Uhr` and `8.30 am` are times of day, whatever the other cells hold."""
    if isinstance(cell, str) and (match := _WITH_HOUR_WORD.fullmatch(cell)):
        return f"{match[1]}:{match[2] or '00'}{match[3] or ''}"
    return cell


def ends_in(cell: Any) -> list[str]:
    """The two ends of a window in one cell, or nothing."""
    options = (mark.split(cell) for mark in _BETWEEN_ENDS) if isinstance(cell, str) else ()
    return next((parts for parts in options if len(parts) == 2), [])


def windows_in(cell: Any) -> list[Any]:
    """The text of each window in `8:00-9:00; 13:00-14:00`, or else just the cell."""
    cell = _unpacked(cell)
    for mark in _BETWEEN_WINDOWS if isinstance(cell, str) else ():
        parts = [part.strip() for part in mark.split(cell)]
        texts = [part for part in parts if part]
        if parts[1:] and texts and all(map(_is_range, texts)):
            return texts
    return [cell]


def has_window(cell: Any) -> bool:
    """A comma counts only with a space after it, since 7,5 is a number."""
    return _is_range(windows_in(cell)[0]) or (", " in str(cell) and _is_closed(cell))


def breaks_in(cell: Any) -> list[tuple[Any, str | None]]:
    """For each break in `12:00-13:30 30 min`, when it starts and, if stated, how long it takes."""
    if not isinstance(cell, str):
        return [(cell, None)]
    text = re.sub(r"(?i)(between \S+(?: [ap]m)?) and ", r"\1 - ", _unpacked(cell))
    text = re.sub(r"([ (]\d\d?) ?(?:m\b|')", r"\1 min", text)
    entries = _BETWEEN_ENTRIES.split(re.sub(r"(?<=min|..\)), (?=\d\S* ?[-\u2013])", ";", text))
    return [_break(" ".join(entry.split())) for entry in entries if entry.strip()] or [(cell, None)]


def _unpacked(cell: Any) -> Any:
    """A data frame that is saved as CSV leaves its lists in the notation of Python or JSON."""
    if isinstance(cell, str) and re.match(r"[\[(]\s*[\[({]", cell) and len(cell) <= _LONGEST_LIST:
        with suppress(ValueError, SyntaxError, TypeError, MemoryError):
            return as_cell(literal_eval(cell.replace("null", "None")))
    return cell


def _break(text: str) -> tuple[str, str | None]:
    for form in _BREAK_FORMS if len(text) <= _LONGEST_BREAK_TEXT else ():
        if match := form.fullmatch(text):
            when = match["when"]
            is_moment = is_time(without_hour_word(when)) or when.isdecimal()
            is_window = _is_range(when) and _is_closed(when)
            if is_window or (match["unit"] and is_moment):
                return when, match["length"]
    return text, None


def _is_range(cell: Any) -> bool:
    """With a dash or a word between its ends, unlike a number or a time with an offset."""
    if not isinstance(cell, str) or is_time(cell):
        return False
    options = (mark.split(cell) for mark in _BETWEEN_ENDS[:2])
    ends = next((parts for parts in options if len(parts) == 2), ())
    return any(ends) and all(re.match(r"\d|$", end) for end in ends)


def _is_closed(cell: Any) -> bool:
    ends = ends_in(cell)
    return bool(ends) and all(end[:1].isdigit() for end in ends)
