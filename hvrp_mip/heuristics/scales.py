"""A problem's own magnitudes, so that no search depends on the user's units."""

import numpy as np

from hvrp_mip.core.magnitudes import ordinary
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import NO_SKIPPING, Arrays
from hvrp_mip.evaluation.plan_arrays import PER_DISTANCE, PER_DURATION, PER_VEHICLE


def short_arc_cost(arrays: Arrays) -> float:
    """What it typically costs to drive from a customer to one of its nearest neighbours."""
    network = arrays.network
    customers = np.arange(1, arrays.customer_count + 1)[:, None]
    typical = []
    for vehicle in arrays.real_types:
        matrix, missing = network.cost[vehicle["profile"]], arrays.missing_cost[vehicle["profile"]]
        for arcs in (matrix[customers, network.neighbours[1:, 1:6]], matrix[0]):
            if len(arcs := ordinary(vehicle["rate"] * arcs[arcs != missing], 100)):
                typical.append(arcs.mean())
                break
    return float(np.median(typical or [1.0]))


def skip_weight(arrays: Arrays, short_arc: float) -> float:
    """How many trips the dearest skip cost is worth; at least 1."""
    network = arrays.network
    if network.skipping == NO_SKIPPING:
        return 1.0
    profile = network.types[network.skipping]["profile"]
    return max(1.0, float(network.cost[profile, 0].max()) / _trip_cost(arrays, short_arc))


def _trip_cost(arrays: Arrays, short_arc: float) -> float:
    return float(np.median(arrays.real_types["fixed_cost"])) + 50 * short_arc


def fair_penalties(arrays: Arrays, short_arc: float) -> Floats:
    """Penalties per unit of overload, of overtime and of each total, before they adapt."""
    types, demand = arrays.real_types, max(1.0, arrays.network.demand.mean())
    per_load = np.median(types["fixed_cost"] / np.maximum(demand, types["capacity"]))
    trip = _trip_cost(arrays, short_arc)
    per_time = trip / min(1e30, types["time_allowed"].min())
    if arrays.constraints is not None:
        per_time = trip / (10 * arrays.constraints.short_time)
    per_total = []
    if arrays.constraints is not None and arrays.plan is not None:
        legs = arrays.constraints
        per_figure = np.zeros(arrays.plan.factors.shape[2])
        per_figure[[PER_VEHICLE, PER_DISTANCE, PER_DURATION]] = (
            trip,
            4 * short_arc * legs.legs_per_unit,
            4 * short_arc / legs.short_time,
        )
        for factors in arrays.plan.factors:
            largest = factors.max(axis=0)
            per_total.append(per_figure[largest.argmax()] / (largest.max() or 1.0))
    return np.array([2 * per_load + 15 * short_arc / demand, per_time, *per_total])
