"""Serve or skip a whole cluster of optional customers in one step.

The trip to a far village may pay for all its customers together, and for no few of them. Strings
are too short to see that.
"""

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import below, inlined, signed, subroutine, uniform
from hvrp_mip.heuristics.annealing.recreate import sort_removed
from hvrp_mip.heuristics.annealing.ruin import remove_customer, remove_segment
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import CLOSED, UNPLACED, State, set_type


@subroutine
def remove_cluster(network: Network, state: State, moves: Moves, seed: int) -> None:
    """Remove the customers around `seed` who are skipped if it is, and served if it is.

    A skipped seed is then served first at any cost, so that the others can join it.
    """
    status, heads, removed = state.status[0], state.routes.heads, state.removed
    is_skipped = heads[state.route_of[seed]]["type_id"] == network.skipping
    size = moves.mean_removed / (1.0 - uniform(state.random))  # the dearer, the rarer
    remove_customer(network, state, seed)
    explored = 0
    while explored < status["removed"] < size:
        for near in network.neighbours[removed[explored]]:
            route = state.route_of[near]
            if route == UNPLACED or status["removed"] >= size:
                continue
            if (heads[route]["type_id"] == network.skipping) == is_skipped:
                remove_customer(network, state, signed(near))
        explored += 1
    if is_skipped and below(state.random, 2):
        _free_a_vehicle(network, state)
    if not is_skipped or below(state.random, 2):  # else the nearest come first
        sort_removed(network, state)
    if is_skipped:
        status["must_serve"] = seed
        for index in range(status["removed"]):
            if removed[index] == seed:
                removed[0], removed[index] = removed[index], removed[0]


@inlined
def _free_a_vehicle(network: Network, state: State) -> None:
    """Empty a random route, whose vehicle may do better in the cluster."""
    slots = state.status[0]["slots"]
    first = below(state.random, slots)
    for step in range(slots):
        route = (first + step) % slots
        head = state.routes.heads[route]
        if head["size"] and head["type_id"] != network.skipping:
            remove_segment(state, route, signed(1), head["size"])
            set_type(state, route, signed(CLOSED))
            return
