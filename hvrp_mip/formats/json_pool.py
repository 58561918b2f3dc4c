"""Route pools as JSON, tied to their problem by a fingerprint."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.entities import Break, Shipment
from hvrp_mip.core.errors import InputError, located, shown
from hvrp_mip.core.plan import LooseRoute, Pool
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.rules import further_values
from hvrp_mip.core.validation import as_list, as_name
from hvrp_mip.formats import json_plan, json_text

_KEYS = ("format", "problem", "fingerprint", "plan", "routes")
_ROUTE_KEYS = LooseRoute._fields
# Saved pools depend on these lists: a new field joins the fingerprint only where it is set.
_CUSTOMER_FIELDS = ("id", "demand", "service_time")
_VEHICLE_FIELDS = (
    *("name", "capacity", "count", "fixed_cost"),
    *("cost_per_distance", "cost_per_time", "max_duration", "roads"),
)
_PARTS = ("customers", "vehicle_types", "distances")


def fingerprint(problem: Problem) -> dict[str, str]:
    """A digest of each part that decides what a route costs, and whether it is allowed."""
    points = [] if problem.roads else [[p.x, p.y, p.lat, p.lon] for p in problem.places]
    matrices = [
        None
        if matrix is None
        else hashlib.sha256((matrix + 0.0).astype("<f8").tobytes()).hexdigest()
        for road in problem.roads.values()
        for matrix in (road.distance, road.time, road.toll)
    ]
    parts: dict[str, list[Any]] = {
        "customers": [[getattr(c, name) for name in _CUSTOMER_FIELDS] for c in problem.customers],
        "vehicle_types": [[getattr(v, n) for n in _VEHICLE_FIELDS] for v in problem.vehicle_types],
        "distances": [problem.rounding, problem.road_names, points, matrices],
    }
    for name, members in (("customers", problem.places), ("vehicle_types", problem.vehicle_types)):
        if any(rules := [further_values(member) for member in members]):
            parts[name].append(rules)
    if further := further_values(problem):
        parts["rules"] = [further]
    return {name: _digest(part) for name, part in parts.items()}


def _digest(part: list[Any]) -> str:
    text = json.dumps(part, default=_as_json, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _as_json(value: object) -> object:
    if isinstance(value, Constraint | Break | Shipment):
        return {key: entry for key, entry in vars(value).items() if entry is not None}
    return dict(value) if isinstance(value, Mapping) else repr(value)


def from_document(document: dict[str, Any], problem: Problem) -> Pool:
    if "fingerprint" not in document:
        raise InputError("this is not a route pool: the key 'fingerprint' is missing")
    json_text.members(document, _KEYS, required=["routes"])
    expected = fingerprint(problem)
    with located("fingerprint"):
        stated = json_text.members(document["fingerprint"], (*_PARTS, "rules"), required=_PARTS)
    if differing := [part for part in expected | stated if stated.get(part) != expected.get(part)]:
        raise InputError(
            f"this pool belongs to another problem, {shown(document.get('problem', ''))}: "
            f"its {' and '.join(differing)} differ; "
            "check --variant, --rounding and --constraints too"
        )
    entries = []
    for index, value in enumerate(as_list(document["routes"], "routes")):
        try:
            entries.append(_entry(value))
        except InputError as error:
            raise InputError(f"routes[{index}]: {error}") from None
    return Pool(
        problem, tuple(entries), tuple(json_plan.routes_in(document.get("plan", []), "plan"))
    )


def _entry(value: Any) -> LooseRoute:
    route = json_text.members(value, _ROUTE_KEYS, required=_ROUTE_KEYS)
    stops = as_list(route["stops"], "stops")
    if not all(type(stop) is str and stop.isalnum() for stop in stops):  # the usual case is quick
        stops = [as_name(stop, "each of stops") for stop in stops]
    vehicle = as_name(route["vehicle_type"], "vehicle_type")
    return LooseRoute(vehicle, tuple(stops), as_name(route["origin"], "origin"))


def render(pool: Pool) -> str:
    needs_roads = pool.problem.totals and pool.problem.road_names[1:]  # totals depend on them
    keys = ("vehicle_type", "stops", "roads") if needs_roads else ("vehicle_type", "stops")
    plan = [{key: getattr(route, key) for key in keys} for route in pool.plan]
    return json_text.dump(
        {
            "problem": pool.problem.name,
            "fingerprint": fingerprint(pool.problem),
            "plan": plan,
            "routes": [entry._asdict() for entry in pool.entries],
        }
    )
