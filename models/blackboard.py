"""What the lessons show: a model's own source, and its solutions on a map."""

import ast
import inspect
import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hvrp_mip import Problem, Route

Arc = tuple[str, str, str, str]  # from, to, road, vehicle type

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # apart for the colour-blind too
_BLANK = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
_LABEL: dict[str, Any] = {"size": 8, "ha": "center", "va": "center", "bbox": _BLANK, "zorder": 5}


def show_source(builder: Callable[..., Any], *names: str) -> None:
    """Print the named rules as they stand in the builder's file, so they are never out of date."""
    text = Path(inspect.getfile(builder)).read_text(encoding="utf-8")
    rules = {n.name: n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.FunctionDef)}
    for name in names:
        lines = text.splitlines()[rules[name].decorator_list[0].lineno - 1 : rules[name].end_lineno]
        print(textwrap.dedent("\n".join(lines)), end="\n\n")


def arcs_in(model: Any) -> dict[Arc, float]:
    """The arcs of a solved connection or flow model, with their values."""
    return {arc: x.value for arc, x in model.x.items() if x.value and x.value > 1e-6}


def arcs_of(problem: Problem, routes: Iterable[Route]) -> dict[Arc, float]:
    depot, arcs = problem.depots[0].id, {}
    for route in routes:
        for leg, (i, j) in enumerate(pairwise([depot, *route.stops, depot])):
            road = route.roads[leg] if route.roads else problem.road_names[0]
            arcs[i, j, road, route.vehicle_type] = 1.0
    return arcs


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(1, count, figsize=(5 * count, 4.6), layout="constrained")
    return figure, list(axes) if count > 1 else [axes]


def draw(axes: Axes, problem: Problem, arcs: Mapping[Arc, float], title: str) -> None:
    """Colour is the type, dashes are a toll road, and width is the value, labelled from 0.1."""
    points = {place.id: place.position(planar=True) for place in problem.places}
    colours = {v.name: COLOURS[i % len(COLOURS)] for i, v in enumerate(problem.vehicle_types)}
    drawn: Counter[tuple[str, str]] = Counter()
    for (i, j, road, vehicle), value in arcs.items():
        drawn[i, j] += 1
        bend = 0.2 * drawn[i, j] - 0.08
        style = {
            "arrowstyle": "-|>",
            "color": colours[vehicle],
            "linewidth": 0.5 + 1.7 * value,
            "linestyle": "-" if road == problem.road_names[0] else (0, (2, 1.5)),
            "connectionstyle": f"arc3,rad={bend}",
            "shrinkA": 10,
            "shrinkB": 10,
        }
        axes.annotate("", points[j], points[i], arrowprops=style)
        if 0.1 <= value < 1 - 1e-6:
            # Off the middle, so that the labels of opposite and parallel arcs stay apart.
            start, end, along = complex(*points[i]), complex(*points[j]), 0.1 + 0.24 * drawn[i, j]
            spot = start + (end - start) * along * (1 - 2j * bend * (1 - along))
            axes.text(spot.real, spot.imag, f"{value:.2g}", color=colours[vehicle], **_LABEL)
    _draw_places(axes, points)
    keys = {v: Line2D([], [], color=colours[v]) for v in colours if any(a[3] == v for a in arcs)}
    if any(arc[2] != problem.road_names[0] for arc in arcs):
        keys["toll road"] = Line2D([], [], color="grey", linestyle=(0, (2, 1.5)))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0)}
    axes.legend(keys.values(), keys, ncols=len(keys), frameon=False, **place)
    axes.set_title(title)


def _draw_places(axes: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    (_, depot), *customers = points.items()
    axes.scatter(*depot, s=220, marker="s", color="black", zorder=6)
    for name, point in customers:
        axes.scatter(*point, s=300, facecolor="white", edgecolor="black", zorder=6)
        axes.annotate(name, point, ha="center", va="center", size=9, zorder=7)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    axes.set(xticks=[], yticks=[])


def show(figure: Figure, name: str) -> None:
    """In a notebook, show the figure. In a script, save it in the folder `lesson-pictures`."""
    if "ipykernel" in sys.modules:
        plt.show()
        return
    path = Path("lesson-pictures", f"{name}.png")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
    plt.close(figure)
    print(f"(saved {path})")
