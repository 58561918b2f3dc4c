"""Find the sheets of a problem in files and data frames."""

import os
import re
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from hvrp_mip.core.errors import FaultsError, InputError, listed, located
from hvrp_mip.formats import files
from hvrp_mip.formats.tables import delimited, frames, workbooks
from hvrp_mip.formats.tables.cells import folded
from hvrp_mip.formats.tables.constraints import looks_like_constraints
from hvrp_mip.formats.tables.sheet import Sheet
from hvrp_mip.formats.tables.units import KILOMETRES, MINUTES

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_SHEET_NAMES = {
    "stops": ("stops", "customers", "deliveries", "orders", "locations"),
    "depots": ("depots", "depot", "warehouses", "warehouse"),
    "fleet": ("fleet", "vehicles", "vehicle types"),
    "distances": ("distances", "distance", "distance matrix", "km"),
    "times": ("times", "time", "time matrix", "travel times", "durations", "minutes"),
    "constraints": ("constraints", "constraint"),
    "shipments": ("shipments", "shipment"),
    "routes": ("routes",),
}


def sheets_in(raw: bytes, path: Path, role: str, encoding: str | None) -> dict[str, Sheet]:
    """The file's sheets by role, among them the one for `role`."""
    if not workbooks.recognises(raw):
        return {role: delimited.sheet_of(raw, path, encoding)}
    titled, found = workbooks.sheets_of(raw, path), dict[str, Sheet]()
    titles = list(titled)
    for known, names in _SHEET_NAMES.items():
        for name in names:
            for title in [t for t in titled if _without_unit(t) == name]:
                if known not in found:
                    found[known] = titled.pop(title)
    if role not in found and len(titles) == 1:
        return {role: next(iter((found or titled).values()))}
    if role not in found:
        raise InputError(f"there is no sheet {role!r}; the sheets are {listed(titles) or 'empty'}")
    for title, sheet in titled.items() if role == "stops" else ():
        if looks_like_constraints(sheet):
            sheet.fault("it looks like constraints, which go in one sheet named 'constraints'")
            found[f"sheet {title}"] = sheet  # so that its fault is listed with the others
        else:
            sheet.mention("this sheet is ignored")
    return found


def _without_unit(title: str) -> str:
    name = folded(title).replace("_", " ")
    match = re.fullmatch(r"(.+?) ?\((\w+)\)", name)
    return match[1] if match and match[2] in (*KILOMETRES, *MINUTES) else name


def sheets_for(
    tables: Mapping[str, Any], encoding: str | None, known: Mapping[str, Sheet] | None = None
) -> dict[str, Sheet]:
    """`tables` has a path, a data frame or `None` for each role. They replace `known` sheets."""
    sheets, faults = dict(known or {}), []
    seen = {role: [sheets.get(role)] for role in ("constraints", "shipments")}
    for role, table in tables.items():
        try:
            if table is not None:
                found = _sheets_of(table, role, encoding)
                sheets |= found if role == "stops" else {role: found[role]}
                for other, some in seen.items():
                    some.append(found.get(other))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise FaultsError(*faults)
    for role, sheet in ((role, sheet) for role, some in seen.items() for sheet in some if sheet):
        if (chosen := sheets.get(role)) is None:
            sheet.mention(f"this sheet is ignored, unless its file is given with --{role} too")
        elif sheet.place != chosen.place:
            sheet.mention(f"this sheet is replaced by {chosen.place}")
    return sheets


def _sheets_of(table: Any, role: str, encoding: str | None) -> dict[str, Sheet]:
    if isinstance(table, str | os.PathLike):
        with located(path := Path(table)):
            return sheets_in(files.read_bytes(path), path, role, encoding)
    with located(role):
        return {role: frames.sheet_of(table, role, role in ("distances", "times"))}


def depot_source(depot: Any) -> tuple[Any, str | None]:
    """Either a table of depots, or else the id or the coordinates of one, as text."""
    if isinstance(depot, str):
        is_file = depot.lower().endswith(_TABLE_SUFFIXES) or os.path.isfile(depot)  # noqa: PTH113
        return (depot, None) if is_file else (None, depot.strip())
    if isinstance(depot, Integral):
        return None, str(depot)
    is_pair = isinstance(depot, tuple | list | np.ndarray) and len(depot) == 2
    if is_pair and all(isinstance(number, Real) for number in depot):
        return None, ", ".join(np.format_float_positional(float(n), trim="0") for n in depot)
    return depot, None
