"""Raises the bound by turns of a proximal step and pricing, with cuts and branches on the fleet.

Costs are in a unit in which the best plan costs `PLAN_COST`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian import start
from hvrp_mip.exact.lagrangian.capacity_cuts import broken_cuts
from hvrp_mip.exact.lagrangian.certificate import Certificate
from hvrp_mip.exact.lagrangian.fleet_branching import split
from hvrp_mip.exact.lagrangian.grid import Grid, grids_for
from hvrp_mip.exact.lagrangian.guess import Guess, guess_of
from hvrp_mip.exact.lagrangian.master import Master
from hvrp_mip.exact.lagrangian.node import Node, gap_of
from hvrp_mip.exact.lagrangian.pricer import Pricer
from hvrp_mip.exact.lagrangian.relaxation import Relaxation
from hvrp_mip.exact.meter import Meter

_FIRST_STEP, _LEAST_STEP, _LONGEST_STEP = 0.2, 0.02, 1.0  # shares of `start.step_sizes`
_AIM = 0.02  # steps shorten if a route collects more than its cost by this share
_LARGEST_DUAL = 1e3 * PLAN_COST
_FAR_SHARE = 0.7  # of the work at the root goes to the turns that give a bound
_FEW_PLACES = 120  # with fewer, far arcs take little time
_LAST_TURNS = 30  # at a node that cannot be split
_MIN_ROUTES = 60  # that each type may bring at once
_CUT_SEEDS, _CUT_ROUTES = 50, 5  # so many sets grow, each to the stops of so many routes
_MAX_CUT_CELLS = 5e6  # of the flows
_CLOCK_LEAD = 0.8  # a clock needs more levels, so it must be clearly tighter
_TIGHTEN_EVERY = 4  # turns
_CUT_STEP = 2.0  # times a customer's
_TRIAL_SHARE, _TRIAL_TURNS, _TRIAL_GAIN = 0.25, 4, 0.01  # of the work; at least; of the gap


class AscentSettings(NamedTuple):
    """The accelerators of the early bound. None affects its validity."""

    near_pricing: bool = True  # some turns leave the far arcs out, and give no bound
    scaling: bool = True  # of duals at which some routes gain much, as in Farley's bound
    trials: bool = True  # of each type's other grid
    learning: bool = True  # of memories, from the cycles in use
    cuts: bool = True
    branching: bool = True


class _Turn(NamedTuple):
    certificate: Certificate
    ratio: float  # the least of a priced route's cost to what it collects, and at most 1


class Ascent:
    """`bound` is valid at every moment, so it may be stopped at any."""

    def __init__(
        self,
        relaxation: Relaxation,
        plan: Sequence[Tour],
        pool: Sequence[Tour],
        work: float,
        meter: Meter,
        settings: AscentSettings,
    ) -> None:
        """Its grids are as fine as suits the work that it can expect."""
        self._relaxation, self._meter, self._settings = relaxation, meter, settings
        types, self._pricer = len(relaxation.types), Pricer(relaxation, meter)
        plan = [tour for tour in plan if tour.type_id < types]
        shares = start.cost_shares(relaxation, plan)
        self._sizes = start.step_sizes(relaxation, shares, plan)
        self._stops = sum(len(tour.stops) for tour in plan) / len(plan) if plan else 1.0
        self._known = dict(start.by_type([*plan, *pool], types))
        self._options = grids_for(relaxation, self._known, work)
        self._master = Master(relaxation, self._first_grids(shares), meter)
        for type_id, stops in self._known.items() if self._options else ():
            is_planned = np.arange(len(stops)) < sum(tour.type_id == type_id for tour in plan)
            self._master.add(type_id, stops, is_planned.astype(float))
        self._root = Node(relaxation.fleet, start.modest_duals(relaxation, shares), _FIRST_STEP)
        self._open = [self._root]
        self._random, self._work = np.random.default_rng(0), work
        self._turns = self._far_work = 0
        self._guess: Guess | None = None  # once the root is split

    @property
    def bound(self) -> float:
        return min([PLAN_COST, *(node.bound for node in self._open)])

    @property
    def guess(self) -> Guess:
        return self._guess or guess_of(self._relaxation, self._root.duals)

    @property
    def has_branched(self) -> bool:
        return self._guess is not None

    def routes(self) -> list[Tour]:
        """Those in use that settle no request twice. They may break any other rule."""
        requests = self._relaxation.requests
        tours = self._master.used_routes()
        return [tour for tour in tours if len({*requests[list(tour.stops)]}) == len(tour.stops)]

    def turns(self) -> Iterator[None]:
        """Ends when the weakest node can be neither raised nor split."""
        if not self._options:
            return
        if self._settings.trials and any(options[1:] for options in self._options):
            yield from self._try_other_grids(self._root)
        while self.bound < PLAN_COST:
            node = min(self._open, key=lambda node: node.bound)
            is_done = self._turn(node, may_tighten=True)
            yield
            if is_done and not (self._settings.branching and self._branch(node)):
                return

    def _first_grids(self, duals: Floats) -> list[Grid]:
        """All on the clock or none: whichever leaves the best route less to gain."""

        def least(grids: list[Grid]) -> float:
            priced = (self._pricer.price(i, duals, grid, False, 0) for i, grid in enumerate(grids))
            return float(min(own.least.min() for own in priced))

        first, last = ([options[end] for options in self._options] for end in (0, -1))
        return last if first != last and least(last) > _CLOCK_LEAD * least(first) else first

    def _try_other_grids(self, root: Node) -> Iterator[None]:
        """Which of two resources is better left to a row shows only near the best duals."""
        while not self._turn(root, may_tighten=False):
            yield
        carried = self._master.vehicles() * self._relaxation.capacities
        for type_id in np.argsort(-carried, kind="stable").tolist():
            if self._meter.work > _TRIAL_SHARE * self._work:
                break
            in_use = self._master.grids[type_id]
            for grid in [grid for grid in self._options[type_id] if grid is not in_use]:
                master, duals, bound = self._master, root.duals, root.bound
                self._master = master.on_grid(type_id, grid)
                if type_id in self._known:
                    self._master.add(type_id, self._known[type_id])
                root.values, root.step = [], _FIRST_STEP
                while not self._turn(root, may_tighten=False):
                    yield
                    if len(root.values) >= _TRIAL_TURNS and root.promise < bound:
                        break
                if root.bound <= bound + _TRIAL_GAIN * (PLAN_COST - bound):
                    self._master, root.duals = master, duals
        root.values = []

    def _turn(self, node: Node, may_tighten: bool) -> bool:
        """True if the node's bound has stopped rising."""
        relaxation, work = self._relaxation, self._meter.work
        self._turns += 1
        duals = self._master.step(relaxation.ranges_with(node.fleet), node.duals, self._steps(node))
        node.duals = np.clip(np.nan_to_num(duals), -_LARGEST_DUAL, _LARGEST_DUAL)
        may_skip = self._settings.near_pricing and len(relaxation.requests) >= _FEW_PLACES
        with_far = not may_skip or self._far_work <= _FAR_SHARE * work or len(self._open) > 1
        certificate, ratio = self._price(node.duals, with_far)
        value, promise = certificate.bound(node.fleet), certificate.promise(node.fleet)
        gap = gap_of(promise)
        if with_far and self._settings.scaling and ratio * promise > node.bound + gap / 4:
            self._price(ratio * node.duals, with_far)
        self._far_work += (self._meter.work - work) * with_far
        factor = np.clip((_AIM / (1 + 1e-9 - ratio)) ** 0.5, 0.5, 1.3)
        node.step = float(np.clip(factor * node.step, _LEAST_STEP, _LONGEST_STEP))
        if node.note(value, promise) and with_far:
            return True
        if may_tighten and promise - value < gap:
            if self._settings.cuts and self._turns % _TIGHTEN_EVERY == 0:
                self._add_cuts()
            if self._settings.learning and self._turns % _TIGHTEN_EVERY == _TIGHTEN_EVERY // 2:
                self._master.forbid_cycles()
        return False

    def _steps(self, node: Node) -> Floats:
        vehicles = self._master.vehicles() + 1e-9
        squares = (self._relaxation.cuts.weights**2 * vehicles).sum(axis=1) / vehicles.sum()
        size = _CUT_STEP * PLAN_COST / len(self._relaxation.requests)
        return node.step * np.append(self._sizes, size / np.maximum(1e-3, squares))

    def _price(self, duals: Floats, with_far: bool) -> _Turn:
        """Adds the best routes to the master. With far arcs, it raises the bounds of all nodes."""
        relaxation, found, ratio = self._relaxation, [], 1.0
        most = max(_MIN_ROUTES, len(relaxation.requests) // 2)
        for type_id, grid in enumerate(self._master.grids):
            found.append(self._pricer.price(type_id, duals, grid, with_far, most))
            if len(stops := found[-1].stops):
                cost, starts, rows, values = self._master.add(type_id, stops)
                collected = np.add.reduceat(duals[rows] * values, starts[:-1])
                ratio = min(ratio, (cost / np.maximum(collected, 1e-9)).min())
            if len(stops) and with_far:
                network = relaxation.types[type_id].network
                network.bring_near(stops[:, :-1].ravel(), stops[:, 1:].ravel())
        certificate = Certificate(relaxation, duals, found)
        for node in self._open if with_far else ():
            node.bound = max(node.bound, certificate.bound(node.fleet))
        self._open = [node for node in self._open if node.bound < PLAN_COST]
        return _Turn(certificate, ratio)

    def _add_cuts(self) -> None:
        """They replace those that no node has a dual for."""
        relaxation, places = self._relaxation, len(self._relaxation.requests)
        if (cells := len(relaxation.types) * places**2) > _MAX_CUT_CELLS or not self._open:
            return
        seeds = 1 + self._random.permutation(places - 1)[:_CUT_SEEDS]
        size = min(places - 1, int(_CUT_ROUTES * self._stops))
        new = broken_cuts(self._master.flows(), relaxation.due, relaxation.capacities, seeds, size)
        self._meter.spend(cells + size * (10_000 + len(seeds) * cells // places // 3))
        if not len(new.least):
            return
        first = relaxation.first_cut_row
        kept = np.max([node.duals[first:] for node in self._open], axis=0) > 0
        relaxation.cuts = relaxation.cuts.only(kept).joined(new)
        for node in self._open:
            node.duals = np.r_[node.duals[:first], node.duals[first:][kept], 0 * new.least]
        self._master.restate()

    def _branch(self, node: Node) -> bool:
        """False if nothing more can be gained."""
        if node not in self._open:
            return True
        branches = split(self._relaxation, node.fleet, self._master.vehicles())
        if branches is None:
            return len(node.values) < _LAST_TURNS or node.bound > self.bound
        self._guess = self.guess
        self._open.remove(node)
        self._open += [Node(fleet, node.duals, _FIRST_STEP, node.bound) for fleet in branches]
        return True
