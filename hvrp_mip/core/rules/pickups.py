"""A customer's `pickup` rides from there to the depot, and the load fits on every leg."""

from dataclasses import replace

from hvrp_mip.core.loads import has_amount
from hvrp_mip.core.problem import Customer
from hvrp_mip.core.rules import Field, Rule, all_with

_SYNONYMS = "pickups backhaul backhauls collect collection collections return returns"
RULE = Rule(
    "pickups (pickup)",
    [Field(Customer, "pickup", _SYNONYMS, holds="number", cues="pickup|collect|return|empties")],
    is_used=lambda problem: any(has_amount(customer.pickup) for customer in problem.customers),
    without=lambda problem: replace(problem, customers=all_with(problem.customers, pickup=0)),
    is_limit=False,
    rank=15,
)
