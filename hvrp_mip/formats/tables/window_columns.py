"""Find both ends of the time windows, so that one is never used without the other."""

import re
from difflib import get_close_matches
from typing import Any

from hvrp_mip.core.errors import shown
from hvrp_mip.formats.tables.columns import TableColumn, has_no_heading
from hvrp_mip.formats.tables.headings import IGNORE
from hvrp_mip.formats.tables.meanings import Meaning, slot_of, words_in
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.time_cells import is_time
from hvrp_mip.formats.tables.units import MINUTES

ENDS = "window_from", "window_to"
_STAMP = re.compile("creat|order|placed|updat|modif", re.IGNORECASE)
_WORDS_FOR_ENDS = (
    {
        "from",
        "start",
        "starts",
        "begin",
        "open",
        "opens",
        "opening",
        "earliest",
        "early",
        "after",
        "first",
    },
    {"to", "until", "till", "til", "end", "ends", "finish", "stop", "close", "closes", "closing"}
    | {"closed", "latest", "late", "before", "by", "last"},
)


def end_columns(table: Records) -> list[list[TableColumn | None]]:
    """The two columns of each window that has its ends apart."""
    parts = dict.fromkeys(column.meaning.part for key in ENDS for column in table.of_key(key))
    return [[table.columns.get(slot_of(key, part)) for key in ENDS] for part in parts]


def pair_window_columns(stops: Records) -> None:
    """For the fleet's shifts too."""
    for ends in end_columns(stops):
        column, *others = filter(None, ends)
        if column.meaning.part and not others:
            stops.set_aside(column, "it is one end of a window, and no column has the other")
    if window := stops.columns.get("window"):
        after = window.position + 1
        if rivals := [stops.columns[key] for key in ENDS if key in stops.columns]:
            stops.clash([window, rivals[0]], "window")
        elif _holds_one_time_each(stops, window, after):  # under a merged heading
            del stops.columns["window"]
            for key, position in zip(ENDS, (window.position, after), strict=True):
                stops.columns[key] = TableColumn(position, window.heading, Meaning(key, 1))
        elif stops.sheet.delimiter and after == len(stops.header.cells) and stops.filled(after):
            cause = f"a cell with {stops.sheet.delimiter!r} in it needs quotes"
            stops.sheet.fault(f"some rows have more cells than headings; {cause}")
    elif sum(key in stops.columns for key in ENDS) == 1:
        _find_partner(stops)
    if (
        not stops.sheet.faults
        and not (stops.of_key("window") or stops.of_key("windows"))
        and not any(map(all, end_columns(stops)))
    ):
        for position in [position for position in _free(stops) if _holds_times(stops, position)]:
            heading = stops.header.at(position)
            stops.sheet.mention(
                f"no window is read from the times under {shown(heading)}; if they are one, "
                f"say which end, as in {renaming(heading, 'window_to')}"
            )


def _holds_one_time_each(stops: Records, window: TableColumn, after: int) -> bool:
    def is_range(cell: Any) -> bool:
        return isinstance(cell, str) and not is_time(cell) and any(c in cell for c in "-\u2013")

    is_free = has_no_heading(stops.header, after) and bool(stops.filled(after))
    return is_free and not any(map(is_range, stops.filled(window.position)))


def _find_partner(stops: Records) -> None:
    have = 0 if ENDS[0] in stops.columns else 1
    known, key = stops.columns[ENDS[have]], ENDS[1 - have]
    stem = [word for word in words_in(known.heading) if word not in _WORDS_FOR_ENDS[have]]
    doubtful = []
    for position in _free(stops):
        heading = str(stops.header.at(position) or "")
        words = words_in(heading)
        rest = [word for word in words if word not in _WORDS_FOR_ENDS[0] | _WORDS_FOR_ENDS[1]]
        names_the_end = bool(_WORDS_FOR_ENDS[1 - have].intersection(words))
        if names_the_end and rest == stem:
            unit = rest[-1] if rest and rest[-1] in MINUTES else ""
            stops.columns[key] = TableColumn(position, heading, Meaning(key, 1, unit))
            return
        is_beside = position == known.position + 1 - 2 * have and not _STAMP.search(heading)
        is_misspelt = get_close_matches(heading[:100].lower(), [key], 1, 0.8)
        are_numbers = not any(str(cell)[:1].isalpha() for cell in stops.filled(position))
        if is_misspelt or (
            (is_beside and names_the_end and are_numbers)
            or ((is_beside or names_the_end) and _holds_times(stops, position))
        ):
            doubtful.append(heading)
    for heading in doubtful[:1]:
        advice = f"if it is, use {renaming(heading, key)}; if not, {renaming(heading, IGNORE)}"
        stops.sheet.fault(
            f"{shown(known.heading)} is one end of the windows, and the column "
            + (f"{shown(heading)} may be the other; {advice}" if heading else "")
            + f"beside it has no heading; call that {key}, or remove it" * (not heading),
            stops.header.number,
        )


def _free(stops: Records) -> list[int]:
    return [p for p in stops.unused() if stops.filled(p) and not stops.is_passed_over(p)]


def _holds_times(stops: Records, position: int) -> bool:
    cells = stops.filled(position)[:100]
    return 2 * sum(map(is_time, cells)) > len(cells)
