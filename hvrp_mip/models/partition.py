"""The set-partitioning model (S) of Peng, Cohn, Gusikhin and Perner, with the paper's numbers.

w[r] is 1 if route r is driven. A route belongs to one vehicle type, so r stands for the paper's
pair (r, t). `model.route[r]` is its `Column`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core import support
from hvrp_mip.core.constants import MAX_ROUTE_VARIABLES
from hvrp_mip.core.errors import InputError, TooLargeError, counted, shown
from hvrp_mip.core.loads import Amounts, amount_in
from hvrp_mip.core.plan import PricedRoute, Route, require_problem
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import as_list, exact
from hvrp_mip.models.all_routes import (
    Effort,
    Listing,
    OutOfEffortError,
    all_routes,
    routes_at_least,
)
from hvrp_mip.models.constraints import add_to_route_model, is_stated_total
from hvrp_mip.models.formulation import Formulation
from hvrp_mip.models.graph import total
from hvrp_mip.models.request import require_rules
from hvrp_mip.solvers.pyomo_bridge import Bridge

_MAX_LABELS = 40_000_000
_MAX_CUSTOMERS = 500
_FEW_ORDERS = 20_000  # routes; up to so many, every order is held unasked
_LABELS_PER_ORDER = 25
_CAVEAT = (
    "this holds only for rules that do not depend on a route's order, roads or times, since the "
    "model has only the cheapest order of each set of customers; "
    "partition_model(problem, every_order=True) has them all"
)


class _Scope(Enum):
    """Which routes a model holds."""

    GIVEN = auto()
    CHEAPEST_ORDERS = auto()
    EVERY_ORDER = auto()


class Column(NamedTuple):
    """A route, with the figures of a `PricedRoute`. `model_over` needs only the first three."""

    vehicle_type: Any
    stops: Sequence[Any]
    cost: float
    roads: Sequence[str] | None = None
    distance: float = math.nan
    duration: float = math.nan
    load: Any = None


def model_over(columns: Sequence[Column], customers: Iterable[Any], M: Mapping[Any, int]) -> Any:
    visiting, of_type = defaultdict(list), defaultdict(list)
    for r, column in enumerate(columns):
        of_type[column.vehicle_type].append(r)
        for i in column.stops:
            visiting[i].append(r)

    model = pyo.ConcreteModel("partition")
    model.route = columns
    model.routes = pyo.RangeSet(0, len(columns) - 1)
    model.customers = pyo.Set(initialize=list(customers))
    model.types = pyo.Set(initialize=list(M))
    model.w = pyo.Var(model.routes, domain=pyo.Binary, doc="Whether the route is driven.")
    model.v = pyo.Var(
        model.types,
        domain=pyo.Integers,
        bounds=lambda _, t: (0, M[t]),
        doc="The vehicles of a type that are used, at most M: implied, but good to branch on.",
    )
    w = list(model.w.values())

    @model.Objective(doc="(S) The cost of the routes that are driven.")
    def total_cost(_: Any) -> Any:
        return total(column.cost * w[r] for r, column in enumerate(columns))

    @model.Constraint(model.customers, doc="(7) Each customer is on one route that is driven.")
    def visit_once(_: Any, i: Any) -> Any:
        return total(w[r] for r in visiting[i]) == 1

    @model.Constraint(model.types, doc="(8) Each route that is driven takes a vehicle.")
    def fleet_size(_: Any, t: Any) -> Any:
        return total(w[r] for r in of_type[t]) == model.v[t]

    return model


def partition_model(
    problem: Problem, routes: Iterable[Route] | None = None, *, every_order: bool | None = None
) -> Any:
    """Build the set-partitioning model, with a variable for each route.

    Args:
        problem: The problem to formulate.
        routes: The routes to choose from; by default, all feasible ones.
        every_order: Whether "all" is each order of each set of customers, on each choice of roads.
            Otherwise it is each type's cheapest route for each set, and any that the problem's
            totals may need. That is enough unless you add a rule that depends on the order or the
            roads. By default, it is on if that gives few routes.

    Returns:
        A Pyomo model, for `solve`, `lp_bound` or `write_model`.

    Raises:
        InputError: If the model cannot honour a rule of the problem, or would be too large.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.solve(hvrp_mip.partition_model(problem)).cost
        45.0
    """
    require_problem(problem)
    require_rules(problem, support.PARTITION_MODEL, "partition")
    if every_order not in (None, True, False):
        raise InputError(f"every_order must be True, False or None, not {shown(every_order)}")
    if routes is not None:
        if every_order:
            raise InputError("give either routes or every_order, not both")
        return _with_formulation(problem, _checked(problem, routes), _Scope.GIVEN)
    if every_order:
        return _over_all_orders(problem, MAX_ROUTE_VARIABLES)
    if every_order is None:
        with suppress(TooLargeError):
            return _over_all_orders(problem, _FEW_ORDERS)
    return over_all_routes(problem, MAX_ROUTE_VARIABLES, lambda: False)


def over_all_routes(problem: Problem, most: int, should_stop: Callable[[], bool]) -> Any:
    """Each set of customers in its cheapest order."""
    columns = _listed(problem, False, most, _MAX_LABELS, should_stop)
    return _with_formulation(problem, columns, _Scope.CHEAPEST_ORDERS)


def _over_all_orders(problem: Problem, most: int) -> Any:
    steps = min(_MAX_LABELS, _LABELS_PER_ORDER * most)
    columns = _listed(problem, True, most, steps, lambda: False)
    return _with_formulation(problem, columns, _Scope.EVERY_ORDER)


def _listed(
    problem: Problem,
    every_order: bool,
    most: int,
    steps: int,
    should_stop: Callable[[], bool],
) -> list[Column]:
    if len(problem.customers) > _MAX_CUSTOMERS:
        size = f"all routes of {len(problem.customers):,} customers"
        raise TooLargeError("partition", f"{size}, over the limit of {_MAX_CUSTOMERS} customers")
    count, found = routes_at_least(problem, most), []
    try:
        effort = Effort(steps, should_stop)
        for listing in all_routes(problem, effort, every_order) if count <= most else ():
            found.append(listing)
            if (count := max(count, sum(len(part.cost) for part in found))) > most:
                break
    except OutOfEffortError:
        size = f"at least {count:,} routes, and listing them takes over {steps:,} steps"
        raise TooLargeError("partition", size) from None
    if count > most:
        raise TooLargeError("partition", f"at least {count:,} routes, over the limit of {most:,}")
    return [column for listing in found for column in _columns_of(problem, listing)]


def _columns_of(problem: Problem, listing: Listing) -> Iterator[Column]:
    name = usable_types(problem)[listing.type_id].name
    ids = np.array(["", *(customer.id for customer in problem.customers)], object)
    stops, roads = ids[listing.stops], np.array(listing.road_names, object)[listing.roads]
    return map(
        Column,
        repeat(name),
        map(tuple, stops.tolist()),
        listing.cost.tolist(),
        map(tuple, roads.tolist()),
        listing.distance.tolist(),
        listing.duration.tolist(),
        _loads(problem, listing),
    )


def _loads(problem: Problem, listing: Listing) -> list[Any]:
    """Added exactly, so that a user's rule sees 0.1 and 0.2 as 0.3."""
    loads = {}
    for measure in problem.measures:
        demands = [exact(amount_in(customer.demand, measure)) for customer in problem.customers]
        unit = math.lcm(*(demand.denominator for demand in demands))
        whole = np.array([int(demand * unit) for demand in demands], object)
        loads[measure] = (whole[listing.stops - 1].sum(axis=1) / unit).tolist()
    if "" in loads:
        return loads[""]
    by_route = zip(*loads.values(), strict=True)
    return [Amounts(dict(zip(loads, load, strict=True))) for load in by_route]


def _checked(problem: Problem, routes: Iterable[Route]) -> list[Column]:
    given, checker, columns = as_list(routes, "routes"), RouteChecker(problem), []
    if len(given) > MAX_ROUTE_VARIABLES:
        size = f"{len(given):,} routes, over the limit of {MAX_ROUTE_VARIABLES:,}"
        raise TooLargeError("partition", size)
    for index, route in enumerate(given):
        if not isinstance(route, Route):
            raise InputError(f"routes[{index}] must be a Route, not {shown(route)}")
        if not route.stops or len(set(route.stops)) < len(route.stops):
            raise InputError(f"routes[{index}] must have stops, and each only once")
        priced, faults = checker.examine(route)
        if priced is None or faults:
            raise InputError(f"routes[{index}]: {faults[0]}")
        columns.append(Column(*(getattr(priced, figure) for figure in Column._fields)))
    return columns


def _with_formulation(problem: Problem, columns: list[Column], scope: _Scope) -> Any:
    ids = [customer.id for customer in problem.customers]
    fleet = {
        vehicle.name: len(ids) if vehicle.count is None else min(vehicle.count, len(ids))
        for vehicle in problem.vehicle_types
    }
    model = model_over(columns, ids, fleet)
    add_to_route_model(model, problem)
    model.formulation = _Partition(problem, columns, fleet, scope)
    return model


class _Partition(Formulation):
    name = "partition"

    def __init__(
        self, problem: Problem, columns: list[Column], fleet: Mapping[str, int], scope: _Scope
    ) -> None:
        self.problem, self._columns, self._fleet, self._scope = problem, columns, fleet, scope
        self.has_every_plan = scope != _Scope.GIVEN
        self.costs = {r: column.cost for r, column in enumerate(columns)}

    def costs_in(self, problem: Problem) -> dict[int, float]:
        """Priced afresh, since a huge fixed cost has rounded the driving away."""
        checker, costs = RouteChecker(problem), {}
        for r, route in enumerate(self.routes_from(range(len(self._columns)))):
            priced = checker.examine(route).priced
            costs[r] = priced.cost if priced else 0.0
        return costs

    def caveat(self, bridge: Bridge | None) -> str | None:
        is_safe = self._scope != _Scope.CHEAPEST_ORDERS or (bridge and self._is_as_built(bridge))
        return None if is_safe else _CAVEAT

    def _is_as_built(self, bridge: Bridge) -> bool:
        customers, routes, types = len(self.problem.customers), len(self._columns), len(self._fleet)
        terms = sum(len(column.stops) for column in self._columns) + routes + types
        sides = [0] * types + [1] * customers
        program, own = bridge.program, [not is_stated_total(self.problem, r) for r in bridge.rows]
        matrix = program.matrix[np.flatnonzero(own)]
        return (
            matrix.shape == (customers + types, routes + types)
            and np.array_equal(np.abs(matrix.data), np.ones(terms))
            and sorted(program.row_lower[own]) == sorted(program.row_upper[own]) == sides
            and not program.lower.any()
            and sorted(program.upper) == sorted([1] * routes + list(self._fleet.values()))
        )

    def choices(self, model: Any) -> Any:
        return model.w

    def routes_from(self, chosen: Sequence[int]) -> list[Route]:
        columns = (self._columns[r] for r in chosen)
        return [Route(column.vehicle_type, column.stops, column.roads) for column in columns]

    def choices_for(self, routes: Sequence[PricedRoute]) -> list[int] | None:
        """A route that the model lacks gives way to the cheapest with its type and customers."""
        wanted = {(route.vehicle_type, frozenset(route.stops)): route for route in routes}
        options = defaultdict(list)
        for r, (vehicle_type, stops, cost, roads, *_) in enumerate(self._columns):
            if route := wanted.get((vehicle_type, frozenset(stops))):
                options[route].append(((stops, roads) != (route.stops, route.roads), cost, r))
        return (
            [r for _, _, r in map(min, options.values())] if len(options) == len(wanted) else None
        )

    def words_for(self, index: int) -> Sequence[Any]:
        return self._columns[index].vehicle_type, *self._columns[index].stops

    def describe(self, model: Any) -> str:
        routes = counted(len(self._columns), "route")
        if self.has_every_plan:
            best = "its non-dominated orders" if self.problem.totals else "its cheapest order"
            held = "every order" if self._scope == _Scope.EVERY_ORDER else best
            return (
                f"The set-partitioning model over all {routes}, each set of customers in {held}. "
                "Its optimum is the problem's."
            )
        return f"The set-partitioning model over {routes} given. Better plans may use others."
