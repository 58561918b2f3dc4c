"""Branch-cut-and-price: the open nodes, the cutoff, and the bound over all of them."""

import logging
import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from hvrp_mip.core.constants import OPTIMALITY_GAP
from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.branching.candidates import Candidates
from hvrp_mip.exact.closing import closing_program
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.lagrangian.guess import Guess
from hvrp_mip.exact.node import Node
from hvrp_mip.exact.node_solver import NodeSolver
from hvrp_mip.exact.plan_search import PlanSearch
from hvrp_mip.exact.pricing import ArcPricer
from hvrp_mip.exact.rounding import Draft, rounded
from hvrp_mip.exact.rows import Rows, root_rows
from hvrp_mip.solvers.program import Outcome, Program, SolverError

_log = logging.getLogger(__name__)

_WHOLE_MARGIN = 0.01  # a bound this far above a whole amount is rounded up to the next


class Client(NamedTuple):
    """The tree's view of the run. Amounts are in the problem's money."""

    best_cost: Callable[[], float]
    offer: Callable[[Columns], object]
    solve_mip: Callable[[Program, Floats], Outcome]
    hear: Callable[[float, int], None]  # a bound, infinite if there is no plan; and the nodes
    gap: float = 0.0  # that is good enough
    optimality_gap: Callable[[], float] = lambda: OPTIMALITY_GAP
    complete: Callable[[Callable[[int], Draft]], None] | None = None  # drafts, one for each seed


class Tree:
    def __init__(self, labeller: Labeller, columns: Columns, client: Client) -> None:
        self.labeller, self._graph, self._client = labeller, labeller.graph, client
        pricer = ArcPricer(labeller, [subproblem.arcs for subproblem in self._graph.types])
        self.candidates = Candidates(self._graph, labeller.settings.cluster_branching)
        self.plan_search = PlanSearch(
            self._graph, labeller.settings.searched_routes, labeller.meter
        )
        self.root = Node(0.0, root_rows(self._graph), columns, pricer)
        self._open, self._busy = [self.root], list[Node]()
        self._left_behind = math.inf  # no plan outside the open nodes costs less
        self._leaving, self._rounding = threading.Lock(), threading.Lock()
        self._visited = 0
        self._in_caller = labeller.threads.in_caller

    def start_from(self, guess: Guess) -> None:
        """The early bound's duals and cuts."""
        self.root.rows, self.root.guess = guess.root_of(self._graph)

    def search(self, max_nodes: float = math.inf) -> None:
        """Raises `StoppedError` when the meter runs out. The client has heard every bound."""
        threads, graph = self.labeller.threads, self._graph
        # Which `together` and `apart` are watched must not change during another node's pricing.
        at_once = 1 if graph.together or graph.apart else threads.count
        with threads.at_work():
            while self._busy or (self._open and self._visited < max_nodes):
                may_start = len(self._busy) < min(at_once, len(self._open))
                if may_start and self._visited < max_nodes:
                    self._start_next()
                else:
                    threads.serve()
                self.note_bound()

    def _start_next(self) -> None:
        crowded = sum(n.nbytes for n in self._open) > self.labeller.settings.max_tree_bytes
        waiting = (node for node in reversed(self._open) if node not in self._busy)
        node = max(waiting, key=lambda node: (node.depth * crowded, -node.bound))
        self._busy.append(node)
        if node.bound < self.cutoff:
            self._visited += 1
            self.labeller.threads.start(partial(self._visit, node))
        else:
            self._replace(node, [])

    def _visit(self, node: Node) -> None:
        children = []
        try:
            children = NodeSolver(node, self).children()
        except SolverError as error:
            _log.warning("the proof leaves a branch open: %s", error)
        self._in_caller(partial(self._replace, node, children))

    def _replace(self, node: Node, children: list[Node]) -> None:
        if not children:
            self._leave_behind(node.bound)
        self._busy.remove(node)
        self._open.remove(node)
        self._open += children

    def _leave_behind(self, bound: float) -> None:
        with self._leaving:
            self._left_behind = min(self._left_behind, bound)

    def round_off(self, routes: Columns, amounts: Floats) -> None:
        if (complete := self._client.complete) and not self._rounding.locked():
            with self._rounding:
                self._in_caller(partial(complete, partial(rounded, self._graph, routes, amounts)))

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
        self._leave_behind(cutoff := self.cutoff)
        return cutoff

    def offer(self, routes: Columns) -> None:
        """Routes that settle each request once."""
        graph = self._graph
        fits = all(
            (routes.type_id == i).sum() <= subproblem.vehicles
            for i, subproblem in enumerate(graph.types)
        )
        if fits and routes.cost.sum() * graph.unit < self._client.best_cost() * (1 - 1e-12):
            self._in_caller(partial(self._client.offer, routes))

    def close(self, routes: Columns, rows: Rows) -> float:
        """A bound on the plans made of these routes."""
        cost_to_beat = self.cutoff * (1 + self._client.optimality_gap() / 6)
        program, start = closing_program(routes, rows, self._graph.requests, cost_to_beat)
        outcome = self._in_caller(partial(self._client.solve_mip, program, start))
        if outcome.values is not None and outcome.values[-1] < 0.5:
            self.offer(select(routes, outcome.values[:-1] > 0.5))
        self.labeller.meter.spend(20_000 * len(routes.type_id))
        return min(outcome.bound, cost_to_beat)

    def note_bound(self) -> None:
        """Other threads need not, since the caller's does so all the time."""
        if not self.labeller.threads.is_caller:
            return
        graph = self._graph
        bound = min([self._left_behind, *(node.bound for node in self._open)])
        if bound > graph.most and self._client.best_cost() == math.inf:
            bound = math.inf
        elif graph.whole_costs and bound < math.inf:
            bound = max(bound * graph.unit, math.ceil(bound * graph.unit - _WHOLE_MARGIN))
        else:
            bound *= graph.unit
        self._client.hear(min(bound, self._client.best_cost()), self._visited)
