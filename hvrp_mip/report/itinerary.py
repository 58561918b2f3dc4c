"""A checked plan as its readers want it: call by call, and in a few words."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import counted
from hvrp_mip.core.loads import amount_in, has_amount, load_text
from hvrp_mip.core.messages import money
from hvrp_mip.core.plan import PricedRoute, Result, TakenBreak, Total
from hvrp_mip.core.problem import Customer, Depot, Problem
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import exact, plain

_WEAK_GAP = 0.1


class Call(NamedTuple):
    """Loads have one amount for each of the problem's measures, and take in the shipments."""

    activity: str  # start, reload, end; or deliver, collect, or deliver and collect
    place: Depot | Customer
    stop: int  # counts the customers so far, and then the end
    trip: int
    window: Window | None  # of several, the one that is used
    breaks: Sequence[TakenBreak]
    arrival: float | None = None
    start: float | None = None  # of service or of loading, if there is any
    finish: float | None = None
    departure: float | None = None
    delivered: tuple[float, ...] = ()
    collected: tuple[float, ...] = ()
    on_board: tuple[float, ...] = ()  # on leaving
    shipments: Sequence[Shipment] = ()
    distance: float | None = None  # of the leg that leads here
    road: str | None = None

    @property
    def is_customer(self) -> bool:
        return isinstance(self.place, Customer)

    def shipments_text(self, name: Callable[[str], str] = str) -> str:
        return "; ".join(
            f"collect {load_text(own.amount)} for {name(own.destination)}"
            if own.origin == self.place.id
            else f"deliver {load_text(own.amount)} from {name(own.origin)}"
            for own in self.shipments
        )


def itineraries(result: Result) -> list[list[Call]]:
    places, shipments = {place.id: place for place in result.problem.places}, defaultdict(list)
    for shipment in result.problem.shipments:
        shipments[shipment.origin].append(shipment)
        shipments[shipment.destination].append(shipment)
    return [list(_calls(result.problem, route, places, shipments)) for route in result.routes]


def _calls(
    problem: Problem,
    route: PricedRoute,
    places: Mapping[str, Depot | Customer],
    shipments: Mapping[str, Sequence[Shipment]],
) -> Iterator[Call]:
    vehicle = next(v for v in problem.vehicle_types if v.name == route.vehicle_type)
    home, stop, trip = problem.depots[problem.depot_row(vehicle)], 0, 1
    loading, start = home.service_time, route.start

    def total(*loads: Any) -> tuple[float, ...]:
        return tuple(float(sum(exact(amount_in(x, m)) for x in loads)) for m in problem.measures)

    def call_at(position: int, activity: str, place: Depot | Customer) -> Call:
        breaks = [rest for rest in route.breaks if rest.position == position]
        call = Call(activity, place, stop, trip, place.window, breaks)
        if position:
            call = call._replace(distance=route.legs[position - 1], road=route.roads[position - 1])
        return call

    def loaded(call: Call, start: float) -> Call:
        return call._replace(start=start, finish=start + loading) if loading else call

    call = call_at(0, "start", home)._replace(departure=route.departure)
    for rest in call.breaks:
        if rest.start < start + loading - DURATION_TOLERANCE:  # so it comes before the loading
            start = rest.start + rest.duration
    yield (call := loaded(call, start)._replace(on_board=total(route.loads[0])))
    for index, place in enumerate(places[name] for name in route.stops):
        before, start = call.on_board, route.starts[index]
        if isinstance(place, Depot):
            trip += 1
            call = loaded(call_at(index + 1, "reload", place), start)
        else:
            stop, own = stop + 1, shipments.get(place.id, ())
            unloads = [place.demand, *(s.amount for s in own if s.destination == place.id)]
            loads = [place.pickup, *(s.amount for s in own if s.origin == place.id)]
            delivers, collects = (has_amount(first) or more for first, *more in (unloads, loads))
            activity = "deliver and " * bool(delivers) + "collect" if collects else "deliver"
            window = next(w for w in reversed(place.all_windows) if w[0] <= start)
            call = call_at(index + 1, activity, place)._replace(
                window=place.window if window == ANY_TIME else window,
                start=start,
                finish=start + place.service_by(vehicle),
                delivered=total(*unloads),
                collected=total(*loads) if collects else (),
                shipments=own,
            )
        if route.loads[index + 1 :]:
            on_board = total(route.loads[index + 1])
        else:  # an open route ends here
            changes = zip(before, call.delivered, total(*loads), strict=True)
            on_board = tuple(float(exact(had) - exact(off) + exact(on)) for had, off, on in changes)
        arrival, departure = route.arrivals[index], route.departures[index]
        yield (call := call._replace(arrival=arrival, departure=departure, on_board=on_board))
    if (row := problem.end_row(vehicle)) is not None:
        end, stop = problem.depots[row], stop + 1
        driving = problem.travel_time(route.stops[-1], end.id, route.roads[-1], vehicle.name)
        call = call_at(len(route.stops) + 1, "end", end)
        yield call._replace(arrival=route.departures[-1] + driving)


def is_weak(gap: float | None) -> bool:
    """Whether the gap says more about the bound than about the plan, so that reports omit it."""
    return gap is not None and gap > _WEAK_GAP


def outcome_text(result: Result) -> str:
    """What follows the status."""
    if result.cost is None:
        text = result.reason or ""
    else:
        text = f"cost {money(result.cost)}, {counted(len(result.routes), 'route')}, checked"
    if result.lower_bound is not None and is_weak(result.gap):
        text += f"; the lower bound {money(result.lower_bound)} is too weak to judge the plan by"
    elif result.lower_bound is not None and result.status != "optimal":
        text += f"; lower bound {money(result.lower_bound)}"
        if result.gap is not None:
            excess = math.ceil(1000 * result.gap / (1 - result.gap)) / 10
            text += f", gap {result.gap:.2%}: at most {excess:g}% above optimal"
    if result.cost is not None and result.reason:
        text += f"; {result.reason}"
    return text


def range_text(at_least: float | None, at_most: float | None) -> str:
    if at_most is None:
        return f"at least {at_least:,.10g}" if at_least else "no limit"
    if at_least == at_most:
        return f"exactly {at_most:,.10g}"
    return f"{at_least:,.10g} to {at_most:,.10g}" if at_least else f"at most {at_most:,.10g}"


def total_rows(totals: Sequence[Total]) -> list[tuple[str, str, str]]:
    """Each one's name, value and limits."""
    return [(t.name, _total_text(t), range_text(t.at_least, t.at_most)) for t in totals]


def _total_text(total: Total) -> str:
    """With more digits where few would put it on a limit, or on the wrong side of one."""
    limits = [limit for limit in (total.at_least, total.at_most) if limit is not None]
    is_close = any(math.isclose(total.value, limit, rel_tol=1e-4) for limit in limits)
    return f"{total.value:,.{10 if is_close or total.value >= 1e5 else 6}g}"


def distance_basis(problem: Problem) -> str | None:
    """How distances were estimated, if they were."""
    if problem.roads or problem.is_planar or not problem.customers:
        return None
    factors = sorted({vehicle.detour for vehicle in problem.vehicle_types})
    shown = " to ".join(dict.fromkeys(plain(factor) for factor in (factors[0], factors[-1])))
    return f"straight-line km with a detour factor of {shown}"
