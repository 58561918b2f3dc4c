"""A route starts and ends within its type's `window`."""

from hvrp_mip.core.problem import VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule, all_with, eased

_SYNONYMS = "shiftwindow shifttime shifttimes timewindow availability operatinghours"
RULE = Rule(
    "shifts (window of a vehicle type)",
    [Field(VehicleType, "window", _SYNONYMS, "time", holds="window", cues="shift")],
    is_used=lambda problem: any(v.window is not None for v in usable_types(problem)),
    without=lambda p: eased(p, vehicle_types=all_with(p.vehicle_types, window=None)),
    rank=10,
)
