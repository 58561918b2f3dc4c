"""TSPLIB and VRPLIB problems."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hvrp_mip.errors import located, shown
from hvrp_mip.formats.tsplib_fleet import TYPE_LISTS, VEHICLE_ROWS, fleet_of
from hvrp_mip.formats.tsplib_sections import Section, Sections, split_sections
from hvrp_mip.limits import MAX_NUMBER
from hvrp_mip.problem import DIRECT_ROAD, Customer, Depot, Problem, Road, require_supported_size
from hvrp_mip.quantities import Window, as_window
from hvrp_mip.values import Floats, as_number

_UNDERSTOOD = {
    *("NAME", "TYPE", "DIMENSION", "DEPOT_SECTION", "DEMAND_SECTION", "EOF"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"),
    *("CAPACITY", "VEHICLES", "VEHICLE_KINDS", *TYPE_LISTS, *VEHICLE_ROWS),
    *("DISTANCE", "VEHICLES_MAX_DURATION", "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    *("TIME_WINDOW_SECTION", "VEHICLES_MAX_DISTANCE"),
    # These cannot change the problem.
    *("COMMENT", "BEST_KNOWN", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "NODE_COORD_TYPE"),
}
_CONFLICTS = (
    ("DISTANCE", "VEHICLES_MAX_DURATION"),
    ("SERVICE_TIME", "SERVICE_TIME_SECTION"),
    ("CAPACITY", "CAPACITY_SECTION"),
    *((lists, rows) for lists in ("VEHICLE_KINDS", *TYPE_LISTS) for rows in VEHICLE_ROWS),
)
_PROBLEM_TYPES = (
    *("CVRP", "ACVRP", "DCVRP", "VRP", "HVRP", "HFVRP"),
    *("VRPTW", "CVRPTW", "HFVRPTW", "MDVRP", "MDCVRP", "MDVRPTW"),
)
# Whether values fill the upper triangle row by row, and whether they include the diagonal.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


def recognises(text: str) -> bool:
    pattern = r"^[^\S\n]*(?:(?:DIMENSION|EDGE_WEIGHT_TYPE|NAME)[^\S\n]*:|\w+_SECTION\b)"
    return re.search(pattern, text[:100_000], re.MULTILINE | re.IGNORECASE) is not None


def parse(text: str, name: str) -> Problem:
    sections = split_sections(text)
    _refuse_unsupported(sections)
    size = sections["DIMENSION"].count(low=1)
    with located(sections["DIMENSION"].heading.place):
        require_supported_size(size - 1)
    explicit = _one_of(sections["EDGE_WEIGHT_TYPE"], ("EUC_2D", "EXPLICIT")) == "EXPLICIT"
    if not explicit and "EDGE_WEIGHT_SECTION" in sections:
        raise sections["EDGE_WEIGHT_SECTION"].error("needs EDGE_WEIGHT_TYPE EXPLICIT")

    points = None
    if not explicit or "NODE_COORD_SECTION" in sections:
        points = _points(sections["NODE_COORD_SECTION"], size)
    labels = list(points or sections["DEMAND_SECTION"].table(size, "demand"))
    demands = sections["DEMAND_SECTION"].column(labels, "demand")
    homes = _depot_rows(sections, labels, demands)
    others = [row for row in range(size) if row not in homes]
    services, windows = _service_times(sections, labels, homes), _windows(sections, labels)
    roads = {}
    if explicit:
        rank = np.argsort(np.argsort(labels))[homes + others]  # matrix rows go by node number
        roads[DIRECT_ROAD] = Road(_matrix(sections, size)[np.ix_(rank, rank)])

    def place(row: int) -> dict[str, Any]:
        x, y = points[labels[row]] if points else (None, None)
        return {"x": x, "y": y, "window": windows[row]}

    ids = ["0"] if len(homes) == 1 else [f"D{number + 1}" for number in range(len(homes))]
    fleet, vehicles = fleet_of(sections, {labels[r]: i for r, i in zip(homes, ids, strict=True)})
    return Problem(
        [Customer(str(i), demands[r], services[r], **place(r)) for i, r in enumerate(others, 1)],
        fleet,
        depots=[Depot(i, **place(row)) for row, i in zip(homes, ids, strict=True)],
        roads=roads,
        name=(sections["NAME"].text() if "NAME" in sections else "") or name,
        rounding="nearest" if len(fleet) == 1 and not explicit else "none",
        vehicles=vehicles,
    )


def _refuse_unsupported(sections: Sections) -> None:
    for name, section in sections.items():
        if name not in _UNDERSTOOD:
            raise section.error("is not supported, and ignoring it could give a wrong plan")
    for first, second in _CONFLICTS:
        if first in sections and second in sections:
            raise sections[second].error(f"cannot be combined with {first}")
    if "TYPE" in sections:
        _one_of(sections["TYPE"], _PROBLEM_TYPES)


def _one_of(section: Section, supported: Sequence[str]) -> str:
    value = section.text().strip('"').upper()
    if value not in supported:
        raise section.error(f"{shown(value)} is not supported; use {', '.join(supported)}")
    return value


def _points(section: Section, size: int) -> dict[int, list[float]]:
    points = {}
    for label, (row, values) in section.table(size, "x, y").items():
        with located(row.place):
            points[label] = [as_number(value, "a coordinate", -MAX_NUMBER) for value in values]
    return points


def _depot_rows(sections: Sections, labels: list[int], demands: list[float]) -> list[int]:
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


def _service_times(sections: Sections, labels: list[int], depots: list[int]) -> list[float]:
    if section := sections.get("SERVICE_TIME_SECTION"):
        times = section.column(labels, "service time")
        if any(times[row] for row in depots):
            raise section.error("gives the depot a service time, which is not supported")
        return times
    each = sections["SERVICE_TIME"].amounts(1) if "SERVICE_TIME" in sections else [0.0]
    return each * len(labels)


def _windows(sections: Sections, labels: list[int]) -> Sequence[Window | None]:
    if (section := sections.get("TIME_WINDOW_SECTION")) is None:
        return [None] * len(labels)
    windows = []
    for row, ends in section.rows_numbered(labels, "earliest, latest"):
        with located(row.place):
            windows.append(as_window(ends, "the window"))
    return windows


def _matrix(sections: Sections, size: int) -> Floats:
    layout = _one_of(sections["EDGE_WEIGHT_FORMAT"], ("FULL_MATRIX", *_TRIANGLES))
    section = sections["EDGE_WEIGHT_SECTION"]
    values = np.concatenate([[], *(np.array(row.lengths()) for row in section.rows)])
    upper, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(values) != needed:
        raise section.error(
            f"has {len(values)} values, but a {layout} of DIMENSION {size} needs {needed}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    offset = 0 if diagonal else 1
    rows, columns = np.triu_indices(size, offset) if upper else np.tril_indices(size, -offset)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix
