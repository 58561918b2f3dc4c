"""The plan that the search edits, with a journal that undoes one iteration."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Arrays, Places, Records
from hvrp_mip.evaluation.compiler import RandomState, inlined, subroutine, unsigned, view
from hvrp_mip.evaluation.rich.workspace import longest_path
from hvrp_mip.evaluation.route_cache import RouteCache, copy_route, new_cache, path_in

CLOSED = -1  # the type of a slot that holds no vehicle
UNPLACED = -1  # the route of a removed customer
_EMPTY_ROUTES = 16  # that a ruin may leave open beside a route for each customer

_ROUTE_FIELDS = [
    ("type_id", np.int64),
    ("touched", np.int64),
    ("stamp", np.int64),  # of the last insertion that tried this route
    # As of the last time that the route was priced:
    ("cost", np.float64),
    ("overload", np.float64),
    ("overtime", np.float64),
]
_TOTALS_FIELDS = [("distance", np.float64), ("duration", np.float64)]
STATUS = np.dtype(
    [
        ("slots", np.int64),  # all routes lie below this slot
        ("touched", np.int64),
        ("stamp", np.int64),
        ("removed", np.int64),
        ("focus", np.int64),
        ("must_serve", np.int64),  # an optional customer whom the next recreate may not skip, or 0
        ("cost", np.float64),
        ("overload", np.float64),
        ("overtime", np.float64),
        ("best_cost", np.float64),
        ("best_routes", np.int64),
        ("record_cost", np.float64),  # the best of all runs, which sets what the pool takes
        ("iterations", np.int64),
        ("overloaded_iterations", np.int64),
        ("late_iterations", np.int64),
    ],
    align=True,
)


class State(NamedTuple):
    status: Records  # one record
    routes: RouteCache
    saved: RouteCache  # the touched routes as they were
    touched: Integers
    route_of: Integers
    free: Integers  # [type]: vehicles not in use
    focus: Integers  # the customers around whom a ruin may start
    removed: Places
    sort_keys: Floats
    best: Places  # the best feasible plan: type, size and stops, route after route
    random: RandomState


def new_state(arrays: Arrays, random: RandomState, longest: int = 0) -> State:
    network, customers = arrays.network, arrays.customer_count
    slots = min(customers + _EMPTY_ROUTES, int(network.types["vehicles"].sum())) + 2
    vehicles = int(arrays.real_types["vehicles"].sum())
    lightest_first = np.cumsum(np.sort(network.demand[1:]))
    fitting = int((lightest_first <= network.types["capacity"].max()).sum())
    # Room for overloaded routes, and for all customers in however few vehicles.
    needed = max(customers // vehicles, longest // 2)
    longest = min(customers, 2 * max(fitting, needed) + 4)
    if arrays.rich:
        longest = longest_path(arrays.rich, fitting, needed)
    # With further fields at the end, numba would take the record for a subtype, and warn.
    fields = _TOTALS_FIELDS * bool(arrays.plan) + _ROUTE_FIELDS
    routes, saved = (new_cache(arrays, slots, longest, fields) for _ in range(2))
    return State(
        status=np.zeros(1, STATUS),
        routes=routes,
        saved=saved._replace(parts=routes.parts, rich=routes.rich),  # which are not saved
        touched=np.zeros(slots, np.int64),
        route_of=np.zeros(customers + 1, np.int64),
        free=np.zeros(len(network.types), np.int64),
        focus=np.zeros(customers, np.int64),
        removed=np.zeros(customers + 1, np.int32),
        sort_keys=np.zeros(customers + 1),
        best=np.zeros(3 * customers, np.int32),
        random=random,
    )


@inlined
def max_stops(state: State) -> int:
    return state.routes.paths.shape[1] - 2


@inlined
def position_of(state: State, customer: int) -> int:
    route, position = state.route_of[customer], 1
    while state.routes.paths[route, position] != customer:
        position += 1
    return position


@inlined
def touch(state: State, route: int) -> None:
    """Call before changing a route, so that `undo` can bring it back."""
    if not state.routes.heads[route]["touched"]:
        copy_route(state.routes, state.saved, route)
        state.routes.heads[route]["touched"] = 1
        status = state.status[0]
        state.touched[status["touched"]] = route
        status["touched"] += 1


@view
def touched_routes(state: State) -> Integers:
    return state.touched[: state.status[0]["touched"]]


@inlined
def set_type(state: State, route: int, type_id: int) -> None:
    head = state.routes.heads[route]
    if head["type_id"] != CLOSED:
        state.free[head["type_id"]] += 1
    if type_id != CLOSED:
        state.free[type_id] -= 1
    head["type_id"] = type_id


@subroutine
def open_route(state: State, type_id: int) -> int:
    """An empty route of `type_id`, which must have a free vehicle."""
    route = 0
    while state.routes.heads[route]["type_id"] != CLOSED:
        route += 1
    state.status[0]["slots"] = max(state.status[0]["slots"], route + 1)
    touch(state, route)
    set_type(state, route, type_id)
    return route


@inlined
def undo(state: State) -> None:
    for route in touched_routes(state):
        set_type(state, route, state.saved.heads[route]["type_id"])
        copy_route(state.saved, state.routes, route)
        for customer in path_in(state.routes, route):
            state.route_of[unsigned(customer)] = route
    state.status[0]["touched"] = 0


@inlined
def keep(state: State) -> None:
    status = state.status[0]
    for route in touched_routes(state):
        state.routes.heads[route]["touched"] = 0
    status["touched"] = 0
    while status["slots"] and state.routes.heads[status["slots"] - 1]["type_id"] == CLOSED:
        status["slots"] -= 1
    cost = overload = overtime = 0.0
    for route in range(status["slots"]):
        head = state.routes.heads[route]
        cost += head["cost"]
        overload += head["overload"]
        overtime += head["overtime"]
    status["cost"], status["overload"], status["overtime"] = cost, overload, overtime
