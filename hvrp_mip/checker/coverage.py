"""Whether a plan serves each customer and group once, within the fleet's counts."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from hvrp_mip.core.errors import counted, listed, shown
from hvrp_mip.core.plan import Route
from hvrp_mip.core.problem import Customer, Problem

RULES = {"optional_customers", "groups"}


def unserved(problem: Problem, visited: Collection[str]) -> list[Customer]:
    """The first member of a group stands for it."""
    served = {c.group for c in problem.customers if c.group is not None and c.id in visited}
    return [
        customer
        for customer in problem.customers
        if customer.id not in visited
        and customer.group not in served
        and (customer.group is None or problem.groups[customer.group][0] is customer)
    ]


def coverage_faults(problem: Problem, routes: Sequence[Route], skipped: Sequence[str]) -> list[str]:
    """`skipped` is what the plan itself lists as such."""
    visits = defaultdict(list)
    for number, route in enumerate(routes, 1):
        for stop in route.stops:
            visits[stop].append(str(number))
    faults = [
        f"customer {shown(customer.id)} is visited {len(numbers)} times, "
        f"on routes {', '.join(numbers[:10])}"
        for customer in problem.customers
        if len(numbers := visits.get(customer.id, [])) > 1
    ]
    faults += [
        f"group {shown(name)} needs one visit, but the plan visits {listed(ids)}"
        for name, members in problem.groups.items()
        if len(ids := [member.id for member in members if member.id in visits]) > 1
    ]
    missed = [customer for customer in unserved(problem, visits) if customer.skip_cost is None]
    if ids := [customer.id for customer in missed if customer.group is None]:
        faults.append(f"{counted(len(ids), 'customer')} not visited: {listed(ids, 50)}")
    if names := [customer.group for customer in missed if customer.group is not None]:
        faults.append(f"{counted(len(names), 'group')} with no member visited: {listed(names, 50)}")
    optional = {c.id for c in problem.customers if c.skip_cost is not None or c.group is not None}
    return [
        *faults,
        *_fleet_faults(problem, routes),
        *(
            f"{shown(name)} is listed as skipped, but is "
            + ("on a route" if name in visits else "no customer with a skip_cost")
            for name in skipped
            if name in visits or name not in optional
        ),
    ]


def _fleet_faults(problem: Problem, routes: Sequence[Route]) -> list[str]:
    used = Counter(route.vehicle_type for route in routes if route.stops)
    return [
        f"the plan uses {counted(used[vehicle.name], 'vehicle')} of type {shown(vehicle.name)}, "
        f"but its count is {vehicle.count}"
        for vehicle in problem.vehicle_types
        if vehicle.count is not None and used[vehicle.name] > vehicle.count
    ]
