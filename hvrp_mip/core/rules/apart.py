"""No two customers of an `apart` constraint share a route."""

from hvrp_mip.core.rules import constraint_rule

RULE = constraint_rule("customers kept apart", "apart")
