"""Large steps that strings cannot make. The ruin and recreate that follow repair their seams."""

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import below, inlined, subroutine, uniform
from hvrp_mip.heuristics.annealing.fleet import random_free_type, swap_types
from hvrp_mip.heuristics.annealing.ruin import remove_segment
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import (
    CLOSED,
    UNPLACED,
    State,
    max_stops,
    open_route,
    position_of,
    set_type,
    touch,
)

_SKIPPED_RANKS = 5
_MOST_EMPTIED = 30


@subroutine
def reshape(network: Network, state: State, moves: Moves, seed: int) -> bool:
    """Now and then, change the route of `seed` at large. True if types should be refitted."""
    route = state.route_of[seed]
    if state.routes.heads[route]["type_id"] == network.skipping:
        return False
    if uniform(state.random) < moves.tail_exchange_share:
        partner = _partner(network, state, seed)
        if partner:
            _join(state, seed, partner, moves.turn_share)
        return True
    if uniform(state.random) < moves.reversal_share:
        _reverse_up_to_neighbour(network, state, seed)
    elif uniform(state.random) < moves.empty_route_share:
        if state.routes.heads[route]["size"] <= _MOST_EMPTIED:
            remove_segment(state, route, 1, state.routes.heads[route]["size"])
            set_type(state, route, CLOSED)
    elif uniform(state.random) < moves.open_route_share:
        type_id = random_free_type(state)
        if type_id != CLOSED:
            open_route(state, type_id)
    elif uniform(state.random) < moves.split_route_share:
        type_id = random_free_type(state)
        if type_id != CLOSED:
            _exchange_tails(state, route, position_of(state, seed), open_route(state, type_id), 0)
            return True
    elif uniform(state.random) < moves.change_type_share:
        type_id, partner = random_free_type(state), _partner(network, state, seed)
        if partner and (type_id == CLOSED or below(state.random, 2)):
            swap_types(state, route, state.route_of[partner])
        elif type_id != CLOSED:
            touch(state, route)
            set_type(state, route, type_id)
    return False


@inlined
def _partner(network: Network, state: State, seed: int) -> int:
    """A customer near `seed` on another route, or 0."""
    for rank in range(below(state.random, _SKIPPED_RANKS), network.neighbours.shape[1]):
        customer = network.neighbours[seed, rank]
        route = state.route_of[customer]
        if (
            route not in (state.route_of[seed], UNPLACED)
            and state.routes.heads[route]["type_id"] != network.skipping
        ):
            return customer
    return 0


@inlined
def _join(state: State, seed: int, partner: int, turn_share: float) -> None:
    """Make `partner` follow `seed`, and join the other two loose ends (2-opt*)."""
    first, second = state.route_of[seed], state.route_of[partner]
    for route in (first, second):
        touch(state, route)
        if uniform(state.random) < turn_share:
            _reverse(state, route, 1, state.routes.heads[route]["size"])
    _exchange_tails(state, first, position_of(state, seed), second, position_of(state, partner) - 1)


@inlined
def _reverse_up_to_neighbour(network: Network, state: State, seed: int) -> None:
    """Make `seed` adjacent to a near customer of its own route, or to the depot (2-opt)."""
    route = state.route_of[seed]
    near = network.neighbours[seed, below(state.random, min(10, network.neighbours.shape[1]))]
    here, forward = position_of(state, seed), below(state.random, 2)
    if state.route_of[near] == route:
        there = position_of(state, near)
    else:
        there = 0 if forward else state.routes.heads[route]["size"] + 1
    touch(state, route)
    _reverse(state, route, min(here, there) + forward, max(here, there) + forward - 1)


@inlined
def _reverse(state: State, route: int, first: int, last: int) -> None:
    path = state.routes.paths[route]
    for step in range((last - first + 1) // 2):
        path[first + step], path[last - step] = path[last - step], path[first + step]


@subroutine
def _exchange_tails(
    state: State, first: int, first_kept: int, second: int, second_kept: int
) -> None:
    heads, paths = state.routes.heads, state.routes.paths
    first_tail, second_tail = heads[first]["size"] - first_kept, heads[second]["size"] - second_kept
    if max(first_kept + second_tail, second_kept + first_tail) > max_stops(state):
        return
    touch(state, first)
    touch(state, second)
    for offset in range(1, max(first_tail, second_tail) + 2):
        from_first = paths[first, first_kept + offset] if offset <= first_tail else 0
        from_second = paths[second, second_kept + offset] if offset <= second_tail else 0
        if offset <= second_tail + 1:
            paths[first, first_kept + offset] = from_second
            state.route_of[from_second] = first
        if offset <= first_tail + 1:
            paths[second, second_kept + offset] = from_first
            state.route_of[from_first] = second
    heads[first]["size"], heads[second]["size"] = first_kept + second_tail, second_kept + first_tail
