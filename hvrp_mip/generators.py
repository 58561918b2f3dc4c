"""Random problems of the kinds that Lai and Demirag, and Peng et al., solve."""

import math
from dataclasses import replace

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.constants import PERTURBATIONS
from hvrp_mip.core.errors import InputError, shown, unknown
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.problem import Customer, Depot, Problem, Road, VehicleType
from hvrp_mip.core.validation import Floats, as_count, as_number, plain
from hvrp_mip.evaluation import geometry, legs

_MAX_CUSTOMERS = 1500  # the matrices of more would not fit in a file that can be read
_MAX_DRAWS = 1000
_REMOTE_SHARE = 0.2
_LAI_TYPES = (("small", 150, (0.5, 1.1), (95, 105)), ("large", 300, (1.4, 2.0), (145, 155)))
# Capacity in crates, and fuel cost per kilometre.
_HYBRID_TYPES = (
    ("electric", 80, 0.2),
    ("hybrid", 100, 0.23),
    ("petrol", 120, 0.27),
    ("diesel", 160, 0.31),
)
HYBRID_CUSTOMERS = 58
_WORKING_MINUTES = 480


def multigraph_problem(
    customers: int, seed: int = 0, *, max_duration: float = 250, toll_speed: float = 1.5
) -> Problem:
    """Make a random problem as in Lai and Demirag's Table 2, with a free road and toll roads.

    Args:
        customers: How many.
        seed: Of the random numbers.
        max_duration: The limit on each route.
        toll_speed: How many times as fast the toll road is.

    Returns:
        A new `Problem`.

    Raises:
        InputError: If an argument is out of range.

    Examples:
        >>> len(hvrp_mip.multigraph_problem(8, seed=1).customers)
        8
    """
    size = as_count(customers, "customers", 1, _MAX_CUSTOMERS)
    limit = as_number(max_duration, "max_duration")
    speed = as_number(toll_speed, "toll_speed", low=1)
    random = np.random.default_rng(as_count(seed, "the seed"))
    remote = random.permutation(size) < round(_REMOTE_SHARE * size)
    stops = [_reachable(random, str(i + 1), far, limit, speed) for i, far in enumerate(remote)]
    points = np.array([(0, 0), *((stop.x, stop.y) for stop in stops)])
    distance = np.abs(points[:, None] - points).sum(axis=2).round(2)
    roads, fleet = {"free": Road(distance)}, []
    for name, capacity, fuel, dispatch in _LAI_TYPES:
        rates = np.triu(random.uniform(0.2, 0.3, distance.shape))
        toll = ((rates + rates.T) * distance).round(2)
        roads[f"toll-{name}"] = Road(distance, (distance / speed).round(2), toll)
        fleet.append(
            VehicleType(
                name,
                capacity,
                count=max(3, math.ceil(sum(stop.demand for stop in stops) / capacity)),
                fixed_cost=round(random.uniform(*dispatch), 2),
                cost_per_distance=round(random.uniform(*fuel), 2),
                max_duration=limit,
                roads=["free", f"toll-{name}"],
            )
        )
    name = f"multigraph, {size} customers, seed {seed}"
    return Problem(stops, fleet, depots=[Depot(x=0, y=0)], roads=roads, name=name)


def _reachable(
    random: np.random.Generator, name: str, remote: bool, limit: float, speed: float
) -> Customer:
    for _ in range(_MAX_DRAWS):
        demand = int(random.integers(5, 36))
        service = round(0.2 * demand + random.uniform(1, 2), 2)
        radius = random.uniform(25, 100) if remote else random.uniform(0, 25)
        angle = random.uniform(0, 2 * math.pi)
        x, y = round(radius * math.cos(angle), 2), round(radius * math.sin(angle), 2)
        if 2 * (abs(x) + abs(y)) / speed + 0.01 + service <= limit:  # times are rounded to 0.01
            return Customer(name, demand, service, x=x, y=y)
    raise InputError(
        f"max_duration {plain(limit)} is too short to reach a "
        f"{'remote ' * bool(remote)}customer and come back"
    )


def hybrid_problem(
    base: int | Problem = HYBRID_CUSTOMERS, seed: int = 0, *, perturbation: str = "large"
) -> Problem:
    """Make Peng et al.'s hybrid fleet: each type's cost of each arc gets its own random factor.

    Args:
        base: The problem to perturb, or the number of customers for a generated one.
        seed: Of the random numbers.
        perturbation: "none", "slight", "medium" or "large".

    Returns:
        A new `Problem`.

    Raises:
        InputError: If an argument is out of range, or `base` has a rule beyond the paper's.

    Examples:
        >>> len(hvrp_mip.hybrid_problem(8, seed=1).customers)
        8
    """
    if not isinstance(perturbation, str) or perturbation not in PERTURBATIONS:
        raise InputError(unknown("perturbation", perturbation, PERTURBATIONS))
    random = np.random.default_rng(as_count(seed, "the seed"))
    if not isinstance(base, Problem):
        base = _town(random, as_count(base, "customers", 1, _MAX_CUSTOMERS))
    if rules := support.unsupported(base, support.HYBRID_GENERATOR):
        raise InputError(f"a base problem cannot have {', '.join(rules)}")
    spread, roads, fleet = PERTURBATIONS[perturbation], dict[str, Road](), []
    own_roads = sum(len(v.roads or base.road_names) for v in base.vehicle_types)
    if own_roads * len(base.places) ** 2 > len(_HYBRID_TYPES) * (_MAX_CUSTOMERS + 1) ** 2:
        raise InputError(f"{shown(base.name)} is too large to give each type its own matrices")
    for vehicle in base.vehicle_types:
        names = []
        for road in vehicle.roads or base.road_names:
            name = vehicle.name if len(base.road_names) == 1 else f"{vehicle.name}: {road}"
            while name in roads:
                name += "'"
            factors = random.uniform(1 - spread, 1 + spread, (len(base.places),) * 2)
            roads[name] = _priced_by_toll(base, vehicle, road, factors)
            names.append(name)
        fleet.append(replace(vehicle, cost_per_distance=0, cost_per_time=0, roads=names))
    name = f"{base.name or 'hybrid'}, perturbation {perturbation}, seed {seed}"
    return replace(base, vehicle_types=fleet, roads=roads, name=name)


def _priced_by_toll(base: Problem, vehicle: VehicleType, road: str, factors: Floats) -> Road:
    """The whole cost becomes a toll, so that distances and times stay what they were."""
    rates = legs.Profile((road,), vehicle.cost_per_distance, vehicle.cost_per_time)
    cost = legs.leg_figures(base, rates, road).cost * factors
    toll = cost.round(4 - math.floor(math.log10(typical(cost))))
    if original := base.roads.get(road):
        return Road(original.distance, original.time, toll)
    return Road(geometry.straight_lines(base), None, toll)


def _town(random: np.random.Generator, size: int) -> Problem:
    """A day's calls in kilometres and minutes. With 58 customers, it takes about five vehicles."""
    points = np.vstack([(0, 0), random.normal(0, 10, (size, 2)).clip(-40, 40)]).round(1)
    distance = (1.3 * np.linalg.norm(points[:, None] - points, axis=2)).round(1)
    stops = [
        Customer(str(row), int(random.integers(1, 12)), int(random.integers(15, 36)), x=x, y=y)
        for row, (x, y) in enumerate(points[1:], 1)
    ]
    count = math.ceil(2 * size / HYBRID_CUSTOMERS)
    fleet = [
        VehicleType(name, room, count=count, cost_per_distance=fuel, max_duration=_WORKING_MINUTES)
        for name, room, fuel in _HYBRID_TYPES
    ]
    roads = {"streets": Road(distance, (1.5 * distance).round(1))}
    name = f"hybrid, {size} customers"
    return Problem(stops, fleet, depots=[Depot(x=0, y=0)], roads=roads, name=name)
