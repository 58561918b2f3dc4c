"""A route ends at its type's `end_depot`."""

from dataclasses import replace

from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule, eased


def _without(problem: Problem) -> Problem:
    fleet = [
        replace(v, end_depot=None, returns=False) if v.end_depot else v
        for v in problem.vehicle_types
    ]
    return eased(problem, vehicle_types=fleet)


_SYNONYMS = "enddepotid enddepotname finishdepot finaldepot destinationdepot returndepot endbase"
RULE = Rule(
    "end depots (end_depot)",
    [Field(VehicleType, "end_depot", _SYNONYMS, holds="name", cues="^(end|finish)(s?at|loc|p)")],
    is_used=lambda p: any(p.end_row(v) not in (None, p.depot_row(v)) for v in usable_types(p)),
    without=_without,
    changes_only_arcs=True,
    is_limit=False,
    rank=11,
)
