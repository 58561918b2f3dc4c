"""An id for each row of stops, also where a customer has several orders."""

from collections import defaultdict
from collections.abc import Iterable

from hvrp_mip.core.errors import listed
from hvrp_mip.formats.tables.cells import name_in
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.coordinates import EXAMPLE
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row

_ORDER_WORDS = ("order", "ref", "delivery", "shipment", "job", "invoice")
_CUSTOMER_WORDS = ("customer", "client", "cust", "name", "address")
_POSITION = ("x", "y", "lat", "lon", "position")


def row_names(table: Records, fallback: str) -> list[str]:
    """What each row calls its place. Without any column for that, `fallback` and its number."""
    if "id" not in table.columns and table.labels:
        table.columns["id"] = table.labels[0]
    if "id" not in table.columns:
        if table.unused() or not table.header.cells:
            table.require("id", EXAMPLE)
        return [f"{fallback} {row.number}" for row in table.rows]
    names = []
    for row in table.rows:
        # A depot has no order number, but it may have a name.
        filled = (label for label in table.labels if row.at(label.position) is not None)
        is_order = _is_order(table, table.columns["id"])
        column = next(filled, table.columns["id"]) if is_order else table.columns["id"]
        names.append(table.read(row, column, name_in) or f"{fallback} {row.number}")
    return names


def distinct_ids(stops: Records, names: list[str]) -> list[str]:
    """Each order stays a stop of its own, so that it keeps its window and may go separately."""
    indices = defaultdict(list)
    for index, name in enumerate(names):
        indices[name].append(index)
    ids, customers = list(names), []
    for name, same in indices.items():
        if same[1:] and (orders := _order_names(stops, [stops.rows[index] for index in same])):
            customers.append(name)
            for index, order in zip(same, orders, strict=True):
                ids[index] = f"{name} ({order})" if order else name
    if "id" in stops.columns:
        advice = "rename or remove one, or number the orders in a column 'order'"
        stops.fault_repeats("id", ids, advice)
    if customers:
        stops.sheet.mention(
            f"there are several orders for {listed(customers)}; each is a stop of its own, "
            "with its own service time"
        )
    return ids


def ids_by_customer(rows: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """From each row's name and id. An id stands for itself, and a name for all its orders."""
    ids, orders = {}, defaultdict(list)
    for name, own in rows:
        ids[own] = [own]
        orders[name].append(own)
    return ids | orders


def position_cells(table: Records, row: Row) -> tuple[object, ...]:
    return tuple(table.cell(row, key) for key in _POSITION)


def _order_names(stops: Records, rows: list[Row]) -> list[str] | None:
    """What tells these rows of one name apart; `None` if they may be a mistake."""
    column = stops.columns["id"]
    for label in stops.labels:
        cells = [row.at(label.position) for row in rows]
        if _is_order(stops, label) and None not in cells and len(set(cells)) == len(rows):
            stops.columns["order"] = label._replace(meaning=label.meaning._replace(key="order"))
            return [stops.read(row, label, name_in) or "" for row in rows]
    may_repeat = _is_order(stops, column) or any(w in stops.called(column) for w in _CUSTOMER_WORDS)
    is_one_place = len({position_cells(stops, row) for row in rows}) == 1
    are_distinct = len({repr(row.cells) for row in rows}) == len(rows)
    if may_repeat and is_one_place and are_distinct:
        return ["", *map(str, range(2, len(rows) + 1))]
    return None


def _is_order(table: Records, column: TableColumn) -> bool:
    heading = table.called(column)
    return heading.startswith(_ORDER_WORDS) and "address" not in heading
