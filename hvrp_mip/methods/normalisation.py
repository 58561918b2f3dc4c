"""An equivalent problem whose numbers are of like size, for the methods to work on.

A cost of 1e9 for a vehicle or for a skipped customer only says "this matters first", and hides
the driving from every tolerance. Any amount above all lesser costs together ranks the plans in the
same order, so the least such amount stands in for it. And a clock that shows Unix time is reset.
"""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.errors import InputError
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import Floats, exact
from hvrp_mip.evaluation import legs

_MIN_SHRINKAGE = 8  # a cost that would shrink by a smaller factor does no harm
_MAX_AMOUNTS_TRIED = 20  # as units
_LATE_CLOCK = 1e5  # before this, the clock's rounding errors are far below any tolerance


class _Tier(NamedTuple):
    """Costs that come in whole units, of which one outweighs all lesser costs."""

    unit: float
    stand_in: float  # for one unit
    most_below: float  # the lesser costs of a plan, in the normalised problem


@dataclass(frozen=True)
class Normalisation:
    """The way back from the normalised problem. Both have the same plans, in the same ranking."""

    given: Problem | None = None
    tiers: tuple[_Tier, ...] = ()  # the largest first
    origin: float = 0.0  # of the clock

    def given_cost(self, cost: float) -> float:
        """For the cost of a plan, or for a bound on it."""
        total = 0.0
        for unit, stand_in, most_below in self.tiers if cost < math.inf else ():
            count, cost = divmod(cost, stand_in)
            if cost > most_below:  # no plan lies between this and the next whole unit
                count, cost = count + 1, 0.0
            total += count * unit
        return total + cost


def normalised(given: Problem, keep_clock: bool = False) -> tuple[Problem, Normalisation]:
    """An ordinary problem stays the same object."""
    is_trivial = not (given.customers and usable_types(given))
    if is_trivial or support.unsupported(given, support.NORMALISATION):
        return given, Normalisation(given)
    problem, tiers = _with_stand_ins(given)
    if not keep_clock and (origin := _clock_origin(given)):
        with suppress(InputError):  # rounding may push a break past the very end of its shift
            return _earlier(problem, origin), Normalisation(given, tuple(tiers), origin)
    return problem, Normalisation(given, tuple(tiers))


def _with_stand_ins(problem: Problem) -> tuple[Problem, list[_Tier]]:
    size = len(problem.customers)
    uses = Counter(c.skip_cost for c in problem.customers if c.skip_cost)
    for vehicle in usable_types(problem):
        uses[vehicle.fixed_cost] += min(vehicle.count or size, size)
    rates = _rates(problem)
    if max(uses) <= _MIN_SHRINKAGE * _ways_out(problem, rates).sum():  # the quick, usual case
        return problem, []
    driving = _most_on_legs(problem, rates) + _most_on_waiting(problem)
    least = driving or min(filter(None, uses))
    new, tiers = _shrunk({amount: exact(amount) for amount in uses}, uses, least)
    if not tiers:
        return problem, []
    customers = [
        replace(c, skip_cost=new[c.skip_cost]) if c.skip_cost else c for c in problem.customers
    ]
    fleet = [replace(v, fixed_cost=new.get(v.fixed_cost, 0.0)) for v in problem.vehicle_types]
    return replace(problem, customers=customers, vehicle_types=fleet), tiers


def _shrunk(
    amounts: Mapping[float, Fraction], uses: Mapping[float, int], driving: float
) -> tuple[dict[float, float], list[_Tier]]:
    """Split each amount into whole units and a rest, which is then split likewise."""

    def most_with(costs: Mapping[float, float] | Mapping[float, Fraction]) -> float:
        return (driving + math.fsum(float(costs[key]) * uses[key] for key in costs)) * (1 + 1e-9)

    for unit in _likely_units(set(amounts.values()), _MIN_SHRINKAGE * driving):
        rests = {key: amount % unit for key, amount in amounts.items()}
        if most_with(rests) >= unit:
            continue
        whole = unit * math.gcd(*(amount // unit for amount in amounts.values()))
        lesser, tiers = _shrunk(rests, uses, driving)
        stand_in = 2.0 ** math.ceil(math.log2(1.1 * most_with(lesser)))
        if whole >= _MIN_SHRINKAGE * stand_in:
            new = {key: amounts[key] // whole * stand_in + lesser[key] for key in amounts}
            return new, [_Tier(float(whole), stand_in, most_with(lesser)), *tiers]
    return {key: float(amount) for key, amount in amounts.items()}, []


def _likely_units(amounts: set[Fraction], least: float) -> list[Fraction]:
    """The amounts themselves and the powers of ten, the largest first."""
    large = sorted(amount for amount in amounts if amount > least)
    powers = range(math.ceil(math.log10(least)), int(math.log10(large[-1])) + 1) if large else ()
    tens = (Fraction(10) ** power for power in powers)
    return sorted({*large[:_MAX_AMOUNTS_TRIED], *tens}, reverse=True)


def _rates(problem: Problem) -> dict[legs.Profile, float]:
    """Each profile's largest factor, as if all types returned and could serve anyone.

    A type with trips and an end depot has a second profile, for the legs to its own depot.
    """
    rates: dict[legs.Profile, float] = {}
    for vehicle in usable_types(problem):
        profile, rate = legs.profile_of(problem, legs.at_dearest_rates(problem, vehicle))
        for end in {profile.end_depot, profile.end_depot if vehicle.max_trips == 1 else None}:
            own = profile._replace(returns=True, barred=(), end_depot=end)
            rates[own] = max(rate, rates.get(own, 0.0))
    return rates


def _dearest(problem: Problem, rates: Mapping[legs.Profile, float], rows: slice) -> Floats:
    """The legs that leave `rows`, on the dearest road and profile; 0 where there is no arc."""
    dearest = np.zeros((1, 1))
    for profile, rate in rates.items():
        for road in profile.roads:
            cost = legs.leg_figures(problem, profile, road, rows).cost
            dearest = np.maximum(dearest, rate * np.where(cost < np.inf, cost, 0.0))
    return dearest


def _ways_out(problem: Problem, rates: Mapping[legs.Profile, float]) -> Floats:
    return _dearest(problem, rates, slice(1))


def _most_on_legs(problem: Problem, rates: Mapping[legs.Profile, float]) -> float:
    """No plan pays more for its legs, service included."""
    size, out = len(problem.customers), float(_ways_out(problem, rates).sum())
    if problem.roads or any(profile.end_depot is not None for profile in rates):
        blocks = (_dearest(problem, rates, rows) for rows in legs.row_blocks(size + 1))
        return out + float(np.concatenate([block.max(axis=1) for block in blocks])[1:].sum())
    # No straight leg is longer than the way round by the depot, but for three roundings.
    service = math.fsum(np.max([legs.services_of(problem, t)[1:] for t in rates], axis=0))
    rounding = 1.5 * size * (problem.rounding != "none")
    return 2 * out + max(
        rate * t.per_time * (service + rounding * 60 / (t.speed or 60))
        + rate * t.per_distance * rounding
        for t, rate in rates.items()
    )


def _tightest_hours(problem: Problem) -> tuple[float, float]:
    """The last opening and the first closing of any place, shift or break."""
    fleet, customers = usable_types(problem), problem.customers
    windows = [depot.window or ANY_TIME for depot in problem.depots]
    windows += [vehicle.window or ANY_TIME for vehicle in fleet]
    windows += [window for customer in customers for window in customer.all_windows]
    windows += [(customer.release_time, math.inf) for customer in customers]
    windows += [rest.window for vehicle in fleet for rest in vehicle.breaks]
    opens, closes = zip(*windows, strict=True)
    return max(opens), min(closes)


def _most_on_breaks(problem: Problem) -> float:
    """The time that one route may spend on them."""
    return max(sum(rest.duration for rest in v.breaks) for v in usable_types(problem))


def _most_on_waiting(problem: Problem) -> float:
    """A vehicle that can wait at home does, until a window is about to close. Breaks count too."""
    last_opening, first_closing = _tightest_hours(problem)
    rate = max(legs.at_dearest_rates(problem, v).cost_per_time for v in usable_types(problem))
    standing = max(0.0, last_opening - first_closing) + _most_on_breaks(problem)
    return len(problem.customers) * rate * standing


def _clock_origin(problem: Problem) -> float:
    """A time before which no vehicle may leave, or needs to; 0 unless that is late."""
    latest = min(_tightest_hours(problem))
    if latest < _LATE_CLOCK:
        return 0.0
    clocks = {profile._replace(per_distance=0.0, per_time=1.0): 1.0 for profile in _rates(problem)}
    limit = max(map(legs.longest_route, usable_types(problem)))
    rests = _most_on_breaks(problem)
    needed = latest - min(limit, _most_on_legs(problem, clocks)) - rests - 1
    allowed = min((depot.window or ANY_TIME)[0] for depot in problem.depots)
    # Breaks that could be over before a route starts still can.
    origin = float(math.floor(min(latest, max(allowed, needed)) - rests))
    return origin if origin >= _LATE_CLOCK else 0.0


def _earlier(problem: Problem, origin: float) -> Problem:
    def moment(time: float) -> float:
        return max(0.0, float(exact(time) - exact(origin))) if 0 < time < math.inf else time

    def span(window: Window) -> Window:
        return moment(window[0]), moment(window[1])

    customers = [
        replace(
            c,
            window=c.window and span(c.window),
            windows=c.windows and [*map(span, c.windows)],
            release_time=moment(c.release_time),
        )
        for c in problem.customers
    ]
    fleet = [
        replace(
            v,
            window=v.window and span(v.window),
            breaks=[replace(rest, window=span(rest.window)) for rest in v.breaks if v.count != 0],
        )
        for v in problem.vehicle_types
    ]
    depots = [replace(d, window=d.window and span(d.window)) for d in problem.depots]
    return replace(problem, customers=customers, vehicle_types=fleet, depots=depots)
