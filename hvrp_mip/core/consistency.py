"""Whether the parts of a problem fit together: each name is known, and all loads are alike."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from hvrp_mip.core.constants import MAX_MEASURES, MAX_VEHICLE_TYPES
from hvrp_mip.core.entities import require_distinct
from hvrp_mip.core.errors import InputError, listed, located, shown, unknown

if TYPE_CHECKING:
    from hvrp_mip.core.problem import Problem


def require_consistent(problem: "Problem") -> None:
    _validate_fleet(problem)
    _validate_customers(problem)
    _validate_measures(problem)
    _validate_load_costs(problem)
    _validate_groups(problem)
    _validate_constraints(problem)
    _validate_shipments(problem)


def _require_known(sort: str, name: str | None, known: Collection[str], place: str) -> None:
    if name is not None and name not in known:
        raise InputError(f"{place}: {unknown(sort, name, known)}")


def _validate_fleet(problem: "Problem") -> None:
    if not 1 <= len(problem.vehicle_types) <= MAX_VEHICLE_TYPES:
        raise InputError(
            f"vehicle_types: give between 1 and {MAX_VEHICLE_TYPES}, "
            f"not {len(problem.vehicle_types)}"
        )
    names = [vehicle.name for vehicle in problem.vehicle_types]
    require_distinct(names, "vehicle type name")
    depots = [depot.id for depot in problem.depots]
    for vehicle in problem.vehicle_types:
        place = f"vehicle type {shown(vehicle.name)}"
        _require_known("depot", vehicle.depot, depots, place)
        _require_known("depot", vehicle.end_depot, depots, f"{place}: end_depot")
        for road in vehicle.roads or ():
            _require_known("road", road, problem.road_names, place)
    for name in dict.fromkeys(problem.vehicles or ()):
        _require_known("vehicle type", name, names, "vehicles")


def _validate_customers(problem: "Problem") -> None:
    names = [vehicle.name for vehicle in problem.vehicle_types]
    for customer in problem.customers:
        for name in customer.vehicle_types or ():
            _require_known("vehicle type", name, names, f"customer {shown(customer.id)}")
        if isinstance(times := customer.service_time, Mapping):
            place = f"customer {shown(customer.id)}: service_time"
            for name in times:
                _require_known("vehicle type", name, names, place)
            if missing := [name for name in customer.vehicle_types or names if name not in times]:
                raise InputError(f"{place} gives no time for {listed(missing)}, which may serve it")


def _validate_measures(problem: "Problem") -> None:
    if problem.measures == ("",):
        return
    if len(problem.measures) > MAX_MEASURES:
        raise InputError(f"{len(problem.measures)} measures are over the limit of {MAX_MEASURES}")
    advice = f"is one number, but other loads are by measure; give {listed(problem.measures)}"
    for vehicle in problem.vehicle_types:
        if not isinstance(vehicle.capacity, Mapping):
            raise InputError(f"vehicle type {shown(vehicle.name)}: capacity {advice}")
    loads = [
        (f"customer {shown(customer.id)}", key, verb, load)
        for customer in problem.customers
        for key, verb in (("demand", "demands"), ("pickup", "sends"))
        if (load := getattr(customer, key))
    ]
    loads += [
        (f"shipments[{index}]", "amount", "needs", shipment.amount)
        for index, shipment in enumerate(problem.shipments)
        if shipment.amount
    ]
    needs: dict[str, str] = {}
    for owner, key, verb, load in loads:
        if not isinstance(load, Mapping):
            raise InputError(f"{owner}: {key} {advice}")
        needs |= {measure: f"{owner} {verb}" for measure, amount in load.items() if amount}
    for vehicle in problem.vehicle_types:
        for measure, need in needs.items():
            if measure not in vehicle.capacity:
                raise InputError(
                    f"vehicle type {shown(vehicle.name)} has no capacity in {shown(measure)}, "
                    f"which {need}; it has {listed(list(vehicle.capacity))}"
                )


def _validate_load_costs(problem: "Problem") -> None:
    for vehicle in problem.vehicle_types:
        place = f"vehicle type {shown(vehicle.name)}: cost_per_load_distance"
        if not isinstance(rates := vehicle.cost_per_load_distance, Mapping):
            if rates and len(problem.measures) > 1:
                raise InputError(
                    f"{place} is one number, but loads are by measure; "
                    f"name some of {listed(problem.measures)}"
                )
        elif problem.measures == ("",):
            raise InputError(f"{place} is by measure, but loads are plain numbers")
        else:
            for measure in rates:
                _require_known("measure", measure, problem.measures, place)


def _validate_groups(problem: "Problem") -> None:
    for name, (first, *others) in problem.groups.items():
        for other in others:
            if other.skip_cost != first.skip_cost:
                raise InputError(
                    f"group {shown(name)}: {shown(first.id)} and {shown(other.id)} differ in "
                    "skip_cost; give all members the cost of leaving the whole group out, or none"
                )


def _require_customer(problem: "Problem", name: str, ids: Collection[str]) -> None:
    if name not in ids:
        if any(name == depot.id for depot in problem.depots):
            raise InputError(f"{shown(name)} is a depot, not a customer")
        raise InputError(unknown("customer", name, ids))


def _validate_constraints(problem: "Problem") -> None:
    ids = dict.fromkeys(customer.id for customer in problem.customers if problem.constraints)
    names = [vehicle.name for vehicle in problem.vehicle_types]
    for index, constraint in enumerate(problem.constraints):
        with located(f"constraints[{index}]"):
            for name in constraint.customers:
                _require_customer(problem, name, ids)
            for name in constraint.weights or ():
                _require_known("vehicle type", name, names, "weights")


def _validate_shipments(problem: "Problem") -> None:
    groups = {customer.id: customer.group for customer in problem.customers if problem.shipments}
    order = TopologicalSorter[str]()
    for index, shipment in enumerate(problem.shipments):
        for key, name in (("from", shipment.origin), ("to", shipment.destination)):
            with located(f"shipments[{index}]: {key}"):
                _require_customer(problem, name, groups)
                if groups[name] is not None:
                    raise InputError(
                        f"{shown(name)} is in the group {shown(groups[name])}, "
                        "and a customer cannot have both a group and a shipment"
                    )
        order.add(shipment.destination, shipment.origin)
    try:
        order.prepare()
    except CycleError as error:
        raise InputError(
            f"shipments: they go round in a circle, {listed(error.args[1])}, "
            "but each customer is visited once"
        ) from None
