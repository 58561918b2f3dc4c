"""A problem in the papers' notation: nodes, arcs and types, under the user's own ids and names."""

import math
from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import legs
from hvrp_mip.models.near_ties import smaller_unit

Arc = tuple[str, str, str, str]  # from, to, road, vehicle type
# Pyomo hands indices back as plain tuples, so an arc's parts cannot be attributes.
tail, head, road_of, type_of = map(itemgetter, range(4))

_AMPLE = 10  # times the total demand; a capacity beyond this would only hurt the numbers
_EXACT_DECIMALS = 5
_EXACT_SUMS = 2.0**50  # floats add whole numbers exactly up to here


def total(terms: Iterable[Any]) -> Any:
    """Like `sum`, but still a Pyomo expression if there are no terms."""
    return LinearExpression(list(terms))


class Graph:
    """The multigraph, with a copy of each arc for each type that some route could drive on it.

    Only the types in `time_limit` have times: for the others, every `time` is 0.
    """

    def __init__(self, problem: Problem) -> None:
        vehicles = usable_types(problem)
        self.problem = problem
        self.nodes = [place.id for place in problem.places]
        self.depot, *self.customers = self.nodes
        self.types = [vehicle.name for vehicle in vehicles]
        (measure,) = problem.measures
        self.demand = {self.depot: 0.0} | {
            c.id: amount_in(c.demand, measure) for c in problem.customers
        }
        self.service = {self.depot: 0.0} | {c.id: c.service_time for c in problem.customers}
        self.total_demand = math.fsum(self.demand.values())
        self.capacity = {
            v.name: min(amount_in(v.capacity, measure), _AMPLE * self.total_demand)
            for v in vehicles
        }
        self.fixed_cost = {v.name: v.fixed_cost for v in vehicles}
        self.count = {v.name: min(v.count or math.inf, len(self.customers)) for v in vehicles}
        demands, capacities = legs.whole_loads(problem, vehicles)
        self.whole_demand = dict(zip(self.nodes, demands, strict=True))
        self.whole_capacity = dict(zip(self.types, capacities, strict=True))

        self.cost: dict[Arc, float] = {}  # includes the service at the node that it leaves
        self.time: dict[Arc, float] = {}  # driving only
        # What an arc adds to each sort of total that the problem has, always in the user's units.
        self.figures: dict[str | None, dict[Arc, float]] = {c.total: {} for c in problem.totals}
        self.time_limit: dict[str, float] = {}
        self.earliest_start: dict[tuple[str, str], float] = {}  # [node, type]: of driving on
        self.time_home: dict[tuple[str, str], float] = {}  # from arriving, at the least
        for vehicle in vehicles if self.customers else ():
            self._add_arcs(vehicle)

        self.arcs = list(self.cost)
        self._leaving, self._entering, self._between = (defaultdict(list) for _ in range(3))
        for arc in self.arcs:
            i, j, _, k = arc
            for vehicle_type in (k, None):
                self._leaving[i, vehicle_type].append(arc)
                self._entering[j, vehicle_type].append(arc)
                self._between[i, j, vehicle_type].append(arc)

    def spread_near_ties(self) -> None:
        """Restate loads and times, if that helps a solver. They then lose the user's units."""
        if loads := smaller_unit(self.whole_demand.values(), len(self.customers)):
            self.whole_demand = {i: loads.restated(d) for i, d in self.whole_demand.items()}
            self.whole_capacity = {k: loads.restated(c) for k, c in self.whole_capacity.items()}
            self.demand = {i: float(d) for i, d in self.whole_demand.items()}
            self.capacity = {k: float(c) for k, c in self.whole_capacity.items()}
            self.total_demand = math.fsum(self.demand.values())
        times = {*self.time.values(), *self.service.values()}
        is_exact = max(self.time_limit.values(), default=math.inf) < _EXACT_SUMS
        if not (is_exact and all(time.is_integer() for time in times)):
            return
        if clock := smaller_unit(set(map(int, times)), 2 * len(self.nodes)):
            tables: list[dict[Any, float]] = [self.time, self.service, self.time_limit]
            for table in (*tables, self.earliest_start, self.time_home):
                table |= {
                    key: float(clock.restated(int(time)))
                    for key, time in table.items()
                    if time < math.inf
                }

    def leaving(self, i: str, k: str | None = None) -> list[Arc]:
        """The arcs out of node `i`, for type `k` or for all types."""
        return self._leaving.get((i, k), [])

    def entering(self, j: str, k: str | None = None) -> list[Arc]:
        return self._entering.get((j, k), [])

    def between(self, i: str, j: str, k: str | None = None) -> list[Arc]:
        """The parallel arcs from `i` to `j`."""
        return self._between.get((i, j, k), [])

    def _add_arcs(self, vehicle: VehicleType) -> None:
        k, (profile, rate) = vehicle.name, legs.profile_of(self.problem, vehicle)
        cost, time, distance = legs.road_figures(self.problem, profile)
        demand = np.array(list(self.whole_demand.values()), object)
        usable = np.isfinite(cost) & (np.add.outer(demand, demand) <= self.whole_capacity[k])
        usable &= ~np.eye(len(demand), dtype=bool)
        service = np.array(list(self.service.values()))
        driving = np.zeros_like(time)

        longest_route = np.where(usable, time, 0.0).max(axis=(0, 2)).sum()
        if vehicle.max_duration is not None and vehicle.max_duration < longest_route:
            fastest = np.where(usable, time, np.inf).min(axis=0)
            there, home = legs.least_from_depot(fastest), legs.least_from_depot(fastest.T)
            usable &= there[:, None] + time + home <= legs.longest_route(vehicle)
            driving = time - service[:, None]
            self.time_limit[k] = _time_limit(vehicle.max_duration, time[usable])
            for row, node in enumerate(self.nodes):
                self.earliest_start[node, k] = float(there[row] + service[row])
                self.time_home[node, k] = float(home[row])

        starts, ends, roads = np.nonzero(usable.transpose(1, 2, 0))
        arcs = [
            (self.nodes[i], self.nodes[j], profile.roads[road], k)
            for i, j, road in zip(starts.tolist(), ends.tolist(), roads.tolist(), strict=True)
        ]
        self.cost.update(zip(arcs, (rate * cost[roads, starts, ends]).tolist(), strict=True))
        self.time.update(zip(arcs, driving[roads, starts, ends].tolist(), strict=True))
        legs_driven = roads, starts, ends
        added = {
            "vehicles": 1.0 * (starts == 0),
            "distance": distance[legs_driven],
            "duration": time[legs_driven],
        }
        for figure, by_arc in self.figures.items():
            by_arc.update(zip(arcs, added[figure or ""].tolist(), strict=True))


def _time_limit(limit: float, times: Floats) -> float:
    """With the checker's tolerance added, unless the times have too few decimals to use it."""
    numbers = np.append(times, limit)
    coarse = np.allclose(numbers, numbers.round(_EXACT_DECIMALS), rtol=1e-15, atol=1e-12)
    return limit if coarse else limit + DURATION_TOLERANCE
