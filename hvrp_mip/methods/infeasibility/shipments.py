"""Quick proofs that a shipment cannot be made."""

from collections.abc import Sequence

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.constraints import mention, tied_by_shipments
from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import listed, shown
from hvrp_mip.core.loads import amount_in, load_text
from hvrp_mip.core.problem import Customer, Problem, VehicleType, usable_types
from hvrp_mip.methods.infeasibility.constraints import mandatory


def impossible_shipment(problem: Problem) -> str | None:
    customers = {customer.id: customer for customer in problem.customers if problem.shipments}
    for shipment in problem.shipments:
        ends = customers[shipment.origin], customers[shipment.destination]
        causes = {v.name: _cannot_ship(problem, v, shipment, ends) for v in usable_types(problem)}
        if mandatory(ends) and all(causes.values()):
            return (
                f"no vehicle can take the shipment of {load_text(shipment.amount)} "
                f"from {shown(shipment.origin)} to {shown(shipment.destination)}: "
                + "; ".join(f"{shown(name)} {cause}" for name, cause in causes.items())
            )
    for ids in tied_by_shipments(problem.shipments):
        if mandatory([customers[name] for name in ids]) and (cause := _cannot_share(problem, ids)):
            return f"shipments put {listed(ids)} on one route, but {cause}"
    return None


def _cannot_share(problem: Problem, ids: Sequence[str]) -> str | None:
    for constraint in problem.constraints:
        if len(set(ids).intersection(constraint.apart or ())) > 1:
            return f"{mention(constraint)} forbids that"
    most = max(len(ids) if v.max_stops is None else v.max_stops for v in usable_types(problem))
    return f"no max_stops is above {most}" if most < len(ids) else None


def _cannot_ship(
    problem: Problem, vehicle: VehicleType, shipment: Shipment, ends: Sequence[Customer]
) -> str | None:
    for end in ends:
        if vehicle.name not in (end.vehicle_types or [vehicle.name]):
            return f"may not serve {shown(end.id)}"
    if any(
        amount_in(shipment.amount, m) > amount_in(vehicle.capacity, m) for m in problem.measures
    ):
        return f"carries {load_text(vehicle.capacity)}"
    origin, destination = ends
    ready = origin.all_windows[0][0] + origin.service_by(vehicle)
    closes, at = destination.all_windows[-1][1], problem.time_text
    if ready > (closes + DURATION_TOLERANCE) * (1 + 1e-11):
        return f"has collected it at {at(ready)} at the earliest, but must deliver by {at(closes)}"
    return None
