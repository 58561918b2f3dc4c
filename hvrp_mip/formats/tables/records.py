"""A sheet with a row for each thing, whose cells are read by key."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from hvrp_mip.core.constants import MAX_NUMBER
from hvrp_mip.core.errors import InputError, listed, shown
from hvrp_mip.core.validation import as_number, exact
from hvrp_mip.formats.tables.cells import Names, clock_in, readable, says_nothing
from hvrp_mip.formats.tables.columns import HEADING_ROWS, TableColumn, headed
from hvrp_mip.formats.tables.headings import IGNORE, Vocabulary
from hvrp_mip.formats.tables.meanings import Source, spelling
from hvrp_mip.formats.tables.numerals import Numerals
from hvrp_mip.formats.tables.sheet import Row, Sheet, row_numbers
from hvrp_mip.formats.tables.sifting import sifted
from hvrp_mip.formats.tables.totals import total_rows
from hvrp_mip.formats.tables.units import LOAD_SCALES, MINUTES, is_unit, ratio, split_unit

_Value = TypeVar("_Value")

_LABELS = ("id", "name", "kind", "vehicle_id", "driver")  # of several, the best is taken
_LISTS = ("vehicle_types", "together", "apart")
_NO_EVIDENCE = (*_LABELS, *_LISTS, "depot", "window_from", "window_to", "from", "to")
_NEVER_SUMMED = ("x", "lat", "position", "kind", "speed", "depot", "activity")
_NOT_NONE = ("count", "vehicle_types", "returns")
_SUFFIXES = ("t", "g", "m", "tons")  # beside these, a plain number is likely in another unit


def renaming(heading: object, key: str) -> str:
    """The flag that makes a heading the column `key`."""
    return f"--column {shown(f'{heading}={key}')}"


class Records:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.sheet, self.vocabulary = sheet, vocabulary
        self.header, found, self.rows = headed(sheet, vocabulary)
        # By position, the columns with known headings that are not read, each with the cause.
        found, self._set_aside = sifted(found, self.header, self.rows, vocabulary)
        found.sort(key=lambda column: (column.meaning.source, column.meaning.rank))
        label = next(iter(vocabulary.names))
        self.labels = [column for column in found if column.meaning.key == label]
        self.loads = _chosen_loads([c for c in found if c.meaning.key == vocabulary.load])
        self.pickups = sorted(column for column in found if column.meaning.key == "pickup")
        others = [c for c in found if c.meaning.key not in (vocabulary.load, "pickup")]
        self.columns = self._best_of(others)  # by slot
        self._drop_totals()
        self._check_widths()
        self._self_describing: set[int] = set()  # columns in which every number has its unit
        self.loads = [self._with_cells_unit(column) for column in self.loads]
        self.pickups = [self._with_cells_unit(column) for column in self.pickups]
        for slot, column in self.columns.items():
            if column.meaning.key in vocabulary.units and not self._is_duration(column.meaning.key):
                self.columns[slot] = self._with_cells_unit(column)
        # Coordinates are often pasted in with points, whatever the rest of the sheet has.
        no_evidence = _NO_EVIDENCE + ("lat", "lon") * (sheet.delimiter == ";")
        no_evidence += (*vocabulary.holds, "group", "breaks")  # these may yet be set aside
        numeric = [c.position for c in found if c.meaning.slot == c.meaning.key not in no_evidence]
        self._numerals = Numerals(self.rows, numeric, sheet.delimiter)

    def _best_of(self, columns: list[TableColumn]) -> dict[str, TableColumn]:
        rivals: dict[str, list[TableColumn]] = defaultdict(list)
        for column in columns:
            same = rivals[column.meaning.slot]
            if not same or same[0].meaning.source == column.meaning.source:
                same.append(column)
        for key, (best, *others) in rivals.items():
            is_twin = bool(others) and others[0].meaning == best.meaning
            if key in _LABELS and best.meaning.source == Source.FALLBACK:
                continue
            if best.meaning.key == "service_time" and best.meaning.part:  # may be of no type
                continue
            if is_twin or (others and best.meaning.rank and key not in _LABELS):
                self.clash([best, *others], key)
        return {key: best for key, (best, *_) in rivals.items()}

    def clash(self, columns: Sequence[TableColumn], key: str) -> None:
        self.sheet.fault(
            f"the columns {listed([column.heading for column in columns])} could each be the "
            f"{key}; remove all but one, or pass over the others as in "
            f"{renaming(columns[-1].heading, IGNORE)}"
            + f"; several measures need names, as in {key}_kg"
            * (key == self.vocabulary.load),
            self.header.number,
        )

    def _drop_totals(self) -> None:
        loads = [column.position for column in self.loads]
        fixed = [self.columns[key].position for key in _NEVER_SUMMED if key in self.columns]
        totals = total_rows(self.rows, loads, fixed, self.sheet.delimiter)
        if numbers := [row.number for row in totals]:
            dropped = set(numbers)
            self.rows = [row for row in self.rows if row.number not in dropped]
            verb = "are" if numbers[1:] else "is"
            self.sheet.mention(f"{row_numbers(numbers)} {verb} ignored, as totals")

    def _check_widths(self) -> None:
        sheet, width = self.sheet, len(self.header.cells)
        if sheet.delimiter is None:
            return
        last = next((c for c in self.columns.values() if c.position == width - 1), None)
        width += bool(last and last.meaning.key == "window")  # its end may have no heading
        for row in [row for row in self.rows if len(row.cells) > width]:
            cause = f"it has {len(row.cells)} cells for {len(self.header.cells)} headings"
            sheet.fault(f"{cause}; a cell with {sheet.delimiter!r} in it needs quotes", row.number)
        if self.rows and (sheet.last_width or width) < min(
            [len(self.header.cells), *(len(row.cells) for row in self.rows[:-1])]
        ):
            cause = "the file seems to be cut short here; if it is whole, end its last line"
            sheet.fault(cause, sheet.rows[-1].number)

    def _with_cells_unit(self, column: TableColumn) -> TableColumn:
        """A heading without a unit takes the one that its cells state."""
        key = column.meaning.key
        known = self.vocabulary.units.get(key) or [u for scale in LOAD_SCALES for u in scale]
        cells = (split_unit(row.at(column.position)) for row in self.rows)
        units = Counter(u for n, u in cells if not says_nothing(n) and n not in (0, "0"))
        stated = [unit for unit, _ in units.most_common() if unit in known]
        if not stated or column.meaning.unit not in ("", "weight", "volume"):
            return column
        unit = next((u for u in ("kg", "km") if stated[1:] and ratio(stated[0], u)), stated[0])
        if not units[""]:
            self._self_describing.add(column.position)
        elif stated[1:] or unit in _SUFFIXES:
            cause = "some cells state a unit and others do not; add the others' to the heading"
            self.sheet.fault(cause, self.header.number, column.heading)
        else:
            self.sheet.mention(f"plain numbers under {shown(column.heading)} are read as {unit}")
        return column.in_unit(unit)

    def states_each_unit(self, column: TableColumn) -> bool:
        return column.position in self._self_describing

    def unused(self) -> list[int]:
        """The positions of the columns that have a heading or a cell, and are not read."""
        used = {column.position for column in (*self.columns.values(), *self.loads, *self.pickups)}
        rows = [self.header, *self.rows]
        return [
            position
            for position in range(max(len(row.cells) for row in rows))
            if position not in used and any(row.at(position) is not None for row in rows)
        ]

    def of_key(self, key: str) -> list[TableColumn]:
        """All the columns for it, such as one for each vehicle type."""
        return sorted(column for column in self.columns.values() if column.meaning.key == key)

    def set_aside(self, column: TableColumn, cause: str = "") -> None:
        """Leaves it unread after all. One that the user has named is refused instead."""
        if column.meaning.source == Source.USER:
            self.sheet.fault(cause, self.header.number, column.heading)
        self.columns = {slot: other for slot, other in self.columns.items() if other != column}
        self.pickups = [other for other in self.pickups if other != column]
        self._set_aside[column.position] = cause

    def is_passed_over(self, position: int) -> bool:
        """Whether the user asked for that."""
        return self.vocabulary.renames.get(spelling(self.header.at(position))) == IGNORE

    def called(self, column: TableColumn) -> str:
        """The spelling of its heading, or of what the user says that this means."""
        return spelling(self.vocabulary.renames.get(spelling(column.heading), column.heading))

    def filled(self, position: int) -> list[Any]:
        return [cell for row in self.rows if not says_nothing(cell := row.at(position))]

    def require(self, key: str, example: str) -> None:
        if key not in self.columns and not (key == self.vocabulary.load and self.loads):
            tops = (row.cells for row in self.sheet.rows[:HEADING_ROWS])
            seen = self.header.cells or max(tops, key=len, default=[])
            names = listed([str(cell) for cell in seen if cell is not None]) or "nothing"
            self.sheet.fault(
                f"there is no column {key!r}, as in {example}; the headings are {names}; "
                f"add one, or name it as in {renaming('HEADING', key)}",
                self.header.number,
            )

    def mention_ignored(self) -> None:
        keys, notes = [*self.vocabulary.names, self.vocabulary.load], []
        for position in self.unused():
            if (heading := self.header.at(position)) is None:
                notes.append(f"{self.sheet.letters(position)}, which has no heading")
            elif cause := self._set_aside.get(position):
                self.sheet.mention(f"ignored column: {shown(heading)}; {cause}")
            elif not self.is_passed_over(position):
                taken = (*self.columns, *["pickup"] * bool(self.pickups), heading)
                free = [key for key in keys if key not in taken]
                near = get_close_matches(str(heading)[:100].lower(), free, 1, 0.8) or [
                    key
                    for key, cue in self.vocabulary.cues.items()
                    if key in free and re.search(cue, spelling(heading))
                ]
                hint = f" (did you mean {' or '.join(map(repr, near))}?)"
                notes.append(shown(heading) + hint * bool(near))
        if notes:
            self.sheet.mention(f"ignored column{'s' * (len(notes) > 1)}: {', '.join(notes[:50])}")
        for column in (*self.columns.values(), *self.pickups):
            if column.meaning.source == Source.GUESS:
                self.sheet.mention(
                    f"{shown(column.heading)} is read as {column.meaning.key}; if it means "
                    f"something else, give {renaming(column.heading, IGNORE)}"
                )

    def cell(self, row: Row, key: str) -> Any:
        return row.at(self.columns[key].position) if key in self.columns else None

    def unit(self, key: str) -> str:
        return self.columns[key].meaning.unit if key in self.columns else ""

    def read(
        self, row: Row, column: TableColumn, convert: Callable[[Any], _Value]
    ) -> _Value | None:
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

    def _is_duration(self, key: str) -> bool:
        return self.vocabulary.units.get(key) is MINUTES and not key.startswith("cost_per")

    def number(self, cell: Any, column: TableColumn, low: float = 0.0) -> float:
        """In the column's unit, though a cell may state another. Durations come in minutes."""
        key, unit = column.meaning.key, column.meaning.unit
        is_duration = self._is_duration(key)
        if is_duration and (minutes := clock_in(cell)) is not None:
            if MINUTES.get(unit, 60) != 60 and minutes >= 60 and isinstance(cell, str):
                raise InputError(f"{shown(cell)} may be hours or minutes; write a plain number")
            return as_number(minutes, key)
        wanted = "min" if is_duration else unit
        factor = ratio(unit or wanted, wanted)
        if isinstance(readable(cell), str):
            digits, own = split_unit(cell)
            if own and (stated := ratio(own, wanted)):
                cell, factor = digits, 1 / stated if key.startswith("cost_per") else stated
            elif is_unit(own):
                unit = f"in {wanted}" if wanted else "a plain number"
                raise InputError(f"{shown(cell)} has a unit that does not fit; write it {unit}")
            cell = self._numerals.parse(cell, None if key in ("lat", "lon") else column.position)
        number = as_number(cell, key, low)
        return number if factor in (None, 1) else float(exact(number) * (factor or 1))

    def figure(self, row: Row, key: str) -> Any:
        """A number or `None`. A rule's own converter decides which numbers it takes."""
        convert = self.vocabulary.converters.get(key)

        def read(cell: Any) -> Any:
            number = self.number(cell, self.columns[key], low=-MAX_NUMBER if convert else 0)
            return convert(number, key) if convert else number

        return self.optional(row, key, read)

    def fault_repeats(self, key: str, names: Sequence[str | None], advice: str) -> None:
        first: dict[str, int] = {}
        for row, name in zip(self.rows, names, strict=True):
            if name is not None and first.setdefault(name, row.number) != row.number:
                cause = f"{key} {shown(name)} is repeated: row {first[name]} has it too; {advice}"
                self.sheet.fault(cause, row.number, self.columns[key].heading)


def _chosen_loads(columns: list[TableColumn]) -> list[TableColumn]:
    """Once the user has named one, the others count only as further measures."""
    named = [column.meaning.unit for column in columns if column.meaning.source == Source.USER]
    return sorted(
        column
        for column in columns
        if not named
        or column.meaning.source == Source.USER
        or column.meaning.unit not in ("", *named)
    )
