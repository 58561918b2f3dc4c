"""Read a problem from one file, or from its tables."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hvrp_mip.core.errors import InputError, listed, located, shown
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_path
from hvrp_mip.formats import benchmarks, files, json_problem, json_text, sol
from hvrp_mip.formats.tables import headings, sources, workbooks
from hvrp_mip.formats.tables.columns import keys_in
from hvrp_mip.formats.tables.constraints import looks_like_constraints
from hvrp_mip.formats.tables.problem import (
    TableOptions,
    fleet_in,
    problem_in,
    with_constraints,
    with_detour,
)
from hvrp_mip.formats.tables.sheet import Sheet

_log = logging.getLogger(__name__)


def read(
    path: str | os.PathLike[str],
    *,
    variant: str | None = None,
    rounding: str | None = None,
    fleet: Any = None,
    distances: Any = None,
    times: Any = None,
    detour: float | None = None,
    encoding: str | None = None,
    depot: Any = None,
    columns: Mapping[str, str | None] | None = None,
    demand: float | None = None,
    constraints: Any = None,
    shipments: Any = None,
) -> Problem:
    """Read a problem from a file in any format, which is recognised by its content.

    Args:
        path: JSON, a workbook, a CSV file of stops, or a benchmark file.
        variant: Overrides the fleet limits and costs, as in "fsmf".
        rounding: Overrides the rounding of distances: "none", "nearest" or "dimacs".
        fleet: A table of vehicle types, for a table of stops or in place of a benchmark's own.
        distances: As for `from_tables`, as are `times`, `detour`, `depot`, `columns` and `demand`.
        encoding: Of text files that are neither UTF-8 nor UTF-16.
        constraints: A table of constraints on the whole plan, in place of the file's own.
        shipments: A table of shipments, for a table of stops.

    Returns:
        The `Problem`.

    Raises:
        InputError: If the file cannot be read. The message names the place and the cause.

    Examples:
        >>> len(hvrp_mip.read("instances/utrecht.xlsx").customers)
        60
    """
    path, (depots, place) = as_path(path), sources.depot_source(depot)
    others = {"fleet": fleet, "depots": depots, "distances": distances, "times": times}
    others["shipments"] = shipments
    options = TableOptions(place, columns, demand, detour)
    name = path.stem.encode(errors="replace").decode().strip()
    with located(path):
        raw = files.read_bytes(path)
        problem = None
        if not workbooks.recognises(raw):
            text = files.as_text(raw, path, encoding)
            problem = _in_one_file(text, path, name, rounding)
            if problem and fleet is not None and not json_text.recognises(text):
                table = sources.sheets_for({"fleet": others.pop("fleet")}, encoding)["fleet"]
                problem = benchmarks.with_fleet(problem, fleet_in(table, problem.depots, columns))
                columns = None
        sheets = {} if problem else sources.sheets_in(raw, path, "stops", encoding)
        if problem and (given := [role for role, table in others.items() if table is not None]):
            raise InputError(f"this is a whole problem, so it takes no table of {given[0]}")
        if problem and ((columns and constraints is None) or (place, demand) != (None, None)):
            raise InputError("this is no table, so it takes no --depot, --column or --demand")
        if sheets and "fleet" not in sheets and fleet is None:
            sheets["fleet"] = _missing_fleet(sheets["stops"], bool(columns))
    if problem:
        problem = with_detour(problem, detour)
        if sheet := sources.sheets_for({"constraints": constraints}, encoding).get("constraints"):
            problem = with_constraints(problem, sheet, columns)
    else:
        sheets = sources.sheets_for({**others, "constraints": constraints}, encoding, sheets)
        problem = problem_in(sheets, name, options)
    _warn_of_omissions(problem)
    if rounding is not None:
        problem = replace(problem, rounding=rounding)
    return problem if variant is None else problem.with_variant(variant)


def from_tables(
    stops: Any,
    fleet: Any,
    *,
    distances: Any = None,
    times: Any = None,
    detour: float | None = None,
    name: str = "",
    depot: Any = None,
    columns: Mapping[str, str | None] | None = None,
    demand: float | None = None,
    constraints: Any = None,
    shipments: Any = None,
) -> Problem:
    """Build a problem from data frames, dicts of columns, lists of rows, or paths.

    Args:
        stops: A row for each customer and, unless `depot` is given, each depot.
        fleet: A row for each vehicle type, or for each vehicle.
        distances: A square table with ids along both edges, or a list of legs.
        times: Likewise, in minutes.
        detour: A factor on every distance.
        name: The problem's name.
        depot: The id of a stop, a pair of coordinates, or a table of depots.
        columns: Maps the tables' own headings to ours, or to `None` to pass over them.
        demand: That of each stop, where no column gives it.
        constraints: A row for each constraint on the whole plan.
        shipments: A row for each load that goes from one stop to another.

    Returns:
        The `Problem`.

    Raises:
        InputError: With every fault in the tables, each by its row and column.

    Examples:
        >>> stops = {"id": ["inn"], "x": [3], "y": [4], "demand": [2]}
        >>> problem = hvrp_mip.from_tables(stops, {"name": ["van"], "capacity": [5]}, depot=(0, 0))
        >>> hvrp_mip.solve(problem).cost
        10.0
    """
    if stops is None or fleet is None:
        raise InputError("a problem needs a table of stops and one of the fleet")
    depots, place = sources.depot_source(depot)
    tables = {"fleet": fleet, "depots": depots, "distances": distances, "times": times}
    tables |= {"constraints": constraints, "shipments": shipments}
    sheets = sources.sheets_for({"stops": stops, **tables}, None)
    problem = problem_in(sheets, name, TableOptions(place, columns, demand, detour))
    _warn_of_omissions(problem)
    return problem


def _in_one_file(text: str, path: Path, name: str, rounding: str | None) -> Problem | None:
    """`None` if the text is in none of these layouts, and so may be a table."""
    if json_text.recognises(text) and not re.match(r"\s*\[[^][{]*\] *\w", text):
        return json_problem.parse(text, name)
    if path.suffix.lower() in (".csv", ".tsv") and re.search(r"[,;].*[,;]", text[:2000]):
        return None
    if problem := benchmarks.parse(text, name, rounding):
        return problem
    if sol.recognises(text):
        raise InputError("this is a plan, but a problem was expected")
    return None


def _missing_fleet(sheet: Sheet, is_renamed: bool) -> Sheet:
    """A stand-in, so that the stops' own faults are listed too."""
    as_stops = len(keys_in(sheet, headings.STOPS))
    if {"route", "activity"} <= keys_in(sheet, headings.ROUTES):
        raise InputError("this is a plan, but a problem was expected")
    if len(keys_in(sheet, headings.FLEET)) > max(1, as_stops):
        raise InputError("this is a fleet; give the table of stops first, and this with --fleet")
    if as_stops < 2 and looks_like_constraints(sheet):
        raise InputError("these are constraints; give them with --constraints, after the problem")
    if keys_in(sheet, headings.SHIPMENTS) >= {"from", "to", "amount"} and not (
        keys_in(sheet, headings.STOPS) & {"id", "x", "lat", "position"}
    ):
        raise InputError("these are shipments; give them with --shipments, after the stops")
    if as_stops < 2 and not is_renamed:
        start = " ".join(str(cell) for row in sheet.rows[:1] for cell in row.cells if cell)
        raise InputError(
            "not a problem in JSON, TSPLIB, VRPLIB, Prins, Taillard, Cordeau, Solomon "
            f"or Li and Lim layout, nor a table; it starts {shown(start)}"
        )
    sheet.fault("a table of stops needs its fleet: give --fleet, or a sheet named 'fleet'")
    return Sheet(sheet.place, [], is_missing=True)


def _warn_of_omissions(problem: Problem) -> None:
    fleet = problem.vehicle_types
    unhurried = [vehicle.name for vehicle in fleet if vehicle.speed is None]
    has_times = problem.roads and all(road.time is not None for road in problem.roads.values())
    if problem.uses_clock and unhurried and not has_times:
        _log.warning(
            "no speed is given for %s, so a unit of distance takes a minute", listed(unhurried)
        )
    homes = {row for v in fleet for row in (problem.depot_row(v), problem.end_row(v))}
    if idle := [depot.id for row, depot in enumerate(problem.depots) if row not in homes]:
        _log.warning("no vehicle type names the depot %s, so it is not used", listed(idle))
