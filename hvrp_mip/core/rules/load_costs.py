"""A type pays `cost_per_load_distance` for what is on board, on each leg."""

from dataclasses import replace

from hvrp_mip.core.loads import has_amount
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule, all_with


def _without(problem: Problem) -> Problem:
    return replace(problem, vehicle_types=all_with(problem.vehicle_types, cost_per_load_distance=0))


_FIELD = Field(
    VehicleType,
    "cost_per_load_distance",
    "loaddistancecost",
    "distance",
    holds="number",
    cues="loadcost|per(load|kg|ton|pallet)|tkm",
)
RULE = Rule(
    "costs that depend on the load (cost_per_load_distance)",
    [_FIELD],
    is_used=lambda p: any(has_amount(v.cost_per_load_distance) for v in usable_types(p)),
    without=_without,
    is_limit=False,
    rank=21,
)
