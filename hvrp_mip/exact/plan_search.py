"""Search a short list for the best plan, depth first and with the duals of the cuts."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.depth_first import SIDE_ROW, Choices, Goal, cheapest_cover
from hvrp_mip.exact.generation import Certificate
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import (
    Role,
    Rows,
    cheapest,
    coefficients,
    most_vehicles,
    pick,
    prices_of,
    reduced_costs,
    with_full_memory,
)
from hvrp_mip.exact.totals import AT_LEAST

_MIN_WORK, _WORK, _PER_UNIT = 1e6, 3e8, 3  # steps of the search; and in a unit of the meter
_LISTS = 64
_AFTER_FAILURE, _AFTER_SUCCESS, _RECOVERY = 0.6, 1.5, 1.05  # factors on the length worth trying
_DIVING_ROUTES = 15_000
_TICKS = 1024  # of a whole entry: sums of such parts are exact


class Found(NamedTuple):
    plan: Columns  # the best below the cutoff; it has no routes if none was found
    bound: float  # on the node's plans that are made of the given routes


class PlanSearch:
    """The depth-first search. It learns which lists are short enough, and knows no totals."""

    def __init__(self, graph: PricingGraph, most_routes: int, meter: Meter) -> None:
        self._graph, self._meter, self._chances = graph, meter, 0
        self._most = self._worth_trying = 0.0 if len(graph.totals.limit) else float(most_routes)

    def close(self, routes: Columns, rows: Rows, certificate: Certificate, cutoff: float) -> Found:
        size = len(routes.cost)
        if size >= self._worth_trying:
            self._worth_trying = min(self._most, _RECOVERY * self._worth_trying + 1)
            return Found(select(routes, slice(0)), -np.inf)
        found = self._search(routes, rows, certificate, cutoff)
        if found.bound == -np.inf:
            self._worth_trying = _AFTER_FAILURE * size
        else:
            self._worth_trying = min(self._most, max(self._worth_trying, _AFTER_SUCCESS * size))
        return found

    def dive(self, routes: Columns, rows: Rows, certificate: Certificate, cutoff: float) -> Columns:
        """A better plan from the best of these routes, or no routes."""
        self._chances += 1
        is_due = self._chances.bit_count() == 1  # ever more seldom
        routes = cheapest(routes, certificate.prices, int(min(self._most, _DIVING_ROUTES)) * is_due)
        return self._search(routes, rows, certificate, cutoff).plan if len(routes.cost) else routes

    def _search(
        self, routes: Columns, rows: Rows, certificate: Certificate, cutoff: float
    ) -> Found:
        requests = self._graph.requests
        prices = prices_of(rows := with_full_memory(rows), certificate.duals, requests)
        reduced = reduced_costs(routes, prices)
        order = np.argsort(reduced, kind="stable")
        routes, duals = select(routes, order), certificate.duals[requests.max() :]
        is_lower = rows.sense == AT_LEAST
        is_cap = (rows.role == Role.RULE) & ~is_lower
        kept = is_cap | ((duals != 0) & (is_lower | (rows.role == Role.RANK_ONE)))
        choices = Choices(
            _incidence(requests[routes.stops], requests.max() + 1)[1:],
            routes.cost,
            reduced[order],
            routes.type_id,
            most_vehicles(rows),
            np.zeros((len(order), 0)),
            np.zeros((0, 2)),
            *_side_rows(routes, pick(rows, kept), duals[kept]),
        )
        goal = Goal(cutoff, cutoff - certificate.bound)
        work = min(_WORK, _PER_UNIT * self._meter.work_left, _MIN_WORK + 10 * self._meter.work)
        cover = cheapest_cover(choices, goal, work, _LISTS)
        plan = select(routes, np.array(cover.columns, int))
        self._meter.spend(int(work / _PER_UNIT) // (4 if cover.finished else 1))
        bound = float(plan.cost.sum()) if cover.columns else cutoff
        return Found(plan, bound if cover.finished else -np.inf)


def _incidence(stops: NDArray[Any], size: int) -> Any:
    """[place, route], without the depot's entries."""
    is_stop = stops > 0
    starts = np.r_[0, is_stop.sum(axis=1).cumsum()]
    return sparse.csc_array(
        (np.ones(starts[-1], np.int8), stops[is_stop], starts), (size, len(stops))
    )


def _side_rows(routes: Columns, rows: Rows, duals: Floats) -> tuple[Records, Any]:
    """A plan pays each row's dual for its slack, of which these sums show a part early on.

    That is the entries beyond a lower limit; or the parts of wholes that a rank-1 cut's routes have
    wasted, beyond those that its limit allows for.
    """
    side, is_cut = np.zeros(len(duals), SIDE_ROW), rows.role == Role.RANK_ONE
    is_cap = ~is_cut & (rows.sense != AT_LEAST)
    entries = sparse.csr_array(np.floor(_TICKS * coefficients(routes, pick(rows, ~is_cut))))
    numerators = sparse.csr_array(rows.numerators[is_cut].T)
    wasted = _incidence(routes.stops, rows.members.shape[1]).T @ numerators
    wasted.data = wasted.data % rows.denominator[is_cut][wasted.indices]
    wasted.eliminate_zeros()
    side["free"] = np.where(is_cut, 0.0, np.ceil(_TICKS * rows.limit))
    side["step"], side["most"] = rows.denominator, np.where(is_cap, side["free"], np.inf)
    side["price"] = np.abs(duals) / np.where(is_cut, 1, _TICKS)
    return np.r_[side[~is_cut], side[is_cut]], sparse.hstack([entries, wasted], "csr")
