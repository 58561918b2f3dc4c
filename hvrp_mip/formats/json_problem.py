"""Problems as JSON. The keys are the fields of `Problem` and its parts."""

import logging
import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from hvrp_mip.core.entities import SHIPMENT_KEYS, Shipment
from hvrp_mip.core.errors import InputError, located, shown
from hvrp_mip.core.problem import (
    Customer,
    Depot,
    Problem,
    Road,
    VehicleType,
    require_supported_size,
)
from hvrp_mip.core.rules import claimed_fields, further_values
from hvrp_mip.core.times import ClockTime, parse_clock, written
from hvrp_mip.core.validation import as_list
from hvrp_mip.formats import json_text

_log = logging.getLogger(__name__)

recognises = json_text.recognises


def parse(text: str, name: str) -> Problem:
    document = json_text.load(text)
    if "routes" in document and "customers" not in document:
        content = "route pool" if "fingerprint" in document else "plan"
        raise InputError(f"this is a {content}, but a problem was expected")
    json_text.members(
        document,
        ["format", *(entry.name for entry in fields(Problem))],
        required=("depots", "customers", "vehicle_types"),
    )
    require_supported_size(len(as_list(document["customers"], "customers")))
    return Problem(
        _parts(Customer, document, "customers"),
        _parts(VehicleType, document, "vehicle_types"),
        depots=_parts(Depot, document, "depots"),
        roads=_roads(document.get("roads")),
        name=name if document.get("name") is None else document["name"],
        rounding=document.get("rounding", "none"),
        vehicles=document.get("vehicles"),
        **{f.name: document[f.name] for f in claimed_fields(Problem) if f.name in document},
    )


def _parts(kind: type, document: dict[str, Any], key: str) -> list[Any]:
    known = [entry.name for entry in fields(kind)]
    required = [entry.name for entry in fields(kind) if entry.default is MISSING]
    parts = []
    for index, value in enumerate(as_list(document[key], key)):
        with located(f"{key}[{index}]"):
            parts.append(kind(**json_text.members(value, known, required)))
    return parts


def _roads(value: Any) -> dict[str, Road]:
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise InputError(f"roads must be an object of roads by name, not {shown(value)}")
    roads = {}
    for name, matrices in value.items():
        with located(f"roads[{shown(name)}]"):
            keys = json_text.members(matrices, ("distance", "time", "toll"), ["distance"])
            road = roads[name] = Road(**keys)
        if road.toll is not None:
            closed = np.isinf(road.toll) & np.isfinite(road.distance)
            np.fill_diagonal(closed, False)
            if closed.any():
                _log.warning(
                    "road %s: toll[%d][%d] is null, which closes that arc; a free arc has toll 0",
                    shown(name),
                    *np.argwhere(closed)[0],
                )
    return roads


def render(problem: Problem) -> str:
    document: dict[str, Any] = {"name": problem.name}
    if problem.rounding != "none":
        document["rounding"] = problem.rounding
    for key in ("depots", "customers", "vehicle_types"):
        document[key] = [_stated_fields(part) for part in getattr(problem, key)]
    if problem.vehicles is not None:
        document["vehicles"] = problem.vehicles
    document |= _tidy(further_values(problem))
    if problem.roads:
        document["roads"] = {
            name: {
                entry.name: [[_tidy(number) for number in row] for row in matrix.tolist()]
                for entry in fields(road)
                if (matrix := getattr(road, entry.name)) is not None
            }
            for name, road in problem.roads.items()
        }
    return json_text.dump(document)


def _stated_fields(part: Any) -> dict[str, Any]:
    return {
        entry.name: _tidy(value)
        for entry in fields(part)
        if (value := getattr(part, entry.name)) != entry.default or entry.name in ("id", "capacity")
    }


def _tidy(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_tidy(member) for member in value]
    if isinstance(value, Shipment):
        stated = _stated_fields(value)
        return {key: stated[name] for key, name in SHIPMENT_KEYS.items() if name in stated}
    if is_dataclass(value):
        return _stated_fields(value)
    if isinstance(value, Mapping):
        return {key: _tidy(member) for key, member in value.items()}
    if isinstance(value, ClockTime) and parse_clock(written(value)) == value:
        return written(value)
    if not isinstance(value, float):
        return value
    if value == math.inf:
        return None
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
