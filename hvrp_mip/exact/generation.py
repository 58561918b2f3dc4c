"""Column generation, steadied by Wentges's smoothing and, at first, by Marsten's box step.

No bound rests on the LP solver: any duals of the right signs give one, by exact pricing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, columns_of, join, select
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.master import TOLERANCE, Master
from hvrp_mip.exact.pricing import EXACT, ROUGH, Pricer
from hvrp_mip.exact.rows import Prices, most_vehicles, reduced_costs

_SMOOTHING = 0.6
_WIDEST_GAP = 0.1
_OVERSHOOT = 1.3  # times the gap: duals aim no higher above their anchor
_CHEAP_WORK = 2_000_000  # exact pricing this cheap is not worth avoiding
_DEAR_PRECISION = 4  # times as coarse, if it is dearer
_COLUMNS_PER_ROW = 7
_MAX_RESERVE, _RECALLED = 12_000, 100
_BOX, _WIDENING, _WIDEST = 0.02, 2, 0.5  # shares of each dual
_FIRST_CHECK = 0.4  # of the time: then a bound is wanted, however poor


class Certificate(NamedTuple):
    """A plan with a route r costs at least `bound` plus the reduced cost of r."""

    bound: float
    prices: Prices
    work: int  # that the pricing took
    duals: Floats


class Anchor(NamedTuple):
    """Duals that were good before the last branch, and their bound."""

    duals: Floats
    bound: float


def gap_of(value: float, cutoff: float) -> float:
    """What progress is measured against. A poor plan, or none, must not dwarf it."""
    return max(0.0, min(cutoff - value, _WIDEST_GAP * abs(value)))


class Generation:
    def __init__(
        self,
        master: Master,
        pricer: Pricer,
        labeller: Labeller,
        anchor: Anchor | None,
    ) -> None:
        self._master, self._pricer, self._meter = master, pricer, labeller.meter
        settings = labeller.settings
        self._fleet = most_vehicles(master.rows)
        self._stages = stages = pricer.stages
        self._weight = _SMOOTHING * settings.smoothing * (len(stages) > 1)
        self._precision = settings.precision
        self._stage = self._centre_stage = stages[0]
        self._centre, self._centre_value = np.zeros(0), -np.inf  # the best duals so far
        if anchor and self._weight:
            self._centre, self._centre_value = anchor
        elif master.value < np.inf and self._weight:  # it has only gained cuts
            self._centre, self._centre_value = master.duals, master.value
        self._misses = 0
        self._box = 0.0
        self._anchor = anchor if settings.anchoring and len(stages) > 1 else None
        self._best: Certificate | None = None

    def certificates(
        self, cutoff: float, is_first: bool, guess: Floats | None
    ) -> Iterator[Certificate]:
        """Ever better ones, until they are near the LP's value or reach the cutoff.

        The first bound of all is also computed early, and again just before the time runs out.
        """
        master, meter = self._master, self._meter
        next_check = _FIRST_CHECK if is_first else np.inf
        if guess is not None:
            self._centre, self._box, next_check = guess, _BOX, 0.0
            columns, _ = self._price(guess, self._stage)
            master.add_columns(columns)
        going, is_solved = True, False
        while going:
            if (began := meter.fraction) >= next_check and len(self._centre):
                self._price(self._centre, EXACT, steer=False)
                last_chance = 0.95 - 1.5 * (meter.fraction - began)
                next_check = last_chance if last_chance > meter.fraction else np.inf
            elif not is_solved:
                self._solve_with_reserve()
                is_solved = True
            else:
                going = self._step(cutoff)
            if self._best:
                yield self._best
        if self._box:
            master.lift_box()
            master.solve()

    def converge_roughly(self, cutoff: float, steps: float = np.inf) -> None:
        """Until the heuristics find no more. That gives no bound."""
        self._solve_with_reserve()
        if steps < np.inf:
            self._stage = self._centre_stage = max(self._stage, min(ROUGH, self._stages[-1]))
        while self._stage < EXACT and (steps := steps - 1) >= 0:
            self._step(cutoff)

    def _step(self, cutoff: float) -> bool:
        """Price once, and act on it. False at the end."""
        master, stage = self._master, self._stage
        weight = max(0.0, 1 - 2**self._misses * (1 - self._weight)) if len(self._centre) else 0
        duals = weight * self._centre + (1 - weight) * master.duals if weight else master.duals
        work, reined = self._meter.own_work, self._reined(duals, cutoff)
        columns, value = self._price(duals if reined is None else reined, stage)
        if self._best and self._best.bound >= cutoff:
            return False
        is_dear = stage == EXACT and self._meter.own_work - work > _CHEAP_WORK
        precision = self._precision * (_DEAR_PRECISION if is_dear else 1)
        margin = precision * gap_of(master.value, cutoff) + TOLERANCE
        if stage == self._centre_stage:
            value = self._centre_value
        if value < min(cutoff, master.value - margin):
            if self._add(columns):
                self._misses = 0
                if is_dear:
                    self._stage = self._centre_stage = max(self._stages[:-1], default=EXACT)
                self._solve()
                return True
            if weight and stage == self._centre_stage:
                self._misses += 1
                return True
            if reined is not None:
                self._anchor = None
                return True
        self._misses = 0
        if self._box and master.shortfall > TOLERANCE:
            self._box *= _WIDENING
            if self._box > _WIDEST:
                self._box = 0.0
                master.lift_box()
            self._solve()
            return True
        self._stage = min((later for later in self._stages if later > stage), default=EXACT)
        return stage < EXACT

    def _reined(self, duals: Floats, cutoff: float) -> Floats | None:
        """Duals nearer the anchor, if these aim far above the cutoff.

        A branch may leave the LP infeasible. Its duals are then huge, which makes pricing hard,
        though a small step their way would close the node.
        """
        if self._anchor is None:
            return None
        start, bound = self._anchor
        needed, offered = _OVERSHOOT * (cutoff - bound), self._master.dual_value(duals) - bound
        return start + needed / offered * (duals - start) if 0 < needed < offered else None

    def _price(self, duals: Floats, stage: int, steer: bool = True) -> tuple[Columns, float]:
        """Gives the duals' value too, which is a bound if the stage is exact."""
        prices, work = self._master.prices(duals), self._meter.own_work
        columns, saving = self._pricer.price(prices, self._fleet, stage)
        value = self._master.dual_value(duals) + saving
        if steer and (stage, value) > (self._centre_stage, self._centre_value):
            self._centre, self._centre_stage, self._centre_value = duals, stage, value
        if stage == EXACT and (self._best is None or value > self._best.bound):
            self._best = Certificate(value, prices, self._meter.own_work - work, duals)
            if self._anchor and value > self._anchor.bound:
                self._anchor = Anchor(duals, value)
        return columns, value

    def _add(self, columns: Columns) -> bool:
        """True if any is new and would improve the LP. The worst of the old ones make room."""
        master = self._master
        prices, most = master.prices(master.duals), _COLUMNS_PER_ROW * len(master.duals)
        columns = select(columns, reduced_costs(columns, prices) < -TOLERANCE)
        if len(master.amounts) > most:
            reduced = reduced_costs(master.columns, prices)
            kept = reduced <= max(1e-3, np.partition(reduced, most // 2)[most // 2])
            reserve = join([select(master.columns, ~kept), master.reserve])
            master.reserve = select(reserve, slice(_MAX_RESERVE))
            master.keep_columns(kept)
        if len(master.reserve.type_id):
            self._meter.spend(len(master.reserve.type_id) * 30)
            reduced = reduced_costs(master.reserve, prices)
            best = np.flatnonzero(reduced < -TOLERANCE)
            best = best[np.argsort(reduced[best], kind="stable")[:_RECALLED]]
            columns = join([columns, select(master.reserve, best)])
        return len(columns.type_id) > 0 and master.add_columns(columns) > 0

    def _solve_with_reserve(self) -> None:
        self._solve()
        while self._add(columns_of([], [])):
            self._solve()

    def _solve(self) -> None:
        if self._box:
            centre = self._centre[: self._master.request_rows]
            width = self._box * (np.abs(centre) + np.abs(centre).mean()) / 2
            self._master.set_box(centre - width, centre + width)
        self._master.solve()
