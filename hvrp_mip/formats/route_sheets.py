"""Plans as route sheets for drivers, in CSV and Excel. Edited sheets can be read back."""

import csv
import datetime
import io
import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from hvrp_mip.core.errors import shown
from hvrp_mip.core.messages import guarded
from hvrp_mip.core.plan import Plan, Result, Route
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.times import ClockTime, clock
from hvrp_mip.core.validation import plain
from hvrp_mip.formats.files import with_plain_line_ends
from hvrp_mip.formats.tables.cells import Names, name_in, says_nothing
from hvrp_mip.formats.tables.headings import ROUTES
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row, Sheet, raise_faults, trimmed
from hvrp_mip.report.itinerary import (
    Call,
    FleetUse,
    fleet_use,
    itineraries,
    outcome_text,
    skipping_cost,
)

_MAX_DRIVER_SHEETS = 200
# Such a character is written as _x0001_, so text that looks like that has its start escaped too.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}(_|[^ -~]))")
_PLAN_COLUMNS = 2  # that a driver's own sheet leaves out


def _table(result: Result) -> list[list[Any]]:
    """The headings, and a row for each call and each skipped customer."""
    problem = result.problem
    routes = zip(result.routes, itineraries(result), strict=True)
    rows: list[dict[str, Any]] = [
        {"route": number, "vehicle_type": route.vehicle_type, "stop": stop, **_cells(problem, call)}
        for number, (route, calls) in enumerate(routes, 1)
        for stop, call in enumerate(calls)
    ]
    headings = ["route", "vehicle_type", "stop", "id", "activity"]
    filled = {key for row in rows for key, value in row.items() if value is not None}
    headings += [key for key in (rows[0] if rows else ()) if key in filled - set(headings)]
    rows += [{"id": name, "activity": "skipped"} for name in result.skipped]
    for key, names in _written_names(problem).items():
        for row in rows:
            row[key] = names.get(row.get(key, ""))
    return [[*headings], *([row.get(key) for key in headings] for row in rows)]


def _written_names(problem: Problem) -> dict[str, dict[str, str]]:
    """By column. A name is written as it is, unless a reader would lose it or confuse it."""

    def written(names: Sequence[str]) -> dict[str, str]:
        uses = Counter(map(_as_read, names))
        return {
            name: json.dumps(name)
            if "\0" in name
            or not _as_read(name)
            or (_as_read(name) != name and uses[_as_read(name)] > 1)
            else name
            for name in names
        }

    return {
        "id": written([place.id for place in problem.places]),
        "vehicle_type": written([vehicle.name for vehicle in problem.vehicle_types]),
        "road": written(problem.road_names),
    }


def _as_read(text: str) -> str:
    return trimmed(with_plain_line_ends(text)) or ""


def _cells(problem: Problem, call: Call) -> dict[str, Any]:
    def moment(time: float | None) -> float | None:
        if time is None or time == float("inf"):
            return None
        return ClockTime(time) if problem.uses_clock else round(time, 6)

    def by_measure(name: str, amounts: Sequence[float]) -> dict[str, float | None]:
        return {
            f"{name}_{measure}" if measure else name: amounts[index] if amounts else None
            for index, measure in enumerate(problem.measures)
        }

    opens, closes = call.place.window or (None, None)
    return {
        "id": call.place.id,
        "activity": call.activity,
        "arrival": moment(call.arrival),
        "service_start": moment(call.start) if problem.has_windows else None,
        "departure": moment(call.departure),
        "window_from": moment(opens),
        "window_to": moment(closes),
        **by_measure("delivered", call.delivered),
        **by_measure("load_on_board", call.on_board),
        "distance": None if call.distance is None else float(f"{call.distance:.6g}"),
        "road": call.road if len(problem.road_names) > 1 else None,
        **{name: getattr(call.place, name) for name in ("lat", "lon", "x", "y")},
    }


def render_csv(result: Result) -> str:
    def text(value: Any) -> Any:
        if isinstance(value, float):
            return clock(value) if isinstance(value, ClockTime) else plain(value)
        return guarded(value) if isinstance(value, str) else value

    out = io.StringIO()
    csv.writer(out).writerows([text(value) for value in row] for row in _table(result))
    return "\ufeff" + out.getvalue()  # without the mark, Excel garbles accents


def render_workbook(result: Result) -> bytes:
    from openpyxl import Workbook

    book, (headings, *rows) = Workbook(), _table(result)
    book.remove(book.worksheets[0])
    _add_sheet(book, "routes", [headings, *rows])
    uses = [[round(v, 6) if isinstance(v, float) else v for v in use] for use in fleet_use(result)]
    padding = [None] * (len(FleetUse._fields) - 2)
    uses += [["skipped customers", *padding, skipping_cost(result)]] * bool(result.skipped)
    summary: list[Any] = [list(FleetUse._fields), *uses, ["total", *padding, result.cost]]
    _add_sheet(book, "summary", summary, f"{result.status}: {outcome_text(result)}")
    if result.totals:
        totals = [[name, round(value, 9), *limits] for name, value, *limits in result.totals]
        headings_of_totals = ["constraint", "total", "at_least", "at_most"]
        _add_table(book["summary"], [headings_of_totals, *totals], book["summary"].max_row + 2)
    for number, route in enumerate(result.routes[:_MAX_DRIVER_SHEETS], 1):
        own = [row[_PLAN_COLUMNS:] for row in rows if row[0] == number]
        title = f"Route {number}: {route.vehicle_type}"
        _add_sheet(book, f"route {number}", [headings[_PLAN_COLUMNS:], *own], title)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _add_sheet(book: Any, name: str, rows: list[list[Any]], title: str | None = None) -> None:
    from openpyxl.styles import Font

    sheet, top = book.create_sheet(name), 1 if title is None else 3
    if title is not None:
        _put(sheet.cell(1, 1), title)
        sheet.cell(1, 1).font = Font(bold=True, size=13)
    _add_table(sheet, rows, top)
    sheet.freeze_panes = f"A{top + 1}"
    sheet.print_title_rows, sheet.print_options.gridLines = f"{top}:{top}", True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _add_table(sheet: Any, rows: list[list[Any]], top: int) -> None:
    from openpyxl.styles import Font, PatternFill

    for column, values in enumerate(zip(*rows, strict=True), 1):
        for number, value in enumerate(values, top):
            _put(sheet.cell(number, column), value)
        heading = sheet.cell(top, column)
        heading.font, heading.fill = Font(bold=True), PatternFill("solid", fgColor="E3E8EE")
        widest = max(len(value) if isinstance(value, str) else 7 for value in values)
        sizes = sheet.column_dimensions
        above = sizes[heading.column_letter].width if heading.column_letter in sizes else 0
        sizes[heading.column_letter].width = max(above, min(50, widest + 2))


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        cell.data_type, cell.number_format = "s", "@"  # never a formula, even once edited
    elif isinstance(value, ClockTime) and value < 1e6:
        cell.value, cell.number_format = datetime.timedelta(minutes=round(value)), "[hh]:mm"
    else:
        cell.value = value


def recognises(text: str) -> bool:
    heading = r"^(?=.*\broute\b).*\bvehicle.type\b"
    return re.search(heading, text[:2000], re.IGNORECASE | re.MULTILINE) is not None


def parse(sheet: Sheet, problem: Problem) -> Plan:
    """Rows go by `stop`, or else by their order. Times and loads are not read."""
    table = Records(sheet, ROUTES)
    for key in ("route", "vehicle_type", "id"):
        table.require(key, "route, vehicle_type, stop, id")
    raise_faults([sheet])
    originals = {
        key: {_as_read(text): name for name, text in written.items()}
        for key, written in _written_names(problem).items()
    }
    known = {key: Names(key, texts) for key, texts in originals.items()}
    depots = {depot.id for depot in problem.depots}
    homes = {v.name: problem.depots[problem.depot_row(v)].id for v in problem.vehicle_types}

    def named(row: Row, key: str) -> str:
        text = table.read(row, table.columns[key], name_in) or "?"
        return originals[key].get(known[key].find(_as_read(text)) or "", text)

    def road(row: Row) -> str:
        cell = table.cell(row, "road")
        return "" if says_nothing(cell) and cell not in originals["road"] else named(row, "road")

    by_route = defaultdict(list)
    for row in table.rows:
        if table.cell(row, "activity") != "skipped":
            by_route[table.read(row, table.columns["route"], name_in)].append(row)
        elif table.cell(row, "route") is not None:
            sheet.fault("it is on a route, but also skipped; empty one", row.number, "activity")
    routes = []
    for rows in by_route.values():
        vehicle = named(rows[0], "vehicle_type")
        for row in rows:
            if named(row, "vehicle_type") != vehicle:
                sheet.fault("a route has one vehicle type", row.number, "vehicle_type")
            if (name := named(row, "id")) in depots and name != homes.get(vehicle, name):
                sheet.fault(f"this vehicle's depot is {shown(homes[vehicle])}", row.number, "id")
        calls = _in_order(table, [row for row in rows if named(row, "id") not in depots])
        ends = [row for row in rows if table.cell(row, "activity") == "end"]
        roads = [road(row) for row in calls + ends]
        stops, is_as_written = [named(row, "id") for row in calls], calls + ends == rows[1:]
        routes.append(Route(vehicle, stops, roads if all(roads) and is_as_written else None))
    raise_faults([sheet])
    return Plan(routes)


def _in_order(table: Records, rows: list[Row]) -> list[Row]:
    if "stop" not in table.columns:
        return rows
    column = table.columns["stop"]
    return sorted(rows, key=lambda r: table.read(r, column, lambda c: table.number(c, column)) or 0)
