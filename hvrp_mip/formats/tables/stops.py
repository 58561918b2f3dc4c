"""The table of depots and customers."""

import re
from difflib import get_close_matches
from typing import Any

from hvrp_mip.errors import InputError, shown
from hvrp_mip.formats.tables.cells import Names, folded, name_in, says_nothing
from hvrp_mip.formats.tables.loads import load_in
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.windows import Windows
from hvrp_mip.limits import MAX_NUMBER
from hvrp_mip.problem import Customer, Depot

EXAMPLE = "id, lat, lon, demand"
_PICKUP = re.compile(r"(pick[- ]?up|collect|collection|backhaul)s?")
_REACH = {"x": MAX_NUMBER, "y": MAX_NUMBER, "lat": 90, "lon": 180}


def depot_rows(stops: Records) -> list[Row]:
    column = stops.columns.get("kind")
    kinds = [folded(str(stops.cell(row, "kind"))) for row in stops.rows]
    is_plain = "depot" not in kinds and not any(map(_PICKUP.fullmatch, kinds))
    if column and column.meaning.rank and is_plain:  # some other sort of type
        del stops.columns["kind"]
    if "kind" not in stops.columns:
        return stops.rows[:1]
    if "depot" not in kinds:
        stops.sheet.fault("no row says 'depot'", stops.header.number, column and column.heading)
    return [row for row in stops.rows if stops.optional(row, "kind", _is_depot)]


def _is_depot(cell: Any) -> bool:
    kind = folded(name_in(cell))
    if _PICKUP.fullmatch(kind):
        raise InputError(f"{shown(cell)} is not supported: every demand is a delivery")
    if kind != "depot" and get_close_matches(kind, ["depot"], 1, 0.78):
        raise InputError(f"unknown kind {shown(cell)}; did you mean 'depot'?")
    return kind == "depot"


def require_coordinates(stops: Records, needed: bool) -> None:
    for pair in (("x", "y"), ("lat", "lon")):
        if any(key in stops.columns for key in pair):
            needed = False
            for key in pair:
                stops.require(key, EXAMPLE)
    if needed:
        cause = "give columns x and y, or lat and lon, or a table of distances"
        stops.sheet.fault(cause, stops.header.number)


class PlaceReader:
    """A faulty cell is noted, and left at its default so that the reading can go on."""

    def __init__(self, stops: Records, measures: list[str], types: Names, mapped: bool) -> None:
        """`mapped` says that every place needs its coordinates."""
        self._stops, self._measures, self._types = stops, measures, types
        self._windows = Windows(stops)
        planar = any(stops.cell(row, "x") is not None for row in stops.rows)
        self._needed = () if not mapped else ("x", "y") if planar else ("lat", "lon")

    def customer(self, row: Row, name: str) -> Customer:
        stops = self._stops
        return Customer(
            name,
            load_in(stops, row, self._measures, 0.0),
            stops.figure(row, "service_time") or 0.0,
            window=self._windows.of(row),
            vehicle_types=stops.named(row, "vehicle_types", self._types),
            skip_cost=stops.figure(row, "skip_cost"),
            **self._position(row),
        )

    def depot(self, row: Row, name: str) -> Depot:
        stops, place = self._stops, self.customer(row, name)
        loads = place.demand.values() if len(self._measures) > 1 else [place.demand]
        filled = [column for column, load in zip(stops.loads, loads, strict=False) if load]
        rules = ("service_time", "vehicle_types", "skip_cost")
        filled += [stops.columns[key] for key in rules if getattr(place, key)]
        for column in filled:
            cause = f"a depot can have no {column.meaning.key}"
            if "kind" not in stops.columns:
                cause += "; the first row is the depot, unless a column 'kind' marks another"
            stops.sheet.fault(cause, row.number, column.heading)
        return Depot(name, x=place.x, y=place.y, lat=place.lat, lon=place.lon, window=place.window)

    def _position(self, row: Row) -> dict[str, Any]:
        stops, position = self._stops, {}
        for pair in (("x", "y"), ("lat", "lon")):
            values = {k: stops.figure(row, k, low=-_REACH[k], high=_REACH[k]) for k in pair}
            blanks = [k for k in pair if k in stops.columns and says_nothing(stops.cell(row, k))]
            for key in blanks if len(blanks) == 1 or pair == self._needed else ():
                stops.sheet.fault(f"{key} is missing", row.number, stops.columns[key].heading)
            position.update(values if None not in values.values() else {})
        return position
