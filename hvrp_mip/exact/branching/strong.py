"""Strong branching in phases: a few pivots for many candidates, then rough pricing for the best."""

from functools import partial

import numpy as np

from hvrp_mip.exact.branching.candidates import branch_on
from hvrp_mip.exact.branching.tableau import LEAST_GAIN, estimate_gains
from hvrp_mip.exact.columns import select
from hvrp_mip.exact.generation import Certificate, Generation, gap_of
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.node import Host, Node, child_of, master_of, with_row, worth_keeping
from hvrp_mip.exact.pricing import ListPricer
from hvrp_mip.exact.rows import Rows, stack

_FLEET_GAIN = 0.15  # a fleet branch that closes this much of the gap comes before more cuts
_PRICED_TRIALS, _TRIAL_STEPS = 5, 12


def urgent_branch(node: Node, host: Host, master: Master, certificate: Certificate) -> list[Node]:
    """The children of a branch on the fleet that is better than cuts; or none."""
    return _strongest(
        node, host, master, certificate, host.candidates.on_fleet(master), _FLEET_GAIN
    )


def best_branch(node: Node, host: Host, master: Master, certificate: Certificate) -> list[Node]:
    """The children; none if there is no candidate."""
    options = stack([host.candidates.on_fleet(master), host.candidates.on_routes(master)])
    if len(options.role) and not host.labeller.settings.strong_branching:
        return [with_row(child_of(node, master, certificate), row) for row in branch_on(options, 0)]
    return _strongest(node, host, master, certificate, options, 0.0)


def _strongest(
    node: Node, host: Host, master: Master, certificate: Certificate, options: Rows, least: float
) -> list[Node]:
    """Of the candidates that close at `least` this share of the gap on both sides."""
    if not len(options.role):
        return []
    labeller, gap = host.labeller, gap_of(certificate.bound, host.cutoff)
    routes = node.pricer.routes if isinstance(node.pricer, ListPricer) else master.reserve
    extras = select(routes, slice(0)) if least else worth_keeping(routes, certificate)
    best, estimates = estimate_gains(master, extras, options, gap, labeller.meter)
    is_priced = labeller.settings.priced_branching and not isinstance(node.pricer, ListPricer)
    child, chosen, most = child_of(node, master, certificate), [], -1.0
    for index, gains in zip(best[:_PRICED_TRIALS], estimates, strict=False):
        if gains.prod() <= most or gains.min() < least * gap:
            break
        children = [with_row(child, row) for row in branch_on(options, index)]
        if is_priced:
            values = labeller.threads.map(partial(_rough_value, host), children)
            gains = np.clip(np.subtract(values, master.value), LEAST_GAIN * gap, gap)
        if gains.prod() > most and gains.min() >= least * gap:
            chosen, most = children, gains.prod()
    return chosen


def _rough_value(host: Host, child: Node) -> float:
    """Of its LP. It keeps the new columns and the basis."""
    master = master_of(child, host.labeller)
    generation = Generation(master, child.pricer, host.labeller, child.anchor)
    generation.converge_roughly(host.cutoff, _TRIAL_STEPS)
    child.columns, child.start = master.columns, master.start()
    return master.value
