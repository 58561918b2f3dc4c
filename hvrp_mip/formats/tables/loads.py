"""Pair the stops' columns of demand with the fleet's columns of capacity."""

from typing import Any

from hvrp_mip.errors import listed
from hvrp_mip.formats.tables.headings import FAMILIES
from hvrp_mip.formats.tables.records import Column, Records
from hvrp_mip.formats.tables.sheet import Row

_UNNAMED = "load"  # the measure of plain demands and capacities that stand beside named ones


def pair_loads(stops: Records, fleet: Records) -> list[str]:
    """The measures. Each table keeps one column of loads for each, in the same order."""
    for table in (stops, fleet):
        _drop_lesser(table)
    pairs: dict[Column, Column] = {}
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
            )
            stops.sheet.fault(cause, stops.header.number, column.heading)
    for column in capacities:  # a bare "weight" may be the vehicle's own
        if not _unit(column) and (rivals := [c for c in pairs.values() if _is_bare_weight(c)]):
            fleet.clash([column, *rivals], "capacity")
    if not pairs:
        return []
    stops.loads, fleet.loads = list(pairs), list(pairs.values())
    return [_name(demand, capacity) for demand, capacity in pairs.items()]


def load_in(table: Records, row: Row, measures: list[str], blank: float | None) -> Any:
    """`blank` stands for an empty cell, unless it is `None`."""

    def amount(column: Column) -> float:
        if blank is not None and row.at(column.position) in (None, "-", "\u2013"):
            return blank
        return table.read(row, column, lambda cell: table.number(cell, column)) or 0.0

    amounts = [amount(column) for column in table.loads]
    return dict(zip(measures, amounts, strict=True)) if len(measures) > 1 else sum(amounts)


def _drop_lesser(table: Records) -> None:
    best: dict[str, Column] = {}
    for column in sorted(table.loads, key=lambda column: column.meaning.rank):
        rival = best.setdefault(_unit(column), column)
        if rival != column and rival.meaning == column.meaning:
            table.clash([rival, column], column.meaning.key)
    table.loads = sorted(best.values())


def _is_bare_weight(column: Column) -> bool:
    return column.meaning.rank > 0 and FAMILIES.get(_unit(column), _unit(column)) == "weight"


def _unit(column: Column) -> str:
    return column.meaning.unit


def _same_unit(one: Column, other: Column) -> bool:
    return _unit(one) == _unit(other)


def _same_family(one: Column, other: Column) -> bool:
    return FAMILIES.get(_unit(one)) == _unit(other) or FAMILIES.get(_unit(other)) == _unit(one)


def _name(demand: Column, capacity: Column) -> str:
    named = _unit(capacity) if _unit(capacity) in FAMILIES else _unit(demand)
    return named or _unit(capacity) or _UNNAMED
