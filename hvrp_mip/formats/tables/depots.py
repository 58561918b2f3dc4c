"""Which places are depots: marked among the stops, or given apart."""

import re
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NamedTuple

from hvrp_mip.core.errors import InputError, shown, unknown
from hvrp_mip.formats.tables.cells import Names, flag_in, folded, name_in, name_or_none
from hvrp_mip.formats.tables.coordinates import (
    GLOBE,
    PLANE,
    find_coordinates,
    has_coordinates,
    is_planar,
    pair_in,
    position_in,
)
from hvrp_mip.formats.tables.orders import row_names
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row, Sheet
from hvrp_mip.formats.tables.window_columns import pair_window_columns

_PICKUP = re.compile(r"(pick[- ]?up|collect|collection|backhaul)s?")
_DEPOT_NAME = re.compile(
    r"((main|central|the|our) )?(depot|warehouse|hub|yard|dc|lager)(\b.*|[_\d]+)?|d|d?0+"
)
_NO_LOAD = (None, 0, "0", "-", "\u2013")
HOW_TO_NAME = "--depot takes its id, its coordinates or a table"


class PlaceRow(NamedTuple):
    """A depot or a stop, and where it is written."""

    id: str
    name: str  # as the row has it, which several orders may share
    table: Records
    row: Row
    twin: "PlaceRow | None" = None  # the other row of a depot that is listed twice


class PlaceRows(NamedTuple):
    depots: list[PlaceRow]
    customers: list[PlaceRow]
    reason: str = ""  # why the depot is one, unless the tables say so


def sheet_for(depot: str, stops: Records, names: list[str]) -> Sheet:
    """Any label of a place, or its coordinates, as a table of one depot."""
    labels = {
        label: name
        for column in reversed(stops.labels)
        for row, name in zip(stops.rows, names, strict=True)
        if (label := name_or_none(row.at(column.position)))
    }
    name = labels.get(Names("id", labels).find(depot) or "")
    pair, axes = None if name else pair_in(depot), PLANE if is_planar(stops) else GLOBE
    rows: list[list[Any]] = [["id", *axes], ["depot", *pair]] if pair else [["id"], [name or depot]]
    return Sheet("--depot", [Row(0, cells) for cells in rows])


def lists_depots(table: Records, stops: list[str], has_matrix: bool) -> bool:
    """A workbook's sheet "Warehouse" may as well hold its stock, or notes."""
    known = Names("id", stops)
    names = [name_or_none(table.cell(row, "id")) or "" for row in table.rows]
    is_named = bool(names) and (all(map(known.find, names)) or (has_matrix and not table.loads))
    return has_coordinates(table) or (is_named and all(names))


def looks_like_depot(entry: PlaceRow) -> bool:
    return not _has_load(entry.table, entry.row) and bool(_DEPOT_NAME.fullmatch(folded(entry.name)))


def is_collection(table: Records, row: Row) -> bool:
    """Whether its kind says that its demand is collected."""
    return bool(_PICKUP.fullmatch(folded(str(table.cell(row, "kind")))))


def entries_in(table: Records) -> list[PlaceRow]:
    """The rows of a table of depots. What such a table says of loads is its stock."""
    table.loads, table.pickups = [], []
    for key in ("kind", "group", "release_time"):
        table.columns.pop(key, None)
    find_coordinates(table)
    pair_window_columns(table)
    is_unnamed = "id" not in table.columns and len(table.rows) == 1
    names = ["depot"] if is_unnamed else row_names(table, "depot")
    if "id" in table.columns:
        table.fault_repeats("id", names, "rename or remove one")
    return [PlaceRow(name, name, table, row) for name, row in zip(names, table.rows, strict=True)]


def ids_by_name(depots: list[PlaceRow]) -> dict[str, str]:
    """The fleet may name a depot by its id, or by any of its other labels."""
    labels = {
        name: depot.id
        for depot in reversed(depots)
        for label in depot.table.labels
        if (name := name_or_none(depot.row.at(label.position)))
    }
    return labels | {depot.id: depot.id for depot in depots}


def split_places(
    stops: Records, entries: list[PlaceRow], apart: list[PlaceRow] | None
) -> PlaceRows:
    """`apart` are the rows of a table of depots, if there is one."""
    marked, reason = _marked_rows(stops, apart is None), ""
    if marked is None and apart is None:
        marked, reason = _likeliest_row(stops, entries)
    depots: list[PlaceRow] = []
    by_name = {entry.name: entry for entry in reversed(entries)}
    names, likely, twins = Names("id", by_name), list(filter(looks_like_depot, entries)), []
    for depot in apart or ():
        namesake = by_name.get(names.find(depot.name) or "")
        nearby = (e for e in likely if _position(e) and _position(e) == _position(depot))
        if twin := namesake if namesake and _is_same_place(depot, namesake) else next(nearby, None):
            depots.append(_fuller(depot, twin))
            twins.append(twin.row.number)
        else:  # a depot and an order may both have the number 1
            depots.append(depot._replace(id=f"depot {depot.id}") if namesake else depot)
    depots += [e for e in entries if e.row.number in (marked or ()) and e.row.number not in twins]
    homes = {*(marked or ()), *twins}
    return PlaceRows(depots, [entry for entry in entries if entry.row.number not in homes], reason)


def fault_unplaced(depot: PlaceRow, customers: list[PlaceRow]) -> None:
    cause = unknown("stop", depot.id, (entry.id for entry in customers))
    advice = "a depot that is not among the stops needs coordinates"
    depot.table.sheet.fault(f"{cause.rstrip('?')}; {advice}", depot.row.number)


def _position(entry: PlaceRow) -> dict[str, Any]:
    return position_in(entry.table, entry.row, False, False)


def _is_same_place(depot: PlaceRow, stop: PlaceRow) -> bool:
    if _position(depot) and _position(stop):
        return _position(depot) == _position(stop)
    is_from_flag = depot.table.header.number == 0
    return is_from_flag or not _has_load(stop.table, stop.row)


def _fuller(depot: PlaceRow, twin: PlaceRow) -> PlaceRow:
    """Of a depot's two rows, the one that says more is read."""

    def stated(entry: PlaceRow) -> set[str]:
        keys = {key for key in entry.table.columns if entry.table.cell(entry.row, key) is not None}
        kinds = {
            "window": "window",
            "windows": "window",
            "x": "place",
            "lat": "place",
            "position": "place",
        }
        return {kinds[stem] for key in keys if (stem := re.split("[_ ]", key)[0]) in kinds}

    if stated(depot) - stated(twin) and stated(twin) - stated(depot):
        cause = f"the stops describe {shown(depot.name)} too; say all about it in one place"
        depot.table.sheet.fault(cause, depot.row.number)
    elif stated(depot) and stated(depot) >= stated(twin) and not _has_load(twin.table, twin.row):
        return depot._replace(id=twin.id, name=twin.name, twin=twin)
    return twin._replace(twin=depot)


def _has_load(table: Records, *rows: Row) -> bool:
    columns = [*table.loads, *table.pickups]
    return any(row.at(column.position) not in _NO_LOAD for row in rows for column in columns)


def _marked_rows(stops: Records, is_needed: bool) -> set[int] | None:
    """`None` if no column marks any."""
    column = stops.columns.get("kind")
    kinds = [folded(str(stops.cell(row, "kind"))) for row in stops.rows]
    is_plain = "depot" not in kinds and not any(map(_PICKUP.fullmatch, kinds))
    if column and is_plain:
        rows = [row for row, kind in zip(stops.rows, kinds, strict=True) if kind == "warehouse"]
        if rows and not _has_load(stops, *rows):
            return {row.number for row in rows}
        if column.meaning.rank:  # some other sort of type
            del stops.columns["kind"]
    if "kind" in stops.columns:
        if "depot" not in kinds and is_needed:
            cause = f"no row says 'depot'; mark one, or give it apart: {HOW_TO_NAME}"
            stops.sheet.fault(cause, stops.header.number, column and column.heading)
        return {row.number for row in stops.rows if stops.optional(row, "kind", _is_depot)}
    with suppress(InputError):
        rows = [r for r in stops.rows if (cell := stops.cell(r, "is_depot")) and flag_in(cell)]
        if rows and not _has_load(stops, *rows):
            return {row.number for row in rows}
    stops.columns.pop("is_depot", None)  # it rather says which depot serves each stop
    return None


def _is_depot(cell: Any) -> bool:
    kind = folded(name_in(cell))
    if kind != "depot" and get_close_matches(kind, ["depot"], 1, 0.78):
        raise InputError(f"unknown kind {shown(cell)}; did you mean 'depot'?")
    return kind == "depot"


def _likeliest_row(stops: Records, entries: list[PlaceRow]) -> tuple[set[int], str]:
    """The first; but if that is an order, the only one that is called a depot."""
    if not entries:
        return set(), ""
    first, called = entries[0], list(filter(looks_like_depot, entries))
    is_by_name = len(called) == 1 and _has_load(first.table, first.row)
    unloaded = [entry for entry in entries if not _has_load(entry.table, entry.row)]
    is_doubtful = first not in called and first in unloaded[:1] and bool(unloaded[1:])
    depot, reason = (called[0], "by its name") if is_by_name else (first, "the first row")
    if is_by_name or is_doubtful:
        stops.sheet.mention(
            f"{shown(depot.name)} is taken as the depot ({reason}); for another, {HOW_TO_NAME}"
        )
    return {depot.row.number}, reason
