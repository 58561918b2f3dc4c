"""A weighted sum of the routes' vehicles, distances or durations stays within its limits."""

from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.rules import constraint_rule

RULE = constraint_rule("limits on totals", "total")


def totals_depend_on_roads(problem: Problem) -> bool:
    """Whether a type whose distance or duration counts has a choice of roads."""
    return any(
        total.weight_of(vehicle.name) and len(vehicle.roads or problem.road_names) > 1
        for total in problem.totals
        if total.total != "vehicles"
        for vehicle in usable_types(problem)
    )
