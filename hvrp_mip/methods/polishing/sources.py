"""Turn whatever a user hands to `polish` into named batches of routes."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from hvrp_mip import formats
from hvrp_mip.checker.check import check
from hvrp_mip.checker.given_plans import given_routes, is_plan, with_types
from hvrp_mip.checker.pyvrp_plans import is_pyvrp_route
from hvrp_mip.core.errors import InputError, located, shown
from hvrp_mip.core.plan import LooseRoute, Pool, Route
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_list, as_name
from hvrp_mip.formats.json_pool import fingerprint
from hvrp_mip.methods.run import Run


class Batch(NamedTuple):
    name: str
    routes: Sequence[LooseRoute]
    plan: Sequence[Route] | None  # if the source may be, or holds, a whole plan


class _Named(NamedTuple):
    name: str
    source: Any


def batches_of(problem: Problem, sources: Sequence[Any]) -> list[Batch]:
    """A batch is named by its key in a mapping, or by its file's path, or else by its number."""
    ids, batches = {place.id for place in problem.places}, dict[str, Batch]()
    files = set()
    for source in _flattened(sources, ids):
        if isinstance(source, _Named):
            with located(source.name):
                batch = _merged(problem, source.name, batches_of(problem, [source.source]))
        elif isinstance(source, str | os.PathLike):
            if (name := os.fsdecode(source)) in files:
                continue
            files.add(name)
            batch = _batch(problem, name, formats.read_routes(source, problem))
        else:
            batch = _batch(problem, f"source {len(batches) + 1}", source)
        if batches.setdefault(batch.name, batch) is not batch:
            raise InputError(f"two sources have the name {shown(batch.name)}")
    return list(batches.values())


def _flattened(sources: Sequence[Any], ids: set[str]) -> Iterator[Any]:
    """Files, plans, pools and lists of routes. Routes that stand side by side make one list."""
    routes: list[Any] = []
    for source in sources:
        if isinstance(source, str | os.PathLike | Pool) or is_plan(source):
            yield source
        elif isinstance(source, Mapping) and source and not {"stops", "vehicle_type"} & {*source}:
            yield from (_Named(as_name(key, "a source's name"), source[key]) for key in source)
        elif isinstance(source, Route | LooseRoute | Mapping) or is_pyvrp_route(source):
            routes.append(source)
        else:
            members = as_list(source, "each source of routes")
            if _is_route(members, ids):
                routes.append(members)
            else:
                yield from _flattened(members, ids)
    if routes:
        yield routes


def _is_route(members: list[Any], ids: set[str]) -> bool:
    if not all(isinstance(member, str | Integral) for member in members):
        return False
    return not members or members[0] in ids or not Path(str(members[0])).suffix


def _batch(problem: Problem, name: str, content: Any) -> Batch:
    name = name.encode(errors="replace").decode()
    with located(name):
        if isinstance(content, Pool):
            other = content.problem
            if other is not problem and fingerprint(other) != fingerprint(problem):
                raise InputError(f"this pool belongs to another problem, {shown(other.name)}")
            return Batch(name, content.entries, content.plan)
        given = given_routes(problem, content)
    routes = [
        r if isinstance(r, LooseRoute) else LooseRoute(r.vehicle_type, tuple(r.stops), "")
        for r in given
    ]
    firsts, depots = problem.first_of_group, {depot.id for depot in problem.depots}
    visited = [firsts.get(s, s) for route in routes for s in route.stops if s not in depots]
    needed = {firsts[customer.id] for customer in problem.customers if customer.skip_cost is None}
    if len(visited) > len(set(visited)) or not needed.issubset(visited):
        return Batch(name, routes, None)
    return Batch(name, routes, with_types(problem, given))


def _merged(problem: Problem, name: str, batches: Sequence[Batch]) -> Batch:
    """With the best of their plans."""

    def cost(plan: Sequence[Route]) -> float:
        verdict = check(problem, plan)
        return (verdict.cost or 0.0) if verdict.valid else math.inf

    plans = [batch.plan for batch in batches if batch.plan is not None]
    routes = [route for batch in batches for route in batch.routes]
    return Batch(name, routes, min(plans, key=cost, default=None))


def offer_plans(run: Run, batches: Sequence[Batch]) -> dict[str, float]:
    """Gives the cost that each source reached alone; infinite unless it holds a good plan."""
    costs = dict.fromkeys((batch.name for batch in batches), math.inf)
    for batch in batches:
        verdict = run.offer(batch.plan or [])
        if batch.plan and verdict.valid and run.accepts(*verdict.routes):
            costs[batch.name] = verdict.cost or 0.0
    return costs
