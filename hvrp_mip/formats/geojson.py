"""Plans as GeoJSON: a line for each route, and a point for each place."""

import json
import logging
import math
from typing import Any

from hvrp_mip.core.errors import InputError
from hvrp_mip.core.plan import Result
from hvrp_mip.core.problem import Customer, Depot, Problem
from hvrp_mip.core.times import clock
from hvrp_mip.formats.json_plan import OF_WORKING_DAY, route_documents
from hvrp_mip.report.itinerary import Call, itineraries
from hvrp_mip.report.working_day import has_working_day, not_needed

_log = logging.getLogger(__name__)

_FIGURES = ("vehicle_type", "stops", "load", "distance", "duration", "cost")
_Position = tuple[float, ...]


def require_coordinates(problem: Problem) -> None:
    if not problem.is_planar and any(place.lat is None for place in problem.places):
        raise InputError("GeoJSON needs coordinates for every place; .html and .png do not")


def render(result: Result) -> str:
    problem = result.problem
    require_coordinates(problem)
    planar = any(place.lat is None for place in problem.places)
    if planar:
        _log.warning("the GeoJSON file has x and y, which maps take for longitude and latitude")

    def position(place: Depot | Customer) -> _Position:
        return place.position(planar=planar)[:: 1 if planar else -1]

    def point(place: Depot | Customer, kind: str, **more: Any) -> dict[str, Any]:
        return _feature("Point", position(place), {"id": place.id, "kind": kind, **more})

    lines, points = [], [point(depot, "depot") for depot in problem.depots]
    keys = (*_FIGURES, *OF_WORKING_DAY) if (is_full := has_working_day(problem)) else _FIGURES
    routes = zip(route_documents(problem, result.routes), itineraries(result), strict=True)
    for number, (route, calls) in enumerate(routes, 1):
        figures = {"kind": "route", "route": number, **{key: route[key] for key in keys}}
        path = [position(call.place) for call in calls]
        parts = [path] if planar else _cut_at_antimeridian(path)
        shape = ("MultiLineString", parts) if parts[1:] else ("LineString", parts[0])
        lines.append(_feature(shape[0], shape[1], figures))
        for call in calls:
            own = {"route": number, "vehicle_type": route["vehicle_type"], "stop": call.stop}
            if call.is_customer or call.activity == "reload":
                kind = "customer" if call.is_customer else "reload"
                more = _time(problem, "arrival", call.arrival or 0.0)
                more |= _work(problem, call) if is_full else {}
                points.append(point(call.place, kind, **own, **more))
            for rest in call.breaks:
                when = _time(problem, "start", rest.start)
                points.append(point(call.place, "break", **own, **when, duration=rest.duration))
    unvisited = dict.fromkeys(result.skipped, "skipped")
    unvisited |= dict.fromkeys(not_needed(problem, result.routes, result.skipped), "not needed")
    points += [point(c, unvisited[c.id]) for c in problem.customers if c.id in unvisited]
    features = ",\n".join(json.dumps(f, ensure_ascii=False, default=dict) for f in lines + points)
    return '{"type": "FeatureCollection", "features": [\n' + features + "\n]}\n"


def _cut_at_antimeridian(path: list[_Position]) -> list[list[_Position]]:
    """Each leg goes the short way round, and no part crosses 180° (RFC 7946, section 3.1.9)."""
    parts = [path[:1]]
    for lon, lat in path[1:]:
        last_lon, last_lat = parts[-1][-1]
        edge = math.copysign(180.0, last_lon)
        crosses = abs(lon - last_lon) > 180
        if crosses and lon == -edge:  # the same meridian, under its other name
            lon = edge
        elif crosses:
            share = (edge - last_lon) / (lon + 2 * edge - last_lon)
            crossing = last_lat + share * (lat - last_lat)
            if share:
                parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((lon, lat))
    return [part for part in parts if part[1:]]


def _time(problem: Problem, key: str, time: float) -> dict[str, Any]:
    return {key: time, **({f"{key}_time": clock(time)} if problem.uses_clock else {})}


def _work(problem: Problem, call: Call) -> dict[str, Any]:
    def load(amounts: tuple[float, ...]) -> Any:
        by_measure = dict(zip(problem.measures, amounts, strict=False))
        return by_measure.get("", by_measure or None)

    window = call.window and [end if end < math.inf else None for end in call.window]
    loads = {key: load(getattr(call, key)) for key in ("delivered", "collected", "on_board")}
    return {"activity": call.activity, "trip": call.trip, "window": window, **loads}


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
