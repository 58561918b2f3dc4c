"""The table of vehicle types."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hvrp_mip.core.constants import MAX_VEHICLE_TYPES
from hvrp_mip.core.errors import InputError, listed, shown
from hvrp_mip.core.problem import VehicleType
from hvrp_mip.core.validation import as_count, exact
from hvrp_mip.formats.tables.breaks import breaks_of, pair_break_columns
from hvrp_mip.formats.tables.cells import Names, flag_in, name_in, says_any_number
from hvrp_mip.formats.tables.headings import FLEET
from hvrp_mip.formats.tables.load_costs import pair_load_costs
from hvrp_mip.formats.tables.loads import load_in
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.single_vehicles import choose_name_column, types_by_name
from hvrp_mip.formats.tables.units import KILOMETRES, MINUTES
from hvrp_mip.formats.tables.window_columns import pair_window_columns
from hvrp_mip.formats.tables.windows import Windows

EXAMPLE = "name, capacity, count, fixed_cost, cost_per_distance"
LENGTHS = tuple(key for key, units in FLEET.units.items() if units is KILOMETRES)
TIME_RATES = "cost_per_time", "cost_per_overtime"
_PLAIN = ("fixed_cost", "cost_per_distance", "cost_per_time", "max_duration")


@dataclass
class FleetTable:
    """A faulty cell is noted, and left at its default so that the reading can go on."""

    table: Records

    def __post_init__(self) -> None:
        table = self.table
        self._is_single = choose_name_column(table)
        table.require("name", EXAMPLE)
        pair_break_columns(table)
        pair_window_columns(table)
        cost = table.columns.get("cost_per_overtime")
        if cost and cost.meaning.rank and "max_overtime" not in table.columns:
            table.set_aside(cost, "no overtime is allowed without a column 'max_overtime'")
        column = table.columns.get("name")
        names = [column and table.read(row, column, name_in) for row in table.rows]
        table.fault_repeats("name", names, "give each type one row, with a column 'count'")
        self._names = [n or f"row {row.number}" for row, n in zip(table.rows, names, strict=True)]
        self.types = types_by_name(table, self._names)
        if len(table.rows) > MAX_VEHICLE_TYPES:
            table.sheet.fault(
                f"it has over {MAX_VEHICLE_TYPES} rows; "
                "give vehicles that are alike one row, with a column 'count'"
            )

    @property
    def length_unit(self) -> float | None:
        """The one that its headings state, in kilometres."""
        return next(iter(self._lengths().values()), None)

    def _lengths(self) -> dict[str, float]:
        """By slot, the units of length that its headings state, in kilometres."""
        meanings = (column.meaning for key in LENGTHS for column in self.table.of_key(key))
        return {meaning.slot: KILOMETRES[meaning.unit] for meaning in meanings if meaning.unit}

    def figures(self, key: str) -> list[float]:
        """As written, in the column's own unit."""
        figures = (self.table.figure(row, key) for row in self.table.rows)
        return [figure for figure in figures if figure is not None]

    def vehicle_types(
        self,
        measures: list[str],
        depots: Mapping[str, str],
        length_unit: float | None,
        windows: Windows,
    ) -> list[VehicleType]:
        """`depots` has their ids by name, and `length_unit` is that of the distances, if known."""
        table, vehicles = self.table, []
        factors, names = self._unit_factors(length_unit), Names("depot", depots)
        load_costs = pair_load_costs(table, measures)
        for row, name in zip(table.rows, self._names, strict=True):
            fields = self._fields(row)
            for key in fields.keys() & factors:
                is_rate = key.startswith("cost_per")
                fields[key] = fields[key] / factors[key] if is_rate else fields[key] * factors[key]
            fields["depot"] = depots.get(self._depot(row, "depot", names))
            if table.cell(row, "end_depot") is not None:
                fields["end_depot"] = depots.get(self._depot(row, "end_depot", names))
            rates = {
                measure: float(exact(rate) / size) / factors.get(column.meaning.slot, 1)
                for measure, (column, size) in load_costs.items()
                if (rate := table.figure(row, column.meaning.slot))
            }
            fields["cost_per_load_distance"] = rates if measures[1:] else sum(rates.values())
            fields["window"] = windows.one(table, row, "a shift is one; put a break between them")
            fields["breaks"] = breaks_of(table, row, windows)
            with table.sheet.noting_faults(row.number):
                vehicles.append(VehicleType(name, load_in(table, row, measures, None), **fields))
        return vehicles

    def _depot(self, row: Row, key: str, names: Names) -> str:
        """A name such as "NA" is a name first."""
        name = names.find(str(self.table.cell(row, key) or ""))
        return name or self.table.optional(row, key, names.one) or ""

    def _unit_factors(self, length_unit: float | None) -> dict[str, float]:
        """What brings each column to minutes and to the unit of the distances."""
        table, lengths = self.table, self._lengths()
        if length_unit is None and len(set(lengths.values())) > 1:
            headings = listed([table.columns[key].heading for key in lengths])
            cause = (
                f"the columns {headings} differ in their units; use that of the distances in all"
            )
            table.sheet.fault(cause, table.header.number)
        factors = {key: unit / length_unit for key, unit in lengths.items() if length_unit}
        return factors | {key: MINUTES[table.unit(key)] for key in TIME_RATES if table.unit(key)}

    def _fields(self, row: Row) -> dict[str, Any]:
        table = self.table
        trips = table.cell(row, "max_trips")
        keys = [
            k
            for k in (*_PLAIN, *FLEET.converters)
            if k != "max_trips" or not says_any_number(trips)
        ]
        fields: dict[str, Any] = {
            **{key: table.figure(row, key) for key in keys},
            "count": 1 if self._is_single else table.optional(row, "count", self._count),
            "returns": table.optional(row, "returns", flag_in),
        }
        if isinstance(trips, str) and trips.lower() in ("none", "null", "all"):
            cause = f"{shown(trips)} is ambiguous here; write 1, or 'any' for any number of trips"
            table.sheet.fault(cause, row.number, table.columns["max_trips"].heading)
        stated = {key: value for key, value in fields.items() if value is not None}
        return stated | ({"max_trips": None} if says_any_number(trips) else {})

    def _count(self, cell: Any) -> int:
        column = self.table.columns["count"]
        try:
            return as_count(self.table.number(cell, column), "count")
        except InputError:
            if column.heading.lower() == "available" and str(cell).isalpha():
                return int(flag_in(cell))  # of one vehicle
            raise
