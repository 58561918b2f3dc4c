"""Customers that must share a route, or must not, in the ruin and the recreate."""

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine
from hvrp_mip.evaluation.plan_arrays import PlanConstraints
from hvrp_mip.heuristics.annealing.ruin import remove_customer
from hvrp_mip.heuristics.annealing.state import UNPLACED, State

OWN_ROUTE, SKIPPED = -2, -3  # in place of a route


@subroutine
def remove_partners(network: Network, plan: PlanConstraints, state: State) -> None:
    """Those of the removed customers, so that they can all move to another route."""
    for index in range(state.status[0]["removed"]):
        partner = plan.next_partner[state.removed[index]]
        while state.route_of[partner] != UNPLACED:
            remove_customer(network, state, partner)
            partner = plan.next_partner[partner]


@inlined
def put_partners_first(plan: PlanConstraints, state: State) -> None:
    """Then their route still has room for all of them."""
    removed, front = state.removed, 0
    for index in range(state.status[0]["removed"]):
        if plan.next_partner[removed[index]] != removed[index]:
            removed[front], removed[index] = removed[index], removed[front]
            front += 1


@inlined
def pair_overload(
    network: Network, plan: PlanConstraints, state: State, customer: int, route: int
) -> float:
    """For the pairs that putting it there would break, with the customers placed so far."""
    broken, partner = signed(0), plan.next_partner[customer]
    while partner != customer:
        own = state.route_of[partner]
        if own != UNPLACED:
            is_skipped = state.routes.heads[own]["type_id"] == network.skipping
            broken += route != (SKIPPED if is_skipped else own)
        partner = plan.next_partner[partner]
    for index in range(plan.rival_starts[customer], plan.rival_starts[customer + 1]):
        broken += state.route_of[plan.rivals[index]] == route
    return plan.pair_load * broken
