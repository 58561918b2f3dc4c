"""The table of shipments, each from one stop to another."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import InputError, listed, shown
from hvrp_mip.core.problem import Customer
from hvrp_mip.formats.tables.cells import Names, name_or_none
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.depots import PlaceRows
from hvrp_mip.formats.tables.headings import Vocabulary
from hvrp_mip.formats.tables.loads import headings_of_numbers, load_by_measure
from hvrp_mip.formats.tables.orders import ids_by_customer
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Sheet

_ENDS = "from", "to"
_EXAMPLE = "from, to, amount"


class ShipmentTable:
    def __init__(self, sheet: Sheet, vocabulary: Vocabulary, places: PlaceRows) -> None:
        self.table = Records(sheet, vocabulary)
        self._orders = ids_by_customer((entry.name, entry.id) for entry in places.customers)
        self._customers = Names("stop", self._orders)
        self._depots = Names("depot", (depot.id for depot in places.depots))

    def is_between_stops(self) -> bool:
        """A workbook's sheet "Shipments" may as well be a record of deliveries from the depot."""
        table = self.table
        starts, ends = (
            [name_or_none(table.cell(r, key)) or "" for r in table.rows] for key in _ENDS
        )
        has_ends = all(key in table.columns for key in _ENDS)
        names_a_stop = any(map(self._customers.find, starts + ends))
        return has_ends and names_a_stop and not all(map(self._is_depot, starts))

    def require_columns(self) -> None:
        table = self.table
        for key in _ENDS:
            table.require(key, _EXAMPLE)
        if table.loads or not table.rows:
            return
        if headings := headings_of_numbers(table):
            table.sheet.fault(
                f"there is no column 'amount', but there are numbers under {listed(headings)}; "
                f"name the amount as in {renaming(headings[0], 'amount')}, or add a column of 0",
                table.header.number,
            )
        else:
            table.sheet.mention("there is no column 'amount', so the shipments take no room")

    def shipments(
        self, columns: Mapping[str, TableColumn], measures: list[str], customers: Sequence[Customer]
    ) -> list[Shipment]:
        """`columns` have the amounts, by measure. Faults are noted on the sheet."""
        table, by_id, shipments = self.table, {c.id: c for c in customers}, []
        for row in table.rows if all(key in table.columns for key in _ENDS) else ():
            start, end = (
                table.read(row, table.columns[k], partial(self._end, by_id)) for k in _ENDS
            )
            amount = load_by_measure(table, row, columns, measures)
            if start and end:
                with table.sheet.noting_faults(row.number):
                    shipments.append(Shipment(start, end, amount))
                if columns and all(row.at(c.position) is None for c in columns.values()):
                    table.sheet.mention("an empty amount is read as 0")
        twice = [
            name
            for shipment in shipments
            for name in (shipment.origin, shipment.destination)
            if shipment.amount and shipment.amount in (by_id[name].demand, by_id[name].pickup)
        ]
        if twice:
            table.sheet.mention(
                f"the stops give the same load for {listed(list(dict.fromkeys(twice)))}, which "
                "is carried from or to the depot as well; if it is the shipment, empty it there"
            )
        return shipments

    def _is_depot(self, name: str) -> bool:
        return bool(name and self._depots.find(name)) and not self._customers.find(name)

    def _end(self, customers: Mapping[str, Customer], cell: Any) -> str:
        if self._is_depot(name_or_none(cell) or ""):
            raise InputError(
                f"{shown(cell)} is a depot; a load from there is a stop's demand, "
                "and one that goes there is its pickup"
            )
        name = self._customers.one(cell)
        orders = self._orders[name]
        if orders[1:] and name not in orders:
            raise InputError(f"{shown(name)} has several orders; name one of {listed(orders)}")
        if orders[1:]:
            self.table.sheet.mention(f"{shown(name)} is read as the first of {listed(orders)}")
        customer = customers[name if orders[1:] else orders[0]]
        if customer.group is not None:
            raise InputError(f"{shown(name)} is in a group, so it cannot have a shipment")
        return customer.id
