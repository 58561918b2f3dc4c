"""Where places are drawn, and in which colours routes are."""

import colorsys
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hvrp_mip.plan import Route
from hvrp_mip.problem import Problem
from hvrp_mip.values import Floats

# Okabe and Ito's colours, which stay apart for the colour-blind, and some more.
_PALETTE = (
    *("#009e73", "#0072b2", "#d55e00", "#aa4499", "#c98f00"),
    *("#332288", "#3fa0d0", "#882255", "#6b7f2a", "#555555"),
)
_SHADES = (0.0, 0.13, -0.09, 0.06, -0.04, 0.19)
_MAX_LATITUDE = 85.0511  # of Web Mercator
_LANDMARKS = 300


class Layout(NamedTuple):
    """On the globe, points are in Web Mercator, scaled so that x is the longitude."""

    kind: Literal["globe", "plane", "sketch"]
    points: Floats  # [place, x or y]


def layout_of(problem: Problem) -> Layout:
    if all(place.lat is not None for place in problem.places):
        lat, lon = np.array([place.position(planar=False) for place in problem.places]).T
        lon = lon[0] + (lon - lon[0] + 180) % 360 - 180  # keeps the date line out of the picture
        north = np.arcsinh(np.tan(np.radians(lat.clip(-_MAX_LATITUDE, _MAX_LATITUDE))))
        return Layout("globe", np.column_stack([lon, np.degrees(north)]))
    if problem.is_planar:
        return Layout("plane", np.array([place.position(planar=True) for place in problem.places]))
    return Layout("sketch", _sketch(problem))


def _sketch(problem: Problem) -> Floats:
    """Points that are about as far apart as the matrices say: landmark MDS."""
    size = len(problem.places)
    marks = np.unique(np.linspace(0, size - 1, _LANDMARKS).astype(int))
    apart = np.full((len(marks), size), np.inf)
    for road in problem.roads.values():
        apart = np.minimum(apart, np.minimum(road.distance[marks], road.distance[:, marks].T))
    known = apart[np.isfinite(apart) & (apart > 0)]
    far = 20 * np.quantile(known, 0.25, method="lower") if len(known) else 1.0
    squares = np.where(apart <= far, apart, known[known <= far].max(initial=far / 20)) ** 2
    squares[np.arange(len(marks)), marks] = 0.0
    squares -= squares[:, marks].mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh((squares[:, marks].mean(axis=0) - squares[:, marks]) / 2)
    points = np.zeros((size, 2))
    for axis, (value, vector) in enumerate(zip(values[:-3:-1], vectors.T[::-1], strict=False)):
        if value > 1e-9 * far**2:
            points[:, axis] = -vector @ squares / (2 * np.sqrt(value))
    return points


def type_colours(problem: Problem) -> dict[str, str]:
    return {v.name: _PALETTE[i % len(_PALETTE)] for i, v in enumerate(problem.vehicle_types)}


def route_colours(problem: Problem, routes: Sequence[Route]) -> list[str]:
    """Shades of each type's colour; or, with only one type, a colour for each route."""
    if len(problem.vehicle_types) == 1:
        return [_PALETTE[index % len(_PALETTE)] for index in range(len(routes))]
    bases, seen, colours = type_colours(problem), Counter[str](), []
    for route in routes:
        rgb = (channel / 255 for channel in bytes.fromhex(bases[route.vehicle_type][1:]))
        hue, lightness, saturation = colorsys.rgb_to_hls(*rgb)
        shade = _SHADES[seen[route.vehicle_type] % len(_SHADES)]
        seen[route.vehicle_type] += 1
        shaded = colorsys.hls_to_rgb(hue, lightness + shade, saturation * (1 - 2 * max(0, shade)))
        colours.append("#" + bytes(round(255 * channel) for channel in shaded).hex())
    return colours
