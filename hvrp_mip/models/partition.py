"""The set-partitioning model (S) of Peng, Cohn, Gusikhin and Perner, over given routes.

    minimise    sum of cost[r] * drive[r]
    subject to  the routes that visit a customer are driven once in all    (visit_once)
                vehicles[k] is the number of routes driven by kind k       (count_vehicles)
                0 <= vehicles[k] <= the number available,  drive[r] binary

`vehicles` is implied, but gives the solver the fleet mix to branch on.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import pyomo.core as pyo

from hvrp_mip.arrays import Tour


def partition_model(tours: Sequence[Tour], costs: Sequence[float], fleet: Sequence[int]) -> Any:
    """Every customer must be on some tour. `fleet` has the number of vehicles of each kind."""
    visiting, driven_by = defaultdict(list), defaultdict(list)
    for route, (kind, stops) in enumerate(tours):
        driven_by[kind].append(route)
        for customer in stops:
            visiting[customer].append(route)

    model = pyo.ConcreteModel("set partitioning")
    model.routes = pyo.RangeSet(0, len(tours) - 1)
    model.customers = pyo.Set(initialize=sorted(visiting))
    model.kinds = pyo.Set(initialize=sorted(driven_by))
    model.drive = pyo.Var(model.routes, domain=pyo.Binary)
    model.vehicles = pyo.Var(model.kinds, domain=pyo.Integers, bounds=lambda _, k: (0, fleet[k]))
    drive = list(model.drive.values())

    def visit_once(model: Any, customer: int) -> Any:
        return sum(drive[route] for route in visiting[customer]) == 1

    def count_vehicles(model: Any, kind: int) -> Any:
        return sum(drive[route] for route in driven_by[kind]) == model.vehicles[kind]

    model.total_cost = pyo.Objective(expr=sum(c * x for c, x in zip(costs, drive, strict=True)))
    model.visit_once = pyo.Constraint(model.customers, rule=visit_once)
    model.count_vehicles = pyo.Constraint(model.kinds, rule=count_vehicles)
    return model


def set_start(model: Any, tours: Sequence[Tour], chosen: Collection[int]) -> None:
    for route, variable in model.drive.items():
        variable.value = int(route in chosen)
    for kind, variable in model.vehicles.items():
        variable.value = sum(tours[route].kind == kind for route in chosen)


def chosen_tours(model: Any, tours: Sequence[Tour]) -> list[Tour]:
    return [tours[route] for route, variable in model.drive.items() if variable.value > 0.5]
