"""The parameters of the default search.

Temperatures, `slack` and `bold_limit` are in units of the cost of a short arc.
Shares are probabilities.
"""

from typing import NamedTuple

from hvrp_mip.evaluation.arrays import Arrays
from hvrp_mip.evaluation.rich.workspace import has_long_rings


class Moves(NamedTuple):
    """One iteration. Kernels read this, so each value must keep its type."""

    mean_removed: float = 7.0
    max_string: float = 8.0
    split_string_share: float = 0.6
    split_stop: float = 0.03  # chance that the segment which a split string spares stops growing
    blink_rate: float = 0.01
    careless_share: float = 0.01  # iterations that overlook one position in every route
    optimistic_share: float = 0.1  # iterations that guess faster roads to be free, until priced
    bold_share: float = 0.35  # iterations that serve some optional customers at a loss,
    bold_limit: float = 1e3  # of at most this and a fixed cost
    cluster_share: float = 0.015  # iterations that serve or skip a cluster of optional customers
    partners_share: float = 0.6  # iterations that remove whoever belongs with a removed customer
    one_end_share: float = 0.15  # iterations that may remove only some ends of shipments
    member_blink_rate: float = 0.05  # that another member of a group is overlooked
    near_routes: int = 6  # neighbours whose routes an insertion tries
    full_scan_share: float = 0.05  # iterations that try every route
    slack: float = 1.0  # how far past acceptance a recreate goes before it gives up
    downgrade_share: float = 0.3
    tail_exchange_share: float = 0.25
    turn_share: float = 0.5  # that a route is reversed before it exchanges its tail
    reversal_share: float = 0.05
    empty_route_share: float = 0.02
    open_route_share: float = 0.03
    split_route_share: float = 0.12
    change_type_share: float = 0.08
    far_trade_share: float = 0.2  # iterations that offer a trade of types to every route
    feasible_share: float = 0.55  # of the time that the plan should spend within each limit
    penalty_step: float = 1.03
    # The pool takes the routes of plans this close to the run's best, at up to 100 customers,
    pool_gap: float = 0.02
    record_gap: float = 0.03  # if they are also this close to the best of all


MOVES = Moves()


def moves_for(arrays: Arrays) -> Moves:
    moves = MOVES._replace(pool_gap=MOVES.pool_gap * min(1.0, 100 / arrays.customer_count))
    if arrays.rich and has_long_rings(arrays.rich):
        moves = moves._replace(one_end_share=0.7)
    if arrays.rich and not arrays.rich.types["is_timed"].any():
        moves = moves._replace(turn_share=0.5 * arrays.network.symmetric, full_scan_share=0.02)
        return moves._replace(near_routes=8 if len(arrays.network.cost) == 1 else 20)
    if arrays.rich:
        moves = moves._replace(turn_share=0.1)
    if arrays.constraints:  # windows rule out many near routes
        return moves._replace(near_routes=15, optimistic_share=0.5)
    if len(arrays.network.cost) > 1:  # a neighbour may be near for another profile only
        return moves._replace(near_routes=20)
    return moves


class Breeding(NamedTuple):
    """The annealing runs. Lengths are in iterations per customer in focus."""

    initial_share: float = 0.25  # of the budget
    initial_length: float = 500.0
    max_size: int = 20
    child_length: float = 200.0
    full_length_customers: int = (
        300  # fewer have shorter annealing runs, in proportion, down to a third
    )
    crossover_share: float = 0.7
    region: int = 100  # customers that a child may rework
    initial_temperature: float = 1.5
    child_temperature: float = 0.4
    draft_temperature: float = 0.25
    draft_length: float = 1.0
    final_temperature: float = 0.06
    min_difference: float = 0.2  # between members at the start; it falls to zero


class Partitioning(NamedTuple):
    """The set partitioning that closes each round of annealing runs."""

    rounds: int = 8
    share: float = 0.3  # of the time, at most
    patience: int = 30  # sub-problems in a row that gain nothing
    dives: int = 2  # in a round,
    dive_share: float = 0.3  # and in this share of its time
    first_columns: int = 1000  # for a MIP solver
