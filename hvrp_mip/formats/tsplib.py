"""TSPLIB and VRPLIB problems."""

import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hvrp_mip.core.errors import located
from hvrp_mip.core.problem import (
    DIRECT_ROAD,
    Customer,
    Depot,
    Problem,
    Road,
    require_supported_size,
)
from hvrp_mip.formats import tsplib_distances
from hvrp_mip.formats.lines import depot_ids
from hvrp_mip.formats.tsplib_fleet import SHARED_KEYS, TYPE_LISTS, VEHICLE_ROWS, fleet_of
from hvrp_mip.formats.tsplib_orders import GROUPS, ORDER_SECTIONS, TASKS, orders_in
from hvrp_mip.formats.tsplib_sections import Sections, split_sections

_log = logging.getLogger(__name__)

_UNDERSTOOD = {
    *("NAME", "TYPE", "DIMENSION", "DEPOT_SECTION", "DEMAND_SECTION", "EOF"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"),
    *("VEHICLES", "VEHICLE_KINDS", *SHARED_KEYS, *TYPE_LISTS, *VEHICLE_ROWS),
    *("LINEHAUL_SECTION", *ORDER_SECTIONS),
    # These cannot change the problem.
    *("COMMENT", "BEST_KNOWN", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "NODE_COORD_TYPE"),
}
_TOURS = ("TSP", "ATSP", "TSPTW")
_OPEN = ("OVRP", "COVRP", "OVRPTW")
_BACKHAULS = ("VRPB", "VRPSPD")  # only in the first does a route deliver before it collects
_TRIPS = ("MTVRP", "MTVRPTW", "MTVRPTWR")
# Without its section, such a type means something else: SD also stands for split deliveries.
_NEEDS = {
    **dict.fromkeys(("SDVRP", "SDVRPTW"), "VEHICLES_ALLOWED_CLIENTS_SECTION"),
    **dict.fromkeys(("PCVRP", "PCVRPTW"), "PRIZE_SECTION"),
    **dict.fromkeys(("TSPTW", "OVRPTW"), "TIME_WINDOW_SECTION"),
    **dict.fromkeys(_BACKHAULS, "BACKHAUL_SECTION"),
    **dict.fromkeys(_TRIPS, "VEHICLES_RELOAD_DEPOT_SECTION"),
    "GVRP": GROUPS,
    "PDPTW": TASKS,
}
# Each of these says what one of its rivals says too.
_RIVALS = {
    "SERVICE_TIME_SECTION": ("SERVICE_TIME",),
    "RELEASE_TIME_SECTION": ("RELEASE_TIME",),
    "LINEHAUL_SECTION": ("DEMAND_SECTION",),
    TASKS: ("DEMAND_SECTION", "LINEHAUL_SECTION", *(s for s in ORDER_SECTIONS if s != TASKS)),
}
_PROBLEM_TYPES = (
    *("CVRP", "ACVRP", "DCVRP", "VRP", "HVRP", "HFVRP"),
    *("VRPTW", "CVRPTW", "HFVRPTW", "MDVRP", "MDCVRP", "MDVRPTW"),
    *("SDVRP", "SDVRPTW", "PCVRP", "PCVRPTW", *_OPEN, *_TOURS),
    *(*_BACKHAULS, *_TRIPS, "GVRP", "PDPTW"),
)


def recognises(text: str) -> bool:
    pattern = r"^[^\S\n]*(?:(?:DIMENSION|EDGE_WEIGHT_TYPE|NAME)[^\S\n]*:|\w+_SECTION\b)"
    return re.search(pattern, text[:100_000], re.MULTILINE | re.IGNORECASE) is not None


def parse(text: str, name: str, rounding: str | None = None) -> Problem:
    """Without a `rounding`, it is the one that files of this kind are published with."""
    sections = split_sections(text)
    kind = _problem_type(sections)
    if "LINEHAUL_SECTION" in sections:
        sections["DEMAND_SECTION"] = sections["LINEHAUL_SECTION"]
    size = sections["DIMENSION"].count(low=1)
    with located(sections["DIMENSION"].heading.place):
        require_supported_size(size - 1)
    weights = sections["EDGE_WEIGHT_TYPE"].one_of(tsplib_distances.WEIGHT_TYPES)
    if weights != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in sections:
        raise sections["EDGE_WEIGHT_SECTION"].error("needs EDGE_WEIGHT_TYPE EXPLICIT")

    points = {}
    if weights != "EXPLICIT" or "NODE_COORD_SECTION" in sections:
        points = tsplib_distances.points_in(sections["NODE_COORD_SECTION"], size, weights)
    if TASKS in sections:
        labels, demands = list(points or sections[TASKS].table(size, None)), [0.0] * size
    elif kind in _TOURS and "DEMAND_SECTION" not in sections:
        labels, demands = list(points or range(1, size + 1)), [0.0] * size
    else:
        labels = list(points or sections["DEMAND_SECTION"].table(size, "demand"))
        demands = sections["DEMAND_SECTION"].column(labels, "demand")
    homes = _depot_rows(sections, labels, demands)
    others = [row for row in range(size) if row not in homes]
    ids = {labels[row]: str(number) for number, row in enumerate(others, 1)}
    orders, shipments = orders_in(sections, labels, ids)
    depots = dict(zip(homes, depot_ids(len(homes)), strict=True))
    fleet = fleet_of(
        sections, {labels[row]: depot for row, depot in depots.items()}, ids, kind in _TOURS
    )
    nodes = [labels[row] for row in homes + others]
    roads = _roads(sections, weights, nodes, points)

    def place(row: int, *fields: str) -> dict[str, Any]:
        x, y, *_ = points.get(labels[row], (None, None))
        return {"x": x, "y": y, **{field: orders[field][row] for field in fields}}

    customers = [
        Customer(
            ids[labels[row]],
            demands[row],
            vehicle_types=fleet.allowed.get(labels[row]),
            **place(row, *orders),
        )
        for row in others
    ]
    if kind == "VRPB":
        road = roads.get(DIRECT_ROAD) or Road(
            tsplib_distances.straight_lines([points[node] for node in nodes])
        )
        roads = {DIRECT_ROAD: _backhauls_last(sections, road, nodes, customers)}
    return Problem(
        customers,
        [replace(vehicle, returns=kind not in _OPEN) for vehicle in fleet.types],
        depots=[Depot(id_, **place(row, "window", "service_time")) for row, id_ in depots.items()],
        roads=roads,
        name=(sections["NAME"].text() if "NAME" in sections else "") or name,
        rounding=rounding or _usual_rounding(sections, kind, weights, len(fleet.types), name),
        vehicles=fleet.vehicles,
        shipments=shipments,
    )


def _problem_type(sections: Sections) -> str:
    """Refuses all that is not supported."""
    for name, section in sections.items():
        if name not in _UNDERSTOOD:
            raise section.error("is not supported, and ignoring it could give a wrong plan")
        if rival := next((key for key in _RIVALS.get(name, ()) if key in sections), None):
            raise section.error(f"cannot be combined with {rival}")
    kind = sections["TYPE"].one_of(_PROBLEM_TYPES) if "TYPE" in sections else "CVRP"
    if kind in _NEEDS and _NEEDS[kind] not in sections:
        raise sections["TYPE"].error(f"{kind} is not supported without a {_NEEDS[kind]}")
    if TASKS in sections and kind != "PDPTW":  # other types give its columns other meanings
        raise sections[TASKS].error("is only supported with TYPE PDPTW")
    return kind


def _usual_rounding(sections: Sections, kind: str, weights: str, types: int, name: str) -> str:
    """TSPLIB rounds half up, but no set with a mixed fleet or with windows is published so."""
    if (kind, weights) == ("MTVRPTWR", "EUC_2D"):
        return "dimacs"
    is_plain = types == 1 and "TIME_WINDOW_SECTION" not in sections and TASKS not in sections
    if weights not in tsplib_distances.ROUNDED_HALF_UP or not is_plain:
        return "none"
    if kind not in _TOURS and "." in sections["NODE_COORD_SECTION"].text():
        _log.warning(
            "%s: distances are rounded to whole numbers, as %s defines, but sets with fractional "
            "coordinates (CMT, Golden, Li, Taillard) are published unrounded; "
            "for those, give --rounding none",
            *(name, weights),
        )
    return "nearest"


def _roads(
    sections: Sections, weights: str, nodes: list[int], points: dict[int, list[float]]
) -> dict[str, Road]:
    """`nodes` are in the order of the problem's places."""
    if weights == "EXPLICIT":
        rank = np.argsort(np.argsort(nodes))
        matrix = tsplib_distances.explicit_matrix(sections, len(nodes))
        return {DIRECT_ROAD: Road(matrix[np.ix_(rank, rank)])}
    computed = tsplib_distances.computed_matrix(weights, [points[node] for node in nodes])
    return {} if computed is None else {DIRECT_ROAD: Road(computed)}


def _backhauls_last(
    sections: Sections, road: Road, nodes: list[int], customers: list[Customer]
) -> Road:
    """Without the arcs that would lead to a backhaul first, or to a linehaul after one."""
    depots = len(nodes) - len(customers)
    for node, customer in zip(nodes[depots:], customers, strict=True):
        if customer.demand and customer.pickup:
            raise sections["BACKHAUL_SECTION"].error(
                f"gives a backhaul to node {node}, which has a demand too; that needs TYPE VRPSPD"
            )
    collects = np.array([bool(customer.pickup) for customer in customers], bool)
    backhauls, linehauls = depots + np.flatnonzero(collects), depots + np.flatnonzero(~collects)
    distance = road.distance.copy()
    distance[:depots, backhauls] = distance[np.ix_(backhauls, linehauls)] = np.inf
    return Road(distance)


def _depot_rows(sections: Sections, labels: list[int], demands: list[float]) -> list[int]:
    if "DEPOT_SECTION" not in sections and "DEMAND_SECTION" not in sections:
        return [0]
    # With neither the section nor EOF, the file may have lost other sections too.
    if "DEPOT_SECTION" not in sections and "EOF" in sections:
        section, rows = sections["DEMAND_SECTION"], [0]
    else:
        section = sections["DEPOT_SECTION"]
        depots = list(dict.fromkeys(number for number in section.numbers() if number != -1))
        if not depots:
            raise section.error("lists no depot")
        for depot in depots:
            if depot not in labels:
                raise section.error(f"names node {depot:g}, which does not exist")
        rows = [labels.index(int(depot)) for depot in depots]
        if labels[0] == 0 and depots == [1] and demands[rows[0]]:
            rows = [0]  # Li's files number their nodes from 0, and their depot from 1
    for row in rows:
        if demands[row]:
            raise section.error(f"makes node {labels[row]} the depot, but it has a demand")
    return rows
