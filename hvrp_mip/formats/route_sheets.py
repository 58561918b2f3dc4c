"""Plans as route sheets for drivers, in CSV and Excel."""

import csv
import datetime
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hvrp_mip.core.messages import guarded
from hvrp_mip.core.plan import PricedRoute, Result
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.times import ClockTime, clock
from hvrp_mip.core.validation import plain
from hvrp_mip.formats.route_sheet_reading import BREAK, NOT_NEEDED, SKIPPED, written_names
from hvrp_mip.report.costs import FleetUse, fleet_use, skipping_cost
from hvrp_mip.report.itinerary import Call, itineraries, outcome_text
from hvrp_mip.report.working_day import day_facts, has_working_day, not_needed

_MAX_DRIVER_SHEETS = 200
# Such a character is written as _x0001_, so text that looks like that has its start escaped too.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}(_|[^ -~]))")
_FIRST_COLUMNS = ("route", "vehicle_type", "stop", "id", "activity")
_IN_TITLE = ("route", "vehicle_type", "shift_from", "shift_to", "overtime")  # on a driver's sheet
_OF_WORKING_DAY = ("service_end", "trips", "overtime_cost", "load_cost")

_Row = dict[str, Any]


def _table(result: Result) -> list[list[Any]]:
    """The headings, and a row for each call, each break and each customer on no route."""
    problem, names = result.problem, written_names(result.problem)
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    routes = zip(result.routes, itineraries(result), strict=True)
    rows = [
        {"route": number, "vehicle_type": route.vehicle_type, **row}
        for number, (route, calls) in enumerate(routes, 1)
        for row in _route_rows(problem, vehicles[route.vehicle_type], route, calls, names["id"])
    ]
    filled = {key for row in rows for key, value in row.items() if value is not None}
    filled -= {*_FIRST_COLUMNS, *(() if has_working_day(problem) else _OF_WORKING_DAY)}
    headings = [*_FIRST_COLUMNS, *(key for key in (rows[0] if rows else ()) if key in filled)]
    rows += [{"id": name, "activity": SKIPPED} for name in result.skipped]
    others = not_needed(problem, result.routes, result.skipped)
    rows += [{"id": name, "activity": NOT_NEEDED} for name in others]
    for key, written in names.items():
        for row in rows:
            row[key] = written.get(row.get(key, ""))
    return [headings, *([row.get(key) for key in headings] for row in rows)]


def _route_rows(
    problem: Problem,
    vehicle: VehicleType,
    route: PricedRoute,
    calls: list[Call],
    ids: Mapping[str, str],
) -> Iterator[_Row]:
    """At each place, in the order of time. The first has the arrival, the last the departure."""
    for call in calls:
        own = _cells(problem, vehicle, call, ids)
        if call is calls[0] and vehicle.window:
            own["shift_from"], own["shift_to"] = (_moment(problem, end) for end in vehicle.window)
        if call is calls[-1]:
            own["overtime"] = round(route.overtime, 2) or None
        timed = [(call.start if call.start is not None else call.arrival or 0.0, own)]
        for rest in call.breaks:
            row = dict.fromkeys(own) | {key: own[key] for key in ("stop", "id", "trip")}
            row["activity"], row["service_start"] = BREAK, _moment(problem, rest.start)
            row["service_end"] = _moment(problem, rest.start + rest.duration)
            timed.append((rest.start, row))
        rows = [row for _, row in sorted(timed, key=lambda pair: pair[0])]
        rows[0]["arrival"] = _moment(problem, call.arrival)
        rows[-1]["departure"] = _moment(problem, call.departure)
        yield from rows


def _moment(problem: Problem, time: float | None) -> float | None:
    if time is None or time == float("inf"):
        return None
    return ClockTime(time) if problem.uses_clock else round(time, 6)


def _cells(problem: Problem, vehicle: VehicleType, call: Call, ids: Mapping[str, str]) -> _Row:
    def by_measure(name: str, amounts: Sequence[float]) -> dict[str, float | None]:
        return {
            f"{name}_{measure}" if measure else name: amounts[index] if amounts else None
            for index, measure in enumerate(problem.measures)
        }

    opens, closes = call.window or (None, None)
    may_wait = problem.has_windows or problem.depots[problem.depot_row(vehicle)].service_time
    return {
        "stop": call.stop,
        "id": call.place.id,
        "activity": call.activity,
        "trip": call.trip if vehicle.max_trips != 1 else None,
        "arrival": None,
        "service_start": _moment(problem, call.start) if may_wait else None,
        "service_end": _moment(problem, call.finish) if may_wait else None,
        "departure": None,
        "window_from": _moment(problem, opens),
        "window_to": _moment(problem, closes),
        "release_time": _moment(problem, getattr(call.place, "release_time", None) or None),
        **by_measure("delivered", call.delivered),
        **by_measure("collected", call.collected),
        **by_measure("load_on_board", call.on_board),
        "shipments": call.shipments_text(ids.__getitem__) or None,
        "distance": None if call.distance is None else float(f"{call.distance:.6g}"),
        "road": call.road if len(problem.road_names) > 1 else None,
        **dict.fromkeys(("shift_from", "shift_to", "overtime")),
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
    problem, is_full = result.problem, has_working_day(result.problem)
    keys = [key for key in FleetUse._fields if is_full or key not in _OF_WORKING_DAY]
    figures = ([getattr(use, key) for key in keys] for use in fleet_use(result))
    uses = [[round(v, 6) if isinstance(v, float) else v for v in use] for use in figures]
    padding = [None] * (len(keys) - 2)
    uses += [["skipped customers", *padding, skipping_cost(result)]] * bool(result.skipped)
    summary: list[Any] = [keys, *uses, ["total", *padding, result.cost]]
    _add_sheet(book, "summary", summary, f"{result.status}: {outcome_text(result)}")
    if result.totals:
        totals = [[name, round(value, 9), *limits] for name, value, *limits in result.totals]
        headings_of_totals = ["constraint", "total", "at_least", "at_most"]
        _add_table(book["summary"], [headings_of_totals, *totals], book["summary"].max_row + 2)
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    for number, route in enumerate(result.routes[:_MAX_DRIVER_SHEETS], 1):
        own = zip(headings, *(row for row in rows if row[0] == number), strict=True)
        # A working day has many columns. To fit the page, they get narrow, and empty ones go.
        columns = [
            (key.replace("_", "\n", 1) if is_full else key, *cells)
            for key, *cells in own
            if key not in _IN_TITLE and not (is_full and set(cells) == {None})
        ]
        name, title = f"route {number}", f"Route {number}: {route.vehicle_type}"
        _add_sheet(book, name, [list(row) for row in zip(*columns, strict=True)], title)
        if is_full:
            facts = day_facts(problem, vehicles[route.vehicle_type], route).items()
            _put(book[name].cell(2, 1), "; ".join(f"{key} {text}" for key, text in facts if text))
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
    from openpyxl.styles import Alignment, Font, PatternFill

    for column, values in enumerate(zip(*rows, strict=True), 1):
        for number, value in enumerate(values, top):
            _put(sheet.cell(number, column), value)
        heading = sheet.cell(top, column)
        heading.font, heading.fill = Font(bold=True), PatternFill("solid", fgColor="E3E8EE")
        if (lines := values[0].split("\n"))[1:]:
            heading.alignment = Alignment(wrap_text=True)
            sheet.row_dimensions[top].height = 32
        cells = (len(value) if isinstance(value, str) else 7 for value in values[1:])
        widest = max([1.5 * max(map(len, lines)), *cells])  # the heading is bold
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
