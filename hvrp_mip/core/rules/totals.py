"""A weighted sum of the routes' vehicles, distances or durations stays within its limits."""

from hvrp_mip.core.rules import constraint_rule

RULE = constraint_rule("limits on totals", "total")
