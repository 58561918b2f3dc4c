"""Each of a type's `breaks` starts within its window, at a place."""

from hvrp_mip.core.problem import VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule, all_with, eased

_SYNONYMS = "break breakwindow breaktime breaktimes driverbreak lunchbreak lunch pause restbreak"
RULE = Rule(
    "breaks (breaks)",
    [Field(VehicleType, "breaks", _SYNONYMS, "time", cues="break(?!down|even)|lunch|pau[sz]e")],
    is_used=lambda problem: any(vehicle.breaks for vehicle in usable_types(problem)),
    without=lambda p: eased(p, vehicle_types=all_with(p.vehicle_types, breaks=())),
    rank=19,
)
