"""Service starts within a customer's window, and a depot's window is its opening hours."""

from hvrp_mip.core.problem import Customer, Depot, Problem
from hvrp_mip.core.rules import Field, Rule, all_with, eased


def _without(problem: Problem) -> Problem:
    depots = all_with(problem.depots, window=None)
    return eased(problem, depots=depots, customers=all_with(problem.customers, window=None))


_SYNONYMS = "timewindow deliverywindow openinghours timeslot slot hours"
RULE = Rule(
    "time windows (window)",
    [Field(Customer, "window", _SYNONYMS), Field(Depot, "window")],
    is_used=lambda problem: any(place.window is not None for place in problem.places),
    without=_without,
    rank=1,
)
