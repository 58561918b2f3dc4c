"""The search's parameters. A named tuple, so that kernels can read it."""

from typing import NamedTuple


class Moves(NamedTuple):
    """Shares are probabilities per iteration."""

    mean_removed: float = 10.0
    max_string: float = 10.0
    split_string_share: float = 0.5
    split_stop: float = 0.1  # chance that the stretch a split string spares stops growing
    blink_rate: float = 0.01
    careless_share: float = 0.02  # iterations that blink at every other chance
    near_routes: int = 20  # neighbours whose routes an insertion tries
    full_scan_share: float = 0.1
    downgrade_share: float = 0.3
    tail_exchange_share: float = 0.1
    empty_route_share: float = 0.02
    open_route_share: float = 0.02
    split_route_share: float = 0.02
    change_kind_share: float = 0.02
    far_trade_share: float = 0.2
    feasible_share: float = 0.3  # of the time that the plan should spend within each limit
    price_step: float = 1.05
    pool_gap: float = 0.01  # how far above the best a plan may be, for the pool to take its routes
    slack: float = 1e300
