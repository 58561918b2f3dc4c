"""A sheet with a row for each thing: find its headings, and read its cells by key."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from hvrp_mip.errors import InputError, listed, shown
from hvrp_mip.formats.tables.cells import Names, clock_in, readable, says_nothing
from hvrp_mip.formats.tables.headings import MINUTES, Meaning, Vocabulary, meaning_of, measure_named
from hvrp_mip.formats.tables.numerals import Numerals
from hvrp_mip.formats.tables.sheet import Row, Sheet, column_letters
from hvrp_mip.values import as_number, exact

_Value = TypeVar("_Value")

_HEADING_ROWS = 30
_NO_EVIDENCE = ("id", "name", "kind", "depot", "vehicle_types", "window_from", "window_to")
_NOT_NONE = ("count", "vehicle_types", "returns")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d][\w/]*)")
_TOTALS = re.compile(r"(grand |sub)?(totals?|totaal|sum|summe|gesamt)( fleet| demand)? ?:?", re.I)


class Column(NamedTuple):
    position: int
    heading: str
    meaning: Meaning


def heading_row(sheet: Sheet, vocabulary: Vocabulary) -> tuple[int, list[Column]]:
    """The index of the row that names the most columns, and those."""
    options = [
        [
            Column(position, cell, meaning)
            for position, cell in enumerate(row.cells[:200])
            if isinstance(cell, str) and (meaning := meaning_of(cell[:100], vocabulary))
        ]
        for row in sheet.rows[:_HEADING_ROWS]
    ] or [[]]
    index = max(range(len(options)), key=lambda i: len({c.meaning.key for c in options[i]}))
    return index, options[index]


class Records:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self._vocabulary = sheet, vocabulary
        index, found = heading_row(sheet, vocabulary)
        self.header = sheet.rows[index] if found else Row(0, [])
        self.rows = [r for r in sheet.rows[index + 1 :] if r.cells != self.header.cells and found]
        self.loads = [column for column in found if column.meaning.key == vocabulary.load]
        self.columns = self._best_of([column for column in found if column not in self.loads])
        self._drop_totals()
        self._check_widths()
        # Coordinates are often pasted in with points, whatever the rest of the sheet has.
        no_evidence = _NO_EVIDENCE + ("lat", "lon") * (sheet.delimiter == ";")
        numeric = [c.position for c in found if c.meaning.key not in no_evidence]
        self._numerals = Numerals(self.rows, numeric, sheet.delimiter)

    def _best_of(self, columns: list[Column]) -> dict[str, Column]:
        rivals = defaultdict(list)
        for column in sorted(columns, key=lambda column: column.meaning.rank):
            rivals[column.meaning.key].append(column)
        for key, (best, *others) in rivals.items():
            is_label = key in ("id", "name", "kind")
            if others and (
                others[0].meaning == best.meaning or (best.meaning.rank and not is_label)
            ):
                self.clash([best, *others], key)
        return {key: best for key, (best, *_) in rivals.items()}

    def clash(self, columns: Sequence[Column], key: str) -> None:
        headings = listed([column.heading for column in columns])
        cause = f"the columns {headings} could each be the {key}; rename or remove all but one"
        self.sheet.fault(cause, self.header.number)

    def _drop_totals(self) -> None:
        """Such a row sums the loads, or is empty where others have their position or speed."""
        label = str(next(filter(None, self.rows[-1].cells), "")) if self.rows[1:] else ""
        if _TOTALS.fullmatch(label):
            fixed = [self.columns.get(key) for key in ("x", "lat", "kind", "speed", "depot")]
            is_bare = not any(column and self.rows[-1].at(column.position) for column in fixed)
            if is_bare or any(map(self._ends_with_sum, self.loads)):
                self.sheet.mention(f"row {self.rows.pop().number} is ignored, as a row of totals")

    def _ends_with_sum(self, column: Column) -> bool:
        numerals = Numerals(self.rows, [column.position], self.sheet.delimiter)
        with suppress(InputError):
            cells = (str(row.at(column.position) or 0) for row in self.rows)
            *parts, last = (numerals.parse(cell, column.position) for cell in cells)
            return sum(map(bool, parts)) > 1 and math.isclose(sum(parts), last)
        return False

    def _check_widths(self) -> None:
        sheet, width = self.sheet, len(self.header.cells)
        if sheet.delimiter is None:
            return
        for row in [row for row in self.rows if len(row.cells) > width]:
            cause = f"it has {len(row.cells)} cells for {width} headings"
            sheet.fault(f"{cause}; a cell with {sheet.delimiter!r} in it needs quotes", row.number)
        if self.rows and (sheet.last_width or width) < min(
            [width, *(len(row.cells) for row in self.rows[:-1])]
        ):
            sheet.fault("the file seems to be cut short here", sheet.rows[-1].number)

    def require(self, key: str, example: str) -> None:
        if key not in self.columns and not (key == self._vocabulary.load and self.loads):
            seen = self.header.cells or (self.sheet.rows[0].cells if self.sheet.rows else [])
            names = listed([str(cell) for cell in seen if cell is not None]) or "nothing"
            cause = f"there is no column {key!r}, as in {example}; the headings are {names}"
            self.sheet.fault(cause, self.header.number)

    def mention_ignored(self) -> None:
        used = {column.position for column in (*self.columns.values(), *self.loads)}
        keys, notes = [*self._vocabulary.names, self._vocabulary.load], []
        for position in range(max((len(row.cells) for row in self.rows), default=0)):
            heading = self.header.at(position)
            if position in used:
                continue
            if heading is not None:
                free = [key for key in keys if key not in (*self.columns, heading)]
                near = get_close_matches(str(heading)[:100].lower(), free, 1, 0.8)
                notes.append(shown(heading) + "".join(f" (did you mean {key!r}?)" for key in near))
            elif any(row.at(position) is not None for row in self.rows):
                notes.append(f"{column_letters(position)}, which has no heading")
        if notes:
            self.sheet.mention(f"ignored column{'s' * (len(notes) > 1)}: {', '.join(notes[:50])}")

    def cell(self, row: Row, key: str) -> Any:
        return row.at(self.columns[key].position) if key in self.columns else None

    def read(self, row: Row, column: Column, convert: Callable[[Any], _Value]) -> _Value | None:
        """`None` if the cell is at fault."""
        try:
            return convert(row.at(column.position))
        except InputError as error:
            self.sheet.fault(str(error), row.number, column.heading)
        return None

    def optional(self, row: Row, key: str, convert: Callable[[Any], _Value]) -> _Value | None:
        cell = self.cell(row, key)
        if key in _NOT_NONE and isinstance(cell, str) and cell.lower() == "none":
            cause = f"{shown(cell)} is ambiguous here; an empty cell means no restriction"
            self.sheet.fault(cause, row.number, self.columns[key].heading)
        if says_nothing(cell):
            return None
        return self.read(row, self.columns[key], convert)

    def named(self, row: Row, key: str, names: Names) -> list[str] | None:
        """A name such as "NA" or "all" is a name first."""
        if name := names.find(str(self.cell(row, key) or "")):
            return [name]
        return self.optional(row, key, names.several) or None

    def number(self, cell: Any, column: Column, **limits: float) -> float:
        """Durations come in minutes. A cell may repeat the unit of its heading."""
        key, _, unit = column.meaning
        is_duration = self._vocabulary.units.get(key) is MINUTES and key != "cost_per_time"
        if is_duration and (minutes := clock_in(cell)) is not None:
            if MINUTES.get(unit, 60) != 60 and minutes >= 60 and isinstance(cell, str):
                raise InputError(f"{shown(cell)} may be hours or minutes; write a plain number")
            return as_number(minutes, key)
        if isinstance(readable(cell), str):
            match = _WITH_UNIT.fullmatch(cell)
            own = measure_named(match[2]).replace("/", "") if match else None
            if match and own and (own == unit or (is_duration and own in MINUTES)):
                cell, unit = match[1], own
            cell = self._numerals.parse(cell, None if key in ("lat", "lon") else column.position)
        number = as_number(cell, key, **limits)
        if is_duration and unit:
            return float(exact(number) * round(60 * MINUTES[unit]) / 60)
        return number

    def figure(self, row: Row, key: str, **limits: float) -> float | None:
        return self.optional(row, key, lambda cell: self.number(cell, self.columns[key], **limits))

    def fault_repeats(self, key: str, names: Sequence[str | None]) -> None:
        first: dict[str, int] = {}
        for row, name in zip(self.rows, names, strict=True):
            if name is not None and first.setdefault(name, row.number) != row.number:
                cause = f"{key} {shown(name)} is repeated: row {first[name]} has it too"
                self.sheet.fault(cause, row.number, self.columns[key].heading)
