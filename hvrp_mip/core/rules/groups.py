"""Exactly one customer of each `group` is served. This allows more plans."""

from hvrp_mip.core.problem import Customer
from hvrp_mip.core.rules import Field, Rule

_SYNONYMS = "alternatives alternativegroup alternativesgroup groupofalternatives oneof"
RULE = Rule(
    "groups of alternatives (group)",
    [Field(Customer, "group", _SYNONYMS, cues="alternative|exclusive")],
    is_used=lambda problem: bool(problem.groups),
    is_limit=False,
    rank=20,
)
