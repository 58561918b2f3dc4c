"""Plans as JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from hvrp_mip.core.constants import ROUNDINGS
from hvrp_mip.core.errors import InputError, located, unknown
from hvrp_mip.core.plan import Plan, PricedRoute, Result, Route
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_list, as_number
from hvrp_mip.formats import json_text
from hvrp_mip.report.working_day import has_working_day

_FIGURES = ("status", "cost", "lower_bound", "gap", "reason")
_RUN = ("method", "solver", "seed", "iterations", "run_time", "interrupted")
_KEYS = (
    "format",
    "problem",
    "rounding",
    "routes",
    "skipped",
    "totals",
    "partial",
    "mixing",
    *_FIGURES,
    *_RUN,
)
_ROUTE_KEYS = [*(entry.name for entry in fields(PricedRoute)), "origin"]
OF_WORKING_DAY = ("start", "departures", "loads", "breaks", "overtime")
_MIXING = ("sources", "pool_size", "gain", "reordering_gain", "optimal", "lp_bound")


def from_document(document: dict[str, Any]) -> Plan:
    if "customers" in document:
        raise InputError("this is a problem, but a plan was expected")
    if "fingerprint" in document:
        raise InputError("this is a route pool, but a plan was expected; polish makes one of it")
    json_text.members(document, _KEYS, required=["routes"])
    routes = routes_in(document["routes"], "routes")
    cost, rounding = document.get("cost"), document.get("rounding")
    if rounding not in (None, *ROUNDINGS):
        raise InputError(unknown("rounding", rounding, ROUNDINGS))
    stated_cost = None if cost is None else as_number(cost, "cost", high=math.inf)
    return Plan(
        routes, stated_cost=stated_cost, rounding=rounding, skipped=document.get("skipped") or ()
    )


def routes_in(values: Any, key: str) -> list[Route]:
    routes = []
    for index, value in enumerate(as_list(values, key)):
        with located(f"{key}[{index}]"):
            route = json_text.members(value, _ROUTE_KEYS, required=("vehicle_type", "stops"))
            routes.append(Route(route["vehicle_type"], route["stops"], route.get("roads")))
    return routes


def route_documents(problem: Problem, routes: Sequence[PricedRoute]) -> list[dict[str, Any]]:
    left_out = () if has_working_day(problem) else OF_WORKING_DAY
    documents = (asdict(r) | {"breaks": [rest._asdict() for rest in r.breaks]} for r in routes)
    return [{key: own[key] for key in own if key not in left_out} for own in documents]


def render(result: Result) -> str:
    routes, mixing, partial = route_documents(result.problem, result.routes), {}, {}
    if result.mixing is not None:
        mixing = {"mixing": {key: getattr(result.mixing, key) for key in _MIXING}}
        for route, origin in zip(routes, result.mixing.origins, strict=True):
            route["origin"] = origin
    if result.partial is not None:
        some = route_documents(result.problem, result.partial.routes)
        partial = {"partial": {"routes": some, "left_out": result.partial.left_out}}
    totals = {"totals": [total._asdict() for total in result.totals]} if result.totals else {}
    return json_text.dump(
        {
            "problem": result.problem.name,
            **{key: getattr(result, key) for key in _FIGURES},
            "rounding": result.problem.rounding,
            **{key: getattr(result, key) for key in _RUN},
            **mixing,
            "routes": routes,
            "skipped": result.skipped,
            **totals,
            **partial,
        }
    )
