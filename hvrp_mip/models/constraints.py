"""A problem's constraints on the whole plan, as components of the three models.

A constraint's index is its name or, if it has none of its own, its place in `problem.constraints`.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hvrp_mip.core.constants import TOTAL_TOLERANCE
from hvrp_mip.core.constraints import Constraint, allowed_range
from hvrp_mip.core.problem import Problem
from hvrp_mip.models.graph import Graph, total, type_of

_AMPLE = 1e3  # times a total's limit; a term beyond this would only hurt the numbers

_Terms = Iterable[tuple[str, float, Any]]  # each variable, after its vehicle type and its figure


def _indexed(problem: Problem, sort: str) -> dict[str | int, Constraint]:
    uses = Counter(constraint.name for constraint in problem.constraints)
    return {
        c.name if c.name and uses[c.name] == 1 else place: c
        for place, c in enumerate(problem.constraints)
        if getattr(c, sort)
    }


def add_to_route_model(model: Any, problem: Problem) -> None:
    """Only routes that a user gave can break `together` or `apart`: others are not listed."""
    routes = list(zip(model.route, model.w.values(), strict=True))
    for sort in ("together", "apart"):
        if constraints := _indexed(problem, sort):
            barring = pyo.Constraint(list(constraints), doc="No route that breaks it is driven.")
            model.add_component(sort, barring)
        for index, constraint in constraints.items():
            group = set(constraint.customers)
            allowed = 0, (len(group) if constraint.together else 1)
            breaking = [w for r, w in routes if len(group.intersection(r.stops)) not in allowed]
            if breaking:
                barring[index] = total(breaking) == 0

    def terms(figure: str) -> _Terms:
        is_count = figure == "vehicles"
        return ((r.vehicle_type, 1.0 if is_count else getattr(r, figure), w) for r, w in routes)

    _add_totals(model, problem, terms)


def add_to_arc_model(model: Any, graph: Graph) -> None:
    def terms(figure: str) -> _Terms:
        return ((type_of(e), added, model.x[e]) for e, added in graph.figures[figure].items())

    _add_totals(model, graph.problem, terms)
    together, apart = (_indexed(graph.problem, sort) for sort in ("together", "apart"))
    if together or apart:
        pairs = dict.fromkeys(e[:2] for e in graph.arcs if e[0] != graph.depot)
        steps = [(c, i, j) for c in apart for i, j in pairs]
        links = dict.fromkeys(way for p in pairs if graph.depot not in p for way in (p, p[::-1]))
        steps += [(c, i, j) for c in together for i, j in links]
        most = {c: len(group.customers) - 1 for c, group in together.items()}
        model.tokens = pyo.Var(
            pyo.Set(initialize=steps, dimen=3),
            bounds=lambda _, c, i, j: (0, most.get(c, 1)),
            doc="What a vehicle carries from i to j, to keep customers together or apart.",
        )
    if together:
        _add_together(model, graph, together)
    if apart:
        _add_apart(model, graph, apart)


def _tokens_gained(model: Any, graph: Graph, c: Any, i: str) -> Any:
    tokens = model.tokens
    out = total(tokens[c, i, j] for j in graph.nodes if (c, i, j) in tokens)
    return out - total(tokens[c, j, i] for j in graph.nodes if (c, j, i) in tokens)


def _add_apart(model: Any, graph: Graph, groups: dict[Any, Constraint]) -> None:
    steps = [step for step in model.tokens if step[0] in groups]

    @model.Constraint(list(groups), model.customers, doc="Each of them sends a token to the depot.")
    def apart(_: Any, c: Any, i: str) -> Any:
        return _tokens_gained(model, graph, c, i) == int(i in groups[c].customers)

    @model.Constraint(pyo.Set(initialize=steps, dimen=3), doc="A vehicle carries only one token.")
    def apart_limit(_: Any, c: Any, i: str, j: str) -> Any:
        return model.tokens[c, i, j] <= total(model.x[e] for e in graph.between(i, j))


def _add_together(model: Any, graph: Graph, groups: dict[Any, Constraint]) -> None:
    """Tokens cannot pass the depot, so a route that has one of the group must have them all."""
    x, steps = model.x, [step for step in model.tokens if step[0] in groups]
    first = {c: group.customers[0] for c, group in groups.items()}
    others = {c: group.customers[1:] for c, group in groups.items()}

    @model.Constraint(list(groups), model.customers, doc="Each takes a token from the first.")
    def together(_: Any, c: Any, i: str) -> Any:
        gained = len(others[c]) if i == first[c] else -int(i in others[c])
        return _tokens_gained(model, graph, c, i) == gained

    @model.Constraint(pyo.Set(initialize=steps, dimen=3), doc="Tokens follow a route, either way.")
    def together_limit(_: Any, c: Any, i: str, j: str) -> Any:
        either_way = graph.between(i, j) + graph.between(j, i)
        return model.tokens[c, i, j] <= total(len(others[c]) * x[e] for e in either_way)

    followers = [(c, i) for c in groups for i in others[c]]

    @model.Constraint(followers, model.types, doc="One type serves them, which tightens the LP.")
    def together_type(_: Any, c: Any, i: str, k: str) -> Any:
        own, firsts = (total(x[e] for e in graph.leaving(node, k)) for node in (i, first[c]))
        return own - firsts == 0


def _add_totals(model: Any, problem: Problem, terms: Callable[[str], _Terms]) -> None:
    if not (totals := _indexed(problem, "total")):
        return

    @model.Constraint(list(totals), doc="The weighted sum over all routes is within its limits.")
    def total_limit(_: Any, c: Any) -> Any:
        stated = totals[c]
        ample = _AMPLE * (stated.at_most or stated.at_least or math.inf)
        weighted = ((stated.weight_of(k) * added, x) for k, added, x in terms(stated.total or ""))
        shares = [(min(share, ample), x) for share, x in weighted if share]
        least, most = _limits(stated, [share for share, _ in shares])
        return least, total(share * x for share, x in shares), most


def _limits(stated: Constraint, shares: Sequence[float]) -> tuple[float | None, float | None]:
    """With the checker's tolerance, unless the numbers have too few decimals to use it."""
    limits = [stated.at_least, stated.at_most]
    numbers = np.array([*shares, *filter(None, limits)])
    tolerance = TOTAL_TOLERANCE * (stated.at_most or stated.at_least or 1.0)
    steps = numbers / 10.0 ** math.ceil(math.log10(2 * tolerance))
    if np.allclose(steps, steps.round(), rtol=1e-14, atol=0):
        return stated.at_least, stated.at_most
    least, most = allowed_range(stated)
    return stated.at_least and least, stated.at_most and most


def is_stated_total(problem: Problem, row: Any) -> bool:
    """Whether this row of a model limits a total of the problem, on the sides that it states."""
    if row.parent_component().name != "total_limit":
        return False
    stated = _indexed(problem, "total").get(row.index())
    if stated is None:
        return False
    return bool(stated.at_least or not row.lb) and (stated.at_most is not None or row.ub is None)
