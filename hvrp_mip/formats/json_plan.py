"""Plans as JSON."""

import math
from dataclasses import asdict, fields

from hvrp_mip.errors import InputError, located, unknown
from hvrp_mip.formats import json_text
from hvrp_mip.limits import ROUNDINGS
from hvrp_mip.plan import Plan, PricedRoute, Result, Route
from hvrp_mip.values import as_list, as_number

_FIGURES = ("status", "cost", "lower_bound", "gap", "reason")
_RUN = ("method", "solver", "seed", "iterations", "run_time", "interrupted")
_KEYS = ("format", "problem", "rounding", "routes", *_FIGURES, *_RUN)
_ROUTE_KEYS = [entry.name for entry in fields(PricedRoute)]

recognises = json_text.recognises


def parse(text: str) -> Plan:
    document = json_text.load(text)
    if "customers" in document:
        raise InputError("this is a problem, but a plan was expected")
    json_text.members(document, _KEYS, required=["routes"])
    routes = []
    for index, value in enumerate(as_list(document["routes"], "routes")):
        with located(f"routes[{index}]"):
            route = json_text.members(value, _ROUTE_KEYS, required=("vehicle_type", "stops"))
            routes.append(Route(route["vehicle_type"], route["stops"], route.get("roads")))
    cost, rounding = document.get("cost"), document.get("rounding")
    if rounding not in (None, *ROUNDINGS):
        raise InputError(unknown("rounding", rounding, ROUNDINGS))
    stated_cost = None if cost is None else as_number(cost, "cost", high=math.inf)
    return Plan(routes, stated_cost=stated_cost, rounding=rounding)


def render(result: Result) -> str:
    return json_text.dump(
        {
            "problem": result.problem.name,
            **{key: getattr(result, key) for key in _FIGURES},
            "rounding": result.problem.rounding,
            **{key: getattr(result, key) for key in _RUN},
            "routes": [asdict(route) for route in result.routes],
        }
    )
