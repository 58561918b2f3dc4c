"""Depots and customers from their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hvrp_mip.core.errors import shown
from hvrp_mip.core.loads import has_amount
from hvrp_mip.core.problem import Customer, Depot
from hvrp_mip.core.rules import claimed_fields
from hvrp_mip.formats.tables.cells import Names, name_in
from hvrp_mip.formats.tables.coordinates import position_in
from hvrp_mip.formats.tables.depots import HOW_TO_NAME, PlaceRow, is_collection, looks_like_depot
from hvrp_mip.formats.tables.loads import amount_under, load_by_measure, load_in
from hvrp_mip.formats.tables.measures import Measures
from hvrp_mip.formats.tables.service_times import loading_in, service_in
from hvrp_mip.formats.tables.windows import Windows


@dataclass
class PlaceReader:
    """A faulty cell is noted, and left at its default so that the reading can go on."""

    measures: Measures
    demand: float  # of each customer, where no column gives it
    types: Mapping[str, Sequence[str]]  # the vehicle types that each name stands for
    windows: Windows
    needs_positions: bool
    is_planar: bool

    def __post_init__(self) -> None:
        self._type_names = Names("vehicle type", self.types)

    def customer(self, entry: PlaceRow) -> Customer:
        table, row = entry.table, entry.row
        names = (self.types and table.named(row, "vehicle_types", self._type_names)) or ()
        allowed = list(dict.fromkeys(t for name in names for t in self.types[name])) or None
        demand, pickup = self._loads(entry)
        service = service_in(table, row, self.types, allowed)
        windows, release = self.windows.of(table, row), table.columns.get("release_time")
        return Customer(
            entry.id,
            demand,
            service,
            window=windows[0] if len(windows) == 1 else None,
            windows=windows if windows[1:] else None,
            vehicle_types=allowed,
            pickup=pickup,
            release_time=(release and self.windows.time(table, row, release)) or 0.0,
            group=table.optional(row, "group", name_in),
            **_rule_numbers(entry, Customer),
            **position_in(table, row, self.needs_positions, self.is_planar),
        )

    def _loads(self, entry: PlaceRow) -> tuple[Any, Any]:
        """Its demand and its pickup."""
        table, row, names = entry.table, entry.row, self.measures.names
        if table.loads:
            demand = load_in(table, row, names, 0.0)
        else:
            demand = {names[0]: self.demand} if self.demand and names[1:] else self.demand
        pickup = load_by_measure(table, row, self.measures.pickups if table.pickups else {}, names)
        if not (is_collection(table, row) and has_amount(demand)):
            return demand, pickup
        if has_amount(pickup):
            cause = "its kind makes its demand a pickup, and it has a pickup too; keep one"
            table.sheet.fault(cause, row.number, table.columns["kind"].heading)
        table.sheet.mention(
            f"the demand of a {shown(table.cell(row, 'kind'))} is collected and taken to the "
            "depot; a load from one stop to another goes in a table of shipments"
        )
        return 0.0, demand

    def depot(self, entry: PlaceRow, is_assumed: bool) -> Depot:
        table, row, place = entry.table, entry.row, self.customer(entry)
        filled = [c for c in (*table.loads, *table.pickups) if amount_under(table, row, c, 0.0)]
        own = _rule_numbers(entry, Depot)
        keys = "vehicle_types", "release_time", "group", *_rule_numbers(entry, Customer)
        filled += [table.columns[key] for key in keys if getattr(place, key) and key not in own]
        if isinstance(place.service_time, Mapping):
            table.sheet.fault("a depot has one loading time for all vehicle types", row.number)
        elif place.service_time and is_assumed and not (table.loads or looks_like_depot(entry)):
            filled.append(table.columns["service_time"])  # nothing else would show a customer
        for column in filled:
            cause, advice = f"a depot can have no {column.meaning.key}", "empty this cell"
            if column.meaning.key == "service_time":
                cause = "only a depot that is marked as one can have a loading time"
            if is_assumed:
                advice = f"the first row is the depot, so {advice}, or name another: {HOW_TO_NAME}"
            table.sheet.fault(f"{cause}; {advice}", row.number, column.heading)
        return Depot(
            entry.id,
            x=place.x,
            y=place.y,
            lat=place.lat,
            lon=place.lon,
            window=self.windows.one(table, row, "a depot has one"),
            service_time=0.0 if isinstance(place.service_time, Mapping) else loading_in(entry),
            **own,
        )


def _rule_numbers(entry: PlaceRow, owner: type) -> dict[str, Any]:
    keys = (field.name for field in claimed_fields(owner) if field.convert)
    return {key: n for key in keys if (n := entry.table.figure(entry.row, key)) is not None}
