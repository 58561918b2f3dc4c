"""Seeded random problems, with any mix of features."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from hvrp_mip import Break, Constraint, Customer, Depot, Problem, Road, Shipment, VehicleType
from hvrp_mip.core.constants import TOTALS

FEATURES = (
    "limited fleet",
    "fixed costs",
    "decimal demands",
    "zero demands",
    "service times",
    "durations",
    "time costs",
    "rounding",
    "asymmetry",  # breaks triangles too
    "parallel arcs",
    "own roads",
    "missing arcs",
    "huge arcs",
)
RULES = (
    "windows",
    "depot hours",
    "measures",
    "depots",
    "open routes",
    "ranges",
    "allowed types",
    "optional",
    "speeds",
    "max stops",
)
WORKING_DAY = (
    "shifts",
    "end depots",
    "loading",
    "service by type",
    "overtime",
    "pickups",
    "trips",
    "release times",
    "several windows",
    "breaks",
    "groups",
    "load costs",
    "shipments",
)
CONSTRAINTS = (
    "together",
    "apart",
    *(f"{side} {total}" for side in ("at_most", "at_least") for total in TOTALS),
)
_NEED_MATRICES = {"asymmetry", "parallel arcs", "own roads", "missing arcs", "huge arcs"}


@st.composite
def problems(draw, max_customers=8, choices=FEATURES):
    features = {feature for feature in choices if draw(st.booleans())}
    size = draw(st.sampled_from(range(max_customers, 0, -1)))
    return random_problem(draw(st.integers(0, 2**32)), size, features)


def random_problem(seed, size, features):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 40, (size + 1, 2))
    unit = 10 if "decimal demands" in features else 1
    demands = rng.integers(1, 10, size)
    if "zero demands" in features:
        demands[rng.random(size) < 0.3] = 0
    services = rng.integers(0, 8, size) * ("service times" in features)
    customers = [
        Customer(f"c{i}", demands[i] / unit, services[i], x=points[i + 1, 0], y=points[i + 1, 1])
        for i in range(size)
    ]
    roads = _roads(rng, points, features) if _NEED_MATRICES & set(features) else {}
    types = rng.integers(1, 4)
    problem = Problem(
        customers,
        [_vehicle(rng, f"v{i}", (size / types, unit), list(roads), features) for i in range(types)],
        depots=[Depot("depot", x=points[0, 0], y=points[0, 1])],
        roads=roads,
        name=f"seed {seed}: {', '.join(sorted(features))}",
        rounding="nearest" if "rounding" in features else "none",
    )
    if "depots" in features or "end depots" in features:
        problem = _with_second_depot(rng, problem, points, features)
    names = [vehicle.name for vehicle in problem.vehicle_types]
    problem = replace(
        problem,
        customers=[_ruled_customer(rng, c, names, features) for c in problem.customers],
        vehicle_types=[_ruled_vehicle(rng, v, features) for v in problem.vehicle_types],
        depots=[
            replace(depot, window=(rng.integers(0, 20), rng.choice([130, 170, 250])))
            if "depot hours" in features
            else depot
            for depot in problem.depots
        ],
        constraints=[
            constraint
            for sort in CONSTRAINTS
            if sort in features
            for constraint in _constraints(rng, problem, sort)
        ],
    )
    return _with_working_day(rng, problem, features) if {*WORKING_DAY} & {*features} else problem


def _with_working_day(rng, problem, features):
    def load(most):
        amount = rng.integers(0, most) / (10 if "decimal demands" in features else 1)
        return {"kg": amount, "m3": rng.integers(0, 4) / 10} if "measures" in features else amount

    names, size = [vehicle.name for vehicle in problem.vehicle_types], len(problem.customers)
    customers = [_working_customer(rng, c, names, load, features) for c in problem.customers]
    rows, shipments = rng.permutation(size).tolist(), []
    for name in "gh"[: rng.integers(1, 3) * ("groups" in features)]:
        members = [rows.pop() for _ in range(min(len(rows), rng.choice([1, 2, 2, 3])))]
        for row in members:
            price = customers[members[0]].skip_cost
            customers[row] = replace(customers[row], group=name, skip_cost=price)
    for _ in range(rng.integers(1, 4) * ("shipments" in features and len(rows) > 1)):
        ends = (customers[rows[i]].id for i in sorted(rng.choice(len(rows), 2, replace=False)))
        shipments.append(Shipment(*ends, load(6)))
    return replace(
        problem,
        customers=customers,
        vehicle_types=[_working_vehicle(rng, v, features) for v in problem.vehicle_types],
        depots=[
            replace(depot, service_time=rng.integers(0, 12) * ("loading" in features))
            for depot in problem.depots
        ],
        shipments=shipments,
    )


def _working_customer(rng, customer, names, load, features):
    changes = {}
    if "service by type" in features and rng.random() < 0.7:
        changes["service_time"] = {name: rng.integers(0, 15) for name in names}
    if "pickups" in features:
        changes["pickup"] = load(10)
    if "release times" in features and rng.random() < 0.5:
        changes["release_time"] = rng.integers(0, 60)
    if "several windows" in features and rng.random() < 0.7:
        ends = np.cumsum(rng.integers(4, 45, (rng.integers(2, 4), 2))).reshape(-1, 2)
        changes |= {"window": None, "windows": ends.tolist()}
    return replace(customer, **changes)


def _working_vehicle(rng, vehicle, features):
    changes = {}
    if "shifts" in features and rng.random() < 0.8:
        begins = rng.integers(0, 50)
        changes["window"] = begins, begins + rng.choice([80, 110, 200])
    if "end depots" in features and vehicle.returns:
        changes["end_depot"] = rng.choice(["depot", "yard", None])
    if "overtime" in features:
        changes["max_duration"] = rng.choice([30, 50, 70])
        changes["max_overtime"] = rng.choice([0, 20, 40, 90])
        changes["cost_per_overtime"] = rng.choice([0, 0.5, 3])
    if "trips" in features:
        changes |= {"max_trips": rng.choice([1, 2, 3, None]), "count": rng.choice([1, 1, 2, None])}
        changes["fixed_cost"] = vehicle.fixed_cost + rng.choice([0, 30])
    if "breaks" in features:
        opens = changes.get("window", [0])[0] + rng.integers(0, 30)
        changes["breaks"] = [
            Break((at, at + rng.integers(10, 30)), rng.integers(3, 15))
            for at in [opens, opens + rng.integers(15, 35)][: rng.choice([0, 1, 1, 2])]
        ]
    if "load costs" in features:
        rate = rng.choice([0, 0.05, 0.3])
        changes["cost_per_load_distance"] = (
            {"kg": rate, "m3": rng.choice([0, 1.0])} if "measures" in features else rate
        )
    return replace(vehicle, **changes)


def _constraints(rng, problem, sort):
    """Limits are near what a plan needs, so that many bind and some cannot be met."""
    ids, size = [customer.id for customer in problem.customers], len(problem.customers)
    if sort in ("together", "apart"):
        sets = (rng.permutation(ids)[: rng.choice([2, 2, 3])] for _ in range(rng.integers(1, 3)))
        return [Constraint(**{sort: members.tolist()}) for members in sets if size > 1]
    side, total = sort.split()
    usual = {"vehicles": 0.4 * size, "distance": 20 + 22 * size, "duration": 20 + 25 * size}[total]
    weights = None
    if rng.random() < 0.6:
        weights = {v.name: rng.choice([0, 0.2, 0.9, 2]) for v in problem.vehicle_types}
        usual *= np.mean(list(weights.values()))
    factor = rng.uniform(0.5, 1.4) if side == "at_most" else rng.uniform(0.6, 1.6)
    limit = round(usual * factor, 0 if total == "vehicles" else 1)
    return [Constraint(total=total, weights=weights, **{side: limit})]


def _with_second_depot(rng, problem, points, features):
    x, y = point = rng.integers(0, 40, 2)
    return replace(
        problem,
        depots=[*problem.depots, Depot("yard", x=x, y=y)],
        vehicle_types=[
            replace(v, depot=rng.choice(["depot", "yard", None])) for v in problem.vehicle_types
        ],
        roads=problem.roads
        and _roads(rng, np.insert(points, 1, point, axis=0), features, len(problem.roads)),
    )


def _ruled_customer(rng, customer, names, features):
    changes = {}
    if "windows" in features and rng.random() < 0.7:
        opens = rng.integers(0, 100)
        changes["window"] = (
            opens,
            rng.choice([max(45, opens + rng.integers(0, 40)), None], p=[0.9, 0.1]),
        )
    if "measures" in features:
        changes["demand"] = {"kg": customer.demand, "m3": rng.integers(0, 6) / 10}
    if "allowed types" in features and rng.random() < 0.4:
        changes["vehicle_types"] = rng.permutation(names)[: rng.integers(1, 3)].tolist()
    if "optional" in features and rng.random() < 0.5:
        changes["skip_cost"] = rng.choice([0, 10, 25, 60, 200])
    return replace(customer, **changes)


def _ruled_vehicle(rng, vehicle, features):
    changes = {}
    if "measures" in features:
        changes["capacity"] = {"kg": vehicle.capacity, "m3": rng.integers(5, 13) / 10}
    if "open routes" in features:
        changes["returns"] = rng.random() < 0.4
    if "ranges" in features:
        changes["max_distance"] = rng.choice([55, 75, 100, None])
    if "speeds" in features:
        changes |= {"speed": rng.choice([50, 90, None]), "detour": rng.choice([1, 1.2])}
    if "max stops" in features:
        changes["max_stops"] = rng.choice(
            [0, 1, 2, 3, 4, None], p=[0.05, 0.1, 0.25, 0.25, 0.15, 0.2]
        )
    return replace(vehicle, **changes)


def _roads(rng, points, features, count=None):
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    several = "parallel arcs" in features or "own roads" in features
    roads = {}
    for index in range(count or (rng.integers(2, 4) if several else 1)):
        distance = straight * (1 + 0.1 * index)
        if "asymmetry" in features:
            distance = distance * rng.uniform(0.3, 2.0, straight.shape)
        time = distance * rng.uniform(0.7, 1.3, straight.shape) / (1 + index) if several else None
        toll = rng.integers(0, 6, straight.shape) if index == 1 else None
        if "huge arcs" in features:
            distance[rng.random(straight.shape) < 0.15] = rng.choice([2147483647, 1e18])
        if "missing arcs" in features:
            distance[rng.random(straight.shape) < 0.25] = np.inf
        roads[f"r{index}"] = Road(distance, time, toll)
    return roads


def _vehicle(rng, name, scale, roads, features):
    customers_each, unit = scale
    capacity = int(rng.integers(8, 26))
    own = None
    if "own roads" in features:
        count = rng.integers(1, len(roads) + 1) if "parallel arcs" in features else 1
        own = rng.choice(roads, count, replace=False).tolist()
    enough = int(5 * customers_each / capacity) + 1
    return VehicleType(
        name,
        capacity / unit,
        count=enough + rng.choice([-1, 0, 0, 0, 1, 1]) if "limited fleet" in features else None,
        fixed_cost=capacity * rng.integers(0, 5) * ("fixed costs" in features),
        cost_per_distance=rng.choice([0.5, 1.0, 1.7]),
        cost_per_time=rng.choice([0.0, 0.3, 2.0]) * ("time costs" in features),
        max_duration=rng.choice([50, 70, 90, 120, None]) if "durations" in features else None,
        roads=own,
    )
