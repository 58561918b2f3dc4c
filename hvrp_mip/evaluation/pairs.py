"""Pairs of customers that a route must serve together, or must not."""

from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine
from hvrp_mip.evaluation.plan_arrays import PlanConstraints


@subroutine
def excess(plan: PlanConstraints, path: Places) -> float:
    """As an overload. Each customer of a broken pair bears half."""
    broken = 0
    for customer in path:
        partner = plan.next_partner[customer]
        while partner != customer:
            broken += not _visits(path, partner)
            partner = plan.next_partner[partner]
        for index in range(plan.rival_starts[customer], plan.rival_starts[customer + 1]):
            broken += _visits(path, plan.rivals[index])
    return plan.pair_load * broken / 2


@inlined
def _visits(path: Places, customer: int) -> bool:
    visits = signed(0)
    for place in path:
        visits += place == customer
    return visits > 0
