"""One route visits both ends of a shipment, in their order, and carries its amount between."""

from dataclasses import replace

from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.rules import Field, Rule


def _without(problem: Problem) -> Problem:
    """The ends still share a route."""
    pairs = [Constraint(together=(s.origin, s.destination)) for s in problem.shipments]
    return replace(problem, shipments=(), constraints=[*problem.constraints, *pairs])


RULE = Rule(
    "shipments (shipments)",
    [Field(Problem, "shipments")],
    is_used=lambda problem: bool(problem.shipments),
    without=_without,
    rank=22,
)
