"""Put a problem together from its tables, or list every fault in them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hvrp_mip.core.constants import MAX_DETOUR
from hvrp_mip.core.errors import located
from hvrp_mip.core.problem import (
    DIRECT_ROAD,
    Depot,
    Problem,
    Road,
    VehicleType,
    require_supported_size,
)
from hvrp_mip.core.validation import as_number
from hvrp_mip.evaluation import geometry
from hvrp_mip.formats.tables import coordinates, depots, doubts
from hvrp_mip.formats.tables.breaks import break_times
from hvrp_mip.formats.tables.constraints import ConstraintTable
from hvrp_mip.formats.tables.depots import PlaceRow, PlaceRows
from hvrp_mip.formats.tables.fleet import EXAMPLE, FleetTable
from hvrp_mip.formats.tables.groups import settle_groups, with_groups
from hvrp_mip.formats.tables.headings import DEPOTS, Vocabulary
from hvrp_mip.formats.tables.measures import keep_one_capacity, measures_in, settle_pickups
from hvrp_mip.formats.tables.orders import distinct_ids, ids_by_customer, row_names
from hvrp_mip.formats.tables.plausibility import Plausibility
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.renames import vocabularies_for
from hvrp_mip.formats.tables.roads import Roads, roads_in
from hvrp_mip.formats.tables.service_times import settle_service_columns
from hvrp_mip.formats.tables.sheet import Sheet, raise_faults
from hvrp_mip.formats.tables.shipments import ShipmentTable
from hvrp_mip.formats.tables.stops import PlaceReader
from hvrp_mip.formats.tables.summary import constraints_text, summary_lines
from hvrp_mip.formats.tables.units import KILOMETRES
from hvrp_mip.formats.tables.window_columns import pair_window_columns
from hvrp_mip.formats.tables.windows import Windows

_log = logging.getLogger(__name__)

_NO_ROWS = "there are no rows below the headings"


class TableOptions(NamedTuple):
    """What the user says beside the tables."""

    depot: str | None = None  # an id or coordinates
    columns: Any = None
    demand: float | None = None
    detour: float | None = None


def problem_in(sheets: Mapping[str, Sheet], name: str, options: TableOptions) -> Problem:
    """The sheets are by role, and only `stops` and `fleet` are needed."""
    vocabularies = vocabularies_for(sheets, options.columns)
    stops = Records(sheets["stops"], vocabularies["stops"])
    fleet = FleetTable(Records(sheets["fleet"], vocabularies["fleet"]))
    settle_pickups(stops, fleet.table)
    places = _places(stops, sheets, vocabularies["depots"], options.depot)
    entries = [*places.depots, *places.customers]
    require_supported_size(len(places.customers))
    roads = roads_in(sheets, vocabularies, stops, entries, fleet)
    tables = list({id(t): t for t in (stops, *(e.table for e in entries), fleet.table)}.values())
    for table in tables:
        if table.header.cells and not table.rows:
            table.sheet.fault(_NO_ROWS)
    for key in () if places.depots else ("depot", "end_depot"):  # each row would miss its own
        fleet.table.columns.pop(key, None)
    if roads.distance is None:
        _require_positions(stops, places)
    settle_groups(stops, [entry.row for entry in places.customers])
    settle_service_columns(stops, places, fleet.types)
    loads = _shipment_table(sheets.get("shipments"), vocabularies["shipments"], places)
    tables += [loads.table] if loads else []
    measures = measures_in(stops, fleet.table, loads.table if loads else None, options.demand)
    for table in tables:
        table.mention_ignored()

    is_planar = coordinates.is_planar(stops)
    on_globe = coordinates.has_coordinates(stops) and not is_planar
    in_minutes = on_globe or roads.time is not None or bool(fleet.figures("speed"))
    windows = _windows(entries, fleet.table, in_minutes)
    demand = as_number(options.demand or 0, "the demand")
    reader = PlaceReader(measures, demand, fleet.types, windows, roads.distance is None, is_planar)
    homes = [reader.depot(entry, bool(places.reason)) for entry in places.depots]
    customers = [reader.customer(entry) for entry in places.customers]
    length_unit = _length_unit(stops, roads, is_planar)
    customers = with_groups(places.customers, customers)
    shipments = loads.shipments(measures.amounts, measures.names, customers) if loads else []
    depot_ids = depots.ids_by_name(places.depots)
    vehicles = fleet.vehicle_types(measures.names, depot_ids, length_unit, windows)
    doubts.doubt_windows(stops, [*homes, *customers], windows, in_minutes)
    doubts.doubt_shifts(fleet.table, vehicles, windows, in_minutes)
    length_unit, constraints = length_unit or fleet.length_unit, []
    if sheet := sheets.get("constraints"):
        names = ids_by_customer((entry.name, entry.id) for entry in places.customers), fleet.types
        vocabulary = vocabularies["constraints"]
        constraints = ConstraintTable(sheet, vocabulary, *names, length_unit).constraints()
    raise_faults([*sheets.values(), *(table.sheet for table in tables)])

    matrices = {} if roads.distance is None else {DIRECT_ROAD: Road(roads.distance, roads.time)}
    problem = Problem(
        customers, vehicles, depots=homes, roads=matrices, name=name, constraints=constraints
    )
    if loads:
        with located(loads.table.sheet.place):
            problem = replace(problem, shipments=shipments)
    problem = with_detour(problem, options.detour)
    if roads.time is not None and roads.distance is None:
        road = Road(geometry.straight_lines(problem), roads.time)
        problem = replace(problem, roads={DIRECT_ROAD: road})

    for line in summary_lines(problem, stops, fleet.table, length_unit, places.reason):
        _log.info("%s", line)
    for table in tables:
        doubts.doubt_sheet(table)
    doubts.doubt_stops(stops, places.customers, problem)
    doubts.doubt_fleet(fleet.table)
    Plausibility(problem, stops, fleet.table, sheets, length_unit).warn()
    return problem


def fleet_in(sheet: Sheet, homes: Sequence[Depot], columns: Any) -> list[VehicleType]:
    """For a problem that has its places from elsewhere, with plain numbers as demands."""
    table = Records(sheet, vocabularies_for({"fleet": sheet}, columns)["fleet"])
    fleet = FleetTable(table)
    table.require("capacity", EXAMPLE)
    keep_one_capacity(table)
    table.mention_ignored()
    windows = _windows([], table, False)
    vehicles = fleet.vehicle_types([], {depot.id: depot.id for depot in homes}, None, windows)
    if not table.rows:
        sheet.fault(_NO_ROWS)
    raise_faults([sheet])
    doubts.doubt_sheet(table)
    doubts.doubt_fleet(table)
    return vehicles


def with_constraints(problem: Problem, sheet: Sheet, columns: Any) -> Problem:
    """For a problem that comes from no tables."""
    constraints = ConstraintTable(
        sheet,
        vocabularies_for({"constraints": sheet}, columns)["constraints"],
        {customer.id: [customer.id] for customer in problem.customers},
        {vehicle.name: [vehicle.name] for vehicle in problem.vehicle_types},
        None if problem.roads or problem.is_planar else 1.0,
    ).constraints()
    raise_faults([sheet])
    if problem.constraints:
        sheet.mention("this replaces the problem's own constraints")
    problem = replace(problem, constraints=constraints)
    _log.info("constraints: %s", constraints_text(problem) or "none")
    return problem


def with_detour(problem: Problem, detour: float | None) -> Problem:
    if detour is None:
        return problem
    factor = as_number(detour, "the detour factor", 1, MAX_DETOUR)
    return replace(
        problem, vehicle_types=[replace(v, detour=factor) for v in problem.vehicle_types]
    )


def _places(
    stops: Records, sheets: Mapping[str, Sheet], vocabulary: Vocabulary, depot: str | None
) -> PlaceRows:
    coordinates.find_coordinates(stops)
    pair_window_columns(stops)
    names = row_names(stops, "row")
    rows = zip(distinct_ids(stops, names), names, stops.rows, strict=True)
    entries = [PlaceRow(own, name, stops, row) for own, name, row in rows]
    apart = None
    if depot is not None:
        apart = depots.entries_in(Records(depots.sheet_for(depot, stops, names), DEPOTS))
    elif sheet := sheets.get("depots"):
        table = Records(sheet, vocabulary)
        if not sheet.title or depots.lists_depots(table, names, "distances" in sheets):
            apart = depots.entries_in(table)
        else:
            sheet.faults.clear()
            sheet.mention("this sheet is ignored, as it has no coordinates and names no stop")
    return depots.split_places(stops, entries, apart)


def _shipment_table(
    sheet: Sheet | None, vocabulary: Vocabulary, places: PlaceRows
) -> ShipmentTable | None:
    if sheet is None:
        return None
    shipments = ShipmentTable(sheet, vocabulary, places)
    if sheet.title and not shipments.is_between_stops():
        sheet.faults.clear()
        sheet.mention("this sheet is ignored, as it has no columns 'from' and 'to' that name stops")
        return None
    shipments.require_columns()
    return shipments


def _windows(places: Sequence[PlaceRow], fleet: Records, in_minutes: bool) -> Windows:
    rows = [*((place.table, place.row) for place in places), *((fleet, row) for row in fleet.rows)]
    return Windows(rows, break_times(fleet), in_minutes)


def _require_positions(stops: Records, places: PlaceRows) -> None:
    if not coordinates.has_coordinates(stops):
        coordinates.require_coordinates(stops)
        return
    for depot in places.depots:
        if not coordinates.has_coordinates(depot.table):
            depots.fault_unplaced(depot, places.customers)
        elif coordinates.is_planar(depot.table) != coordinates.is_planar(stops):
            cause = "give it the same kind of coordinates as the stops: x and y, or lat and lon"
            depot.table.sheet.fault(cause, depot.row.number)


def _length_unit(stops: Records, roads: Roads, is_planar: bool) -> float | None:
    """That of the distances, in kilometres, unless only the fleet's headings can tell."""
    if roads.distance is not None:
        return roads.length_unit
    return KILOMETRES.get(stops.unit("x")) if is_planar else 1.0
