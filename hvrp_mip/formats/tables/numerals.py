"""Numbers with a decimal point or comma, and with separators of thousands."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.formats.tables.cells import readable, says_nothing
from hvrp_mip.formats.tables.sheet import Row

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_NARROWED = {code + 0xFEE0: code for code in b"0123456789.,-"}  # from full width
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}]\d{{2}})*([{other}]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_NAMED = re.compile(
    r"\s*([^\n]{1,200}?)\s*[:=]\s*([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)(?:\s*[,;|]|\s|$)\s*"
)


class Numerals:
    """Reads 1,200 or 1.200 by how the other numbers in its column, or else its sheet, look."""

    def __init__(self, rows: Sequence[Row], columns: Sequence[int], delimiter: str | None) -> None:
        self._rows, self._columns, self._delimiter = rows, columns, delimiter
        self._marks: dict[int, set[str]] = {}

    def parse(self, text: str, column: int | None) -> float:
        """Without a `column`, the number is known to have no thousands."""
        digits = _bare(text)
        if match := _AMBIGUOUS.fullmatch(digits):
            marks = [match[1] if column is None else self._mark_for(match, column)]
        else:
            marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(digits)]
        if not marks:
            raise InputError(f"{shown(text)} is not a number; write it as in 12.5")
        return float(digits.replace("," if marks[0] == "." else ".", "").replace(",", "."))

    def _mark_for(self, match: re.Match[str], column: int) -> str:
        marks = self._marks_in(column) or self._marks_in_sheet
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and match[1] == ("," if self._delimiter == ";" else "."):
            return match[1]
        whole = match[0].replace(match[1], "")
        raise InputError(
            f"{shown(match[0])} may mean {whole} or {int(whole) / 1000:g}; "
            f"write {whole}, or {match[0]}0"
        )

    def _marks_in(self, column: int) -> set[str]:
        if column not in self._marks:
            self._marks[column] = _decimal_marks(row.at(column) for row in self._rows)
        return self._marks[column]

    @cached_property
    def _marks_in_sheet(self) -> set[str]:
        return {mark for column in self._columns for mark in self._marks_in(column)}


def numbers_by_type(cell: Any, delimiter: str | None, how: str) -> list[tuple[Any, Any]]:
    """As in `truck: 0.9, van: 0.2`. A data frame may also hold a dictionary."""
    if isinstance(cell, Mapping):
        return [(name, number) for name, number in cell.items() if number is not None]
    if says_nothing(cell):
        return []
    text, start = str(readable(cell)).removeprefix("{").removesuffix("}"), 0
    pairs: list[tuple[str, str]] = []
    while start < len(text) or not pairs:
        if not (match := _NAMED.match(text, start)):
            raise InputError(f"write {how}, not {shown(cell)}")
        name, start = match[1], match.end()
        pairs.append((name[1:-1] if name[0] == name[-1] and name[0] in "'\"" else name, match[2]))
    numerals = Numerals([Row(0, [digits]) for _, digits in pairs], [0], delimiter)
    return [(name, numerals.parse(digits, 0)) for name, digits in pairs]


def _bare(text: str) -> str:
    text = text.translate(_NARROWED).removesuffix("EUR").removesuffix(",-").strip("€$£¥° \u00a0")
    return _SPACED_THOUSANDS.sub("", text).replace("\u2212", "-")


def _decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Those that some cell can only be read with."""
    found: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit():
            marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(_bare(cell))]
            found.update(marks if len(marks) == 1 else ())
    return found
