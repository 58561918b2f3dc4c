"""Weed out the routes of a user that no type can drive, and say what is wrong with them."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.checker.constraints import broken_constraints
from hvrp_mip.core.constraints import mention
from hvrp_mip.core.errors import counted, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.plan import LooseRoute, Route
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.evaluation.arrays import Arrays, rows_by_id
from hvrp_mip.evaluation.route import costs_by_type
from hvrp_mip.evaluation.route_pool import ENTRY, Bundle, joined
from hvrp_mip.methods.polishing.sources import Batch
from hvrp_mip.methods.run import Run

_log = logging.getLogger(__name__)

_ROUTES_NAMED = 20  # for each source


def screened(
    run: Run,
    arrays: Arrays,
    batches: Sequence[Batch],
    alone: Mapping[str, float],
    origins: dict[str, int],
) -> Bundle:
    """The routes that some type can drive. `origins` gains a number for each new name."""
    return joined([_screened(run, arrays, b, alone[b.name], origins) for b in batches])


def _screened(
    run: Run, arrays: Arrays, batch: Batch, plan_cost: float, origins: dict[str, int]
) -> Bundle:
    rows = rows_by_id(run.problem)
    types = {vehicle.name: type_id for type_id, vehicle in enumerate(usable_types(run.problem))}
    is_sound = [_is_sound(run.problem, route, arrays) for route in batch.routes]
    paths = [
        [0, *(rows[stop] for stop in route.stops), 0] if sound else [0, 0]
        for route, sound in zip(batch.routes, is_sound, strict=True)
    ]
    stops = np.fromiter(chain.from_iterable(paths), np.int32)
    entries = np.zeros(len(paths), ENTRY)
    entries["size"], entries["plan_cost"] = [len(path) - 2 for path in paths], plan_cost
    entries["start"] = np.cumsum(entries["size"] + 2) - entries["size"] - 2
    labels = (f"{batch.name} ({r.origin})" if r.origin else batch.name for r in batch.routes)
    entries["origin"] = [origins.setdefault(label, len(origins)) for label in labels]
    costs = costs_by_type(arrays, entries, stops)[:, : len(types)]
    costs[entries["size"] == 0] = np.inf
    usable = np.isfinite(costs).any(axis=1)
    filled = np.array([len(route.stops) > 0 for route in batch.routes], bool)
    stated = np.array([types.get(route.vehicle_type or "", -1) for route in batch.routes], int)
    typed = np.array([route.vehicle_type is not None for route in batch.routes], bool)
    mistyped = typed & ((stated < 0) | np.isinf(costs[np.arange(len(paths)), stated]))
    _name_faults(run, batch, np.flatnonzero(filled & (mistyped | ~usable)).tolist(), usable)
    entries["type_id"], kept = stated, usable & filled
    return Bundle(entries[kept], stops[np.repeat(kept, entries["size"] + 2)])


def _is_sound(problem: Problem, route: LooseRoute, arrays: Arrays) -> bool:
    """Whether its stops are known, and none repeats a customer or a group."""
    firsts, depots = problem.first_of_group, {depot.id for depot in problem.depots}
    served = [firsts.get(stop) for stop in route.stops if not (arrays.rich and stop in depots)]
    return None not in served and 0 < len(route.stops) / 2 < len(set(served)) == len(served)


def _name_faults(run: Run, batch: Batch, faulty: list[int], usable: Any) -> None:
    checker = RouteChecker(run.given_problem)
    for index in faulty[:_ROUTES_NAMED]:
        fate = "is only priced for other types" if usable[index] else "is left out"
        fault = _fault(run, checker, batch.routes[index])
        _log.warning("%s: route %d %s: %s", batch.name, index + 1, fate, fault)
    if rest := faulty[_ROUTES_NAMED:]:
        left_out = sum(not usable[index] for index in rest)
        more = counted(len(rest), "more route")
        _log.warning("%s: %s with a fault, of which %d left out", batch.name, more, left_out)


def _fault(run: Run, checker: RouteChecker, route: LooseRoute) -> str:
    firsts = run.problem.first_of_group
    for stop, visits in Counter(firsts[s] for s in route.stops if s in firsts).most_common(1):
        if visits > 1:
            others = " or others of its group" * (route.stops.count(stop) < visits)
            return f"it visits {shown(stop)}{others} {visits} times"
    measure = run.problem.measures[0]
    largest = max(usable_types(run.problem), key=lambda v: amount_in(v.capacity, measure))
    name = route.vehicle_type or largest.name
    faults = checker.examine(Route(name, route.stops))[1]
    if any(vehicle.name == name and vehicle.count == 0 for vehicle in run.problem.vehicle_types):
        faults.append(f"the count of {shown(name)} is 0")
    broken = broken_constraints(run.problem, [Route(name, route.stops)], None)
    faults += [f"it breaks {mention(constraint)}" for constraint in broken]
    return "; ".join(faults[:3]) or "it is at the very edge of a limit"
