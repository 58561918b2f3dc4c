"""One route serves all the customers of a `together` constraint, or all are skipped."""

from hvrp_mip.core.rules import constraint_rule

RULE = constraint_rule("customers kept together", "together")
