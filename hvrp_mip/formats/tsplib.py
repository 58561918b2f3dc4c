"""TSPLIB and VRPLIB problems: one type, a list of types, or one row per vehicle."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hvrp_mip.errors import located, shown
from hvrp_mip.formats.lines import type_name
from hvrp_mip.formats.tsplib_sections import Section, Sections, split_sections
from hvrp_mip.limits import MAX_NUMBER
from hvrp_mip.problem import Problem, VehicleType, require_supported_size
from hvrp_mip.values import Floats, as_count, as_number

_TYPE_LISTS = ("CAPACITIES", "FIXED_COSTS", "COST_COEFFICIENTS", "VEHICLES_AVAILABLE")
_VEHICLE_ROWS = (
    "CAPACITY_SECTION",
    "VEHICLES_FIXED_COST_SECTION",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION",
)
_UNDERSTOOD = {
    *("NAME", "TYPE", "DIMENSION", "DEPOT_SECTION", "DEMAND_SECTION", "EOF"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"),
    *("CAPACITY", "VEHICLES", "VEHICLE_KINDS", *_TYPE_LISTS, *_VEHICLE_ROWS),
    *("DISTANCE", "VEHICLES_MAX_DURATION", "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    # These cannot change the problem.
    *("COMMENT", "BEST_KNOWN", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "NODE_COORD_TYPE"),
}
_CONFLICTS = (
    ("DISTANCE", "VEHICLES_MAX_DURATION"),
    ("SERVICE_TIME", "SERVICE_TIME_SECTION"),
    ("CAPACITY", "CAPACITY_SECTION"),
    *((lists, rows) for lists in ("VEHICLE_KINDS", *_TYPE_LISTS) for rows in _VEHICLE_ROWS),
)
_PROBLEM_TYPES = ("CVRP", "ACVRP", "DCVRP", "VRP", "HVRP", "HFVRP")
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
    depot = _depot_row(sections, labels, demands)
    order = [depot, *(row for row in range(size) if row != depot)]
    services = _service_times(sections, labels, depot)
    distance = None
    if explicit:
        rank = np.argsort(np.argsort(labels))[order]  # matrix rows go by node number
        distance = _matrix(sections, size)[np.ix_(rank, rank)]
    fleet, vehicles = _fleet(sections)
    problem = Problem.from_arrays(
        [demands[row] for row in order],
        fleet,
        coordinates=points and [points[labels[row]] for row in order],
        distance=distance,
        service_times=[services[row] for row in order],
        name=(sections["NAME"].text() if "NAME" in sections else "") or name,
        rounding="nearest" if len(fleet) == 1 and not explicit else "none",
    )
    return replace(problem, vehicles=vehicles)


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


def _depot_row(sections: Sections, labels: list[int], demands: list[float]) -> int:
    # With neither the section nor EOF, the file may have lost other sections too.
    if "DEPOT_SECTION" not in sections and "EOF" in sections:
        section, row = sections["DEMAND_SECTION"], 0
    else:
        section = sections["DEPOT_SECTION"]
        depots = [number for number in section.numbers() if number != -1]
        if len(depots) != 1:
            raise section.error(f"lists {len(depots)} depots, but exactly one is supported")
        if depots[0] not in labels:
            raise section.error(f"names node {depots[0]:g}, which does not exist")
        row = labels.index(int(depots[0]))
        if labels[0] == 0 and depots[0] == 1 and demands[row]:
            row = 0  # Li's files number their nodes from 0, and their depot from 1
    if demands[row]:
        raise section.error(f"makes node {labels[row]} the depot, but it has a demand")
    return row


def _service_times(sections: Sections, labels: list[int], depot: int) -> list[float]:
    if section := sections.get("SERVICE_TIME_SECTION"):
        times = section.column(labels, "service time")
        if times[depot]:
            raise section.error("gives the depot a service time, which is not supported")
        return times
    (each,) = sections["SERVICE_TIME"].amounts(1) if "SERVICE_TIME" in sections else [0.0]
    return [0.0 if row == depot else each for row in range(len(labels))]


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


def _fleet(sections: Sections) -> tuple[list[VehicleType], list[str] | None]:
    """The types and, where the file lists its vehicles, each vehicle's type."""
    vehicles = None
    kinds: list[tuple[Sequence[float], int | None]]
    if any(name in sections for name in ("VEHICLE_KINDS", *_TYPE_LISTS)):
        kinds = _listed_types(sections)
    elif any(name in sections for name in _VEHICLE_ROWS):
        rows = _listed_vehicles(sections)
        counts = Counter(rows)
        names = {row: type_name(index) for index, row in enumerate(counts)}
        kinds, vehicles = list(counts.items()), [names[row] for row in rows]
    else:
        count = sections["VEHICLES"].count() if "VEHICLES" in sections else None
        kinds = [((*sections["CAPACITY"].amounts(1), 0.0, 1.0), count)]
    limit = sections.get("DISTANCE") or sections.get("VEHICLES_MAX_DURATION")
    fleet = [
        VehicleType(
            type_name(index),
            capacity,
            count=count,
            fixed_cost=fixed_cost,
            cost_per_distance=rate,
            max_duration=limit.amounts(1)[0] if limit else None,
        )
        for index, ((capacity, fixed_cost, rate), count) in enumerate(kinds)
    ]
    return fleet, vehicles


def _listed_types(sections: Sections) -> list[tuple[Sequence[float], int | None]]:
    """Taillard's dialect, in which CAPACITY and VEHICLES are left-overs without meaning."""
    size = sections["VEHICLE_KINDS"].count(low=1)
    columns = [sections[name].amounts(size) for name in _TYPE_LISTS]
    with located(sections["VEHICLES_AVAILABLE"].heading.place):
        return [
            (prices, as_count(count, "VEHICLES_AVAILABLE"))
            for *prices, count in zip(*columns, strict=True)
        ]


def _listed_vehicles(sections: Sections) -> list[tuple[float, ...]]:
    """PyVRP's dialect: the capacity, fixed cost and cost per distance of each vehicle."""
    size = sections["VEHICLES"].count(low=1)
    first = next(sections[name] for name in _VEHICLE_ROWS if name in sections)
    labels = sorted(first.table(size, "value"))
    capacity = 0.0 if "CAPACITY_SECTION" in sections else sections["CAPACITY"].amounts(1)[0]
    columns = [
        sections[name].column(labels, what) if name in sections else [default] * size
        for name, what, default in zip(
            _VEHICLE_ROWS,
            ("capacity", "fixed cost", "cost per distance"),
            (capacity, 0.0, 1.0),
            strict=True,
        )
    ]
    return list(zip(*columns, strict=True))
