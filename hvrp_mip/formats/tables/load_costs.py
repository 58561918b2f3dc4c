"""The fleet's costs per load and distance, brought to the units of the loads."""

from collections.abc import Sequence
from fractions import Fraction

from hvrp_mip.core.errors import listed, shown
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.loads import UNNAMED
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.units import FAMILIES, ratio

KEY = "cost_per_load_distance"


def pair_load_costs(
    fleet: Records, measures: Sequence[str]
) -> dict[str, tuple[TableColumn, Fraction]]:
    """By measure: its column, and how many of the measure's units the column's price is for."""
    names = measures or [next((c.meaning.unit for c in fleet.loads), "") or UNNAMED]
    pairs: dict[str, tuple[TableColumn, Fraction]] = {}
    for column in fleet.of_key(KEY):
        if not (found := _measure_of(fleet, column, names)):
            unit = column.meaning.part
            cause = (
                f"the loads state no unit that goes with {shown(unit)}; add it to their headings, "
                "as in 'demand_kg' and 'capacity_kg'"
                if unit
                else f"say which of {listed(names)} it is for, as in '{KEY}_{names[0]}'"
            )
            fleet.sheet.fault(cause, fleet.header.number, column.heading)
        elif found[0] in pairs:
            fleet.clash([pairs[found[0]][0], column], KEY)
        else:
            pairs[found[0]] = column, found[1]
    return pairs


def _measure_of(
    fleet: Records, column: TableColumn, names: Sequence[str]
) -> tuple[str, Fraction] | None:
    unit = column.meaning.part
    if not unit:
        return None if names[1:] else (names[0], Fraction(1))
    for name in sorted(names, key=lambda name: name != unit):
        if size := ratio(unit, name):
            return name, size
    bare = [name for name in names if name == FAMILIES.get(unit) or list(names) == [UNNAMED]]
    if not bare or unit in ("t", "tons", "g"):  # plain loads are more often in kilograms
        return None
    fleet.sheet.mention(f"for {shown(column.heading)}, the loads are taken to be in {unit}")
    return bare[0], Fraction(1)
