"""The route map, with matplotlib."""

import math
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from hvrp_mip.core.coordinates import Layout, layout_of
from hvrp_mip.core.errors import counted
from hvrp_mip.core.loads import has_amount
from hvrp_mip.core.messages import printable
from hvrp_mip.core.plan import Result
from hvrp_mip.report.itinerary import outcome_text
from hvrp_mip.report.maps import rendering
from hvrp_mip.report.maps.colours import route_colours, type_colours
from hvrp_mip.report.working_day import not_needed, trips_of

_SIZE = 9.0, 7.5
_MAX_NAMED = 25  # customers
_MAX_LEGEND = 12
_INK, _GREY, _AMBER = "#1c2430", "#77808c", "#e09f00"
_VERBATIM = {"parse_math": False, "usetex": False}  # users' text is no formula
_NOT_IN_XML = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}


def plot(result: Result, ax: Any = None) -> Any:
    if ax is None:
        from matplotlib import pyplot  # only a notebook or a window needs it

        ax = pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
    layout = layout_of(result.problem)
    layers = _draw_routes, _draw_places, _draw_shipments
    handles = [handle for draw in layers for handle in draw(ax, result, layout)]
    columns = min(5, len(handles))
    legend = ax.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=columns, fontsize=9
    )
    legend.set_frame_on(False)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_gid(), **_VERBATIM)
    outcome = "no plan" if result.cost is None else outcome_text(result)
    title = f"{_label(result.problem.name or 'problem')}\n{result.status}: {outcome}"
    ax.set_title(title, loc="left", fontsize=10.5, **_VERBATIM)
    _draw_axes(ax, layout)
    return ax


def render(result: Result, extension: str) -> bytes:
    figure = Figure(figsize=_SIZE, layout="constrained")
    ax = figure.add_subplot()
    # The host program may have asked for TeX, which a file of ours should not need.
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(ScalarFormatter(useMathText=False, usetex=False))
    plot(result, ax)
    for text in figure.findobj(Text):
        text.set_usetex(False)
    return rendering.as_svg(figure) if extension == "svg" else rendering.as_png(figure)


def _label(text: str) -> str:
    return printable(text if len(text) <= 40 else text[:39] + "…").translate(_NOT_IN_XML)


def _handle(label: str, **style: Any) -> Line2D:
    """The label travels as the id, since a legend drops labels that start with `_`."""
    return Line2D([], [], label="-", gid=label, **style)


def _scale(result: Result) -> float:
    return min(1.0, max(0.2, 12 / math.sqrt(len(result.problem.places))))


def _draw_routes(ax: Any, result: Result, layout: Layout) -> list[Line2D]:
    problem = result.problem
    routes = result.partial.routes if result.partial else result.routes
    rows = {place.id: row for row, place in enumerate(problem.places)}
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    scale, all_trips = _scale(result), Counter[str]()
    for route, colour in zip(routes, route_colours(problem, routes), strict=True):
        vehicle = vehicles[route.vehicle_type]
        home, trips = problem.depot_row(vehicle), trips_of(problem, route)
        all_trips[vehicle.name] += len(trips)
        line = {"color": colour, "linewidth": 1.7 * scale}
        faint = {**line, "alpha": 0.55 * scale}
        for trip in trips:
            path = layout.points[[home, *(rows[stop] for stop in trip)]]
            ax.plot(*path[:2].T, **faint)
            ax.plot(*path[1:].T, marker="o", markersize=5 * scale, zorder=3, **line)
            if (end := problem.end_row(vehicle) if trip is trips[-1] else home) is not None:
                ax.plot(*np.array([path[-1], layout.points[end]]).T, linestyle=(0, (3, 2)), **faint)
    used, colours = Counter(route.vehicle_type for route in routes), type_colours(problem)
    return [
        _handle(
            f"{_label(name)}: {counted(used[name], 'route')}"
            + f", {all_trips[name]} trips" * (all_trips[name] > used[name]),
            color=colours[name] if len(colours) > 1 else _GREY,
            marker="o",
        )
        for name in colours
        if used[name]
    ][:_MAX_LEGEND]


def _draw_places(ax: Any, result: Result, layout: Layout) -> list[Line2D]:
    problem, handles = result.problem, []
    routes = result.partial.routes if result.partial else result.routes
    served, depots = {stop for route in routes for stop in route.stops}, len(problem.depots)
    others, customers = set(not_needed(problem, routes, result.skipped)), problem.customers
    numbered, scale = list(enumerate(customers, depots)), _scale(result)
    missed = [(row, c) for row, c in numbered if c.id not in served and c.id not in others]
    rested = {rest.place for route in routes for rest in route.breaks}
    rows_of = {
        "depot": list(range(depots)),
        "skipped": [row for row, c in missed if c.skip_cost is not None],
        "not served": [row for row, c in missed if c.skip_cost is None],
        "not needed": [row for row, c in numbered if c.id in others],
        "pickup": [row for row, c in numbered if c.id in served and has_amount(c.pickup)],
        "break": [row for row, place in enumerate(problem.places) if place.id in rested],
    }
    hollow = {"markerfacecolor": "none", "markeredgewidth": 1.2 * scale}
    for label, marker, colour, size, more in (
        ("depot", "s", _INK, 8, {}),
        ("skipped", "x", _GREY, 8, {}),
        ("not served", "X", "#c1121f", 8, {}),
        ("not needed", "o", _GREY, 5 * scale, hollow),
        ("pickup", "^", _INK, 10 * scale, hollow),
        ("break", "o", _AMBER, 16 * scale, hollow | {"markeredgewidth": 2 * scale}),
    ):
        style = {"marker": marker, "color": colour, "linestyle": "none", "markersize": size, **more}
        if rows := rows_of[label]:
            ax.plot(*layout.points[rows].T, zorder=4, **style)
            handles.append(_handle(label, **style))
    named = problem.places if len(problem.customers) <= _MAX_NAMED else problem.depots
    for place, point in zip(named, layout.points, strict=False):
        backing = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.75, "linewidth": 0}
        offset = {"xytext": (7, 6), "textcoords": "offset points", "in_layout": False}
        ax.annotate(
            _label(place.id), point, fontsize=8, bbox=backing, zorder=5, **offset, **_VERBATIM
        )
    return handles


def _draw_shipments(ax: Any, result: Result, layout: Layout) -> list[Line2D]:
    """Arrows, unless so many would hide the routes."""
    problem = result.problem
    if not 0 < len(problem.shipments) <= _MAX_NAMED:
        return []
    points = {place.id: point for place, point in zip(problem.places, layout.points, strict=True)}
    line = {"color": _GREY, "linestyle": ":", "linewidth": 1.1}
    arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.2", "shrinkA": 5, "shrinkB": 5}
    for own in problem.shipments:
        ends = points[own.destination], points[own.origin]
        ax.annotate("", *ends, arrowprops=arrow | line, fontsize=15, zorder=6)  # sizes the head
    return [_handle("shipment", marker=">", markersize=4, **line)]


def _draw_axes(ax: Any, layout: Layout) -> None:
    ax.set_aspect("equal", adjustable="datalim")
    ax.tick_params(colors=_GREY, labelsize=8)
    for spine in ax.spines.values():
        spine.set_color("#d5dae1")
    if layout.kind == "globe":

        def latitude(north: float, _: Any) -> str:
            return f"{math.degrees(math.atan(math.sinh(math.radians(north)))):.3f}°"

        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:.3f}°"))
        ax.yaxis.set_major_formatter(FuncFormatter(latitude))
    elif layout.kind == "sketch":
        ax.set(xticks=[], yticks=[])
        ax.set_xlabel("a sketch: positions are inferred from the distances", color=_GREY)
