"""How long a stop takes with each vehicle type, and how long loading takes at a depot."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from hvrp_mip.core.errors import listed, shown, unknown
from hvrp_mip.formats.tables.cells import Names, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.depots import PlaceRow, PlaceRows
from hvrp_mip.formats.tables.meanings import Source, spelling
from hvrp_mip.formats.tables.numerals import numbers_by_type
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Row

Types = Mapping[str, Sequence[str]]  # the vehicle types that each name stands for

_NAMED_TIME = re.compile(r"[^\W\d_].*[:=]\s*\d")


def settle_service_columns(stops: Records, places: PlaceRows, types: Types) -> None:
    """Sets aside the likes of "Service level", and a "Loading time" of the customers."""
    for table in {id(t): t for t in (stops, *(depot.table for depot in places.depots))}.values():
        for column in table.of_key("service_time"):
            if column.meaning.part and _type_of(column, types) is None:
                is_time = "time" in spelling(column.heading) or column.meaning.source == Source.USER
                cause = f"it is for an {unknown('vehicle type', column.meaning.part, types)}"
                table.set_aside(column, cause * is_time)
    loading = stops.columns.get("loading_time")
    cells = (stops.cell(entry.row, "loading_time") for entry in places.customers)
    if loading and any(not says_nothing(cell) and cell not in (0, "0") for cell in cells):
        stops.set_aside(
            loading,
            "only a depot has a loading time; if it is the time at each stop, "
            f"give {renaming(loading.heading, 'service_time')}",
        )


def _type_of(column: TableColumn, types: Types) -> str | None:
    part = spelling(column.meaning.part)
    names = [name for name in types if part in (spelling(name), f"{spelling(name)}s")]
    return names[0] if len(names) == 1 else None


def service_in(table: Records, row: Row, types: Types, allowed: Sequence[str] | None) -> Any:
    """A number, or one for each type. The plain column holds for the types without their own."""
    faults, stated, default = len(table.sheet.faults), list[tuple[str, float]](), None
    if _is_by_type(table.cell(row, "service_time")):
        column = table.columns["service_time"]
        stated = table.read(row, column, lambda cell: _in_cell(table, column, cell, types)) or []
    else:
        default = table.figure(row, "service_time")
    columns = table.of_key("service_time")
    for column in columns:
        name = column.meaning.part and _type_of(column, types)
        if name and (time := table.figure(row, column.meaning.slot)) is not None:
            stated.append((name, time))
    if not stated:
        return default or 0.0
    # A vehicle's own time overrules that of the type which it shares with others.
    stated.sort(key=lambda pair: -len(types[pair[0]]))
    times = {vehicle: time for name, time in stated for vehicle in types[name]}
    everyone = dict.fromkeys(vehicle for group in types.values() for vehicle in group)
    missing = [name for name in allowed or everyone if name not in times]
    if len(set(stated)) > len(dict(stated)):
        table.sheet.fault("a type has two service times; keep one", row.number, columns[0].heading)
    if missing and default is None and len(table.sheet.faults) == faults:
        cause = (
            f"there is no service time for {listed(missing)}, which may serve this stop; "
            "give one, or name the types that may in a column 'vehicle_types'"
        )
        table.sheet.fault(cause, row.number, columns[0].heading)
    return times | dict.fromkeys(missing, default or 0.0)


def _is_by_type(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NAMED_TIME.search(cell))
    return isinstance(cell, Mapping)


def _in_cell(
    table: Records, column: TableColumn, cell: Any, types: Types
) -> list[tuple[str, float]]:
    names = Names("vehicle type", types)
    pairs = numbers_by_type(cell, table.sheet.delimiter, "the times as in 'van: 5, truck: 12'")
    return [(names.one(name), table.number(time, column)) for name, time in pairs]


def loading_in(depot: PlaceRow) -> float:
    """From either column, in either of its rows if the depot is listed twice."""
    times = {
        time
        for entry in filter(None, (depot, depot.twin))
        for key in ("service_time", "loading_time")
        if (time := entry.table.figure(entry.row, key))
    }
    if len(times) > 1:
        cause = f"{shown(depot.name)} has two loading times, {min(times):g} and {max(times):g}"
        depot.table.sheet.fault(f"{cause}; keep one", depot.row.number)
    return max(times, default=0.0)
