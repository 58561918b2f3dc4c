"""Tell a list of single vehicles from a list of vehicle types."""

import re
from collections import defaultdict
from collections.abc import Sequence

from hvrp_mip.core.errors import shown
from hvrp_mip.formats.tables.cells import folded
from hvrp_mip.formats.tables.columns import TableColumn
from hvrp_mip.formats.tables.meanings import Source, spelling
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.units import FAMILIES, split_unit

_TYPE_WORDS = re.compile(r"type|typ\b|model|class|size|categor|kind")
_NUMBERED = re.compile(r"([^\W\d_]{3,}\D*?)[\W_]*(\d+|\b[A-Z])")  # Van 2, Truck B
_CODE = re.compile(r"[^\W\d_]{0,3}[-_ ]?\d+")  # 7, V2
_PLATE = re.compile(r"(?=.*\d)(?=.*[A-Z])(?=.{7,12}$)(([A-Z]{1,3}(?![A-Z])|\d++)[- ]?)+")
_VEHICLE_WORDS = re.compile(r"van|truck|vehicle|lorry|car|bike|bus|wagen|lkw|driver|unit")


def choose_name_column(fleet: Records) -> bool:
    """Settles the column that names each row, and says whether each row is one vehicle."""
    own = [fleet.columns.pop(key) for key in ("vehicle_id", "driver") if key in fleet.columns]
    own += [label for label in fleet.labels if fleet.called(label) == "vehicleid"]
    own = [
        column for column in own if _is_distinct(fleet, column) and not _has_wages(fleet, column)
    ]
    name = fleet.columns.get("name")
    if not name or (name.meaning.source != Source.USER and not _is_distinct(fleet, name)):
        others = [label for label in fleet.labels if _is_distinct(fleet, label)]
        if better := next(iter([*own, *others]), None):
            if name:  # several vehicles share it
                fleet.columns["type"] = name._replace(meaning=name.meaning._replace(key="type"))
            fleet.columns["name"] = name = better
    if "count" in fleet.columns or not name:
        _doubt_count(fleet)
        return False
    names = [str(cell)[:100] for cell in fleet.filled(name.position)]
    is_of_types = any(_TYPE_WORDS.search(folded(text)) for text in (name.heading, *names))
    # Beside a column of types, "Driver" may say what sort of driver each needs.
    firm = [column for column in own if not (is_of_types and column.meaning.key == "driver")]
    if firm or "type" in fleet.columns or (not is_of_types and _are_single(name, names)):
        fleet.columns["vehicle_id"] = evidence = next(iter(own), name)
        fleet.sheet.mention(
            f"each row is read as one vehicle, going by {shown(evidence.heading)}; "
            "if the rows are types, add a column 'count'"
        )
        return True
    if own or (not is_of_types and any(map(_may_be_single, names))):
        fleet.sheet.mention(
            "each row is read as a type with unlimited vehicles; "
            "if the rows are single vehicles, add a column 'count' with 1 in each"
        )
    return False


def types_by_name(fleet: Records, names: Sequence[str]) -> dict[str, list[str]]:
    """A stop may allow a vehicle by its own name, or by the type that it shares with others."""
    types = defaultdict(list)
    for row, name in zip(fleet.rows, names, strict=True):
        if shared := fleet.cell(row, "type"):
            types[str(shared)].append(name)
    return {**types, **{name: [name] for name in names}}


def _is_distinct(fleet: Records, column: TableColumn) -> bool:
    return len(set(fleet.filled(column.position))) == len(fleet.rows)


def _has_wages(fleet: Records, column: TableColumn) -> bool:
    """Under "Driver" may stand what one costs, or whether one is needed."""
    cells = (folded(str(cell)) for cell in fleet.filled(column.position))
    is_driver = spelling(column.heading) == "driver"
    return is_driver and all(re.fullmatch(r"[\W\d]+|yes|no|true|false", cell) for cell in cells)


def _are_single(column: TableColumn, names: list[str]) -> bool:
    heading = spelling(column.heading)
    if not names or any(split_unit(name)[1] in FAMILIES for name in names):  # 7.5t is a size
        return False
    if heading == "id" and all(re.search(r"\d", name) for name in names):
        return True
    if all(map(_PLATE.fullmatch, names)) or (
        heading == "vehicle" and all(map(_CODE.fullmatch, names))
    ):
        return True
    series = defaultdict(list)
    for match in filter(None, map(_NUMBERED.fullmatch, names)):
        series[folded(match[1])].append(int(match[2]) if match[2].isdigit() else ord(match[2]) - 64)
    # "Sprinter 311" and "Sprinter 316" are models; "Truck 101" and "Truck 105" are not.
    counted = [
        number
        for stem, numbers in series.items()
        for number in numbers
        if number <= 2 * len(names)
        or (_VEHICLE_WORDS.fullmatch(stem) and 0 < max(numbers) - min(numbers) < 3 * len(numbers))
    ]
    return 2 * len(counted) > len(names)


def _may_be_single(name: str) -> bool:
    return any(form.fullmatch(name) for form in (_NUMBERED, _CODE, _PLATE))


def _doubt_count(fleet: Records) -> None:
    column = fleet.columns.get("count")
    cells = [str(cell) for cell in fleet.filled(column.position)] if column else []
    if (
        column
        and spelling(column.heading) == "number"
        and cells[1:]
        and all(map(str.isdecimal, cells))
    ):
        numbers = list(map(int, cells))
        if min(numbers) >= 100 or numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            fleet.sheet.mention(
                f"{shown(column.heading)} is read as the count of each type; if it numbers "
                f"single vehicles, give {renaming(column.heading, 'vehicle_no')}"
            )
