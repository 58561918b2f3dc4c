"""A route may pass its `max_duration` by `max_overtime`, at a further `cost_per_overtime`."""

from dataclasses import replace

from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule
from hvrp_mip.core.validation import as_number


def _without(problem: Problem) -> Problem:
    """All of it becomes regular time."""
    fleet = [
        replace(v, max_duration=(v.max_duration or 0.0) + v.max_overtime, max_overtime=0)
        if v.max_overtime
        else v
        for v in problem.vehicle_types
    ]
    return replace(problem, vehicle_types=fleet)


_LIMITS = "maximumovertime overtimelimit overtimemax"
_COSTS = "overtimepremium overtimesurcharge overtimecost overtimerate overtimepay overtimewage"
RULE = Rule(
    "overtime (max_overtime)",
    [
        Field(VehicleType, "max_overtime", _LIMITS, "time", as_number, "number", cues="overtime"),
        Field(
            VehicleType, "cost_per_overtime", _COSTS, "time", as_number, "number", cues="overtime"
        ),
    ],
    is_used=lambda problem: any(vehicle.max_overtime for vehicle in usable_types(problem)),
    without=_without,
    is_limit=False,
    rank=14,
)
