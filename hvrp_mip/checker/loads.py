"""What a route carries on each leg; and its stops, trips and shipments, against their limits."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import counted, shown
from hvrp_mip.core.loads import Amounts, amount_in
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType
from hvrp_mip.core.validation import exact, plain

RULES = {"measures", "max_stops", "pickups", "trips", "shipments", "load_costs"}

Stops = Sequence[Customer | Depot]


class Cargo(NamedTuple):
    """Each load is a number, or numbers by measure."""

    loads: list[Any]  # on leaving the depot, and then each stop
    most: Any
    cost_per_distance: list[float]  # of carrying each of `loads`


class LoadChecker:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shipments: dict[str, list[Shipment]] = defaultdict(list)  # by each of their ends
        for shipment in problem.shipments:
            self._shipments[shipment.origin].append(shipment)
            self._shipments[shipment.destination].append(shipment)

    def carry(self, vehicle: VehicleType, stops: Stops) -> tuple[Cargo, list[str]]:
        """And the limits that it breaks."""
        loads, faults, rates = {}, [], [0.0] * (len(stops) + 1)
        for measure in self._problem.measures:
            on_board = self._on_board(stops, measure)
            loads[measure] = list(map(float, on_board))
            faults += _overloads(vehicle, stops, measure, on_board)
            if rate := amount_in(vehicle.cost_per_load_distance, measure):
                rates = [old + rate * load for old, load in zip(rates, loads[measure], strict=True)]
        faults += _count_faults(vehicle, stops) + self._shipment_faults(stops)
        if "" in loads:
            return Cargo(loads[""], max(loads[""]), rates), faults
        legs = zip(*loads.values(), strict=True)
        by_leg = [Amounts(dict(zip(loads, amounts, strict=True))) for amounts in legs]
        return Cargo(by_leg, Amounts({m: max(own) for m, own in loads.items()}), rates), faults

    def _on_board(self, stops: Stops, measure: str) -> list[Fraction]:
        """Shipments stay on board while the vehicle reloads."""

        def amount(load: Any) -> Fraction:
            return exact(amount_in(load, measure))

        demands = [amount(s.demand) if isinstance(s, Customer) else None for s in stops]
        loads, own, shipped, visited = [], Fraction(0), Fraction(0), set()
        for position, stop in enumerate([None, *stops]):
            if isinstance(stop, Customer):
                own -= demands[position - 1] or 0
                own += amount(stop.pickup) if stop.pickup else 0
                for shipment in self._shipments.get(stop.id, ()) if stop.id not in visited else ():
                    if shipment.origin == stop.id:
                        shipped += amount(shipment.amount)
                    elif shipment.origin in visited:
                        shipped -= amount(shipment.amount)
                visited.add(stop.id)
            else:
                trip = takewhile(lambda demand: demand is not None, demands[position:])
                own = sum(filter(None, trip), Fraction(0))
            loads.append(own + shipped if shipped else own)
        return loads

    def _shipment_faults(self, stops: Stops) -> list[str]:
        positions = {stop.id: position for position, stop in enumerate(stops)}
        own = (shipment for stop in stops for shipment in self._shipments.get(stop.id, ()))
        faults = []
        for ends in dict.fromkeys((shipment.origin, shipment.destination) for shipment in own):
            which = f"the shipment from {shown(ends[0])} to {shown(ends[1])}"
            if missing := [end for end in ends if end not in positions]:
                faults.append(f"{which} needs {shown(missing[0])} on the same route")
            elif positions[ends[0]] > positions[ends[1]]:
                faults.append(f"{which} is delivered before it is collected")
        return faults


def _overloads(
    vehicle: VehicleType, stops: Stops, measure: str, on_board: list[Fraction]
) -> list[str]:
    """The worst of each trip."""
    capacity, unit = amount_in(vehicle.capacity, measure), measure and f" {measure}"
    firsts = [0, *(leg for leg, stop in enumerate(stops, 1) if isinstance(stop, Depot))]
    faults = []
    for trip, (first, end) in enumerate(pairwise([*firsts, len(on_board)]), 1):
        leg = max(range(first, end), key=on_board.__getitem__)
        if on_board[leg] > exact(capacity):
            where = f" after {shown(stops[leg - 1].id)}" * (leg > first) if stops else ""
            where += f" on trip {trip}" * (len(firsts) > 1)
            faults.append(
                f"load {plain(on_board[leg])}{unit}{where} is over the capacity "
                f"{plain(capacity)}{unit} of {shown(vehicle.name)}"
            )
    return faults


def _count_faults(vehicle: VehicleType, stops: Stops) -> list[str]:
    reloads = sum(isinstance(stop, Depot) for stop in stops)
    return [
        f"it has {counted(count, noun)}, over the max_{noun}s {most} of {shown(vehicle.name)}"
        for noun, count, most in (
            ("stop", len(stops) - reloads, vehicle.max_stops),
            ("trip", reloads + 1, vehicle.max_trips),
        )
        if most is not None and count > most
    ]
