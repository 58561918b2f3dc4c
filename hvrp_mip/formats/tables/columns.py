"""Find a sheet's headings, which may stand below a title and take up two rows."""

import re
from typing import Any, NamedTuple

from hvrp_mip.formats.tables.cells import says_nothing
from hvrp_mip.formats.tables.headings import Vocabulary
from hvrp_mip.formats.tables.meanings import Meaning, meaning_of, words_in
from hvrp_mip.formats.tables.sheet import Row, Sheet
from hvrp_mip.formats.tables.units import measure_named

HEADING_ROWS = 30
_MAX_COLUMNS = 200
_FORMATS = ("", "text", "number", "time", "pcs", "decimal", "dd")


class TableColumn(NamedTuple):
    position: int
    heading: str
    meaning: Meaning

    def in_unit(self, unit: str) -> "TableColumn":
        return self._replace(meaning=self.meaning._replace(unit=unit))

    def as_key(self, key: str) -> "TableColumn":
        return self._replace(meaning=self.meaning._replace(key=key))


class Headed(NamedTuple):
    header: Row
    columns: list[TableColumn]  # those that are known
    rows: list[Row]


def keys_in(sheet: Sheet, vocabulary: Vocabulary) -> set[str]:
    return {column.meaning.key for column in _heading_row(sheet, vocabulary)[1]}


def headed(sheet: Sheet, vocabulary: Vocabulary) -> Headed:
    """Headings that are repeated further down, as on each printed page, are left out."""
    index, columns = _heading_row(sheet, vocabulary)
    if not columns:
        return Headed(Row(0, []), [], [])
    header, *rows = sheet.rows[index:]
    repeats = [header.cells]
    if rows and (joined := _joined(header, rows[0], columns, vocabulary)):
        header, columns = joined, _columns_in(joined, vocabulary)
        repeats.append(rows[0].cells)
    return Headed(header, columns, [row for row in rows if row.cells not in repeats])


def has_no_heading(header: Row, position: int) -> bool:
    """Also true of what pandas calls such a column."""
    heading = header.at(position)
    return heading is None or re.fullmatch(r"Unnamed: \d+", str(heading)) is not None


def _heading_row(sheet: Sheet, vocabulary: Vocabulary) -> tuple[int, list[TableColumn]]:
    """The index of the row that names the most columns, and those."""
    options = [_columns_in(row, vocabulary) for row in sheet.rows[:HEADING_ROWS]] or [[]]
    index = max(range(len(options)), key=lambda i: len({c.meaning.key for c in options[i]}))
    return index, options[index]


def _columns_in(row: Row, vocabulary: Vocabulary) -> list[TableColumn]:
    return [
        TableColumn(position, cell, meaning)
        for position, cell in enumerate(row.cells[:_MAX_COLUMNS])
        if isinstance(cell, str) and cell.lstrip("-.0123456789")
        if (meaning := meaning_of(cell, vocabulary))
    ]


def _joined(
    header: Row, below: Row, columns: list[TableColumn], vocabulary: Vocabulary
) -> Row | None:
    """The headings together with the row `below`, if that holds their units or their parts."""
    known = {column.position: column.meaning for column in columns}
    label = next(iter(vocabulary.names))
    cells: list[Any] = [header.at(i) for i in range(max(len(header.cells), len(below.cells)))]
    above, adds_something = "", False
    for position, cell in enumerate(below.cells):
        above = above if has_no_heading(header, position) else str(header.at(position))
        own = known.get(position)
        if says_nothing(cell) or cell == above:
            continue
        if not isinstance(cell, str) or re.search(r"(?<!m)(?<!ft)\d", cell):
            return None
        both, words = f"{above} {cell}", " ".join(words_in(cell))
        whole, alone = meaning_of(both, vocabulary), meaning_of(cell, vocabulary)
        if own and (words in _FORMATS or measure_named(words).replace(" ", "") == own.unit):
            adds_something |= own.key != label
        elif own and own.key == label:
            return None
        elif whole and (not own or whole.slot != own.slot or whole.unit):
            cells[position], adds_something = both, True
        elif alone and (not own or own.key != alone.key) and alone.key != label:
            cells[position], adds_something = cell, True
        elif own:
            return None
    return Row(header.number, cells) if adds_something else None
