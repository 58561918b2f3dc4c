"""Strong branching in phases: a few pivots for many candidates, then rough pricing for the best."""

import math
from functools import partial

import numpy as np

from hvrp_mip.exact.branching import branch_on
from hvrp_mip.exact.columns import select
from hvrp_mip.exact.generation import Certificate, Generation, gap_of
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.node import Host, Node, child_of, master_of, with_row, worth_keeping
from hvrp_mip.exact.pricing import ListPricer
from hvrp_mip.exact.rows import stack
from hvrp_mip.exact.tableau import LEAST_GAIN, estimate_gains

_FLEET_GAIN = 0.1  # a fleet branch that closes this much of the gap comes before more cuts
_PRICED_TRIALS, _TRIAL_STEPS = 5, 12


def urgent_branch(node: Node, host: Host, master: Master, certificate: Certificate) -> list[Node]:
    """The children of a branch on the fleet that is better than cuts; or none."""
    fleet, gap = host.candidates.on_fleet(master), gap_of(certificate.bound, host.cutoff)
    if not len(fleet.role):
        return []
    no_extras = select(master.columns, slice(0))
    best, gains = estimate_gains(master, no_extras, fleet, gap, host.labeller.meter)
    if gains[0].min() < _FLEET_GAIN * gap:
        return []
    child = child_of(node, master, certificate)
    return [with_row(child, row) for row in branch_on(fleet, best[0])]


def best_branch(node: Node, host: Host, master: Master, certificate: Certificate) -> list[Node]:
    """The children; none if there is no candidate."""
    options = stack([host.candidates.on_fleet(master), host.candidates.on_routes(master)])
    if not len(options.role):
        return []
    child, labeller = child_of(node, master, certificate), host.labeller
    if not labeller.settings.strong_branching:
        return [with_row(child, row) for row in branch_on(options, 0)]
    routes = node.pricer.routes if isinstance(node.pricer, ListPricer) else master.reserve
    extras, gap = worth_keeping(routes, certificate), gap_of(certificate.bound, host.cutoff)
    best, estimates = estimate_gains(master, extras, options, gap, labeller.meter)
    pairs = [[with_row(child, row) for row in branch_on(options, i)] for i in best[:_PRICED_TRIALS]]
    if isinstance(node.pricer, ListPricer) or not labeller.settings.priced_branching:
        return pairs[0]
    chosen, most = pairs[0], -1.0
    for children, estimate in zip(pairs, estimates, strict=False):
        if estimate.prod() <= most:
            break
        values = labeller.threads.map(partial(_rough_value, host), children)
        score = math.prod(np.clip(np.subtract(values, master.value), LEAST_GAIN * gap, gap))
        if score > most:
            chosen, most = children, score
    return chosen


def _rough_value(host: Host, child: Node) -> float:
    """Of its LP. It keeps the new columns and the basis."""
    master = master_of(child, host.labeller)
    generation = Generation(master, child.pricer, host.labeller, child.anchor)
    generation.converge_roughly(host.cutoff, _TRIAL_STEPS)
    child.columns, child.start = master.columns, master.start()
    return master.value
