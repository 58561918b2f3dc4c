"""A node of the tree, what it needs from the tree, and what its children inherit."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.branching.arcs import Arc
from hvrp_mip.exact.branching.candidates import Candidates
from hvrp_mip.exact.columns import Columns, columns_of, fingerprints, join, select
from hvrp_mip.exact.generation import Anchor, Certificate
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.master import Master, Start
from hvrp_mip.exact.plan_search import PlanSearch
from hvrp_mip.exact.pricing import Pricer
from hvrp_mip.exact.rows import Rows, cheapest, pick, stack

_INHERITED_PER_ROW = 4  # columns


@dataclass(eq=False)
class Node:
    bound: float
    rows: Rows
    columns: Columns
    pricer: Pricer
    reserve: Columns = field(default_factory=lambda: columns_of([], []))
    guess: Floats | None = None  # of the duals
    anchor: Anchor | None = None
    start: Start | None = None
    depth: int = 0
    size: tuple[int, int] = 0, 0  # of its LP, in columns and rows
    narrowed_at: float = math.inf  # the gap then
    debt: float = 0.0  # other work to be done before the next narrowing
    listable_gap: float = math.inf  # below this, the routes may be few enough to list
    forced: frozenset[Arc] = frozenset()

    @property
    def nbytes(self) -> int:
        arrays = *self.rows, *self.columns, *self.reserve
        return self.pricer.nbytes + sum(array.nbytes for array in arrays)


class Host(Protocol):
    """What a node needs from its tree."""

    labeller: Labeller
    candidates: Candidates
    plan_search: PlanSearch

    @property
    def cutoff(self) -> float: ...

    def give_up_above_cutoff(self) -> float: ...

    def offer(self, routes: Columns) -> None: ...

    def close(self, routes: Columns, rows: Rows) -> float: ...

    def round_off(self, routes: Columns, amounts: Floats) -> None: ...

    def note_bound(self) -> None: ...


def master_of(node: Node, labeller: Labeller) -> Master:
    master = Master(node.rows, node.columns, labeller.graph.requests, labeller.meter)
    master.reserve = node.reserve
    if node.start and labeller.settings.kept_bases:
        master.start_from(node.start)
    return master


def worth_keeping(columns: Columns, certificate: Certificate) -> Columns:
    """The best of them, for a new LP to start with."""
    return cheapest(columns, certificate.prices, _INHERITED_PER_ROW * len(certificate.duals))


def child_of(node: Node, master: Master, certificate: Certificate) -> Node:
    """As yet without a branch."""
    start, binding = master.start(), master.binding()
    kept = np.r_[np.ones(master.request_rows, bool), binding]
    basic = select(master.columns, np.isin(fingerprints(master.columns), start.columns))
    return replace(
        node,
        rows=pick(master.rows, binding),
        anchor=Anchor(certificate.duals[kept], certificate.bound),
        start=start._replace(rows=start.rows[kept]),
        columns=join([basic, worth_keeping(master.columns, certificate)]),
        reserve=master.reserve,
        depth=node.depth + 1,
    )


def with_row(child: Node, row: Rows) -> Node:
    anchor, start = child.anchor, child.start
    return replace(
        child,
        rows=stack([child.rows, row]),
        anchor=anchor and anchor._replace(duals=np.r_[anchor.duals, 0.0]),
        start=start and start._replace(rows=np.r_[start.rows, True]),
    )
