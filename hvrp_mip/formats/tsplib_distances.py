"""The distances of a TSPLIB or VRPLIB file: a matrix, or a function of the coordinates."""

from collections.abc import Callable

import numpy as np

from hvrp_mip.core.constants import MAX_NUMBER
from hvrp_mip.core.errors import located
from hvrp_mip.core.validation import Floats, as_number
from hvrp_mip.formats.tsplib_sections import Section, Sections

_GEO_PI, _GEO_RADIUS = 3.141592, 6378.388  # TSPLIB's own, on which its published tours depend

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


def _euclidean(start: Floats, ends: Floats) -> Floats:
    return np.sqrt(((ends - start) ** 2).sum(axis=1))


def _manhattan(start: Floats, ends: Floats) -> Floats:
    return np.abs(ends - start).sum(axis=1)


def _maximum(start: Floats, ends: Floats) -> Floats:
    return np.abs(ends - start).max(axis=1)


def _pseudo_euclidean(start: Floats, ends: Floats) -> Floats:
    return np.ceil(np.sqrt(((ends - start) ** 2).sum(axis=1) / 10))


def _geographical(start: Floats, ends: Floats) -> Floats:
    """Whole kilometres between latitudes and longitudes that are written as degrees.minutes."""

    def radians(angles: Floats) -> Floats:
        degrees = np.trunc(angles)
        return _GEO_PI * (degrees + 5 * (angles - degrees) / 3) / 180

    (lat, lon), (lats, lons) = radians(start), radians(ends).T
    across = np.cos(lon - lons)
    cosine = ((1 + across) * np.cos(lat - lats) - (1 - across) * np.cos(lat + lats)) / 2
    return np.floor(_GEO_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)


_METRICS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC_3D": _euclidean,
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
    "CEIL_2D": lambda start, ends: np.ceil(_euclidean(start, ends)),
    "FLOOR_2D": lambda start, ends: np.floor(_euclidean(start, ends)),
    "ATT": _pseudo_euclidean,
    "GEO": _geographical,
}
WEIGHT_TYPES = ("EUC_2D", "EXACT_2D", "EXPLICIT", *_METRICS)
# TSPLIB rounds these half up. That is left to the problem's rounding, so that it can be overruled.
ROUNDED_HALF_UP = ("EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D")


def points_in(section: Section, size: int, weight_type: str) -> dict[int, list[float]]:
    """The coordinates by node number, in file order."""
    points = {}
    axes = "x, y, z" if weight_type.endswith("3D") else "x, y"
    for label, (row, values) in section.table(size, axes).items():
        with located(row.place):
            points[label] = [as_number(value, "a coordinate", -MAX_NUMBER) for value in values]
    return points


def computed_matrix(weight_type: str, points: list[list[float]]) -> Floats | None:
    """`None` for straight lines in the plane, which need no matrix."""
    return _matrix(_METRICS[weight_type], points) if weight_type in _METRICS else None


def straight_lines(points: list[list[float]]) -> Floats:
    return _matrix(_euclidean, points)


def _matrix(metric: Callable[[Floats, Floats], Floats], points: list[list[float]]) -> Floats:
    ends, matrix = np.array(points), np.empty((len(points), len(points)))
    for row, start in enumerate(ends):
        matrix[row] = metric(start, ends)
    np.fill_diagonal(matrix, 0.0)
    return matrix


def explicit_matrix(sections: Sections, size: int) -> Floats:
    """Its rows go by node number."""
    layout = sections["EDGE_WEIGHT_FORMAT"].one_of(("FULL_MATRIX", *_TRIANGLES))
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
