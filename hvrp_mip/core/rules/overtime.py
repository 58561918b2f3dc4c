"""A route may pass its `max_duration` by `max_overtime`, at a further `cost_per_overtime`."""

from dataclasses import replace

from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule


def _without(problem: Problem) -> Problem:
    """All of it becomes regular time."""
    fleet = [
        replace(v, max_duration=(v.max_duration or 0.0) + v.max_overtime, max_overtime=0)
        if v.max_overtime
        else v
        for v in problem.vehicle_types
    ]
    return replace(problem, vehicle_types=fleet)


RULE = Rule(
    "overtime (max_overtime)",
    [Field(VehicleType, "max_overtime"), Field(VehicleType, "cost_per_overtime")],
    is_used=lambda problem: any(vehicle.max_overtime for vehicle in usable_types(problem)),
    without=_without,
    is_limit=False,
    rank=14,
)
