"""The plan as one HTML file. Users' text travels as JSON, and the script sets it as text."""

import base64
import hashlib
import html
import json
import math
from importlib.resources import files
from string import Template
from typing import Any

from hvrp_mip.core.coordinates import layout_of
from hvrp_mip.core.loads import Amounts, load_text
from hvrp_mip.core.messages import printable
from hvrp_mip.core.plan import Result
from hvrp_mip.core.problem import Problem
from hvrp_mip.report.itinerary import (
    Call,
    distance_basis,
    fleet_use,
    itineraries,
    outcome_text,
    skipping_cost,
    total_rows,
)
from hvrp_mip.report.maps.colours import route_colours, type_colours

_SCRIPTS = ("common.js", "map.js", "charts.js", "main.js")


def render(result: Result) -> str:
    assets = files(__package__) / "assets"
    script = "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS)
    return Template((assets / "page.html").read_text("utf-8")).substitute(
        title=html.escape(printable(result.problem.name or "Routes")),
        style=(assets / "page.css").read_text("utf-8"),
        data=json.dumps(_data(result), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _data(result: Result) -> dict[str, Any]:
    problem, layout, skipped = result.problem, layout_of(result.problem), set(result.skipped)
    rows = {place.id: row for row, place in enumerate(problem.places)}
    colours, hues = route_colours(problem, result.routes), type_colours(problem)
    capacities = {vehicle.name: vehicle.capacity for vehicle in problem.vehicle_types}
    return {
        "name": problem.name or "Routes",
        "outcome": f"{result.status}: {outcome_text(result)}",
        "basis": distance_basis(problem),
        **{key: getattr(result, key) for key in ("status", "cost", "lower_bound", "gap", "method")},
        "layout": layout.kind,
        "uses_clock": problem.uses_clock,
        "depots": len(problem.depots),
        "places": [
            {
                "id": place.id,
                "point": point,
                "window": place.window and [t if t < math.inf else None for t in place.window],
                "skipped": place.id in skipped,
            }
            for place, point in zip(problem.places, layout.points.tolist(), strict=True)
        ],
        "fleet": [{**use._asdict(), "colour": hues[use.vehicle_type]} for use in fleet_use(result)],
        "skipping_cost": skipping_cost(result),
        "totals": total_rows(result.totals),
        "routes": [
            {
                **{k: getattr(route, k) for k in ("vehicle_type", "distance", "duration", "cost")},
                "colour": colour,
                "load": f"{load_text(route.load)} of {load_text(capacities[route.vehicle_type])}",
                "calls": [_call(problem, call, rows[call.place.id]) for call in calls],
            }
            for route, calls, colour in zip(
                result.routes, itineraries(result), colours, strict=True
            )
        ],
        "history": result.history,
    }


def _call(problem: Problem, call: Call, row: int) -> dict[str, Any]:
    load = Amounts(dict(zip(problem.measures, call.delivered, strict=False)))
    times = {key: getattr(call, key) for key in ("activity", "arrival", "start", "departure")}
    return {"place": row, **times, "delivered": load_text(load).strip()}
