"""Limits on a plan's totals. They tie all routes together, so no route alone has their penalty.

A plan is accepted on its true penalty. The moves see a price per vehicle, distance and duration
in its place, which is drawn anew in each iteration.
"""

from typing import Any

from hvrp_mip.evaluation.compiler import below, inlined, subroutine, uniform
from hvrp_mip.evaluation.plan_arrays import (
    PER_DISTANCE,
    PER_DURATION,
    PER_VEHICLE,
    PlanConstraints,
)
from hvrp_mip.heuristics.annealing.state import CLOSED, State, touched_routes


@inlined
def outside(total: Any, value: float) -> float:
    return max(0.0, value - total["most"], total["least"] - value)


@inlined
def weighted(factors: Any, head: Any) -> float:
    """A priced route's figures, times the factors or prices of its type."""
    if head["type_id"] == CLOSED:
        return 0.0
    own = factors[head["type_id"]]
    driven = own[PER_DISTANCE] * head["distance"] + own[PER_DURATION] * head["duration"]
    return own[PER_VEHICLE] + driven


@subroutine
def draw_prices(plan: PlanConstraints, state: State) -> None:
    """Half of the time, a total's price is its penalty's slope. Else it is some share of that.

    A share finds the moves that trade a total against cost near the limit, from either side.
    """
    prices = plan.prices
    for index, total in enumerate(plan.totals):
        share = 1.0 * (outside(total, total["value"]) > 0)
        if below(state.random, 2):
            share = uniform(state.random) ** 2
        is_low = total["least"] > 0 and 2 * total["value"] < total["least"] + total["most"]
        price = total["penalty"] * (-share if is_low else share)
        for type_id in range(prices.shape[0]):
            for figure in range(prices.shape[1]):
                earlier = prices[type_id, figure] if index else 0.0
                prices[type_id, figure] = earlier + price * plan.factors[index, type_id, figure]


@subroutine
def penalty_change(plan: PlanConstraints, state: State) -> float:
    """Once the touched routes are priced."""
    change = 0.0
    for index, total in enumerate(plan.totals):
        value, factors = total["value"], plan.factors[index]
        for route in touched_routes(state):
            new, old = state.routes.heads[route], state.saved.heads[route]
            value += weighted(factors, new) - weighted(factors, old)
        change += total["penalty"] * (outside(total, value) - outside(total, total["value"]))
    return change


@subroutine
def add_up(plan: PlanConstraints, state: State) -> float:
    """Work the totals out afresh, and give their penalty."""
    penalty = 0.0
    for index, total in enumerate(plan.totals):
        total["value"] = 0.0
        for route in range(state.status[0]["slots"]):
            total["value"] += weighted(plan.factors[index], state.routes.heads[route])
        penalty += total["penalty"] * outside(total, total["value"])
    return penalty
