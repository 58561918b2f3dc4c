"""A vehicle reloads at its depot, for up to `max_trips` trips. This allows more plans."""

from hvrp_mip.core.problem import VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule

RULE = Rule(
    "several trips (max_trips)",
    [Field(VehicleType, "max_trips")],
    is_used=lambda problem: any(vehicle.max_trips != 1 for vehicle in usable_types(problem)),
    rank=16,
)
