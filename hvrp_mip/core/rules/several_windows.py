"""Service starts within one of a customer's `windows`."""

from dataclasses import replace

from hvrp_mip.core.problem import Customer, Problem
from hvrp_mip.core.rules import Field, Rule, eased


def _without(problem: Problem) -> Problem:
    """One window from the first opening to the last closing."""
    customers = [
        replace(c, windows=None, window=(c.windows[0][0], c.windows[-1][1])) if c.windows else c
        for c in problem.customers
    ]
    return eased(problem, customers=customers)


RULE = Rule(
    "several windows (windows)",
    [Field(Customer, "windows", "timewindows deliverywindows timeslots slots", holds="window")],
    is_used=lambda problem: any(customer.windows for customer in problem.customers),
    without=_without,
    rank=18,
)
