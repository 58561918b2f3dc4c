"""The rules beyond the five papers' problem. Each file here declares one, as its `RULE`.

A rule's key is the name of its file. `core.support` says who can work with which.
"""

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import MISSING, fields, replace
from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType

# Everything honours these fields, so they need no rule. Pools' fingerprints rest on the lists.
_BASIC_FIELDS: dict[type, str] = {
    Depot: "id x y lat lon",
    Customer: "id x y lat lon demand service_time",
    VehicleType: "name capacity count fixed_cost cost_per_distance cost_per_time "
    "max_duration roads",
    Problem: "customers vehicle_types depots roads name rounding vehicles",
}


class Field(NamedTuple):
    """A field that a rule claims. With `synonyms` or `convert`, it is a column of tables too."""

    owner: type  # Customer, Depot, VehicleType or Problem
    name: str
    synonyms: str = ""  # other headings, the best first, each in lower case and without spaces
    unit: Literal["time", "distance", None] = None  # only the fleet's distances are converted
    convert: Callable[[Any, str], Any] | None = None  # validates a cell that holds one number
    # For headings that may mean something else: the column is read only if it holds such cells.
    holds: Literal["number", "time", "window", "name", None] = None
    guesses: str = ""  # vaguer headings, which are read with a warning
    cues: str = ""  # a pattern; an unknown heading that has it is pointed to this field


class Rule(NamedTuple):
    """`without` is a relaxation with the same places and types: each plan has one no dearer."""

    name: str  # for messages
    fields: Sequence[Field]
    is_used: Callable[[Problem], bool]
    without: Callable[[Problem], Problem] | None = None
    changes_only_arcs: bool = False
    is_limit: bool = True  # then it is named as one when no plan exists
    rank: int = 100  # orders messages and columns


def constraint_rule(name: str, sort: str) -> Rule:
    """For the entries of `Problem.constraints` that have the key `sort`."""

    def without(problem: Problem) -> Problem:
        others = [entry for entry in problem.constraints if not getattr(entry, sort)]
        return replace(problem, constraints=others)

    def is_used(problem: Problem) -> bool:
        return any(getattr(entry, sort) for entry in problem.constraints)

    return Rule(f"{name} (constraints)", [Field(Problem, "constraints")], is_used, without)


def eased(problem: Problem, **parts: Sequence[Any]) -> Problem:
    """With these parts replaced. Routes may then be shorter, so no least total of them stays."""
    constraints = [
        replace(c, at_least=0) if c.at_least and c.total != "vehicles" else c
        for c in parts.pop("constraints", problem.constraints)
    ]
    return replace(problem, constraints=constraints, **parts)  # type: ignore[arg-type]


def all_with(parts: Sequence[Any], **changes: Any) -> list[Any]:
    return [replace(part, **changes) for part in parts]


@cache
def known_rules() -> dict[str, Rule]:
    keys = [module.name for module in pkgutil.iter_modules(__path__)]
    rules = {key: import_module(f"{__name__}.{key}").RULE for key in keys}
    return {key: rules[key] for key in sorted(keys, key=lambda key: rules[key].rank)}


def claimed_fields(*owners: type) -> list[Field]:
    return [f for rule in known_rules().values() for f in rule.fields if f.owner in owners]


def rules_of(problem: Problem) -> dict[str, Rule]:
    """Those that it uses, by key. A field that is set, and that no rule claims, counts as one."""
    used = {key: rule for key, rule in known_rules().items() if rule.is_used(problem)}
    parts = problem, *problem.places, *problem.vehicle_types
    for kind in dict.fromkeys(map(type, parts)):
        claimed = {field.name for field in claimed_fields(*kind.__mro__)}
        for name in (name for name in _further_fields(kind) if name not in claimed):
            if any(type(part) is kind and name in further_values(part) for part in parts):
                unclaimed = Rule(f"the field {name!r} of {kind.__name__}", (), lambda _: True)
                used[unclaimed.name] = unclaimed
    return used


def further_values(part: Any) -> dict[str, Any]:
    """The fields of a problem or its part that are not basic, and not at their defaults."""
    defaults = _further_fields(part.__class__)
    return {name: value for name in defaults if (value := getattr(part, name)) != defaults[name]}


@cache
def _further_fields(kind: Any) -> dict[str, Any]:
    """With their defaults. What a user's subclass adds is that user's own data, and no rule."""
    own = next(base for base in kind.__mro__ if base.__module__.startswith("hvrp_mip."))
    basic = next(_BASIC_FIELDS[base] for base in kind.__mro__ if base in _BASIC_FIELDS).split()
    return {
        field.name: field.default if field.default_factory is MISSING else field.default_factory()
        for field in fields(own)
        if field.name not in basic
    }


def goes_beyond_arcs(problem: Problem) -> bool:
    return not all(rule.changes_only_arcs for rule in rules_of(problem).values())


def limits_text(problem: Problem) -> str:
    """What a plan must keep to, for a message."""
    named = [rule.name.partition(" (")[0] for rule in rules_of(problem).values() if rule.is_limit]
    named += ["duration limits"] * any(v.max_duration is not None for v in problem.vehicle_types)
    *most, last = "the fleet's counts", "capacities", *named, *["roads"] * bool(problem.roads)
    return f"{', '.join(most)} and {last}"
