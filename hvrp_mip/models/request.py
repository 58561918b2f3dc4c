"""Refuse a request for a model that does not exist or is too large, before anything is built."""

import re
from collections.abc import Collection

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.constants import MAX_ARC_VARIABLES
from hvrp_mip.core.errors import InputError, TooLargeError, UnsupportedRuleError, listed, shown
from hvrp_mip.core.plan import require_problem
from hvrp_mip.core.problem import Problem, usable_types

FORMS = {"connection": ("strong", "paper"), "flow": ("strong", "paper", "baldacci")}
_PAPER_WITHOUT = re.compile(r"paper(-1[234]){1,3}")


def require_form(method: str, form: object) -> None:
    if method not in FORMS:
        raise InputError(f"the method {shown(method)} has no forms; {listed(list(FORMS))} do")
    if form in FORMS[method] or (method == "flow" and _PAPER_WITHOUT.fullmatch(str(form))):
        return
    more = ", or one such as 'paper-12-14' to leave out (12), (13) or (14)" * (method == "flow")
    raise InputError(f"{method} has no form {shown(form)}; use {listed(FORMS[method])}{more}")


def require_rules(problem: Problem, supported: Collection[str], model: str) -> None:
    """Its advice is never a method, which would drop what the user means to add to the model."""
    if names := support.unsupported(problem, supported):
        is_able = not support.unsupported(problem, support.PARTITION_MODEL)
        advice = "the partition model can" * is_able
        raise UnsupportedRuleError(f"the {model} model", ", ".join(names), advice)


def require_arc_model(problem: Problem, method: str, form: str) -> None:
    require_problem(problem)
    require_form(method, form)
    require_rules(problem, support.ARC_MODELS, method)
    places = len(problem.places)
    arcs = dict.fromkeys(problem.road_names, places * (places - 1))
    for name, road in problem.roads.items():
        finite = np.isfinite(road.distance)
        arcs[name] = int(finite.sum() - finite.trace())
    size = sum(arcs[road] for v in usable_types(problem) for road in v.roads or arcs)
    size += max(arcs.values()) * sum(c.total is None for c in problem.constraints)  # their tokens
    if size > MAX_ARC_VARIABLES:
        raise TooLargeError(
            method, f"{size:,} arc variables, over the limit of {MAX_ARC_VARIABLES:,}"
        )
