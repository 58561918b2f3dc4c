"""A problem's own magnitudes, so that no search depends on the user's units."""

import numpy as np

from hvrp_mip.arrays import Arrays
from hvrp_mip.values import Floats


def short_arc_cost(arrays: Arrays) -> float:
    """What it typically costs to drive from a customer to one of its nearest neighbours."""
    network = arrays.network
    customers = np.arange(1, arrays.customer_count + 1)[:, None]
    typical = []
    for kind in arrays.real_kinds:
        matrix, missing = network.cost[kind["profile"]], arrays.missing_cost[kind["profile"]]
        for arcs in (matrix[customers, network.neighbours[1:, 1:6]], matrix[0]):
            arcs = kind["rate"] * arcs[(arcs > 0) & (arcs != missing)]
            if len(arcs):
                # The cut leaves out huge numbers that stand for "no road".
                typical.append(arcs[arcs <= 100 * np.quantile(arcs, 0.25, method="lower")].mean())
                break
    return float(np.median(typical or [1.0]))


def fair_prices(arrays: Arrays, short_arc: float) -> Floats:
    """Penalties per unit of overload and of overtime, before they adapt."""
    kinds, demand = arrays.real_kinds, max(1.0, arrays.network.demand.mean())
    per_load = np.median(kinds["fixed_cost"] / np.maximum(demand, kinds["capacity"]))
    trip = np.median(kinds["fixed_cost"]) + 50 * short_arc
    per_time = trip / min(1e30, kinds["time_allowed"].min())
    if arrays.rules is not None:
        per_time = trip / (10 * arrays.rules.short_time)
    return np.array([2 * per_load + 15 * short_arc / demand, per_time])
