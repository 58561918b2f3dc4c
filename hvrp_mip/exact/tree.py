"""Branch-cut-and-price: the open nodes, the cutoff, and the bound over all of them."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple

from hvrp_mip.core.constants import OPTIMALITY_GAP
from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.branching import Candidates
from hvrp_mip.exact.closing import closing_program
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.labeller import Labeller
from hvrp_mip.exact.lagrangian.guess import Guess
from hvrp_mip.exact.node import Node, NodeSolver
from hvrp_mip.exact.pricing import ArcPricer
from hvrp_mip.exact.rows import Rows, root_rows
from hvrp_mip.solvers.program import Outcome, Program, SolverError

_log = logging.getLogger(__name__)

DEBUG = 0
_DIVING_SHARE, _MIN_DIVE = 0.15, 2e8  # of the work
_WHOLE_MARGIN = 0.01  # a bound this far above a whole amount is rounded up to the next


class Client(NamedTuple):
    """The tree's view of the run. Amounts are in the problem's money."""

    best_cost: Callable[[], float]
    offer: Callable[[Columns], object]
    solve_mip: Callable[[Program, Floats], Outcome]
    hear: Callable[[float, int], None]  # a bound, infinite if there is no plan; and the nodes
    gap: float = 0.0  # that is good enough
    optimality_gap: Callable[[], float] = lambda: OPTIMALITY_GAP


class Tree:
    def __init__(self, labeller: Labeller, columns: Columns, client: Client) -> None:
        self.labeller, self._graph, self._client = labeller, labeller.graph, client
        pricer = ArcPricer(labeller, [subproblem.arcs for subproblem in self._graph.types])
        self.candidates = Candidates(self._graph, labeller.settings.cluster_branching)
        self.root = Node(0.0, root_rows(self._graph), columns, pricer)
        self._open = [self.root]
        self._left_behind = math.inf  # no plan outside the open nodes costs less
        self._visited = self._diving_work = 0

    def start_from(self, guess: Guess) -> None:
        """The early bound's duals and cuts."""
        self.root.rows, self.root.guess = guess.root_of(self._graph)

    def search(self, max_nodes: float = math.inf) -> None:
        """Raises `StoppedError` when the meter runs out. The client has heard every bound."""
        while self._open and self._visited < max_nodes:
            crowded = sum(n.nbytes for n in self._open) > self.labeller.settings.max_tree_bytes
            self._open.sort(key=lambda node: (node.depth * crowded, -node.bound))
            node, children = self._open[-1], []
            if node.bound < self.cutoff:
                self._visited += 1
                try:
                    children = NodeSolver(node, self).children()
                except SolverError as error:
                    _log.warning("the proof leaves a branch open: %s", error)
            if not children:
                self._left_behind = min(self._left_behind, node.bound)
            self._open[-1:] = children
            self.note_bound()

    def dive(self, node: Node) -> None:
        """Search a node that lacks some routes depth first, for a while. Its bounds mean nothing."""
        meter = self.labeller.meter
        began, allowed = meter.work, _DIVING_SHARE * meter.work - self._diving_work
        if allowed < 0:
            return
        side, waiting = copy(self), [node]
        side._client = self._client._replace(hear=lambda *_: None)
        while waiting and meter.work < began + max(allowed, _MIN_DIVE):
            if (node := waiting.pop()).bound < self.cutoff:
                with suppress(SolverError):
                    waiting += NodeSolver(node, side).children()
        self._diving_work += meter.work - began
        if DEBUG: print('    dive',len(waiting),(meter.work-began)/1e6,self._client.best_cost())

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is of no interest."""
        graph, cost = self._graph, self._client.best_cost()
        if cost == math.inf:
            return 1.01 * graph.most
        cutoff = cost * (1 - max(self._client.optimality_gap() / 5, self._client.gap * (1 - 1e-9)))
        if graph.whole_costs:
            cutoff = min(cutoff, cost - 1 + 2 * _WHOLE_MARGIN)
        return cutoff / graph.unit

    def give_up_above_cutoff(self) -> float:
        """The cutoff, for a caller that will lose sight of the plans above it."""
        self._left_behind = min(self._left_behind, self.cutoff)
        return self.cutoff

    def offer(self, routes: Columns) -> None:
        """Routes that settle each request once."""
        graph = self._graph
        fits = all(
            (routes.type_id == i).sum() <= subproblem.vehicles
            for i, subproblem in enumerate(graph.types)
        )
        if fits and routes.cost.sum() * graph.unit < self._client.best_cost() * (1 - 1e-12):
            self._client.offer(routes)

    def close(self, routes: Columns, rows: Rows) -> float:
        """A bound on the plans made of these routes."""
        cost_to_beat = self.cutoff * (1 + self._client.optimality_gap() / 6)
        program, start = closing_program(routes, rows, self._graph.requests, cost_to_beat)
        outcome = self._client.solve_mip(program, start)
        if outcome.values is not None and outcome.values[-1] < 0.5:
            self.offer(select(routes, outcome.values[:-1] > 0.5))
        self.labeller.meter.spend(20_000 * len(routes.type_id))
        return min(outcome.bound, cost_to_beat)

    def note_bound(self) -> None:
        graph = self._graph
        bound = min([self._left_behind, *(node.bound for node in self._open)])
        if bound > graph.most and self._client.best_cost() == math.inf:
            bound = math.inf
        elif graph.whole_costs and bound < math.inf:
            bound = max(bound * graph.unit, math.ceil(bound * graph.unit - _WHOLE_MARGIN))
        else:
            bound *= graph.unit
        self._client.hear(min(bound, self._client.best_cost()), self._visited)
