"""Which places are worth trying from a label. Most are not, so many are screened at once.

The tests err on the side of trying, and look only at the best of parallel arcs.
"""

from typing import Any

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.compiler import inlined, kernel, unsigned
from hvrp_mip.exact.labelling.labels import PricedArcs, level_of, period_of
from hvrp_mip.exact.labelling.lanes import (
    Singles,
    at_most,
    difference_at_most,
    lowered,
    raised,
    sum_at_most,
)


@kernel
def price_arcs(network: PricedArcs, at_place: Floats, pair: Floats) -> None:
    """Add the prices of places and pairs to the arcs' own, and fill in `least_price`."""
    places = len(at_place)
    for here in range(places):
        least = network.least_price[here]
        for place in range(len(least)):
            least[place] = np.nan
        for arc in range(unsigned(network.starts[here, 0]), unsigned(network.starts[here, places])):
            place = unsigned(network.ends[arc])
            price = network.price[arc] - at_place[here] - at_place[place]
            network.price[arc] = price = price + pair[here, place] if len(pair) else price
            if not least[place] <= lowered(price):
                least[place] = lowered(price)


@inlined
def promising_places(
    network: PricedArcs, task: Any, label: Any, first: int, is_repeat: bool
) -> Any:
    """A bit for each of the places from `first` on."""
    here, time, room = unsigned(label["place"]), label["time"], task["capacity"] - label["load"]
    prices, times = network.least_price[here, first:], network.least_time[here, first:]
    if not task["screens"]:
        return at_most(prices, np.float32(np.inf))
    steps = times if task["by_time"] else network.half_demand[first:]
    position = np.float64(lowered(time if task["by_time"] else float(label["load"])))
    places = at_most(steps, raised(task["reach"] - position))
    if is_repeat and not (task["by_time"] or task["marking"]):
        places &= ~at_most(
            steps, lowered(0.999999 * task["midpoint"] - raised(float(label["load"])))
        )
    if task["time_allowed"]:
        time_left = raised(task["time_allowed"]) - time
        places &= sum_at_most(times, network.least_time_home[first:], raised(time_left))
    if task["guided_from"] < np.inf and network.tracking is None:
        period = period_of(task, task["time_allowed"] - time)
        completions = network.completions[level_of(network, task, room), period, first:]
        is_cheap = sum_at_most(prices, completions, raised(task["threshold"] - label["price"]))
        places &= is_cheap | at_most(steps, raised(task["guided_from"] - position))
    return (places | np.uint64(first == 0)) & at_most(prices, np.float32(np.inf))


@inlined
def below_ceilings(
    network: PricedArcs, task: Any, label: Any, first: int, ceilings: Singles
) -> Any:
    """Likewise, the depot and the places whose ceilings, by [period, place], it may stay below."""
    prices = network.least_price[unsigned(label["place"]), first:]
    own = ceilings[period_of(task, label["time"]), first:]
    return difference_at_most(prices, own, raised(-label["price"])) | np.uint64(first == 0)
