"""Only a customer's `vehicle_types` may serve it."""

from collections.abc import Mapping
from dataclasses import replace

from hvrp_mip.core.problem import Customer, Problem
from hvrp_mip.core.rules import Field, Rule


def _without(problem: Problem) -> Problem:
    """A type that was barred has no service time of its own, and gets none."""
    everyone = dict.fromkeys((vehicle.name for vehicle in problem.vehicle_types), 0.0)
    customers = [
        replace(c, vehicle_types=None, service_time=everyone | dict(c.service_time))
        if isinstance(c.service_time, Mapping)
        else replace(c, vehicle_types=None)
        for c in problem.customers
    ]
    return replace(problem, customers=customers)


_SYNONYMS = (
    "vehicletype allowedvehicletypes allowedvehicles allowedtypes allowed vehicles vehicle servedby"
)
RULE = Rule(
    "allowed types (vehicle_types)",
    [Field(Customer, "vehicle_types", _SYNONYMS)],
    is_used=lambda problem: any(customer.vehicle_types for customer in problem.customers),
    without=_without,
    changes_only_arcs=True,
    rank=8,
)
