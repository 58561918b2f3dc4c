"""Pair the stops' columns of demand, and other loads, with the fleet's columns of capacity."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from hvrp_mip.core.errors import listed, shown
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.headings import IGNORE
from hvrp_mip.formats.tables.meanings import spelling, words_in
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.formats.tables.units import FAMILIES, measure_named, ratio, split_unit

UNNAMED = "load"  # the measure of plain demands and capacities that stand beside named ones
_NUMBER = re.compile(r"[\d.,\s]+")
_NO_LOADS = re.compile(
    r"(id|no|nr|number|code|zip|date|day)$|phone|tel|post|priority|price|unnamed"
)


def pair_loads(stops: Records, fleet: Records) -> list[str]:
    """The measures. Each table keeps one column of loads for each, in the same order."""
    for table in (stops, fleet):
        _drop_lesser(table)
    for table, other in ((fleet, stops), (stops, fleet)):
        table.loads = [_in_unit_of(other, table, column) for column in table.loads]
    pairs: dict[TableColumn, TableColumn] = {}
    for alike in (_same_unit, _same_family):
        for demand in stops.loads:
            free = [c for c in fleet.loads if c not in pairs.values() and alike(demand, c)]
            if free and demand not in pairs:
                pairs[demand] = free[0]
    demands = [column for column in stops.loads if column not in pairs]
    capacities = [column for column in fleet.loads if column not in pairs.values()]
    if len(demands) == len(capacities) == 1 and not (_unit(demands[0]) and _unit(capacities[0])):
        pairs[demands.pop()] = capacities.pop()
    # Beside a weight, an "amount" may well be money.
    is_doubtful = any(not _unit(column) and column.meaning.rank for column in pairs)
    for column in demands if fleet.loads else ():
        family = FAMILIES.get(_unit(column))
        in_other_unit = family and any(FAMILIES.get(_unit(c)) == family for c in capacities)
        if column.meaning.rank == 0 or in_other_unit or is_doubtful or not pairs:
            cause = (
                "it is not clear which capacity goes with this demand; the fleet has "
                f"{listed([c.heading for c in fleet.loads])}; name both by the same unit, "
                "as in 'demand_kg' and 'capacity_kg'"
            ) + (
                ", and convert the figures of one"
                if in_other_unit
                else f", or pass over one as in {renaming(column.heading, IGNORE)}"
            )
            stops.sheet.fault(cause, stops.header.number, column.heading)
    for column in capacities:  # a bare "weight" may be the vehicle's own
        if not _unit(column) and (rivals := [c for c in pairs.values() if _is_bare_weight(c)]):
            fleet.clash([column, *rivals], "capacity")
    if not pairs:
        return []
    stops.loads, fleet.loads = list(pairs), list(pairs.values())
    for demand, capacity in pairs.items():
        _doubt_pair(stops, demand, capacity)
    return [_name(demand, capacity) for demand, capacity in pairs.items()]


def pair_further_loads(
    table: Records,
    columns: Sequence[TableColumn],
    fleet: Records,
    measures: list[str],
    spare: Sequence[TableColumn],
) -> dict[str, TableColumn]:
    """Pickups or shipments, by measure. A `spare` capacity that they need joins the `measures`."""
    taken = {capacity.position for capacity in fleet.loads}
    free = {_unit(c) or UNNAMED: c for c in reversed(spare) if c.position not in taken}
    usual, names = list(measures or free), [*measures, *free]
    pairs: dict[str, TableColumn] = {}
    strays = []
    for column in columns:
        if table.states_each_unit(column) and _unit(column) not in names:
            column = next((column.in_unit(n) for n in names if ratio(_unit(column), n)), column)
        unit = _unit(column)
        fitting = [name for name in names if name == (unit or UNNAMED)]
        fitting += [
            n for n in names if unit and (FAMILIES.get(n) == unit or FAMILIES.get(unit) == n)
        ]
        if len(columns) == len(usual) == 1 and (not unit or usual == [UNNAMED]):
            fitting += usual
        if not fitting:
            strays.append(column)
        elif (rival := pairs.setdefault(fitting[0], column)) != column:
            table.clash([rival, column], column.meaning.key)
        elif fitting[0] not in measures:
            measures.append(fitting[0])
            fleet.loads.append(free[fitting[0]])
    for column in strays:
        family = FAMILIES.get(_unit(column))
        is_near = family and any(
            FAMILIES.get(name) == family for name in names if name not in pairs
        )
        if spare and (is_near or not pairs or not _unit(column)):
            cause = (
                f"it is not clear which capacity goes with this load; the fleet has "
                f"{listed([c.heading for c in spare])}; name and give all loads in the same "
                f"units, as in 'demand_kg', '{column.meaning.key}_kg' and 'capacity_kg', "
                f"or pass over it with {renaming(column.heading, IGNORE)}"
            )
            table.sheet.fault(cause, table.header.number, column.heading)
    return pairs


def headings_of_numbers(table: Records) -> list[str]:
    """Those of the unused columns that may hold loads."""
    return [
        str(table.header.at(position))
        for position in table.unused()
        if (cells := table.filled(position)) and not table.is_passed_over(position)
        if not _NO_LOADS.search(spelling(table.header.at(position)))
        if 2 * sum(bool(_NUMBER.fullmatch(str(split_unit(c)[0]))) for c in cells) > len(cells)
    ]


def allow_no_demand(stops: Records, fleet: Records, has_other_loads: bool) -> None:
    """Without a demand the capacities do nothing, so no column that may be one is passed over."""
    if not fleet.loads:
        return
    if headings := headings_of_numbers(stops):
        stops.sheet.fault(
            f"there is no column 'demand', but there are numbers under {listed(headings)}; "
            f"name the demand as in {renaming(headings[0], 'demand')}, or give --demand 0",
            stops.header.number,
        )
    elif not has_other_loads:
        stops.sheet.mention(
            f"there is no column of demands, so {shown(fleet.loads[0].heading)} limits nothing; "
            "--demand 1 would count each stop as one"
        )


def load_in(table: Records, row: Row, measures: list[str], blank: float | None) -> Any:
    """`blank` stands for an empty cell, unless it is `None`."""
    amounts = [amount_under(table, row, column, blank) for column in table.loads]
    # The last measures may be those of pickups or shipments alone.
    return dict(zip(measures, amounts, strict=False)) if len(measures) > 1 else sum(amounts)


def load_by_measure(
    table: Records, row: Row, columns: Mapping[str, TableColumn], measures: list[str]
) -> Any:
    """Just 0 if there is none."""
    amounts = {
        measure: amount_under(table, row, column, 0.0) for measure, column in columns.items()
    }
    return amounts if len(measures) > 1 and any(amounts.values()) else sum(amounts.values())


def amount_under(table: Records, row: Row, column: TableColumn, blank: float | None) -> float:
    if blank is not None and row.at(column.position) in (None, "-", "\u2013"):
        return blank
    return table.read(row, column, lambda cell: table.number(cell, column)) or 0.0


def _doubt_pair(stops: Records, demand: TableColumn, capacity: TableColumn) -> None:
    """A plain quantity may have been paired where another column has the capacity's unit."""
    words = {_unit(capacity), FAMILIES.get(_unit(capacity))}
    for position in stops.unused() if _unit(capacity) and not _unit(demand) else ():
        heading = str(stops.header.at(position))
        if words & set(map(measure_named, words_in(heading))) and not stops.is_passed_over(
            position
        ):
            stops.sheet.mention(
                f"{shown(demand.heading)} is held against {shown(capacity.heading)}; "
                f"if the load is rather {shown(heading)}, give {renaming(heading, 'demand')}"
            )


def _drop_lesser(table: Records) -> None:
    best: dict[str, TableColumn] = {}
    for column in sorted(table.loads, key=lambda column: column.meaning.rank):
        rival = best.setdefault(_unit(column), column)
        if rival != column and rival.meaning == column.meaning:
            table.clash([rival, column], column.meaning.key)
    table.loads = sorted(best.values())


def _in_unit_of(other: Records, table: Records, column: TableColumn) -> TableColumn:
    """Cells that each state their unit can be brought to that of the other table."""
    units = [_unit(rival) for rival in other.loads]
    if table.states_each_unit(column) and _unit(column) not in units:
        return next((column.in_unit(u) for u in units if ratio(_unit(column), u)), column)
    return column


def _is_bare_weight(column: TableColumn) -> bool:
    return column.meaning.rank > 0 and FAMILIES.get(_unit(column), _unit(column)) == "weight"


def _unit(column: TableColumn) -> str:
    return column.meaning.unit


def _same_unit(one: TableColumn, other: TableColumn) -> bool:
    return _unit(one) == _unit(other)


def _same_family(one: TableColumn, other: TableColumn) -> bool:
    return FAMILIES.get(_unit(one)) == _unit(other) or FAMILIES.get(_unit(other)) == _unit(one)


def _name(demand: TableColumn, capacity: TableColumn) -> str:
    named = _unit(capacity) if _unit(capacity) in FAMILIES else _unit(demand)
    return named or _unit(capacity) or UNNAMED
