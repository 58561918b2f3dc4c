"""The columns of set partitioning: a pool's routes, each priced for every type."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.evaluation.plan_arrays import PER_VEHICLE
from hvrp_mip.evaluation.route import figures_by_type
from hvrp_mip.evaluation.route_pool import Bundle, keys_of
from hvrp_mip.exact.depth_first import Choices
from hvrp_mip.heuristics.scales import fair_penalties, short_arc_cost

PLAN_COST = 1e4  # the plan to beat costs this much in the columns' unit, which suits solvers
_MAX_USAGE = 1e3 * PLAN_COST  # so far past a limit, a huge figure would only upset the solver
_ROAD_PRICES = 0.05, 0.5, 1e3  # times the first penalty for a total

COLUMN = np.dtype(
    [
        ("cost", np.float64),
        ("type_id", np.int64),
        ("route", np.int64),  # in the bundle that it came from
        ("plan_cost", np.float64),  # of the best plan that had the route
    ]
)


class Candidates(NamedTuple):
    columns: Any  # records
    visits: Any  # sparse [customer, column]
    usage: Floats  # [column, total]
    fleet: Integers  # [type]
    limits: Floats  # [total, least or most]

    def choices(self, reduced: Floats) -> Choices:
        cost, type_id = self.columns["cost"], self.columns["type_id"]
        return Choices(self.visits, cost, reduced, type_id, self.fleet, self.usage, self.limits)

    def only(self, chosen: Integers) -> "Candidates":
        parts = self.columns[chosen], self.visits[:, chosen], self.usage[chosen]
        return Candidates(*parts, self.fleet, self.limits)

    def beside(self, kept: Integers, chosen: Integers) -> "Candidates":
        """What the `kept` columns leave to do, with `chosen` ones that do not overlap them."""
        part, is_open = self.only(chosen), self.visits[:, kept].sum(axis=1) == 0
        rows = (np.cumsum(is_open) - 1)[part.visits.indices]
        shape = int(is_open.sum()), len(chosen)
        return part._replace(
            visits=sparse.csc_array((part.visits.data, rows, part.visits.indptr), shape),
            fleet=self.free_beside(kept),
            limits=self.limits - self.usage[kept].sum(axis=0)[:, None],
        )

    def free_beside(self, kept: Integers) -> Integers:
        return self.fleet - np.bincount(self.columns["type_id"][kept], minlength=len(self.fleet))

    def side_rows(self, chosen: Any = slice(None)) -> Any:
        """Sparse [row, column]: the types' rows, and then the totals'."""
        types = sparse.eye_array(len(self.fleet), format="csc")[:, self.columns["type_id"][chosen]]
        if not len(self.limits):
            return types
        return sparse.vstack([types, sparse.csc_array(self.usage[chosen].T)], "csc")


def priced_candidates(
    arrays: Arrays, routes: Bundle, plan: dict[Tour, Sequence[float]], with_other_roads: bool
) -> Candidates:
    """The last of `routes` are those of `plan`, which has their cost, distance and duration.

    The plan's columns come first. With other roads, a route has columns for several choices.
    """
    entries, types = routes.entries, arrays.network.types
    own = len(entries) - len(plan) + np.arange(len(plan))
    kept = 3 if arrays.plan else 1
    parts = [
        (
            own,
            np.array([tour.type_id for tour in plan], np.int64),
            np.array(list(plan.values())).reshape(-1, 3).T[:kept],
        )
    ]
    for prices in _road_prices(arrays) if with_other_roads else [0.0]:
        figures = figures_by_type(arrays, entries, routes.stops, prices)
        found = np.nonzero(figures[0] < math.inf)
        parts.append((found[0], found[1], figures[:, found[0], found[1]]))
    route, type_id, figures = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    columns = np.zeros(len(route), COLUMN)
    columns["cost"], columns["type_id"], columns["route"] = figures[0], type_id, route
    columns["plan_cost"] = entries["plan_cost"][route]
    visits = _visits(arrays, routes)[:, route]
    usage, limits = np.zeros((len(route), 0)), np.zeros((0, 2))
    if arrays.plan:
        figures[PER_VEHICLE] = 1.0
        units = total_units(arrays)
        usage = np.einsum("tcf,fc->ct", arrays.plan.factors[:, type_id], figures) / units
        usage = np.minimum(usage, _MAX_USAGE)
        limits = np.c_[arrays.plan.totals["least"], arrays.plan.totals["most"]] / units[:, None]
    candidates = Candidates(columns, visits, usage, types["vehicles"], limits)
    if visits.shape[0] == arrays.customer_count:
        return candidates
    visits.sum_duplicates()  # a route to two members of a group is in no plan
    return candidates.only(np.flatnonzero(visits.sum(axis=0) == np.diff(visits.indptr)))


def _visits(arrays: Arrays, routes: Bundle) -> Any:
    """Sparse [row, route]. The members of a group share one row."""
    is_visit = routes.stops > 0
    rows = arrays.requests[routes.stops[is_visit]] - 1
    starts = np.r_[np.cumsum(is_visit)[routes.entries["start"]], len(rows)]
    shape = arrays.requests.max(), len(routes.entries)
    return sparse.csc_array((np.ones(len(rows)), rows, starts), shape)


def total_units(arrays: Arrays) -> Floats:
    """In which each total's limit is as large as a plan's cost."""
    if arrays.plan is None:
        return np.zeros(0)
    least, most = arrays.plan.totals["least"], arrays.plan.totals["most"]
    sizes = np.where(least > 0, least, np.where(most < math.inf, most, 0.0))
    largest = arrays.plan.factors.max(axis=(1, 2), initial=0.0)
    return np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0)) / PLAN_COST


def _road_prices(arrays: Arrays) -> list[Any]:
    assert arrays.plan
    totals, penalties = arrays.plan.totals, fair_penalties(arrays, short_arc_cost(arrays))[2:]
    prices: list[Any] = [0.0]
    for signs in (1.0 * (totals["most"] < math.inf), -1.0 * (totals["least"] > 0)):
        fair = np.tensordot(signs * penalties, arrays.plan.factors, 1)
        prices += [factor * fair for factor in _ROAD_PRICES if signs.any()]
    return prices


def undominated(candidates: Candidates, routes: Bundle, in_plan: int) -> Candidates:
    """Without a column if another serves its customers for less, and adds the same to each total.

    The other must be of the same type, or of one that cannot run out. The plan's columns stay.
    """
    columns, keys = candidates.columns, keys_of(routes)[candidates.columns["route"]]
    order = np.lexsort((columns["cost"], *candidates.usage.T, keys))
    usage, types = candidates.usage[order], columns["type_id"][order]
    is_first = np.r_[True, (np.diff(keys[order]) != 0) | np.diff(usage, axis=0).any(axis=1)]
    group = np.cumsum(is_first[: len(order)]) - 1
    is_plentiful = candidates.fleet[types] >= candidates.visits.shape[0]
    plentiful_before = np.cumsum(is_plentiful) - is_plentiful
    _, firsts = np.unique(group * len(candidates.fleet) + types, return_index=True)
    group_starts = np.flatnonzero(is_first)[group[firsts]]
    firsts = firsts[plentiful_before[firsts] == plentiful_before[group_starts]]
    return candidates.only(np.union1d(np.arange(in_plan), order[firsts]))
