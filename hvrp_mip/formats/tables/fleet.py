"""The table of vehicle types."""

from typing import Any

from hvrp_mip.errors import listed
from hvrp_mip.formats.tables.cells import Names, flag_in
from hvrp_mip.formats.tables.headings import KILOMETRES, MINUTES
from hvrp_mip.formats.tables.loads import load_in
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.limits import MAX_DETOUR, MIN_SPEED
from hvrp_mip.problem import VehicleType
from hvrp_mip.values import as_count

EXAMPLE = "name, capacity, count, fixed_cost, cost_per_distance"
_LENGTHS = ("max_distance", "speed", "cost_per_distance")


def length_unit(fleet: Records) -> float | None:
    """The one that its headings state, in kilometres."""
    units = (fleet.columns[key].meaning.unit for key in _LENGTHS if key in fleet.columns)
    return next((KILOMETRES[unit] for unit in units if unit), None)


def unit_factors(fleet: Records, in_kilometres: bool) -> dict[str, float]:
    """What brings each column to minutes and, if the distances are in them, to kilometres."""
    columns = {key: column for key, column in fleet.columns.items() if column.meaning.unit}
    lengths = {key: KILOMETRES[columns[key].meaning.unit] for key in _LENGTHS if key in columns}
    if not in_kilometres and len(set(lengths.values())) > 1:
        headings = listed([columns[key].heading for key in lengths])
        cause = f"the columns {headings} differ in their units; use that of the distances in all"
        fleet.sheet.fault(cause, fleet.header.number)
    factors = lengths if in_kilometres else {}
    if "cost_per_time" in columns:
        factors["cost_per_time"] = MINUTES[columns["cost_per_time"].meaning.unit]
    return factors


def vehicle_in(
    fleet: Records, row: Row, name: str, context: tuple[list[str], Names, dict[str, float]]
) -> VehicleType | None:
    """`context` is the measures, the depots and the `unit_factors`."""
    measures, depots, factors = context
    plain = ("fixed_cost", "cost_per_distance", "cost_per_time", "max_duration", "max_distance")
    fields: dict[str, Any] = {
        **{key: fleet.figure(row, key) for key in plain},
        "speed": fleet.figure(row, "speed", low=MIN_SPEED),
        "detour": fleet.figure(row, "detour", low=1, high=MAX_DETOUR),
        "count": fleet.optional(
            row, "count", lambda cell: as_count(fleet.number(cell, fleet.columns["count"]), "count")
        ),
        "depot": depots.find(str(fleet.cell(row, "depot") or ""))
        or fleet.optional(row, "depot", depots.one),
        "returns": fleet.optional(row, "returns", flag_in),
    }
    stated = {key: value for key, value in fields.items() if value is not None}
    for key in stated.keys() & factors:
        is_rate = key.startswith("cost_per")
        stated[key] = stated[key] / factors[key] if is_rate else stated[key] * factors[key]
    with fleet.sheet.noting_faults(row.number):
        return VehicleType(name, load_in(fleet, row, measures, None), **stated)
    return None
