"""The rules in `support.RICH`, as the kernels read them.

A 0 inside a path is a reload. The legs have a last column for the way to it, since column 0 is the
route's end. Their times are of driving alone, because a break may part that from the service.
"""

import math
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.constraints import tied_by_shipments
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.times import ANY_TIME
from hvrp_mip.core.validation import Floats, Integers, exact
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.constraint_arrays import CLOSES, COST, TIME, SideConstraints

LENGTH, EARLIEST_START, LATEST_END = 2, 3, 4  # of a break, after `OPENS` and `CLOSES`
_GRACE = DURATION_TOLERANCE / 2  # for rounding errors, well inside the checker's tolerance
_MAX_TOTAL_LOAD, _NO_LIMIT = 2**60, 2**62

# The last is what shipments add at a place, or take off.
_AMOUNT = np.dtype([(name, np.int64) for name in ("delivery", "pickup", "shipped")])
# Of the legs to and from a customer. Small, since a scan of a route waits mostly for memory.
_COSTS = np.dtype([("to", np.float32), ("from", np.float32)])
_TYPE = np.dtype(
    [
        *((name, np.int64) for name in ("profile", "max_stops", "max_trips", "breaks")),
        ("end_window", np.int64),  # a row of `windows`
        ("is_real", np.int64),
        ("is_timed", np.int64),
        ("minds_duration", np.int64),  # otherwise only the earliest timetable matters
        ("pays_for_load", np.int64),
        *((name, np.float64) for name in ("fixed_cost", "rate", "per_time", "per_overtime")),
        *((name, np.float64) for name in ("regular_time", "time_allowed", "max_distance")),
        ("leave_by", np.float64),
    ],
    align=True,
)
_PLACE = np.dtype(
    [
        ("first_window", np.int32),
        ("end_window", np.int32),
        ("next_member", np.int32),  # a ring through its group
        ("next_linked", np.int32),  # a ring through all whom shipments tie to one route
        ("ring", np.int32),  # the least of those, or 0 without a shipment
        ("partner", np.int32),  # the other end of one of its shipments; negative if that is earlier
        ("first_link", np.int32),
        ("end_link", np.int32),
        ("release", np.float64),
        ("skip_cost", np.float64),  # of its whole ring
    ],
    align=True,
)


class RichRules(NamedTuple):
    legs: Floats  # as in `SideConstraints`
    roads: Floats
    costs: NDArray[Any]  # [profile, customer, other place]
    types: NDArray[Any]
    places: NDArray[Any]
    service: Floats  # [profile, place]
    windows: Floats  # [window, end]; the first is any time
    breaks: Floats  # [type, breaks so far, figure]: the next one, and the route's limits
    links: Integers  # whom shipments put later than a place; or, if negative, earlier
    amounts: NDArray[Any]  # [measure, place]
    capacity: Integers  # [type, measure]
    load_rates: Floats  # [type, measure]: the cost per unit of load and distance
    load_weights: Floats  # [measure]: a unit of overload, as one in the first measure
    count_weight: float  # and likewise a stop or a trip too many
    short_time: float
    legs_per_unit: float
    has_choices: bool  # of windows, or of the places for breaks
    has_releases: bool
    has_shipments: bool


class Loads(NamedTuple):
    """Whole numbers. Past 18 digits they are rounded, so that what fits here fits in fact."""

    amounts: NDArray[Any]  # [place, measure]
    capacity: Integers
    rates: Floats

    @property
    def sizes(self) -> Integers:
        """[place, measure]"""
        return np.abs([self.amounts[name] for name in _AMOUNT.names or ()]).max(axis=0)


def whole_loads(problem: Problem, vehicles: Sequence[VehicleType]) -> Loads:
    """The measure that fills the most vehicles comes first."""
    parts = [_loads_in(problem, vehicles, measure) for measure in problem.measures]
    parts.sort(key=lambda own: -own.sizes.sum() / max(1, own.capacity[0].max()))
    return Loads(*(np.concatenate(part, axis=1) for part in zip(*parts, strict=True)))


def _loads_in(problem: Problem, vehicles: Sequence[VehicleType], measure: str) -> Loads:
    customers, rows = problem.customers, _rows(problem)
    given = [*(c.demand for c in customers), *(c.pickup for c in customers)]
    figures = [
        exact(amount_in(x, measure)) for x in (*given, *(s.amount for s in problem.shipments))
    ]
    scale = exact(1.0) * math.lcm(*(figure.denominator for figure in figures))
    scale /= sum(figures) * scale // _MAX_TOTAL_LOAD + 1
    whole = [math.ceil(figure * scale) for figure in figures]
    amounts = np.zeros((len(customers) + 1, 1), _AMOUNT)
    amounts["delivery"][1:, 0], amounts["pickup"][1:, 0] = np.reshape(whole[: len(given)], (2, -1))
    for shipment, amount in zip(problem.shipments, whole[len(given) :], strict=True):
        amounts["shipped"][rows[shipment.origin]] += amount
        amounts["shipped"][rows[shipment.destination]] -= amount
    rooms = [exact(amount_in(v.capacity, measure)) for v in vehicles]
    capacity = [
        [sum(whole) if isinstance(v, legs.Skipping) or room >= sum(figures) else int(room * scale)]
        for v, room in zip(vehicles, rooms, strict=True)
    ]
    rates = [[amount_in(v.cost_per_load_distance, measure) / scale] for v in vehicles]
    return Loads(amounts, np.array(capacity, np.int64), np.array(rates, float))


def _rows(problem: Problem) -> dict[str, int]:
    return {customer.id: row for row, customer in enumerate(problem.customers, 1)}


def translate_rich_rules(
    problem: Problem,
    vehicles: Sequence[VehicleType],
    profiles: list[legs.Profile],
    constraints: SideConstraints,
    loads: Loads,
) -> RichRules:
    """The legs of `constraints` must have the column for reloads. Their times change in place."""
    service = np.array([legs.services_of(problem, profile) for profile in profiles])
    for view, figures in enumerate(constraints.legs):
        times = figures[..., TIME]
        np.maximum(0.0, times - service[view % len(profiles), :, None], out=times)
    constraints.roads[..., TIME] -= service[:, :, None, None]
    cost = constraints.legs[: len(profiles), :, :-1, COST]
    costs = np.empty(cost.shape, _COSTS)
    with np.errstate(over="ignore"):
        costs["from"], costs["to"] = cost, cost.transpose(0, 2, 1)
    windows = [ANY_TIME, *(w for customer in problem.customers for w in customer.all_windows)]
    types = np.zeros(len(vehicles), _TYPE)
    for own, vehicle, rates in zip(types, vehicles, loads.rates, strict=True):
        _describe(own, problem, vehicle, profiles)
        own["end_window"], own["pays_for_load"] = len(windows), rates.any()
        row = problem.end_row(vehicle)
        windows.append(ANY_TIME if row is None else problem.depots[row].window or ANY_TIME)
    places, links = _places(problem)
    sizes = loads.sizes.mean(axis=0)
    return RichRules(
        legs=constraints.legs,
        roads=constraints.roads,
        costs=costs,
        types=types,
        places=places,
        service=service,
        windows=np.array(windows) + np.array([0.0, _GRACE]),
        breaks=_breaks(problem, vehicles),
        links=links,
        amounts=loads.amounts.T.copy(),
        capacity=loads.capacity,
        load_rates=loads.rates,
        load_weights=max(1.0, sizes[0]) / np.maximum(1e-9, sizes),
        count_weight=max(1.0, float(sizes[0])),
        short_time=constraints.short_time,
        legs_per_unit=constraints.legs_per_unit,
        has_choices=len(windows) > len(places) + len(types) or bool(types["breaks"].any()),
        has_releases=bool(places["release"].any()),
        has_shipments=bool(problem.shipments),
    )


def _describe(
    own: Any, problem: Problem, vehicle: VehicleType, profiles: list[legs.Profile]
) -> None:
    profile, own["rate"] = legs.profile_of(problem, vehicle)
    own["profile"], own["breaks"] = profiles.index(profile), len(vehicle.breaks)
    for limit in ("max_stops", "max_trips"):
        most = getattr(vehicle, limit)
        own[limit] = _NO_LIMIT if most is None else min(most, _NO_LIMIT)
    own["fixed_cost"], own["per_time"] = vehicle.fixed_cost, vehicle.cost_per_time
    own["per_overtime"], own["time_allowed"] = vehicle.cost_per_overtime, legs.time_allowed(vehicle)
    own["regular_time"] = vehicle.max_duration if vehicle.max_overtime else math.inf
    reach = math.inf if vehicle.max_distance is None else vehicle.max_distance
    own["max_distance"] = reach + 0.999 * DURATION_TOLERANCE
    own["leave_by"] = (problem.depots[profile.depot].window or ANY_TIME)[CLOSES] + _GRACE
    is_totalled = any(total.total == "duration" for total in problem.totals)
    own["minds_duration"] = is_totalled or own["per_time"] > 0 or vehicle.max_duration is not None
    own["is_real"] = is_real = not isinstance(vehicle, legs.Skipping)
    own["is_timed"] = is_real and (own["minds_duration"] or problem.has_windows)


def _breaks(problem: Problem, vehicles: Sequence[VehicleType]) -> Floats:
    """A route that starts after some breaks starts later; one that ends before some, earlier."""
    table = np.zeros((len(vehicles), 1 + max(len(v.breaks) for v in vehicles), 5))
    for rows, vehicle in zip(table, vehicles, strict=True):
        begins, ends = vehicle.window or ANY_TIME
        opening = (problem.depots[problem.depot_row(vehicle)].window or ANY_TIME)[0]
        rows[:, EARLIEST_START], rows[:, LATEST_END] = max(begins, opening), ends + _GRACE
        rested, due = 0.0, math.inf
        for taken, rest in enumerate(vehicle.breaks):
            rows[taken, :EARLIEST_START] = rest.window[0], rest.window[1] + _GRACE, rest.duration
            rested = max(rested, rest.window[0]) + rest.duration
            rows[taken + 1, EARLIEST_START] = max(begins, opening, rested)
        for row in rows[: len(vehicle.breaks)][::-1]:
            due = min(row[CLOSES], due - row[LENGTH])
            row[LATEST_END] = min(row[LATEST_END], due)
    return table


def _places(problem: Problem) -> tuple[NDArray[Any], Integers]:
    """And their links."""
    customers, rows = problem.customers, _rows(problem)
    places = np.zeros(len(customers) + 1, _PLACE)
    places["end_window"] = np.cumsum([1, *(len(c.all_windows) for c in customers)])
    places["first_window"][1:] = places["end_window"][:-1]
    places["release"][1:] = [customer.release_time for customer in customers]
    places["skip_cost"][1:] = [math.inf if c.skip_cost is None else c.skip_cost for c in customers]
    places["next_member"] = places["next_linked"] = np.arange(len(places))
    for group in problem.groups.values():
        members = [rows[member.id] for member in group]
        places["next_member"][members] = np.roll(members, 1)
    for ring in tied_by_shipments(problem.shipments):
        members = [rows[name] for name in ring]
        places["next_linked"][members], places["ring"][members] = np.roll(members, 1), min(members)
        places["skip_cost"][members] = places["skip_cost"][members].sum()
    earlier: dict[int, set[int]] = {}
    for shipment in problem.shipments:
        origin, destination = rows[shipment.origin], rows[shipment.destination]
        places["partner"][[origin, destination]] = destination, -origin
        earlier.setdefault(destination, set()).add(origin)
    for row in TopologicalSorter(earlier).static_order():
        earlier[row] = {x for own in earlier.get(row, ()) for x in (own, *earlier[own])}
    pairs = sorted(p for row in earlier for own in earlier[row] for p in ((own, row), (row, -own)))
    owners, links = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    for name, side in (("first_link", 0), ("end_link", 1)):
        places[name] = np.searchsorted(owners, np.arange(len(places)) + side)
    return places, links
