"""A vehicle reloads at its depot, for up to `max_trips` trips. This allows more plans."""

from functools import partial

from hvrp_mip.core.problem import VehicleType, usable_types
from hvrp_mip.core.rules import Field, Rule
from hvrp_mip.core.validation import as_count

_FIELD = Field(
    VehicleType,
    "max_trips",
    "maximumtrips triplimit maxtripsperday maxtours maxrounds tripsallowed",
    convert=partial(as_count, low=1),
    holds="number",
    guesses="trips tripsperday numberoftrips nooftrips",
    cues="trip|reload",
)
RULE = Rule(
    "several trips (max_trips)",
    [_FIELD],
    is_used=lambda problem: any(vehicle.max_trips != 1 for vehicle in usable_types(problem)),
    rank=16,
)
