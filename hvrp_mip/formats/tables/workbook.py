"""The sheets of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from hvrp_mip.errors import InputError, shown
from hvrp_mip.formats.tables.sheet import Sheet, Unreadable, filled_rows
from hvrp_mip.limits import MAX_FILE_BYTES

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_VALUE = Unreadable("its formula has no saved value; open the workbook, and save it again")
_MAX_MERGED_CELLS = 100_000


def recognises(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_OFFICE))


def sheets_of(raw: bytes, path: Path) -> dict[str, Sheet]:
    """By name, without the empty ones."""
    if raw.startswith(_OLD_OFFICE):
        raise InputError("this is an .xls file, or it has a password; save it as a plain .xlsx")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            grids = _grids(raw)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("this is not an .xlsx workbook, or it is damaged") from None
    sheets = {}
    for name, grid in grids.items():
        rows = filled_rows(
            (number, [cells.get(column) for column in range(1, max(cells) + 1)])
            for number, cells in sorted(grid.items())
        )
        if rows:
            sheets[name] = Sheet(f"{path}, sheet {shown(name)}", rows)
    return sheets


def _grids(raw: bytes) -> dict[str, dict[int, dict[int, Any]]]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, it is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
    parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    formulas: Any = load_workbook(io.BytesIO(raw)) if has_formulas else None
    grids = {}
    worksheets: list[Any] = load_workbook(io.BytesIO(raw), data_only=True).worksheets
    for sheet in worksheets:
        grid = grids[sheet.title] = defaultdict[int, dict[int, Any]](dict)
        # iter_rows would make every cell up to the last formatted one, which can be billions.
        for (row, column), cell in sheet._cells.items():
            if cell.value is not None:
                grid[row][column] = _value(cell)
            elif (
                formulas and cell.data_type == "n" and formulas[sheet.title].cell(row, column).value
            ):
                grid[row][column] = _NO_VALUE
        for merged in sheet.merged_cells.ranges:  # down a column, the value is meant for each row
            value = grid.get(merged.min_row, {}).get(merged.min_col)
            for row in range(merged.min_row, min(merged.max_row, _MAX_MERGED_CELLS) + 1):
                if row in grid:
                    grid[row][merged.min_col] = value
    return dict(grids)


def _value(cell: Any) -> Any:
    from openpyxl.utils.escape import unescape

    if cell.data_type == "e":
        return Unreadable(f"the cell shows the error {cell.value}")
    if isinstance(cell.value, str):
        return unescape(cell.value)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
