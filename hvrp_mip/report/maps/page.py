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
from hvrp_mip.core.loads import Amounts, amount_in, load_text
from hvrp_mip.core.messages import printable
from hvrp_mip.core.plan import PricedRoute, Result
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.times import Window
from hvrp_mip.report.costs import fleet_use, skipping_cost
from hvrp_mip.report.itinerary import (
    Call,
    distance_basis,
    is_weak,
    itineraries,
    outcome_text,
    total_rows,
)
from hvrp_mip.report.maps.colours import route_colours, type_colours
from hvrp_mip.report.working_day import day_facts, has_working_day, moment_text, not_needed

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
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    others, is_full = (
        set(not_needed(problem, result.routes, result.skipped)),
        has_working_day(problem),
    )
    return {
        "name": problem.name or "Routes",
        "outcome": f"{result.status}: {outcome_text(result)}",
        "basis": distance_basis(problem),
        **{key: getattr(result, key) for key in ("status", "cost", "lower_bound", "gap", "method")},
        "is_bound_weak": is_weak(result.gap),
        "layout": layout.kind,
        "uses_clock": problem.uses_clock,
        "working_day": is_full,
        "shipments": [[rows[own.origin], rows[own.destination]] for own in problem.shipments],
        "depots": len(problem.depots),
        "places": [
            {
                "id": place.id,
                "point": point,
                "windows": list(map(_window, getattr(place, "windows", None) or ())),
                "skipped": place.id in skipped,
                "not_needed": place.id in others,
            }
            for place, point in zip(problem.places, layout.points.tolist(), strict=True)
        ],
        "fleet": [{**use._asdict(), "colour": hues[use.vehicle_type]} for use in fleet_use(result)],
        "skipping_cost": skipping_cost(result),
        "totals": total_rows(result.totals),
        "routes": [
            {
                **_route(problem, vehicle := vehicles[route.vehicle_type], route, is_full),
                "colour": colour,
                "calls": [_call(problem, vehicle, call, rows[call.place.id]) for call in calls],
            }
            for route, calls, colour in zip(
                result.routes, itineraries(result), colours, strict=True
            )
        ],
        "history": result.history,
    }


def _window(window: Window | None) -> list[float | None] | None:
    return None if window is None else [end if end < math.inf else None for end in window]


def _route(
    problem: Problem, vehicle: VehicleType, route: PricedRoute, is_full: bool
) -> dict[str, Any]:
    keys = "vehicle_type", "distance", "duration", "cost", "start", "overtime"
    return {
        **{key: getattr(route, key) for key in keys},
        "load": f"{load_text(route.load)} of {load_text(vehicle.capacity)}",
        "shift": _window(vehicle.window),
        "day": day_facts(problem, vehicle, route) if is_full else {},
    }


def _call(problem: Problem, vehicle: VehicleType, call: Call, row: int) -> dict[str, Any]:
    def text(amounts: tuple[float, ...]) -> str:
        return load_text(Amounts(dict(zip(problem.measures, amounts, strict=False)))).strip()

    keys = "activity", "is_customer", "stop", "trip", "arrival", "start", "finish", "departure"
    capacities = (amount_in(vehicle.capacity, measure) for measure in problem.measures)
    shares = (load / most for load, most in zip(call.on_board, capacities, strict=False) if most)
    notes = [call.shipments_text()]
    if release := getattr(call.place, "release_time", None):
        notes.append(f"released at {moment_text(problem, release)}")
    if group := getattr(call.place, "group", None):
        notes.append(f"chosen from the group {group}")
    return {
        "place": row,
        **{key: getattr(call, key) for key in keys},
        **{key: text(getattr(call, key)) for key in ("delivered", "collected", "on_board")},
        "fullness": max(shares, default=0.0),
        "window": _window(call.window),
        "breaks": [[rest.start, rest.start + rest.duration] for rest in call.breaks],
        "notes": list(filter(None, notes)),
    }
