"""Find the sheets of a problem in files and data frames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hvrp_mip.errors import InputError, listed, located
from hvrp_mip.formats import files
from hvrp_mip.formats.tables import delimited, frames, workbook
from hvrp_mip.formats.tables.cells import folded
from hvrp_mip.formats.tables.sheet import Sheet

_SHEET_NAMES = {
    "stops": ("stops", "customers", "deliveries", "orders", "locations"),
    "fleet": ("fleet", "vehicles", "vehicle types"),
    "distances": ("distances", "distance", "distance matrix", "km", "distances (km)"),
    "times": (
        "times",
        "time",
        "time matrix",
        "travel times",
        "durations",
        "minutes",
        "times (min)",
    ),
    "routes": ("routes",),
}


def sheets_in(raw: bytes, path: Path, role: str, encoding: str | None) -> dict[str, Sheet]:
    """The file's sheets by role, among them the one for `role`."""
    if not workbook.recognises(raw):
        return {role: delimited.sheet_of(raw, path, encoding)}
    titled, found = workbook.sheets_of(raw, path), dict[str, Sheet]()
    titles = list(titled)
    for known, names in _SHEET_NAMES.items():
        for name in names:
            for title in [t for t in titled if folded(t).replace("_", " ") == name]:
                if known not in found:
                    found[known] = titled.pop(title)
    if role not in found and len(titles) == 1:
        return {role: next(iter((found or titled).values()))}
    if role not in found:
        raise InputError(f"there is no sheet {role!r}; the sheets are {listed(titles) or 'empty'}")
    for sheet in titled.values() if role == "stops" else ():
        sheet.mention("this sheet is ignored")
    return found


def sheets_for(tables: Mapping[str, Any], encoding: str | None) -> dict[str, Sheet]:
    """`tables` has a path, a data frame or `None` for each role."""
    sheets: dict[str, Sheet] = {}
    for role, table in tables.items():
        if isinstance(table, str | os.PathLike):
            with located(path := Path(table)):
                found = sheets_in(files.read_bytes(path), path, role, encoding)
            sheets |= found if role == "stops" else {role: found[role]}
        elif table is not None:
            with located(role):
                sheets[role] = frames.sheet_of(table, role, role in ("distances", "times"))
    return sheets
