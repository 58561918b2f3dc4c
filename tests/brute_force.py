"""The optimum by trying every order of every set: slow, obvious, and free of the package's code."""

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from itertools import product
from operator import add, le
from typing import NamedTuple


def optimum(problem):
    """The least cost of any plan, or infinity if there is none."""
    routes = [route_options(problem, vehicle) for vehicle in problem.vehicle_types]
    limits = sides(problem)
    caps = [cap for _, _, cap in limits]
    nothing = (0.0,) * len(caps)

    @cache
    def serve(waiting, counts):
        if not waiting:
            return [(0.0, *nothing)]
        first, steps = min(waiting), []
        if (price := problem.places[first].skip_cost) is not None:
            steps.append(([(price, *nothing)], serve(waiting - {first}, counts)))
        for kind, options in enumerate(routes):
            if counts[kind]:
                fewer = (*counts[:kind], counts[kind] - 1, *counts[kind + 1 :])
                for members, figures in options.items():
                    if first in members and members <= waiting:
                        steps.append((figures, serve(waiting - members, fewer)))
        return unbeaten((map(add, *pair) for step in steps for pair in product(*step)), limits)

    counts = tuple(math.inf if v.count is None else v.count for v in problem.vehicle_types)
    plans = serve(frozenset(range(len(problem.depots), len(problem.places))), counts)
    return min((cost for cost, *sums in plans if all(map(le, sums, caps))), default=math.inf)


def sides(problem):
    """Each limit on a total as: the constraint, a sign, and the most that the signed sum may be."""
    return [
        (constraint, sign, sign * limit + 1e-9 * limit)
        for constraint in problem.constraints
        for sign, limit in ((1, constraint.at_most), (-1, constraint.at_least))
        if limit is not None
    ]


def unbeaten(figures, limits):
    """Less is better in each. A sum that has reached its at_least gains nothing from more."""
    floors = [-math.inf, *(cap if sign < 0 else -math.inf for _, sign, cap in limits)]
    ceilings = [math.inf, *(cap if sign > 0 else math.inf for _, sign, cap in limits)]
    kept = []
    for own in sorted({tuple(map(max, floors, own)) for own in figures}):
        if all(map(le, own, ceilings)) and not any(all(map(le, old, own)) for old in kept[::-1]):
            kept.append(own)
    return kept


def may_share(problem, members):
    ids = {problem.places[row].id for row in members}
    return all(
        len(ids & set(c.apart or ())) <= 1
        and (ids.isdisjoint(c.together or ()) or ids.issuperset(c.together))
        for c in problem.constraints
    )


class Way(NamedTuple):
    """A start of a route. Leaving at t, it is done at max(t + busy, ready); less is better."""

    cost: float  # but for time
    distance: float
    busy: float
    ready: float
    haste: float  # minus the latest departure


def cheapest_routes(problem, vehicle):
    """For each set of rows that `vehicle` can serve, the cost of its best order and roads."""
    return {
        members: min(options)[0] for members, options in route_options(problem, vehicle).items()
    }


def route_options(problem, vehicle):
    """For each such set, the cost and the signed totals of its orders and roads."""
    limits = sides(problem)
    rewards_waste = any(sign < 0 and total.total != "vehicles" for total, sign, _ in limits)
    rows = range(len(problem.places))
    home = next(row for row in rows if vehicle.depot in (None, problem.places[row].id))
    opening, closing = problem.places[home].window or (0, math.inf)
    arcs = [[legs(problem, vehicle, start, end) for end in rows] for start in rows]
    limit, reach = (
        math.inf if most is None else most + 1e-6
        for most in (vehicle.max_duration, vehicle.max_distance)
    )
    best = {}

    def duration(way):
        return max(way.busy, way.ready + way.haste)

    def drive(ways, start, end):
        place, onward, kept = problem.places[end], [], []
        opens, closes = place.window or (0, math.inf)
        service = 0 if end == home else place.service_time
        for way, (cost, distance, time) in product(ways, arcs[start][end]):
            if way.ready + time <= closes + 1e-6:
                haste = max(way.haste, way.busy + time - closes)
                ready = max(way.ready + time, opens) + service
                busy = way.busy + time + service
                onward.append(Way(way.cost + cost, way.distance + distance, busy, ready, haste))
        for way in sorted(onward):
            allowed = duration(way) <= limit and way.distance <= reach
            if allowed and (rewards_waste or not any(all(map(le, other, way)) for other in kept)):
                kept.append(way)
        return kept

    def visit(last, members, room, ways):
        for way in members and (drive(ways, last, home) if vehicle.returns else ways):
            cost = vehicle.fixed_cost + way.cost + vehicle.cost_per_time * duration(way)
            figures = {"vehicles": 1, "distance": way.distance, "duration": duration(way)}
            sums = (
                sign * (c.weights or {vehicle.name: 1}).get(vehicle.name, 0) * figures[c.total]
                for c, sign, _ in limits
            )
            best.setdefault(members, []).append((cost, *sums))
        for row in rows[len(problem.depots) :] if len(members) != vehicle.max_stops else ():
            customer = problem.places[row]
            if row in members or vehicle.name not in (customer.vehicle_types or [vehicle.name]):
                continue
            left = {key: room[key] - amounts(customer.demand).get(key, 0) for key in room}
            if min(left.values()) >= 0 and (there := drive(ways, last, row)):
                visit(row, members | {row}, left, there)

    visit(home, frozenset(), amounts(vehicle.capacity), [Way(0.0, 0.0, 0.0, opening, -closing)])
    return {m: kept for m in best if may_share(problem, m) and (kept := unbeaten(best[m], limits))}


def amounts(load):
    by_measure = load if isinstance(load, Mapping) else {"": load}
    return {measure: Decimal(str(amount)) for measure, amount in by_measure.items()}


def one_decimal(figure):
    return float(f"{figure:.9f}"[:-8])


def legs(problem, vehicle, start, end):
    """Each way from `start` to `end`: its cost but for time, its distance and its time."""
    one, other = problem.places[start], problem.places[end]
    if problem.roads:
        ways = [
            (
                road.distance[start, end],
                None if road.time is None else road.time[start, end],
                0.0 if road.toll is None else road.toll[start, end],
            )
            for name, road in problem.roads.items()
            if vehicle.roads is None or name in vehicle.roads
        ]
    else:
        ways = [(math.hypot(one.x - other.x, one.y - other.y), None, 0.0)]
    found = []
    for distance, time, toll in ways:
        if math.inf not in (distance, time, toll):
            distance *= vehicle.detour
            if problem.rounding == "nearest":
                distance = int(distance + 0.5)
            elif problem.rounding == "dimacs":
                distance = one_decimal(distance)
            if vehicle.speed is not None:
                time = max(time or 0, distance / vehicle.speed * 60)
            if problem.rounding == "dimacs" and time is not None:
                time = one_decimal(time)
            cost = vehicle.cost_per_distance * distance + toll
            found.append((float(cost), float(distance), float(distance if time is None else time)))
    return found
