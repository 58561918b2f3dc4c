"""Which resource ends a type's routes: its time or its capacity."""

import numpy as np

from hvrp_mip.exact.graph import PricingGraph, Subproblem

_TIME_BIAS = 1.5  # routes wait and make detours, so they have fewer stops than time would allow


def time_binds(graph: PricingGraph, subproblem: Subproblem) -> bool:
    """A guess from the share of each that a stop takes. It affects only the speed of pricing."""
    arcs = subproblem.arcs
    between = (arcs.tail > 0) & (arcs.head > 0)
    if not subproblem.time_allowed or subproblem.has_parallel_arcs or not between.any():
        return False
    fastest = np.full(graph.places, np.inf)
    np.minimum.at(fastest, arcs.head[between], arcs.time[between])
    reached = fastest < np.inf
    time_share = fastest[reached].mean() / subproblem.time_allowed
    return bool(_TIME_BIAS * time_share * subproblem.capacity > graph.demand[reached].mean())
