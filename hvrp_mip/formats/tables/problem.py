"""Put a problem together from its tables, or list every fault in them."""

from collections.abc import Mapping
from dataclasses import replace

from hvrp_mip import legs
from hvrp_mip.formats.tables import fleet as fleet_table
from hvrp_mip.formats.tables import stops as stop_table
from hvrp_mip.formats.tables.cells import Names, name_in
from hvrp_mip.formats.tables.doubts import doubt_fleet, doubt_stops
from hvrp_mip.formats.tables.headings import FLEET, STOPS
from hvrp_mip.formats.tables.loads import pair_loads
from hvrp_mip.formats.tables.matrix import matrix_in
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row, Sheet, raise_faults
from hvrp_mip.formats.tables.windows import doubt_windows
from hvrp_mip.problem import DIRECT_ROAD, Problem, Road, require_supported_size


def problem_in(sheets: Mapping[str, Sheet], name: str) -> Problem:
    """The sheets are `stops`, `fleet`, and maybe `distances` and `times`."""
    stops, fleet = Records(sheets["stops"], STOPS), Records(sheets["fleet"], FLEET)
    homes = {row.number for row in stop_table.depot_rows(stops)}
    _require_columns(stops, fleet, "distances" in sheets)
    if "id" not in stops.columns or "name" not in fleet.columns:
        raise_faults(sheets.values())
    require_supported_size(len(stops.rows) - len(homes))
    measures = pair_loads(stops, fleet)
    for table in (stops, fleet):
        table.mention_ignored()

    places, types = _named_rows(stops, "id"), _named_rows(fleet, "name")
    type_names = Names("vehicle type", (name for _, name in types))
    reader = stop_table.PlaceReader(stops, measures, type_names, "distances" not in sheets)
    depots = [reader.depot(row, name) for row, name in places if row.number in homes]
    customers = [reader.customer(row, name) for row, name in places if row.number not in homes]
    on_globe = "distances" not in sheets and all(place.x is None for place in depots)
    depot_names = Names("depot", (depot.id for depot in depots))
    context = measures, depot_names, fleet_table.unit_factors(fleet, on_globe)
    vehicles = [fleet_table.vehicle_in(fleet, row, name, context) for row, name in types]
    ids = list(dict.fromkeys(place.id for place in (*depots, *customers)))
    distance, time = (
        matrix_in(sheets[role], ids, role[:-1], unit) if role in sheets else None
        for role, unit in (("distances", fleet_table.length_unit(fleet)), ("times", 1.0))
    )
    has_times = time is not None or any(vehicle and vehicle.speed for vehicle in vehicles)
    if has_times:
        doubt_windows(stops, [place.window for place in (*depots, *customers)])
    raise_faults(sheets.values())

    doubt_stops(stops, [row for row in stops.rows if row.number not in homes], customers)
    doubt_fleet(fleet, distance is None and not on_globe, has_times)
    roads = {} if distance is None else {DIRECT_ROAD: Road(distance, time)}
    problem = Problem(customers, [v for v in vehicles if v], depots=depots, roads=roads, name=name)
    if time is not None and distance is None:
        return replace(problem, roads={DIRECT_ROAD: Road(legs.straight_lines(problem), time)})
    return problem


def _require_columns(stops: Records, fleet: Records, has_distances: bool) -> None:
    for key in ("id", "demand"):
        stops.require(key, stop_table.EXAMPLE)
    stop_table.require_coordinates(stops, not has_distances)
    for key in ("name", "capacity"):
        fleet.require(key, fleet_table.EXAMPLE)
    for table in (stops, fleet):
        if table.header.cells and not table.rows:
            table.sheet.fault("there are no rows below the headings")


def _named_rows(table: Records, key: str) -> list[tuple[Row, str]]:
    names = [table.read(row, table.columns[key], name_in) for row in table.rows]
    table.fault_repeats(key, names)
    return [(row, name or f"row {row.number}") for row, name in zip(table.rows, names, strict=True)]
