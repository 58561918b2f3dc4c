"""Tell the benchmark layouts apart, and give their problems another fleet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.formats import cordeau, li_lim, prins, solomon, taillard, tsplib


def parse(text: str, name: str, rounding: str | None) -> Problem | None:
    """`None` if the text is in none of the layouts. `rounding` is the user's choice, if any."""
    for layout in (prins, cordeau, taillard):
        if layout.recognises(text):
            return layout.parse(text, name)
    if tsplib.recognises(text):
        return tsplib.parse(text, name, rounding)
    if solomon.recognises(text):
        return solomon.parse(text, name)
    if li_lim.recognises(text):
        return li_lim.parse(text, name)
    return None


def with_fleet(problem: Problem, fleet: Sequence[VehicleType]) -> Problem:
    """`fleet` replaces the file's vehicles, but keeps to the file's rules for routes."""
    if any(customer.vehicle_types for customer in problem.customers):
        raise InputError(
            "its customers allow only some of its own vehicles, so it takes no table of fleet"
        )

    def limit(vehicle: VehicleType, key: str) -> Any:
        if (own := getattr(vehicle, key)) != getattr(VehicleType, key):  # which is its default
            return own
        stated, *others = {getattr(old, key) for old in problem.vehicle_types}
        if others:
            raise InputError(
                f"its vehicles differ in {key}, so the fleet must give one to {shown(vehicle.name)}"
            )
        return stated

    is_closed = all(old.returns for old in problem.vehicle_types)
    types = [
        replace(
            vehicle,
            max_duration=limit(vehicle, "max_duration"),
            max_distance=limit(vehicle, "max_distance"),
            max_trips=limit(vehicle, "max_trips"),
            returns=vehicle.returns and is_closed,
        )
        for vehicle in fleet
    ]
    return replace(problem, vehicle_types=types, vehicles=None)
