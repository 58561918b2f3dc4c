"""Which columns hold demands, pickups and shipments' amounts, and in which measures."""

from typing import NamedTuple

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.fleet import EXAMPLE
from hvrp_mip.formats.tables.headings import IGNORE
from hvrp_mip.formats.tables.loads import UNNAMED, allow_no_demand, pair_further_loads, pair_loads
from hvrp_mip.formats.tables.meanings import Meaning, Source, pickup_meaning, spelling
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sifting import is_number

_DELIVERIES = ("delivery", "deliveries", "deliver", "linehaul", "drop", "dropoff")


class Measures(NamedTuple):
    """The fleet keeps a column of capacity for each name, in this order."""

    names: list[str]
    pickups: dict[str, TableColumn]
    amounts: dict[str, TableColumn]  # of the shipments


def settle_pickups(stops: Records, fleet: Records) -> None:
    """Only the fleet can tell whether "pickup crates" or "demand_returns" names a measure."""
    units = [column.meaning.unit for column in fleet.loads]
    for column in list(stops.pickups):
        if column.meaning.source != Source.GUESS:
            continue
        stops.pickups.remove(column)
        if column.meaning.unit in units:
            stops.pickups.append(column._replace(meaning=Meaning("pickup", 0, column.meaning.unit)))
    for column in [column for column in stops.loads if column.meaning.unit not in units]:
        if meaning := pickup_meaning(column.meaning.unit.split(), stops.vocabulary):
            stops.loads.remove(column)
            stops.pickups.append(column._replace(meaning=meaning))
    for position in stops.unused() if stops.pickups and not stops.loads else ():
        heading = stops.header.at(position)
        is_free = spelling(heading) in _DELIVERIES and not stops.is_passed_over(position)
        if is_free and any(map(is_number, stops.filled(position))):
            stops.loads.append(TableColumn(position, heading, Meaning("demand", 0)))
    for column in stops.pickups:
        cells = {str(cell).removesuffix(".0") for cell in stops.filled(column.position)}
        if (
            cells - {"0"} == {"1"}
            and not column.meaning.unit
            and column.meaning.source != Source.USER
        ):
            stops.sheet.mention(
                f"a 1 under {shown(column.heading)} is read as a load of 1; if it means yes, "
                f"write the load to collect instead, or give {renaming(column.heading, IGNORE)}"
            )


def measures_in(
    stops: Records, fleet: Records, shipments: Records | None, demand: float | None
) -> Measures:
    """Columns of loads that go with no capacity are left unused."""
    capacities, amounts = list(fleet.loads), shipments.loads if shipments else []
    names = _of_demands(stops, fleet, demand, bool(stops.pickups or amounts))
    pickups = pair_further_loads(stops, stops.pickups, fleet, names, capacities)
    stops.pickups = list(pickups.values())
    if shipments is None:
        return Measures(names, pickups, {})
    paired = pair_further_loads(shipments, amounts, fleet, names, capacities)
    shipments.loads = list(paired.values())
    return Measures(names, pickups, paired)


def _of_demands(
    stops: Records, fleet: Records, demand: float | None, has_others: bool
) -> list[str]:
    if stops.loads and demand is not None:
        raise InputError(
            f"{stops.sheet.place}: --demand is for stops without a column of demands, "
            f"but these have {stops.loads[0].heading!r}"
        )
    if stops.loads or demand or has_others:
        fleet.require("capacity", EXAMPLE)
    if stops.loads:
        return pair_loads(stops, fleet)
    if demand is None:
        allow_no_demand(stops, fleet, has_others)
    if demand:
        keep_one_capacity(fleet)
    del fleet.loads[0 if has_others and not demand else 1 :]
    return [column.meaning.unit or UNNAMED for column in fleet.loads if has_others]


def keep_one_capacity(fleet: Records) -> None:
    rank = min((column.meaning.rank for column in fleet.loads), default=0)
    fleet.loads = [column for column in fleet.loads if column.meaning.rank == rank]
    if fleet.loads[1:]:
        fleet.clash(fleet.loads, "capacity")
