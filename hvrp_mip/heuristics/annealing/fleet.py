"""What a route is worth on each vehicle type, and the moves that change types."""

from hvrp_mip.evaluation.compiler import below, inlined, signed, subroutine
from hvrp_mip.evaluation.rich.cache import least_value
from hvrp_mip.evaluation.route import Evaluator
from hvrp_mip.evaluation.route_cache import Insertion, value_with
from hvrp_mip.heuristics.annealing.state import CLOSED, State, set_type, touch, touched_routes


@inlined
def value(evaluator: Evaluator, state: State, route: int, type_id: int) -> float:
    return value_with(evaluator, state.routes, Insertion(route, type_id, signed(0)))


@inlined
def best_type(evaluator: Evaluator, state: State, route: int, customer: int) -> tuple[int, float]:
    """The route's own type or a free one, and its value, with the load of `customer` if not 0."""
    best = own = state.routes.heads[route]["type_id"]
    least = value_with(evaluator, state.routes, Insertion(route, own, customer))
    for type_id in range(len(state.free)):
        if state.free[type_id] > 0 and type_id != own:
            if (
                evaluator.rich is not None
                and least_value(evaluator, state.routes, route, type_id) >= least
            ):
                continue
            other = value_with(evaluator, state.routes, Insertion(route, type_id, customer))
            if other < least:
                best, least = type_id, other
    return best, least


@inlined
def random_free_type(state: State) -> int:
    """`CLOSED` if every vehicle is in use."""
    chosen, seen = CLOSED, 0
    for type_id in range(len(state.free)):
        if state.free[type_id] > 0:
            seen += 1
            if below(state.random, seen) == 0:
                chosen = type_id
    return chosen


@subroutine
def refit_touched(evaluator: Evaluator, state: State) -> None:
    """Close the empty touched routes, and give each of the others its best type."""
    skipping = evaluator.network.skipping
    for route in touched_routes(state):
        if state.routes.heads[route]["size"] == 0:
            set_type(state, route, CLOSED)
    if len(state.free) > 1:
        for route in touched_routes(state):
            if state.routes.heads[route]["type_id"] not in (CLOSED, skipping):
                set_type(state, route, best_type(evaluator, state, route, signed(0))[0])


@inlined
def swap_types(state: State, first: int, second: int) -> None:
    touch(state, first)
    touch(state, second)
    one, other = state.routes.heads[first], state.routes.heads[second]
    one["type_id"], other["type_id"] = other["type_id"], one["type_id"]


@subroutine
def trade_types(evaluator: Evaluator, state: State, with_all: bool) -> None:
    """Let each touched route take a type that has run out from another route, where it pays."""
    status, heads, skipping = state.status[0], state.routes.heads, evaluator.network.skipping
    for route in touched_routes(state):
        own = heads[route]["type_id"]
        if own in (CLOSED, skipping):
            continue
        now = value(evaluator, state, route, own)
        partner, best_change = route, -1e-9 * now
        for index in range(status["slots"] if with_all else status["touched"]):
            other = index if with_all else state.touched[index]
            type_id = heads[other]["type_id"]
            if (type_id == CLOSED) | (type_id == own) | (type_id == skipping):
                continue
            if state.free[type_id] > 0 and state.free[own] > 0:
                continue
            if evaluator.rich is not None:
                least = -now - value(evaluator, state, other, type_id)
                least += least_value(evaluator, state.routes, route, type_id)
                if least + least_value(evaluator, state.routes, other, own) >= best_change:
                    continue
            change = value(evaluator, state, route, type_id) - now
            change += value(evaluator, state, other, own)
            change -= value(evaluator, state, other, type_id)
            if change < best_change:
                partner, best_change = other, change
        if partner != route:
            swap_types(state, route, partner)
