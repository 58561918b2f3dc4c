"""Put the removed customers back one by one, each where it costs least, with blinks."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import below, inlined, signed, subroutine, uniform
from hvrp_mip.evaluation.rich.cache import comes_with_partner, position_alone
from hvrp_mip.evaluation.route import Evaluator, skip_cost
from hvrp_mip.evaluation.route_cache import (
    Insertion,
    best_position,
    insert,
    overload_with,
    value_alone,
)
from hvrp_mip.heuristics.annealing import requests
from hvrp_mip.heuristics.annealing.fleet import best_type, value
from hvrp_mip.heuristics.annealing.partners import OWN_ROUTE, SKIPPED, pair_overload
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import (
    CLOSED,
    UNPLACED,
    State,
    max_stops,
    open_route,
    set_type,
    touch,
)

_NEW_ROUTE = -1
_ALL = -1


@subroutine
def sort_removed(network: Network, state: State) -> None:
    """At random, heaviest first, farthest first or nearest first, in the ratio 4:4:2:1."""
    removed, keys = state.removed, state.sort_keys
    order = 11 * uniform(state.random)
    for index in range(state.status[0]["removed"]):
        customer = removed[index]
        key = uniform(state.random)
        if order >= 8:
            key = network.cost[0, 0, customer] * (1.0 if order >= 10 else -1.0)
        elif order >= 4:
            key -= network.demand[customer]
        while index and keys[index - 1] > key:
            removed[index], keys[index] = removed[index - 1], keys[index - 1]
            index -= 1
        removed[index], keys[index] = customer, key


class _Spot(NamedTuple):
    added: float
    route: int
    type_id: int
    position: int


class _Scan(NamedTuple):
    near_routes: int
    blink_gap: float
    boldness: float  # an optional customer is served if that adds less than this
    only: int  # the route that it must go on, or `UNPLACED`


@subroutine
def recreate(evaluator: Evaluator, state: State, moves: Moves, allowance: float) -> bool:
    """Insert every removed customer. Gives up, with False, once that costs over `allowance`."""
    network, status = evaluator.network, state.status[0]
    blink_gap = 1 / moves.blink_rate
    if uniform(state.random) < moves.careless_share:
        blink_gap, allowance = 2.0, np.inf
    near_routes = min(moves.near_routes, network.neighbours.shape[1])
    if uniform(state.random) < moves.full_scan_share:
        near_routes = _ALL
    removed, status["removed"] = status["removed"], 0
    must_serve, status["must_serve"] = status["must_serve"], 0
    bold = 0
    if network.skipping >= 0 and uniform(state.random) < moves.bold_share:
        bold = removed if below(state.random, 3) == 0 else 1 + below(state.random, 2)
    for index in range(removed):
        customer = signed(state.removed[index])
        # A vehicle may pay for several optional customers, though not for the first alone.
        boldness = np.inf if customer == must_serve else moves.bold_limit * (index < bold)
        scan = _Scan(near_routes, blink_gap, boldness, signed(UNPLACED))
        if evaluator.rich is not None:
            if requests.placed_member(evaluator.rich, state, customer):
                continue
            customer, spot = _best_for_request(evaluator, state, customer, scan, moves)
        else:
            spot = _best_spot(evaluator, state, customer, scan)
        allowance -= spot.added
        if spot.type_id == CLOSED or allowance < 0:
            return False
        route = open_route(state, spot.type_id) if spot.route == _NEW_ROUTE else spot.route
        touch(state, route)
        set_type(state, route, spot.type_id)
        insert(evaluator, state.routes, route, spot.position, customer)
        state.route_of[customer] = route
        if evaluator.rich is not None and comes_with_partner(spot.position):
            state.route_of[abs(evaluator.rich.places[customer]["partner"])] = route
    return True


@inlined
def _best_spot(evaluator: Evaluator, state: State, customer: int, scan: _Scan) -> _Spot:
    network, position = evaluator.network, signed(1)
    spot = _best_in_routes(evaluator, state, customer, scan)
    if evaluator.rich is not None:
        if scan.only != UNPLACED:
            return spot
        position = position_alone(evaluator.rich, customer)
    for_pairs = _pair_penalty(evaluator, state, customer, signed(OWN_ROUTE))
    for type_id in range(len(network.types)):
        least = network.types[type_id]["fixed_cost"] if evaluator.plan is None else -np.inf
        if state.free[type_id] > 0 and least < spot.added:
            alone = value_alone(evaluator, state.routes, type_id, customer) + for_pairs
            if alone < spot.added:
                spot = _Spot(alone, _NEW_ROUTE, type_id, position)
    if network.skipping >= 0 and not (scan.boldness and spot.added < scan.boldness):
        skipping = skip_cost(evaluator, customer)
        skipping += _pair_penalty(evaluator, state, customer, signed(SKIPPED))
        if evaluator.rich is not None and skipping < np.inf:
            places = evaluator.rich.places
            is_long = places[places[customer]["next_linked"]]["next_linked"] != customer
            if is_long:  # the spot is for two of those whose skip cost this is
                skipping *= min(1.0, 2 * uniform(state.random))
        if skipping < spot.added:
            spot = _Spot(skipping, _NEW_ROUTE, network.skipping, 1)
    return spot


@inlined
def _best_for_request(
    evaluator: Evaluator, state: State, customer: int, scan: _Scan, moves: Moves
) -> tuple[int, _Spot]:
    """The best member of its group, and that one's spot. Shipments may leave it no choice."""
    if evaluator.rich is None:
        return customer, _Spot(np.inf, _NEW_ROUTE, CLOSED, 1)
    rich, skipping = evaluator.rich, evaluator.network.skipping
    only = requests.tied_route(rich, state, customer)
    if only != UNPLACED:
        if state.routes.heads[only]["type_id"] == skipping:
            return customer, _Spot(0.0, _NEW_ROUTE, skipping, 1)  # the first paid for all
        scan = _Scan(signed(0), scan.blink_gap, scan.boldness, only)
    member, best = customer, (customer, _Spot(np.inf, _NEW_ROUTE, CLOSED, 1))
    while True:
        member = signed(rich.places[member]["next_member"])
        is_needed = member == customer and best[1].type_id == CLOSED
        if is_needed or uniform(state.random) >= moves.member_blink_rate:
            spot = _best_spot(evaluator, state, member, scan)
            if spot.added < best[1].added:
                best = member, spot
        if member == customer:
            return best


@inlined
def _pair_penalty(evaluator: Evaluator, state: State, customer: int, route: int) -> float:
    if evaluator.plan is None:
        return 0.0
    overload = pair_overload(evaluator.network, evaluator.plan, state, customer, route)
    if evaluator.rich is not None:
        partner = signed(abs(evaluator.rich.places[customer]["partner"]))
        if partner and state.route_of[partner] == UNPLACED:
            overload += pair_overload(evaluator.network, evaluator.plan, state, partner, route)
    return evaluator.weights[0]["load"] * overload


@inlined
def _best_in_routes(evaluator: Evaluator, state: State, customer: int, scan: _Scan) -> _Spot:
    """Try the touched routes, which may move to a larger type, then those of the neighbours."""
    network, status, routes = evaluator.network, state.status[0], state.routes
    status["stamp"] += 1
    touched, (near_routes, blink_gap, _, only) = status["touched"], scan
    best = _Spot(np.inf, _NEW_ROUTE, CLOSED, 1)
    for index in range(touched + (status["slots"] if near_routes == _ALL else near_routes)):
        if index < touched:
            route = state.touched[index]
        elif near_routes == _ALL:
            route = index - touched
        else:
            route = state.route_of[network.neighbours[customer, index - touched]]
        if route == UNPLACED or routes.heads[route]["stamp"] == status["stamp"]:
            continue
        if evaluator.rich is not None and only not in (UNPLACED, route):
            continue
        head = routes.heads[route]
        head["stamp"], type_id, size = status["stamp"], head["type_id"], head["size"]
        if (type_id == CLOSED) | (type_id == network.skipping) | (size == max_stops(state)):
            continue
        if evaluator.rich is not None and size + 2 > max_stops(state):
            continue
        overload = overload_with(evaluator, routes, Insertion(route, type_id, customer))
        before = overload_with(evaluator, routes, Insertion(route, type_id, signed(0)))
        for_load = evaluator.weights[0]["load"] * (overload - before)
        if overload > 0 and index < touched and len(network.types) > 1:
            now = value(evaluator, state, route, type_id)
            type_id, upgraded = best_type(evaluator, state, route, customer)
            for_load = upgraded - now
        if evaluator.plan is not None:
            for_load += _pair_penalty(evaluator, state, customer, route)
        if for_load < best.added:
            # One position in `blink_gap` is overlooked.
            blink = 1 + int(uniform(state.random) * max(blink_gap, size + 1.0)) if size else 0
            insertion, least = Insertion(route, type_id, customer), best.added - for_load
            detour, position = best_position(evaluator, routes, insertion, blink, least)
            if position:
                best = _Spot(for_load + detour, route, type_id, position)
    return best
