"""The drivers' breaks: each in one cell, or in columns for its window and its duration."""

import re
from functools import partial
from typing import Any

from hvrp_mip.core.entities import Break
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.times import Window, as_window
from hvrp_mip.formats.tables.cells import flag_in, is_yes_or_no, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.meanings import Meaning, slot_of
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.time_cells import breaks_in, ends_in, has_window, is_time
from hvrp_mip.formats.tables.windows import Windows

_KEYS = "breaks", "break_from", "break_to", "break_duration"
_HOW = "a break needs the times between which it starts and its duration, as in 12:00-13:30 30 min"
_OF_A_WINDOW = re.compile("window|earliest|latest", re.IGNORECASE)
_LONGEST_FIXED = 60  # minutes; a longer span is rather a window whose duration is missing


def pair_break_columns(fleet: Records) -> None:
    """Settles what a column "Break" holds, and sets aside those that state only half a break."""
    for part in _parts(fleet):
        whole, opens, _, length = _columns(fleet, part)
        cells = fleet.filled(whole.position) if whole else []
        if whole and cells and not any(map(_says_when, cells)):
            key = "break_duration" if opens else "break_from"
            if bool(opens) != bool(length) and (opens or any(map(is_time, cells))):
                del fleet.columns[whole.meaning.slot]
                fleet.columns[slot_of(key, part)] = whole.as_key(key)
            else:
                fleet.set_aside(whole, _HOW)
        whole, opens, closes, length = columns = _columns(fleet, part)
        if not whole and not (opens and (closes or length)):
            for column in filter(None, columns):
                fleet.set_aside(column, _HOW)


def break_times(fleet: Records) -> list[tuple[TableColumn, Any]]:
    """Every cell, or piece of one, that is a moment."""
    ends = [*fleet.of_key("break_from"), *fleet.of_key("break_to")]
    return [(column, cell) for column in ends for cell in fleet.filled(column.position)] + [
        (column, end)
        for column in fleet.of_key("breaks")
        for cell in fleet.filled(column.position)
        for when, _ in breaks_in(cell)
        for end in ends_in(when) or [when]
    ]


def breaks_of(fleet: Records, row: Row, windows: Windows) -> list[Break]:
    breaks: list[Break] = []
    for part in _parts(fleet):
        whole, opens, closes, length = _columns(fleet, part)
        faults = len(fleet.sheet.faults)
        duration = length and fleet.figure(row, length.meaning.slot)
        start, end = (column and windows.time(fleet, row, column) for column in (opens, closes))
        if len(fleet.sheet.faults) > faults:
            continue
        if whole and not _is_none(row.at(whole.position)):
            if (start, end) != (None, None):
                fleet.sheet.fault("this break has its times twice", row.number, whole.heading)
            breaks += (
                fleet.read(row, whole, partial(_in_cell, fleet, whole, windows, duration)) or ()
            )
        elif (duration or (start, end) != (None, None)) and (column := opens or length or closes):
            with fleet.sheet.noting_faults(row.number, column.heading):
                if start is None or (closes and end is None):
                    raise InputError(_HOW)
                window = as_window([start, start if end is None else end], "the break")
                breaks.append(_break(fleet, column, window, duration))
    return [rest for rest in breaks if rest.duration]


def _in_cell(
    fleet: Records, column: TableColumn, windows: Windows, duration: float | None, cell: Any
) -> list[Break]:
    breaks, as_length = (
        [],
        column._replace(meaning=Meaning("break_duration", 0, column.meaning.unit)),
    )
    for when, length in breaks_in(cell):
        own = duration if length is None else fleet.number(length, as_length)
        if duration not in (None, own):
            raise InputError("this break has two durations; keep one")
        if has_window(when):
            window = windows.both_ends(fleet, column, when)
        elif own is not None and (length or is_time(when)):
            window = (windows.moment(fleet, column, when),) * 2
        else:
            raise InputError(f"{shown(cell)} cannot be read; {_HOW}")
        breaks.append(_break(fleet, column, window, own))
    return breaks


def _break(fleet: Records, column: TableColumn, window: Window, duration: float | None) -> Break:
    opens, closes = window
    if duration is None:
        if not 0 < closes - opens <= _LONGEST_FIXED or _OF_A_WINDOW.search(column.heading):
            raise InputError(f"the duration is missing; {_HOW}")
        window, duration = (opens, opens), closes - opens
    if window[0] == window[1]:
        fleet.sheet.mention(
            f"a break under {shown(column.heading)} is read as starting at exactly its time; "
            "to let it move, give a window and a duration, as in 12:00-13:30 30 min"
        )
    return Break(window, duration)


def _parts(fleet: Records) -> list[str]:
    return sorted({column.meaning.part for key in _KEYS for column in fleet.of_key(key)})


def _columns(fleet: Records, part: str) -> list[TableColumn | None]:
    return [fleet.columns.get(slot_of(key, part)) for key in _KEYS]


def _says_when(cell: Any) -> bool:
    return any(length or has_window(when) for when, length in breaks_in(cell))


def _is_none(cell: Any) -> bool:
    return says_nothing(cell) or (is_yes_or_no(cell) and not flag_in(cell))
