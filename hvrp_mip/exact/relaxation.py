"""The route model's LP bound by column generation, with no plan to help and no branching."""

import math
import time

from hvrp_mip.core import support
from hvrp_mip.core.constants import MAX_ARC_VARIABLES
from hvrp_mip.core.errors import TooLargeError
from hvrp_mip.core.problem import Problem
from hvrp_mip.evaluation import legs
from hvrp_mip.exact.columns import columns_of
from hvrp_mip.exact.graph import arc_count, build_graph
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.meter import Meter, StoppedError
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.tree import Client, Tree
from hvrp_mip.models.relaxation import Relaxation
from hvrp_mip.solvers.program import Outcome

_ROOT_ONLY = ProofSettings(
    arc_fixing=False, enumeration=False, branching=False, precision=0.0, tailing=1e-4
)


def route_bound(problem: Problem, cuts: bool, seconds: float) -> Relaxation:
    support.require(problem, support.ROUTE_MODEL, "the route model")
    if not problem.customers or not legs.search_types(problem):
        bound = math.inf if problem.customers else 0.0
        return Relaxation(bound=bound, finished=True, variables=0, rows=len(problem.customers))
    if (arcs := arc_count(problem)) > MAX_ARC_VARIABLES:
        raise TooLargeError("route", f"{arcs:,} arcs, over the limit of {MAX_ARC_VARIABLES:,}")
    began, bounds, finished = time.monotonic(), [0.0], True
    meter = Meter(lambda: (time.monotonic() - began) / seconds if seconds else 1.0)
    settings = _ROOT_ONLY._replace(capacity_cuts=cuts, rank_one_cuts=cuts)
    client = Client(
        best_cost=lambda: math.inf,
        offer=lambda _: None,
        solve_mip=lambda *_: Outcome(),
        hear=lambda bound, _: bounds.append(bound),
    )
    labeller = Labeller(build_graph(problem, math.inf), settings, meter)
    tree = Tree(labeller, columns_of([], []), client)
    try:
        tree.search()
    except StoppedError:
        finished = False
    variables, rows = tree.root.size
    best = max(bounds) if finished or max(bounds) else None
    return Relaxation(bound=best, finished=finished, variables=variables, rows=rows)
