"""A grid of cells from any source, and the faults found in it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hvrp_mip.errors import FaultsError, InputError, counted, shown

_log = logging.getLogger(__name__)

_MAX_FAULTS = 1000


class Unreadable(NamedTuple):
    """Stands for a cell whose content is lost."""

    cause: str


class Row(NamedTuple):
    number: int
    cells: list[Any]  # `None` where blank; text has no spaces around it

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


@dataclass
class Sheet:
    place: str  # for messages
    rows: list[Row]  # none is empty
    delimiter: str | None = None
    last_width: int | None = None  # the cells of a last line that has no line end
    faults: list[tuple[int, str]] = field(default_factory=list)

    def fault(self, cause: str, row: int = 0, column: str | None = None) -> None:
        cell = f"row {row}" * bool(row) + ("" if column is None else f", column {shown(column)}")
        self.faults.append((row, ": ".join(filter(None, (self.place, cell, cause)))))

    @contextmanager
    def noting_faults(self, row: int = 0, column: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.fault(str(error), row, column)

    def mention(self, text: str) -> None:
        _log.warning("%s: %s", self.place, text)


def filled_rows(rows: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    filled = []
    for number, values in rows:
        cells = [_trimmed(value) if isinstance(value, str) else value for value in values]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            filled.append(Row(number, cells))
    return filled


def _trimmed(text: str) -> str | None:
    return text.strip().strip("\u200b\u200e\u200f\ufeff").strip() or None


def raise_faults(sheets: Iterable[Sheet]) -> None:
    faults = [text for sheet in sheets for _, text in sorted(sheet.faults, key=lambda f: f[0])]
    faults = list(dict.fromkeys(faults))
    if len(faults) > _MAX_FAULTS:
        faults[_MAX_FAULTS:] = [f"and {counted(len(faults) - _MAX_FAULTS, 'more fault')}"]
    if faults:
        raise FaultsError(*faults)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
