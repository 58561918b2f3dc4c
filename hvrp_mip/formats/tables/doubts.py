"""Warnings about cells that are valid, but probably do not say what was meant."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hvrp_mip.core.errors import listed, shown
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType
from hvrp_mip.core.times import ClockTime, Window, clock
from hvrp_mip.formats.tables.cells import folded, says_any_number, says_nothing
from hvrp_mip.formats.tables.depots import PlaceRow, is_collection, looks_like_depot
from hvrp_mip.formats.tables.meanings import spelling
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import row_numbers
from hvrp_mip.formats.tables.windows import HOURS_A_DAY, Windows

_PLAIN_KINDS = ("customer", "client", "stop", "delivery", "linehaul")
_BLANK_MEANS = {
    "count": "any number of vehicles",
    "cost_per_distance": "1",
    "returns": "yes",
    "depot": "the first depot",
    "max_trips": "one trip",
}
_AMOUNTS = ("service_time", "skip_cost", "count", "fixed_cost")  # that rows might have shared
_MONEY = re.compile(r".*[€$£].*|\d+[.,]\d\d?")
_SURCHARGE = re.compile("^costperovertime|premium|surcharge")
_LOST_TIME = 0.05  # minutes of service that are rather a fraction of a day
_NIGHT_ENDS, _MORNING_ENDS, _EVENING_STARTS = 6 * 60, 8 * 60, 17 * 60


def doubt_sheet(table: Records) -> None:
    """What a spreadsheet shows otherwise than it is read."""
    sheet, numbers = table.sheet, [row.number for row in table.rows]
    if hidden := [number for number in numbers if number in sheet.hidden_rows]:
        sheet.mention(
            f"hidden or filtered rows are read too: {row_numbers(hidden)}; "
            "delete any that should not be planned"
        )
    for column in (*table.loads, *table.pickups, *table.columns.values()):
        is_amount = column in (*table.loads, *table.pickups) or column.meaning.key in _AMOUNTS
        merged = [number for number in numbers if (number, column.position) in sheet.merged]
        if merged and is_amount:
            sheet.mention(
                f"a merged cell under {shown(column.heading)} counts in full for each of its "
                f"rows, so also for {row_numbers(merged)}"
            )
        if sheet.stale and any((number, column.position) in sheet.stale for number in numbers):
            sheet.mention(
                f"the workbook is marked for recalculation, so the formulas under "
                f"{shown(column.heading)} may have old values; open it, and save it again"
            )


def doubt_stops(stops: Records, entries: Sequence[PlaceRow], problem: Problem) -> None:
    mention, rows, customers = stops.sheet.mention, [e.row for e in entries], problem.customers
    ends = {
        end for shipment in problem.shipments for end in (shipment.origin, shipment.destination)
    }
    loads = [*stops.loads, *stops.pickups]
    empty = [
        e.id
        for e in entries
        if e.id not in ends and all(e.row.at(c.position) is None for c in loads)
    ]
    if empty and stops.loads:
        mention(f"an empty demand is read as 0, for {listed(empty)}")
    for column in stops.loads:
        is_amount = spelling(column.heading).endswith("amount") and column.meaning.rank
        if is_amount and any(_MONEY.fullmatch(str(c)) for c in stops.filled(column.position)):
            mention(
                f"{shown(column.heading)} is read as the demand, but looks like money; "
                f"if so, give {renaming(column.heading, 'ignore')}"
            )
    if homes := [entry.id for entry in entries if looks_like_depot(entry)]:
        mention(f"{listed(homes)} is read as a stop; if it is a depot, say so in a column 'kind'")
    if rows and str(stops.cell(rows[0], "position")).startswith("["):
        mention("the latitude is read first; if it is last, as in GeoJSON, head the column lon/lat")
    deliveries = (row for row in rows if not is_collection(stops, row))
    kinds = dict.fromkeys(str(kind) for row in deliveries if (kind := stops.cell(row, "kind")))
    if odd := [kind for kind in kinds if folded(kind) not in _PLAIN_KINDS]:
        mention(f"rows of the kinds {listed(odd)} are read as deliveries")
    if ids := [customer.id for customer in customers if customer.lat == customer.lon == 0]:
        mention(f"latitude and longitude are both 0 for {listed(ids)}; is the address unknown?")
    if customers and customers[0].x is not None and customers[0].lat is not None:
        mention("it has both kinds of coordinates; straight lines go by x and y")
    if 0 < max(service_times(customers), default=0) < _LOST_TIME:
        mention("the service times are tiny; if they are Excel times, format the cells as such")
    for position in stops.unused():
        heading, days = stops.header.at(position), len(set(map(str, stops.filled(position))))
        if days > 1 and spelling(heading) in ("date", "day", "deliverydate", "deliveryday"):
            mention(f"{shown(heading)} has {days} different days, which are all planned as one")


def doubt_fleet(fleet: Records) -> None:
    mention, columns = fleet.sheet.mention, fleet.columns
    for key in (key for key in _BLANK_MEANS if key in columns):
        cells = [(row.number, fleet.cell(row, key)) for row in fleet.rows]
        blank = [n for n, cell in cells if says_nothing(cell) and not _is_meant(key, cell)]
        if blank and (key == "count" or len(blank) < len(cells)):
            mention(
                f"a dash or an empty cell under {shown(columns[key].heading)} means "
                f"{_BLANK_MEANS[key]}: {row_numbers(blank)}"
                + "; write 0 for none"
                * (key == "count")
            )
    if "cost_per_time" in columns and "cost_per_distance" not in columns:
        mention(
            f"beside {shown(columns['cost_per_time'].heading)}, each km or other unit of distance "
            "costs 1 by default; add a column 'cost_per_distance', with 0 if distance is free"
        )
    if cost := columns.get("cost_per_overtime"):
        if "max_overtime" not in columns:
            mention(f"{shown(cost.heading)} has no effect without a column 'max_overtime'")
        elif "cost_per_time" in columns and not _SURCHARGE.search(fleet.called(cost)):
            mention(
                f"{shown(cost.heading)} is paid on top of {shown(columns['cost_per_time'].heading)}"
                "; if it is the whole rate or a factor, write only the extra cost"
            )


def _is_meant(key: str, cell: Any) -> bool:
    return says_any_number(cell) if key == "max_trips" else str(cell).lower() == "unlimited"


def service_times(customers: Sequence[Customer]) -> list[float]:
    """Each customer's longest."""
    times = (customer.service_time for customer in customers)
    return [max(time.values()) if isinstance(time, Mapping) else time for time in times]


def doubt_shifts(
    fleet: Records, vehicles: Sequence[VehicleType], windows: Windows, in_minutes: bool
) -> None:
    spans = [v.window for v in vehicles] + [rest.window for v in vehicles for rest in v.breaks]
    ends = [end for span in spans for end in span or () if 0 < end < math.inf]
    is_plain = not any(isinstance(end, ClockTime) for end in ends)
    if ends and in_minutes and is_plain and not windows.may_be_dotted:
        _doubt_minutes(fleet, ends)


def doubt_windows(
    stops: Records, places: Sequence[Depot | Customer], windows: Windows, in_minutes: bool
) -> None:
    calendar, mention = windows.calendar, stops.sheet.mention
    ends = [end for window in _windows(places) for end in window if 0 < end < math.inf]
    releases = [p.release_time for p in places if isinstance(p, Customer) and p.release_time]
    is_plain = not (stops.unit("release_time") or any(isinstance(t, ClockTime) for t in releases))
    if in_minutes and is_plain and 0 < max(releases, default=0) <= HOURS_A_DAY:
        mention("the release times are read as minutes; for hours, write them as in 8:00")
    if windows.is_dotted:
        mention("windows such as 8.30 are read as 08:30; for minutes, add (min) to the headings")
    elif windows.may_be_dotted:
        mention("windows such as 8.30 are read as plain numbers; for a time of day, write 8:30")
    if ids := [place.id for place in places if place.window == (0, 0)]:
        mention(f"the window of {listed(ids)} ends at 0; for no window, empty its cells")
    if calendar.offsets[1:]:
        mention(f"the times differ in their offsets; all are shown in {calendar.zone}")
    if any(isinstance(end, ClockTime) for end in ends):
        if not calendar.has_dates:
            _doubt_midnight(stops, places)
    elif ends and in_minutes and not windows.may_be_dotted:
        _doubt_minutes(stops, ends)


def _windows(places: Sequence[Depot | Customer]) -> list[Window]:
    several = [w for place in places if isinstance(place, Customer) for w in place.windows or ()]
    return [place.window for place in places if place.window] + several


def _doubt_midnight(stops: Records, places: Sequence[Depot | Customer]) -> None:
    """Windows in the small hours, beside others by day or in the evening."""
    windows = [window for window in _windows(places) if window[1]]
    starts = [opens for opens, _ in windows if opens > _MORNING_ENDS]
    is_night_work = bool(starts) and min(starts) >= _EVENING_STARTS
    early = [
        opens or closes
        for opens, closes in windows
        if (opens < _NIGHT_ENDS / 2 and closes <= _NIGHT_ENDS)
        or (is_night_work and opens <= _NIGHT_ENDS and closes <= _MORNING_ENDS)
    ]
    later = [end for window in windows for end in window if _MORNING_ENDS < end < math.inf]
    if early and later:
        time, day = min(early), 60 * HOURS_A_DAY
        stops.sheet.mention(
            f"{clock(time)} is read as the night before {clock(min(later))}; if it means the "
            f"next day, after midnight, write it as {clock(time + day)}"
            + f"; if the afternoon, as {clock(time + day / 2)}"
            * (max(later) < _EVENING_STARTS)
        )


def _doubt_minutes(stops: Records, ends: list[float]) -> None:
    """Where times are in minutes, such windows were probably typed in some other way."""
    if max(ends) > HOURS_A_DAY:
        are_odd = max(ends) > 60 * HOURS_A_DAY or (
            any(end % 30 for end in ends) and all(e % 100 in (0, 30) and e >= 500 for e in ends)
        )
        if are_odd and all(end % 100 < 60 and end <= 2400 for end in ends):
            stops.sheet.mention("the windows are read as minutes; write 1700 hours as 17:00")
        elif max(ends) > 7 * 60 * HOURS_A_DAY and not stops.unit("window_to"):
            stops.sheet.mention(
                "the windows are read as minutes, and span over a week; if they are seconds, "
                "add (s) to their headings; if they are dates, format them as such"
            )
    elif max(ends) < 1:
        stops.sheet.fault(
            "the windows look like Excel's fractions of a day; format those cells as times",
            stops.header.number,
        )
    else:
        stops.sheet.mention("the windows are read as minutes; for hours, write them as in 8:00")
