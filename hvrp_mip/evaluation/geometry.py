"""Distances in a straight line, on the plane or on the globe."""

from typing import Any

import numpy as np

from hvrp_mip.core.problem import EARTH_RADIUS_KM, Problem
from hvrp_mip.core.validation import Floats


def straight_lines(problem: Problem, starts: Any = ..., ends: Any = ...) -> Floats:
    """From some of the problem's places to some others."""
    points = np.array([p.position(planar=problem.is_planar) for p in problem.places])
    if problem.is_planar:
        x, y = points.T
        return np.sqrt((x[starts, None] - x[ends]) ** 2 + (y[starts, None] - y[ends]) ** 2)
    return great_circles(points[starts], points[ends])


def great_circles(starts: Floats, ends: Floats) -> Floats:
    """In kilometres, from each (lat, lon) of `starts` to each of `ends`."""
    axes = zip(_on_sphere(starts), _on_sphere(ends), strict=True)
    return _along_globe(np.sqrt(sum((start[:, None] - end) ** 2 for start, end in axes)))


def nearest_distances(problem: Problem) -> Floats:
    """From each place to the nearest other, in a straight line."""
    from scipy.spatial import KDTree

    points = np.array([place.position(planar=problem.is_planar) for place in problem.places])
    distinct, inverse, uses = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    distinct = distinct if problem.is_planar else _on_sphere(distinct).T
    nearest = np.where(uses > 1, 0.0, KDTree(distinct).query(distinct, 2)[0][:, 1])[inverse.ravel()]
    return nearest if problem.is_planar else _along_globe(nearest)


def _on_sphere(points: Floats) -> Floats:
    lat, lon = np.radians(points).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _along_globe(chord: Floats) -> Floats:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, chord / 2))
