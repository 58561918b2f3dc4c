"""What single cells mean: names, times, yes and no."""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from hvrp_mip.core.errors import InputError, shown, unknown
from hvrp_mip.core.times import ClockTime, parse_clock
from hvrp_mip.core.validation import as_name, plain
from hvrp_mip.formats.tables.sheet import Unreadable

_YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "nee", "non", "falsch", "faux"}
_NOTHING = {"-", "\u2013", "\u2014", "n/a", "na", "none", "null", "any", "all"}
_UNLIMITED = {"unlimited", "no limit", "inf", "infinity", "∞"}
_EXCELS_FIRST_DAY = datetime.datetime(1899, 12, 31)


def folded(text: str) -> str:
    """Without case, accents and doubled spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def says_nothing(cell: Any) -> bool:
    """Whether the cell is one way of writing "no such rule"."""
    if isinstance(cell, str):
        return cell.lower() in _NOTHING or cell.lower() in _UNLIMITED
    return cell is None or (isinstance(cell, float) and cell == float("inf"))


def says_any_number(cell: Any) -> bool:
    """For a column in which an empty cell is a limit too."""
    return str(cell).lower() in (*_UNLIMITED, "any", "any number")


def readable(cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    if cell is None:
        raise InputError("the cell is empty; fill it in, or remove the row")
    return cell


def name_in(cell: Any) -> str:
    if isinstance(readable(cell), datetime.date | datetime.time | datetime.timedelta):
        raise InputError(f"this name has been turned into a date or time, {cell}; type it as text")
    return as_name(plain(cell) if isinstance(cell, float) else cell, "a name")


def name_or_none(cell: Any) -> str | None:
    try:
        return name_in(cell)
    except InputError:
        return None


def is_yes_or_no(cell: Any) -> bool:
    return folded(plain(cell) if isinstance(cell, float) else str(cell)) in _YES | _NO


def flag_in(cell: Any) -> bool:
    word = folded(plain(cell) if isinstance(cell, float) else str(readable(cell)))
    if word not in _YES | _NO:
        raise InputError(f"{shown(cell)} is neither yes nor no; write one of those")
    return word in _YES


def is_dated(cell: Any) -> bool:
    """Whether it is a moment on a real day."""
    return isinstance(cell, datetime.datetime) and cell.year > _EXCELS_FIRST_DAY.year + 1


def clock_in(cell: Any) -> ClockTime | None:
    """Hours and minutes, as text or in any of Excel's forms."""
    if isinstance(cell, str):
        return parse_clock(cell)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EXCELS_FIRST_DAY, cell)
    if isinstance(cell, datetime.datetime) and not is_dated(cell):
        cell = (cell.replace(tzinfo=None) - _EXCELS_FIRST_DAY) % datetime.timedelta(1) + (
            datetime.timedelta(max(0, (cell.date() - _EXCELS_FIRST_DAY.date()).days))
        )
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return ClockTime(minutes + seconds / 60)
    return None


class Names:
    """Finds a name that another table spells with other case, or without its leading zeros."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._kind, self._names = kind, dict.fromkeys(names)
        self._alike = defaultdict(list)
        for name in self._names:
            self._alike[_loosely(name)].append(name)

    def find(self, text: str) -> str | None:
        if text in self._names:
            return text
        alike = self._alike.get(_loosely(text), [])
        return alike[0] if len(alike) == 1 else None

    def one(self, cell: Any) -> str:
        if (name := self.find(name_in(cell))) is None:
            raise InputError(unknown(self._kind, name_in(cell), self._names))
        return name

    def several(self, cell: Any) -> list[str]:
        text = name_in(cell)
        marks = r"[;|\n]", r"[,;|\n]", r"[,;|/+\s]"  # a name may have the later ones in it
        for parts in ([text], *(re.split(mark, text) for mark in marks)):
            names = [self.find(part.strip()) for part in parts if part.strip()]
            if names and None not in names:
                return list(dict.fromkeys(filter(None, names)))
        return [self.one(part.strip()) for part in re.split(r"[,;|\n]", text) if part.strip()]


def _loosely(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return name.lstrip("0") if name.isdigit() else name
