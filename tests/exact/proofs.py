"""Branch-cut-and-price on its own, with no search to hand it the optimum."""

import math

from hvrp_mip import Route, check
from hvrp_mip.core.budget import Budget
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.methods.branch_and_price import Allowance, prove
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from hvrp_mip.methods.lifecycle import result_of
from hvrp_mip.methods.run import Options, Run

PLAIN = ProofSettings(
    remembered=0,
    growing_memories=False,
    rough_pricing=False,
    fine_pricing=False,
    both_directions=False,
    joining=False,
    time_order=False,
    moving_midpoint=False,
    ceilings=False,
    screening=False,
    crowded_work=math.inf,
    memories_by_type=False,
    blurring=False,
    smoothing=False,
    anchoring=False,
    capacity_cuts=False,
    kept_bases=False,
    rank_one_cuts=False,
    wide_cuts=False,
    rough_rounds=False,
    arc_fixing=False,
    enumeration=False,
    short_lists=False,
    searched_routes=0,
    closing_routes=0,
    rounding=False,
    diving=False,
    priced_branching=False,
    cluster_branching=False,
    strong_branching=False,
)
ACCELERATORS = [
    name for name in ProofSettings._fields if getattr(PLAIN, name) != getattr(ProofSettings(), name)
]
VARIANTS = {
    "all": ProofSettings(),
    "none": PLAIN,
    "cuts only": PLAIN._replace(
        capacity_cuts=True, rank_one_cuts=True, wide_cuts=True, arc_fixing=True
    ),
    "sorted buckets": ProofSettings(crowded_work=0, remembered=3, enumeration=False),
    "depth first": PLAIN._replace(max_tree_bytes=0, remembered=2),
    "late lists": PLAIN._replace(enumeration=True, max_listed=12, remembered=2),
    **{
        f"no {name}": ProofSettings()._replace(**{name: getattr(PLAIN, name)})
        for name in ACCELERATORS
    },
    **{
        f"only {name}": PLAIN._replace(**{name: getattr(ProofSettings(), name)})
        for name in ACCELERATORS
    },
}


def poor_plan(problem):
    """A route for each customer, on the dearest type that is left; `None` if that fails."""
    left, routes = (
        {v.name: math.inf if v.count is None else v.count for v in problem.vehicle_types},
        [],
    )
    for customer in problem.customers:
        options = [Route(name, [customer.id]) for name in left if left[name]]
        verdicts = [(check(problem, [route]), route) for route in options]
        sound = [(v.cost, r) for v, r in verdicts if all("not visited" in f for f in v.violations)]
        if not sound:
            return None
        routes.append(max(sound, key=lambda option: option[0])[1])
        left[routes[-1].vehicle_type] -= 1
    return routes


def proof(problem, settings, start=None, gap=0.0, guess=None, **limits):
    run = Run(problem, Budget(None, 0), options=Options("exact", gap=gap))
    if start is not None:
        assert run.offer(start).valid
    if not any(vehicle.count != 0 for vehicle in problem.vehicle_types):
        run.proofs.why_infeasible = why_infeasible(problem)
    prove(run, None, Allowance(**limits), settings, guess)
    assert (run.proofs.lower_bound or 0) <= run.best_cost
    return result_of(run)
