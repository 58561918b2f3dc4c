"""The trip that serves a customer leaves no earlier than that customer's `release_time`."""

from hvrp_mip.core.problem import Customer
from hvrp_mip.core.rules import Field, Rule, all_with, eased

RULE = Rule(
    "release times (release_time)",
    [Field(Customer, "release_time")],
    is_used=lambda problem: any(customer.release_time for customer in problem.customers),
    without=lambda problem: eased(problem, customers=all_with(problem.customers, release_time=0)),
    rank=17,
)
