"""The route pool: the cheapest order seen for each set of customers and type, in fixed memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import POOL_ROUTES
from hvrp_mip.core.plan import LooseRoute
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Places, Records, Tour
from hvrp_mip.evaluation.compiler import kernel, subroutine

ENTRY = np.dtype(
    [
        ("key", np.int64),  # of the set of customers
        ("type_id", np.int64),
        ("start", np.int64),
        ("size", np.int64),
        ("cost", np.float64),
        ("plan_cost", np.float64),  # of the best plan that had this route
        ("origin", np.int64),  # who found this order first, as an index into a list of names
    ],
    align=True,
)
_ROUTES, _STOPS = 0, 1


class RoutePool(NamedTuple):
    entries: Records
    stops: Places  # entry after entry, each between two zeros for the depot
    table: Places  # open addressing: an entry's index plus one, or zero
    customer_keys: NDArray[np.int64]
    filled: NDArray[np.int64]  # entries and stops in use


class Bundle(NamedTuple):
    """Routes outside a pool."""

    entries: Records
    stops: Places


def new_pool(customer_count: int, max_routes: int, max_stops: int | None = None) -> RoutePool:
    """Takes about 150 bytes per route."""
    return RoutePool(
        np.zeros(max_routes, ENTRY),
        np.zeros(max_stops or 20 * max_routes + 4 * customer_count, np.int32),
        np.zeros(2 ** (2 * max_routes).bit_length(), np.int32),
        _customer_keys(customer_count),
        np.zeros(2, np.int64),
    )


def _customer_keys(customer_count: int) -> Integers:
    keys = np.random.default_rng(0).integers(2**62, size=customer_count + 1)
    keys[0] = 0  # so that reloads do not count
    return keys


def entries_of(pool: RoutePool) -> Records:
    return pool.entries[: pool.filled[_ROUTES]]


def stops_of(pool: RoutePool, index: int) -> tuple[int, ...]:
    first = pool.entries[index]["start"] + 1
    return tuple(pool.stops[first : first + pool.entries[index]["size"]].tolist())


def loose_routes(problem: Problem, pool: RoutePool, origins: Sequence[str]) -> list[LooseRoute]:
    """The routes in the user's names, those of the best plans first."""
    entries, types = entries_of(pool), usable_types(problem)
    ids = np.array(["", *(customer.id for customer in problem.customers)], object)
    stops = ids[pool.stops[: pool.filled[_STOPS]]].tolist()
    ranked = entries[np.argsort(entries["plan_cost"], kind="stable")]
    homes = [problem.depots[problem.depot_row(vehicle)].id for vehicle in types]
    return [
        LooseRoute(
            types[type_id].name,
            tuple(stop or homes[type_id] for stop in stops[start + 1 : start + 1 + size]),
            origins[origin],
        )
        for type_id, start, size, origin in ranked[["type_id", "start", "size", "origin"]].tolist()
        if type_id < len(types)
    ]


def origin_of(pool: RoutePool, stops: Sequence[int]) -> int | None:
    """Who found these customers in this order, or else in any; `None` if the pool lacks them."""
    entries = entries_of(pool)
    key = np.bitwise_xor.reduce(pool.customer_keys[list(stops)])
    alike = np.flatnonzero(entries["key"] == key).tolist()
    same = [index for index in alike if stops_of(pool, index) == tuple(stops)]
    return int(entries[(same or alike)[0]]["origin"]) if alike else None


def add_skips(pool: RoutePool, problem: Problem) -> None:
    """A route of the type `legs.Skipping` for each optional customer."""
    costs = {i: c.skip_cost for i, c in enumerate(problem.customers, 1) if c.skip_cost is not None}
    skipping = len(usable_types(problem))
    routes = bundle_of([Tour(skipping, (row,)) for row in costs])
    routes.entries["cost"] = list(costs.values())
    add_entries(pool, *routes)


def make_room(pool: RoutePool) -> None:
    """Once the pool is nearly full, keep the half of it that came from the best plans."""
    if pool.filled[_ROUTES] < 0.9 * len(pool.entries) and pool.filled[_STOPS] < 0.9 * len(
        pool.stops
    ):
        return
    entries = entries_of(pool)
    best = entries[np.argsort(entries["plan_cost"], kind="stable")[: len(entries) // 2]]
    stops = pool.stops.copy()
    pool.table[:] = 0
    pool.filled[:] = 0
    add_entries(pool, best, stops)


def move_routes(source: RoutePool, target: RoutePool) -> None:
    add_bundle(target, emptied(source))


def contents_of(pool: RoutePool) -> Bundle:
    return Bundle(entries_of(pool).copy(), pool.stops[: pool.filled[_STOPS]].copy())


def emptied(pool: RoutePool) -> Bundle:
    """What it held."""
    routes = contents_of(pool)
    pool.table[:] = 0
    pool.filled[:] = 0
    return routes


def add_bundle(pool: RoutePool, routes: Bundle) -> None:
    batch, stops = max(1, len(pool.entries) // 10), routes.stops.copy()  # writable, if received
    for first in range(0, len(routes.entries), batch):
        make_room(pool)
        add_entries(pool, routes.entries[first : first + batch].astype(ENTRY), stops)


def copy_of(pool: RoutePool) -> RoutePool:
    return RoutePool._make(array.copy() for array in pool)


def bundle_of(tours: Sequence[Tour]) -> Bundle:
    entries = np.zeros(len(tours), ENTRY)
    entries["type_id"], entries["size"] = [t.type_id for t in tours], [len(t.stops) for t in tours]
    entries["start"] = np.cumsum(entries["size"] + 2) - entries["size"] - 2
    return Bundle(entries, np.array([i for tour in tours for i in (0, *tour.stops, 0)], np.int32))


def joined(bundles: Sequence[Bundle]) -> Bundle:
    entries, stops = (np.concatenate(part) for part in zip(*bundles, strict=True))
    entries["start"] = np.cumsum(entries["size"] + 2) - entries["size"] - 2
    return Bundle(entries.astype(ENTRY), stops)


def keys_of(routes: Bundle) -> Integers:
    """Equal for routes to the same customers."""
    keys = _customer_keys(int(routes.stops.max(initial=0)))[routes.stops]
    return np.bitwise_xor.reduceat(keys, routes.entries["start"]) if len(keys) else keys


def tours_in(routes: Bundle, indices: Integers, types: Integers) -> list[Tour]:
    spans = routes.entries[["start", "size"]][indices].tolist()
    paths = (tuple(routes.stops[at + 1 : at + 1 + size].tolist()) for at, size in spans)
    return list(map(Tour, types.tolist(), paths))


class Ledger:
    """Remembers the routes that have been sent, and their costs."""

    def __init__(self) -> None:
        self._costs: dict[tuple[int, int], float] = {}

    def news_in(self, routes: Bundle, most: int) -> Bundle:
        """Those that are new or cheaper, from the best plans first. They then count as sent."""
        if len(self._costs) > POOL_ROUTES:  # the receiver has forgotten some, too
            self._costs.clear()
        entries = routes.entries[np.argsort(routes.entries["plan_cost"], kind="stable")]
        figures = entries[["key", "type_id", "cost"]].tolist()
        is_new = [
            c < self._costs.get((key, type_id), np.inf) * (1 - 1e-12) for key, type_id, c in figures
        ]
        entries = entries[np.array(is_new, bool)][:most]
        self._costs |= {
            (k, type_id): c for k, type_id, c in entries[["key", "type_id", "cost"]].tolist()
        }
        lengths = entries["size"] + 2
        starts = np.cumsum(lengths) - lengths
        stops = routes.stops[
            np.repeat(entries["start"] - starts, lengths) + np.arange(lengths.sum())
        ]
        entries["start"] = starts
        return Bundle(entries, stops)


@kernel
def add_entries(pool: RoutePool, entries: Records, stops: Places) -> None:
    for entry in entries:
        path = stops[entry["start"] : entry["start"] + entry["size"] + 2]
        add_route(pool, path, entry["type_id"], entry["cost"], entry["plan_cost"], entry["origin"])


@subroutine
def add_route(
    pool: RoutePool, path: Places, type_id: int, cost: float, plan_cost: float, origin: int
) -> None:
    """Record a feasible route; `path` starts and ends at the depot. A full pool takes no more."""
    size = len(path) - 2
    key = 0
    for customer in path:
        key ^= pool.customer_keys[customer]
    mask = len(pool.table) - 1
    slot = (key + 7919 * type_id) & mask
    while pool.table[slot]:
        entry = pool.entries[pool.table[slot] - 1]
        if entry["key"] == key and entry["type_id"] == type_id and entry["size"] == size:
            break
        slot = (slot + 1) & mask

    if not pool.table[slot]:
        routes, stops = pool.filled[_ROUTES], pool.filled[_STOPS]
        if routes == len(pool.entries) or stops + len(path) > len(pool.stops):
            return
        entry = pool.entries[routes]
        entry["key"], entry["type_id"], entry["start"], entry["size"] = key, type_id, stops, size
        entry["cost"] = entry["plan_cost"] = np.inf
        pool.table[slot] = pool.filled[_ROUTES] = routes + 1
        pool.filled[_STOPS] += len(path)

    entry = pool.entries[pool.table[slot] - 1]
    entry["plan_cost"] = min(entry["plan_cost"], plan_cost)
    if cost < entry["cost"] * (1 - 1e-12):  # not the same route driven backwards
        entry["cost"], entry["origin"] = cost, origin
        for position in range(len(path)):
            pool.stops[entry["start"] + position] = path[position]
