"""The user's own mapping from headings to columns."""

from collections.abc import Iterable, Mapping
from typing import Any

from hvrp_mip.core.errors import FaultsError, InputError, shown, unknown
from hvrp_mip.formats.tables.columns import HEADING_ROWS
from hvrp_mip.formats.tables.headings import (
    CONSTRAINTS,
    DEPOTS,
    FLEET,
    IGNORE,
    LEGS,
    SHIPMENTS,
    STOPS,
    Vocabulary,
)
from hvrp_mip.formats.tables.meanings import meaning_of, spelling
from hvrp_mip.formats.tables.sheet import Sheet

_BY_ROLE = {
    "stops": STOPS,
    "depots": DEPOTS,
    "fleet": FLEET,
    "distances": LEGS,
    "times": LEGS,
    "constraints": CONSTRAINTS,
    "shipments": SHIPMENTS,
}


def vocabularies_for(sheets: Mapping[str, Sheet], columns: Any) -> dict[str, Vocabulary]:
    """By role. A heading such as `fleet.Type` is meant for that table alone."""
    if not isinstance(columns := {} if columns is None else columns, Mapping):
        raise InputError(f"columns must map headings to columns, not {shown(columns)}")
    renames: dict[str, dict[str, str]] = {role: {} for role in _BY_ROLE}
    faults = []
    for pair in ((str(heading), str(column or IGNORE)) for heading, column in columns.items()):
        for heading, column in (pair, pair[::-1]):  # the pair may be the wrong way round
            if found := _uses(sheets, heading, column):
                for role, own in found:
                    renames[role][spelling(own)] = column
                break
        else:
            faults.append(f"--column {shown('='.join(pair))}: {_why_unused(sheets, *pair)}")
    if faults:
        raise FaultsError(*faults)
    return {role: known._replace(renames=renames[role]) for role, known in _BY_ROLE.items()}


def _uses(sheets: Mapping[str, Sheet], heading: str, column: str) -> list[tuple[str, str]]:
    """The tables that have such a heading and can have such a column, each with the heading."""
    return [
        (role, own)
        for role, own in _tables_with(sheets, heading)
        if column == IGNORE or meaning_of(column, _BY_ROLE[role])
        # What is said of the stops' "Weight" must not change a constraint.
        if not (role == "constraints" and own == heading and meaning_of(own, CONSTRAINTS))
    ]


def _tables_with(sheets: Mapping[str, Sheet], heading: str) -> list[tuple[str, str]]:
    options = [(role, heading.removeprefix(f"{role}.")) for role in _BY_ROLE if role in sheets]
    return [
        (role, own) for role, own in options if spelling(own) in map(spelling, _texts(sheets[role]))
    ]


def _why_unused(sheets: Mapping[str, Sheet], heading: str, column: str) -> str:
    if tables := _tables_with(sheets, heading):
        known = _BY_ROLE[tables[0][0]]
        return unknown("column", column, filter(None, [known.load, *known.names, IGNORE]))
    return unknown("heading", heading, (text for s in sheets.values() for text in _texts(s)))


def _texts(sheet: Sheet) -> Iterable[str]:
    cells = (cell for row in sheet.rows[:HEADING_ROWS] for cell in row.cells[:200])
    return (cell for cell in cells if isinstance(cell, str))
