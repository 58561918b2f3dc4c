"""The set-partitioning model (S) of Peng, Cohn, Gusikhin and Perner, with the paper's numbers.

w[r] is 1 if route r is driven. A route belongs to one vehicle type, so r stands for the paper's
pair (r, t). `model.route[r]` has its `vehicle_type`, `stops` and `cost`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pyomo.core as pyo

from hvrp_mip import legs
from hvrp_mip.checker import RouteChecker
from hvrp_mip.errors import InputError, TooLargeError, counted, shown
from hvrp_mip.limits import MAX_ROUTE_VARIABLES
from hvrp_mip.models.all_routes import Effort, OutOfEffortError, all_routes, routes_at_least
from hvrp_mip.models.formulation import Formulation
from hvrp_mip.models.graph import total
from hvrp_mip.models.request import require_problem
from hvrp_mip.plan import PricedRoute, Route
from hvrp_mip.problem import Problem
from hvrp_mip.rules import OPTIONAL, refuse
from hvrp_mip.values import as_list

_MAX_LABELS = 40_000_000
_MAX_CUSTOMERS = 500


class Column(NamedTuple):
    """A route. Without `roads`, it takes the cheapest that keep it within its time."""

    vehicle_type: Any
    stops: Sequence[Any]
    cost: float
    roads: Sequence[str] | None = None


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


def partition_model(problem: Problem, routes: Iterable[Route] | None = None) -> Any:
    """A Pyomo model over the given routes, or else over all feasible ones.

    Of the routes that serve the same customers with the same type, "all" has only the cheapest.
    """
    require_problem(problem)
    refuse(problem, [OPTIONAL], "the partition model")
    if routes is None:
        return over_all_routes(problem, MAX_ROUTE_VARIABLES, lambda: False)
    return _with_formulation(problem, _checked(problem, routes), has_every_plan=False)


def over_all_routes(problem: Problem, most: int, should_stop: Callable[[], bool]) -> Any:
    if len(problem.customers) > _MAX_CUSTOMERS:
        size = f"all routes of {len(problem.customers):,} customers"
        raise TooLargeError("partition", f"{size}, over the limit of {_MAX_CUSTOMERS} customers")
    count = routes_at_least(problem, most)
    try:
        listing = all_routes(problem, Effort(_MAX_LABELS, should_stop))
        found = list(islice(listing, most + 1)) if count <= most else []
    except OutOfEffortError:
        size = f"at least {count:,} routes, and listing them takes over {_MAX_LABELS:,} steps"
        raise TooLargeError("partition", size) from None
    if (count := max(count, len(found))) > most:
        raise TooLargeError("partition", f"at least {count:,} routes, over the limit of {most:,}")
    types, ids = legs.usable_types(problem), ["", *(customer.id for customer in problem.customers)]
    columns = [
        Column(types[kind].name, tuple(ids[row] for row in rows), cost)
        for (kind, rows), cost in found
    ]
    return _with_formulation(problem, columns, has_every_plan=True)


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
        columns.append(Column(priced.vehicle_type, priced.stops, priced.cost, priced.roads))
    return columns


def _with_formulation(problem: Problem, columns: list[Column], has_every_plan: bool) -> Any:
    ids = [customer.id for customer in problem.customers]
    fleet = {
        vehicle.name: len(ids) if vehicle.count is None else min(vehicle.count, len(ids))
        for vehicle in problem.vehicle_types
    }
    model = model_over(columns, ids, fleet)
    model.formulation = _Partition(problem, columns, has_every_plan)
    return model


class _Partition(Formulation):
    name = "partition"

    def __init__(self, problem: Problem, columns: list[Column], has_every_plan: bool) -> None:
        self.problem, self._columns, self.has_every_plan = problem, columns, has_every_plan
        self.costs = {r: column.cost for r, column in enumerate(columns)}

    def choices(self, model: Any) -> Any:
        return model.w

    def routes_from(self, chosen: Sequence[int]) -> list[Route]:
        columns = (self._columns[r] for r in chosen)
        return [Route(column.vehicle_type, column.stops, column.roads) for column in columns]

    def choices_for(self, routes: Sequence[PricedRoute]) -> list[int] | None:
        """Each route gives way to the cheapest one with its type and its customers."""
        wanted = {(route.vehicle_type, frozenset(route.stops)) for route in routes}
        cheapest = {
            key: r
            for r in sorted(self.costs, key=self.costs.__getitem__, reverse=True)
            if (key := (self._columns[r].vehicle_type, frozenset(self._columns[r].stops))) in wanted
        }
        return list(cheapest.values()) if len(cheapest) == len(wanted) else None

    def words_for(self, index: int) -> Sequence[Any]:
        return self._columns[index].vehicle_type, *self._columns[index].stops

    def describe(self, model: Any) -> str:
        routes = counted(len(self._columns), "route")
        if self.has_every_plan:
            return f"The set-partitioning model over all {routes}. Its optimum is the problem's."
        return f"The set-partitioning model over {routes} given. Better plans may use others."
