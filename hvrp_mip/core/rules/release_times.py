"""The trip that serves a customer leaves no earlier than that customer's `release_time`."""

from hvrp_mip.core.problem import Customer
from hvrp_mip.core.rules import Field, Rule, all_with, eased

_FIELD = Field(
    Customer,
    "release_time",
    "releasedat goodsready goodsreadyat goodsavailable readyatdepot earliestdispatch",
    "time",
    holds="time",
    guesses="release released releasedate",
    cues="release|dispatch",
)
RULE = Rule(
    "release times (release_time)",
    [_FIELD],
    is_used=lambda problem: any(customer.release_time for customer in problem.customers),
    without=lambda problem: eased(problem, customers=all_with(problem.customers, release_time=0)),
    rank=17,
)
