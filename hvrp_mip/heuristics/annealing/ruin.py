"""Remove strings of adjacent customers: the ruin step of Christiaens and Vanden Berghe's SISR."""

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import below, inlined, signed, subroutine, uniform
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import (
    CLOSED,
    UNPLACED,
    State,
    position_of,
    set_type,
    touch,
)

_RUINED = 2  # as a route's `touched` mark: it has lost its string


@inlined
def remove_segment(state: State, route: int, first: int, count: int) -> None:
    touch(state, route)
    status, head, paths = state.status[0], state.routes.heads[route], state.routes.paths
    for position in range(first, first + count):
        customer = paths[route, position]
        state.route_of[customer] = UNPLACED
        state.removed[status["removed"]] = customer
        status["removed"] += customer != 0  # a reload just goes
    head["size"] -= count
    for position in range(first, head["size"] + 2):
        paths[route, position] = paths[route, position + count]


@subroutine
def remove_customer(network: Network, state: State, customer: int) -> None:
    route = state.route_of[customer]
    remove_segment(state, route, position_of(state, customer), signed(1))
    if state.routes.heads[route]["type_id"] == network.skipping:
        set_type(state, route, signed(CLOSED))


@subroutine
def remove_strings(network: Network, state: State, moves: Moves, seed: int) -> None:
    """Cut one string out of each of a few routes that pass near `seed`."""
    status, heads = state.status[0], state.routes.heads
    longest = min(moves.max_string, max(3.0, (len(network.demand) - 1) / status["slots"]))
    strings = int(1 + uniform(state.random) * (4 * moves.mean_removed / (1 + longest) - 1))
    for customer in network.neighbours[seed]:
        route = state.route_of[customer]
        if route == UNPLACED or heads[route]["touched"] == _RUINED:
            continue
        if heads[route]["type_id"] == network.skipping:
            remove_segment(state, route, signed(1), signed(1))
            set_type(state, route, signed(CLOSED))
            if uniform(state.random) * moves.mean_removed < 1:
                break
            continue
        size = heads[route]["size"]
        length = int(1 + uniform(state.random) * min(size, longest))
        spared = 0
        if 1 < length < size and uniform(state.random) < moves.split_string_share:
            spared = 1
            while length + spared < size and uniform(state.random) > moves.split_stop:
                spared += 1
        span, position = length + spared, position_of(state, customer)
        earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
        first = earliest + below(state.random, latest - earliest + 1)
        if spared:
            before = 1 + below(state.random, length - 1)
            remove_segment(state, route, first + before + spared, length - before)
            length = before
        remove_segment(state, route, first, length)
        heads[route]["touched"] = _RUINED
        strings -= 1
        if strings == 0:
            break
