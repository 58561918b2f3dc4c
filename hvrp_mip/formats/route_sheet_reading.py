"""Route sheets as plans, also after someone has edited them."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from hvrp_mip.core.errors import shown
from hvrp_mip.core.plan import Plan, Route
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.formats.files import with_plain_line_ends
from hvrp_mip.formats.tables.cells import Names, name_in, says_nothing
from hvrp_mip.formats.tables.headings import ROUTES
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row, Sheet, raise_faults, trimmed

SKIPPED, NOT_NEEDED, BREAK = "skipped", "not needed", "break"  # the activities that are no visit


def written_names(problem: Problem) -> dict[str, dict[str, str]]:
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
        for key, written in written_names(problem).items()
    }
    known = {key: Names(key, texts) for key, texts in originals.items()}
    depots = {depot.id for depot in problem.depots}
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}

    def named(row: Row, key: str) -> str:
        text = table.read(row, table.columns[key], name_in) or "?"
        return originals[key].get(known[key].find(_as_read(text)) or "", text)

    def road(row: Row) -> str:
        cell = table.cell(row, "road")
        return "" if says_nothing(cell) and cell not in originals["road"] else named(row, "road")

    def is_depot(row: Row) -> bool:
        return named(row, "id") in depots

    def is_reload(row: Row, vehicle: VehicleType | None) -> bool:
        activity, reloads = table.cell(row, "activity"), vehicle and vehicle.max_trips != 1
        return activity == "reload" or bool(reloads and activity not in ("start", "end"))

    by_route = defaultdict(list)
    for row in table.rows:
        if (activity := table.cell(row, "activity")) not in (SKIPPED, NOT_NEEDED, BREAK):
            by_route[table.read(row, table.columns["route"], name_in)].append(row)
        elif activity != BREAK and table.cell(row, "route") is not None:
            sheet.fault(f"it is on a route, but also {activity}; empty one", row.number, "activity")
    routes = []
    for rows in by_route.values():
        vehicle = vehicles.get(name := named(rows[0], "vehicle_type"))
        for row in rows:
            if named(row, "vehicle_type") != name:
                sheet.fault("a route has one vehicle type", row.number, "vehicle_type")
            if vehicle and is_depot(row):
                activity = table.cell(row, "activity")
                if cause := _depot_fault(problem, vehicle, named(row, "id"), activity):
                    sheet.fault(cause, row.number, "id")
        visits = [row for row in rows if not is_depot(row) or is_reload(row, vehicle)]
        calls = _in_order(table, visits, is_depot)
        ends = [row for row in rows if table.cell(row, "activity") == "end"]
        roads = [road(row) for row in calls + ends]
        stops, is_as_written = [named(row, "id") for row in calls], calls + ends == rows[1:]
        routes.append(Route(name, stops, roads if all(roads) and is_as_written else None))
    raise_faults([sheet])
    return Plan(routes)


def _depot_fault(problem: Problem, vehicle: VehicleType, name: str, activity: object) -> str | None:
    home = problem.depots[problem.depot_row(vehicle)].id
    if activity == "end" and vehicle.end_depot not in (None, home):
        is_right, cause = name == vehicle.end_depot, f"end_depot is {shown(vehicle.end_depot)}"
    else:
        may_end = name == vehicle.end_depot and activity not in ("start", "reload")
        is_right, cause = name == home or may_end, f"depot is {shown(home)}"
    return None if is_right else f"this vehicle's {cause}"


def _in_order(table: Records, rows: list[Row], is_depot: Callable[[Row], bool]) -> list[Row]:
    """A reload follows the customer whose number it shares. An emptied trip needs none."""
    if "stop" in table.columns:
        column = table.columns["stop"]

        def number(cell: Any) -> float | None:
            return table.number(cell, column)

        rows = sorted(rows, key=lambda row: (table.read(row, column, number) or 0, is_depot(row)))
    kept: list[Row] = []
    for row in rows:
        if not is_depot(row) or (kept and not is_depot(kept[-1])):
            kept.append(row)
    return kept[:-1] if kept and is_depot(kept[-1]) else kept
