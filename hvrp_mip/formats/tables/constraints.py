"""The table of constraints on the whole plan. Whatever it holds is either read or refused."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any

from hvrp_mip.core.constants import TOTALS
from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.errors import InputError, listed, shown
from hvrp_mip.core.validation import as_number, exact
from hvrp_mip.formats.tables.cells import Names, name_in, says_nothing
from hvrp_mip.formats.tables.columns import TableColumn, has_no_heading, headed, keys_in
from hvrp_mip.formats.tables.doubts import doubt_sheet
from hvrp_mip.formats.tables.headings import CONSTRAINTS, IGNORE, Vocabulary
from hvrp_mip.formats.tables.meanings import Meaning, spelling
from hvrp_mip.formats.tables.numerals import numbers_by_type
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Row, Sheet
from hvrp_mip.formats.tables.units import KILOMETRES, LENGTH_NAMES, MINUTES, ratio, split_unit

Groups = Mapping[str, Sequence[str]]  # the ids, or the vehicle types, that each name stands for

_SORTS = ("together", "apart", "total")
_HOW_TO_WEIGH = "the weights as in 'truck: 0.9, van: 0.2'"
_NOTES = re.compile(r"(note|comment|remark|description|reason)s?")


def looks_like_constraints(sheet: Sheet) -> bool:
    """By our own headings alone, since many a summary has a "Total" and a "Max"."""
    keys = {c.meaning.key for c in headed(sheet, CONSTRAINTS).columns if not c.meaning.rank}
    return bool(
        keys & {"together", "apart"} or ("total" in keys and keys & {"at_most", "at_least"})
    )


class _Rows(Records):
    """Each row has a unit of its own, and one that is called "Total" is a constraint too."""

    def _drop_totals(self) -> None:
        pass

    def _with_cells_unit(self, column: TableColumn) -> TableColumn:
        return column

    def _is_duration(self, key: str) -> bool:
        return key == "duration"


class ConstraintTable:
    """`length_unit` is that of the distances, in kilometres, if it is known."""

    def __init__(
        self,
        sheet: Sheet,
        vocabulary: Vocabulary,
        customers: Groups,
        types: Groups,
        length_unit: float | None,
    ) -> None:
        self._table, self._customers, self._types = _Rows(sheet, vocabulary), customers, types
        self._ids, self._type_names = Names("customer", customers), Names("vehicle type", types)
        self._length_unit = LENGTH_NAMES.get(length_unit or 0, "")
        self._weight_columns: dict[str, TableColumn] = {}

    def constraints(self) -> list[Constraint]:
        """Its faults are noted on the sheet."""
        table, sheet = self._table, self._table.sheet
        if sheet.rows and not table.columns.keys() & set(_SORTS):
            cause = "it needs a column 'together', 'apart' or 'total'; add one, or name it as in"
            sheet.fault(f"{cause} {renaming('HEADING', 'together')}", sheet.rows[0].number)
            return []
        for row in (row for row in sheet.rows if row.number < table.header.number):
            if keys_in(Sheet("", [row]), CONSTRAINTS) & set(_SORTS):
                sheet.fault("give all constraints one row of headings", row.number)
        for position in table.unused():
            self._settle_column(position)
        constraints = [constraint for row in table.rows for constraint in self._of_row(row)]
        doubt_sheet(table)
        return constraints

    def _settle_column(self, position: int) -> None:
        """One with no known heading has a type's weights, or notes, or else is refused."""
        table, heading = self._table, self._table.header.at(position)
        cells = table.filled(position)
        if not cells or table.is_passed_over(position):
            return
        is_bare, first = has_no_heading(table.header, position), table.rows[0].at(position)
        if is_bare and position == 0 and str(first) in ("0", "1"):  # as data frames number rows
            numbers = range(int(first), int(first) + len(table.rows))
            if list(map(str, cells)) == list(map(str, numbers)):
                return
        own = spelling(heading)
        forms = own, re.sub("^weights?|weights?$", "", own, count=1)
        types = [name for name in self._types if not is_bare and spelling(name) in forms]
        if len(types) == 1 and types[0] not in self._weight_columns:
            self._weight_columns[types[0]] = TableColumn(position, heading, Meaning("a weight", 0))
        elif _NOTES.fullmatch(own) or position in (label.position for label in table.labels):
            table.sheet.mention(f"ignored column: {shown(heading)}")
        elif is_bare:
            number = next(row.number for row in table.rows if not says_nothing(row.at(position)))
            cause = "this column has no heading; a list goes into one cell, with commas"
            table.sheet.fault(cause, number, table.sheet.letters(position))
        else:
            table.sheet.fault(
                f"it is none of {listed(list(CONSTRAINTS.names))}, nor the weight of one of "
                f"{listed(list(self._types))}; rename it, or give {renaming(heading, IGNORE)}",
                table.header.number,
                str(heading),
            )

    def _of_row(self, row: Row) -> list[Constraint]:
        table, faults = self._table, len(self._table.sheet.faults)
        total = table.optional(row, "total", Names("total", TOTALS).one)
        apart = table.optional(row, "apart", self._groups)
        together = table.optional(row, "together", self._groups)
        fields: dict[str, Any] = {
            "name": table.optional(row, "name", name_in),
            "together": together and [stop for group in together for stop in group],
            "apart": apart and [stop for group in apart for stop in group],
            "total": total,
            "weights": self._weights(row) or None,
        }
        for key in ("at_least", "at_most"):
            fields[key] = table.optional(row, key, partial(self._limit, key, total))
        is_blank = all(value is None for value in fields.values()) and not any(
            str(table.cell(row, sort)).lower() in ("all", "any") for sort in _SORTS
        )
        if len(table.sheet.faults) > faults or is_blank:
            return []
        sort = next((table.columns[sort].heading for sort in _SORTS if fields[sort]), None)
        with table.sheet.noting_faults(row.number, sort):
            constraint = Constraint(**fields)
            if not apart or len(apart) in (1, len(constraint.customers)):
                return [constraint]
            # Orders of one customer may still share a route with each other.
            pairs = (pair for groups in combinations(apart, 2) for pair in product(*groups))
            return [replace(constraint, apart=pair) for pair in pairs]
        return []

    def _groups(self, cell: Any) -> list[Sequence[str]]:
        """A customer stands for all its orders, unless the cell names some of those too."""
        if isinstance(cell, float | int) and not self._ids.find(name_in(cell)):
            raise InputError(
                f"the number {name_in(cell)} is no customer; if a list was turned into it, "
                "type the list with a space after each comma"
            )
        names, groups = self._ids.several(cell), list[Sequence[str]]()
        for name in names:
            orders = self._customers[name]
            if any(order != name and order in names for order in orders):
                if name not in orders:
                    raise InputError(f"name either {shown(name)} or its orders, {listed(orders)}")
                orders = [name]
            elif orders[1:]:
                self._table.sheet.mention(f"{shown(name)} stands for its orders {listed(orders)}")
            groups.append(orders)
        return groups

    def _weights(self, row: Row) -> dict[str, float]:
        table, weights = self._table, dict[str, float]()

        def add(name: str, weight: float) -> None:
            for vehicle in self._types[name]:
                if weights.setdefault(vehicle, weight) != weight:
                    raise InputError(f"{shown(vehicle)} is given two weights; keep one")

        if "weights" in table.columns:
            with table.sheet.noting_faults(row.number, table.columns["weights"].heading):
                cell = table.cell(row, "weights")
                for name, weight in numbers_by_type(cell, table.sheet.delimiter, _HOW_TO_WEIGH):
                    add(self._type_names.one(name), as_number(weight, "a weight"))
        for name, column in self._weight_columns.items():
            if not says_nothing(cell := row.at(column.position)):
                with table.sheet.noting_faults(row.number, str(column.heading)):
                    add(name, table.number(cell, column))
        return weights

    def _limit(self, key: str, total: str | None, cell: Any) -> float | None:
        """In minutes, or in the unit of the distances."""
        if total is None:
            return 0.0  # the row is at fault in any case
        column = self._table.columns[key]
        units = {"duration": MINUTES, "distance": KILOMETRES}.get(total, {})
        own = split_unit(cell)[1]
        unit = own if own in units else column.meaning.unit
        if unit and unit not in units:
            raise InputError(f"the heading's unit does not fit a total of {total}")
        meaning = Meaning(total if total == "duration" else key, 0, unit)
        figure = self._table.number(cell, column._replace(meaning=meaning))
        if total != "distance" or not unit:
            return figure
        self._length_unit = self._length_unit or unit  # as for the fleet, if nothing else tells
        return float(exact(figure) * (ratio(unit, self._length_unit) or 1))
