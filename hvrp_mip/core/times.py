"""Times of day and time windows."""

import math
import re
from typing import Any

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.validation import as_list, as_number, plain

Window = tuple[float, float]
ANY_TIME: Window = (0.0, math.inf)

_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?|h|(?=\s*[ap]))\s*(?:([ap])\.?\s?m\.?)?",
    re.IGNORECASE | re.ASCII,
)


class ClockTime(float):
    """Minutes since midnight that were written as a time of day, and are shown as one."""


def parse_clock(text: str) -> ClockTime | None:
    """`8:30`, `08:30:00`, `8h30` or `8:30 pm`. The next day's hours go on from 24."""
    match = _CLOCK.fullmatch(" ".join(text.split()))
    if match is None or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return ClockTime(60 * hours + int(match[2] or 0) + float(match[3] or 0) / 60)


def clock(minutes: float, with_seconds: bool = False) -> str:
    whole, seconds = divmod(round(60 * minutes), 60) if with_seconds else (round(minutes), 0)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")


def written(time: float) -> str:
    """A time as the user gave it."""
    return clock(time, with_seconds=True) if isinstance(time, ClockTime) else plain(time)


def as_window(value: Any, what: str) -> Window:
    """`None` or infinity leaves an end open."""
    ends = as_list(value, what)
    if len(ends) != 2:
        raise InputError(f"{what} must be [from, to], not {shown(value)}")
    opens = 0.0 if ends[0] is None else as_time(ends[0], f"{what}'s start")
    is_open = ends[1] is None or (isinstance(ends[1], float) and ends[1] == math.inf)
    closes = math.inf if is_open else as_time(ends[1], f"{what}'s end")
    if closes < opens:
        raise InputError(
            f"{what} ends at {written(closes)}, before it starts at {written(opens)}"
            + "; write 2:00 on the next day as 26:00" * isinstance(closes, ClockTime)
        )
    return opens, closes


def as_windows(value: Any, what: str) -> tuple[Window, ...]:
    """In order. Those that overlap become one."""
    given = as_list(value, what)
    if not given:
        raise InputError(f"{what} is empty; give [[from, to], ...], or leave it out")
    if isinstance(given[0], str) or not hasattr(given[0], "__len__"):
        raise InputError(f"{what} must be [[from, to], ...], not {shown(value)}")
    windows: list[Window] = []
    for opens, closes in sorted(as_window(w, f"{what}[{i}]") for i, w in enumerate(given)):
        if windows and opens <= windows[-1][1]:
            windows[-1] = windows[-1][0], max(windows[-1][1], closes)
        else:
            windows.append((opens, closes))
    return tuple(windows)


def as_time(value: Any, what: str) -> float:
    if isinstance(value, ClockTime):
        return ClockTime(as_number(value, what))
    if not isinstance(value, str):
        return as_number(value, what)
    if (time := parse_clock(value)) is None:
        raise InputError(f"{what} must be a number or a time such as '08:30', not {shown(value)}")
    return time
