"""A depot's `service_time` passes before each trip leaves it."""

from hvrp_mip.core.problem import Depot
from hvrp_mip.core.rules import Field, Rule, all_with, eased

RULE = Rule(
    "loading times (service_time of a depot)",
    [Field(Depot, "service_time")],
    is_used=lambda problem: any(depot.service_time for depot in problem.depots),
    without=lambda problem: eased(problem, depots=all_with(problem.depots, service_time=0)),
    changes_only_arcs=True,
    is_limit=False,
    rank=12,
)
