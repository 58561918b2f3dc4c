"""Customers as PyVRP's clients, groups and shipments, with their loads in whole numbers."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.checker.pyvrp_plans import clients_of
from hvrp_mip.core.constants import PYVRP_MAX_WEIGHT, pyvrp_ceiling
from hvrp_mip.core.errors import UnsupportedRuleError, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import exact
from hvrp_mip.formats.pyvrp_data.export_times import release_of, visit_times
from hvrp_mip.formats.pyvrp_data.package import load_pyvrp
from hvrp_mip.formats.pyvrp_data.scales import Quantity, Scale, sizes_of


class Loads(NamedTuple):
    """Each has an amount for each dimension, the last of which may count stops."""

    demands: list[list[int]]  # by customer
    pickups: list[list[int]]
    shipments: list[list[int]]
    capacities: list[list[int]]  # by type


def loads_of(problem: Problem, route_cost: float) -> Loads:
    fleet, customers, size = usable_types(problem), problem.customers, len(problem.customers)
    given = [c.demand for c in customers] + [c.pickup for c in customers]
    given += [shipment.amount for shipment in problem.shipments]
    dimensions = [
        ([amount_in(load, m) for load in given], [amount_in(v.capacity, m) for v in fleet])
        for m in problem.measures
    ]
    if any(vehicle.max_stops is not None for vehicle in fleet):
        stops = [size if v.max_stops is None else v.max_stops for v in fleet]
        dimensions.append(([1.0] * size + [0.0] * size, [float(count) for count in stops]))
    ceiling = pyvrp_ceiling(size) // len(dimensions)
    whole: list[list[int]] = [[] for _ in given]
    capacities: list[list[int]] = [[] for _ in fleet]
    for amounts, limits in dimensions:
        typical = sizes_of([np.array(amounts)]).typical
        loads = Quantity([amounts], typical, max([typical, *amounts]), ceiling)
        full_load = min(max(typical, *limits), sum(amounts) or math.inf)
        factor = Fraction(10) ** loads.penalisable(loads.scale(), route_cost / full_load).power
        for own, amount in zip(whole, amounts, strict=True):
            own.append(math.ceil(exact(amount) * factor))
        for own, limit in zip(capacities, limits, strict=True):
            own.append(min(math.floor(exact(limit) * factor), ceiling * PYVRP_MAX_WEIGHT))
    return Loads(whole[:size], whole[size : 2 * size], whole[2 * size :], capacities)


def clients_and_groups(
    problem: Problem, loads: Loads, time: Scale, cost: Scale
) -> tuple[list[Any], list[Any]]:
    """Each member of an optional group has its prize, which adds a constant to every plan."""
    pyvrp, clients = load_pyvrp(), list[Any]()
    indices = {customer.id: index for index, customer in enumerate(problem.customers)}
    numbers, members = dict[str, int](), defaultdict(list)  # by the id of a group's first member
    for customer, window in clients_of(problem):
        index, first, group = indices[customer.id], problem.first_of_group[customer.id], None
        if customer.group is not None or customer.all_windows[1:]:
            group = numbers.setdefault(first, len(numbers))
            members[first].append(len(clients))
        client = pyvrp.Client(
            len(problem.depots) + index,
            delivery=loads.demands[index],
            pickup=loads.pickups[index],
            release_time=release_of(problem, customer, window, time),
            prize=cost.nearest(customer.skip_cost or 0.0),
            required=customer.skip_cost is None and group is None,
            group=group,
            name=customer.id,
            **visit_times(customer, window, time),
        )
        clients.append(client)
    firsts = (problem.customers[indices[first]] for first in members)
    groups = [
        pyvrp.ClientGroup(members[c.id], required=c.skip_cost is None, name=c.group or c.id)
        for c in firsts
    ]
    return clients, groups


def shipments_of(problem: Problem, loads: Loads, time: Scale, cost: Scale) -> list[Any]:
    pyvrp, shipments = load_pyvrp(), []
    ends = {c.id: (row, c) for row, c in enumerate(problem.customers, len(problem.depots))}
    for shipment, amount in zip(problem.shipments, loads.shipments, strict=True):
        arguments, prizes = dict[str, int](), []
        for end, name in (("pickup", shipment.origin), ("delivery", shipment.destination)):
            row, customer = ends[name]
            own = {"location": row, **visit_times(customer, customer.all_windows[0], time)}
            arguments |= {f"{end}_{key}": value for key, value in own.items()}
            prizes += [] if customer.skip_cost is None else [customer.skip_cost]
        if arguments["delivery_tw_late"] < arguments["pickup_tw_early"]:
            rule = f"the shipment to {shown(shipment.destination)}, due before it can be collected"
            raise UnsupportedRuleError("PyVRP", rule)
        required = len(prizes) < 2
        prize = 0 if required else cost.nearest(sum(prizes))
        shipments.append(pyvrp.Shipment(amount=amount, prize=prize, required=required, **arguments))
    return shipments
