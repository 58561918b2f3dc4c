"""The optimum by trying every order of every set: slow, obvious, and free of the package's code."""

import math
from decimal import Decimal
from functools import cache


def optimum(problem):
    """The least cost of any plan, or infinity if there is none."""
    routes = [cheapest_routes(problem, vehicle) for vehicle in problem.vehicle_types]

    @cache
    def serve(waiting, counts):
        if not waiting:
            return 0.0
        first, best = min(waiting), math.inf
        for kind, costs in enumerate(routes):
            if counts[kind]:
                fewer = (*counts[:kind], counts[kind] - 1, *counts[kind + 1 :])
                for members, cost in costs.items():
                    if first in members and members <= waiting:
                        best = min(best, cost + serve(waiting - members, fewer))
        return best

    counts = tuple(math.inf if v.count is None else v.count for v in problem.vehicle_types)
    return serve(frozenset(range(1, len(problem.places))), counts)


def cheapest_routes(problem, vehicle):
    """For each set of rows that `vehicle` can serve, the cost of its best order and roads."""
    rows = range(len(problem.places))
    arcs = [[legs(problem, vehicle, start, end) for end in rows] for start in rows]
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration + 1e-6
    best = {}

    def drive(ways, start, end):
        onward = [(c + dc, t + dt) for c, t in ways for dc, dt in arcs[start][end]]
        kept = []
        for cost, time in sorted(onward):
            if time <= limit and (not kept or time < kept[-1][1]):
                kept.append((cost, time))
        return kept

    def visit(last, members, room, ways):
        if members and (home := drive(ways, last, 0)):
            best[members] = min(best.get(members, math.inf), vehicle.fixed_cost + home[0][0])
        for row in rows[1:]:
            demand = Decimal(str(problem.places[row].demand))
            if row not in members and demand <= room and (there := drive(ways, last, row)):
                visit(row, members | {row}, room - demand, there)

    visit(0, frozenset(), Decimal(str(vehicle.capacity)), [(0.0, 0.0)])
    return best


def legs(problem, vehicle, start, end):
    """The cost and time of each way from `start` to `end`, with the service on arrival."""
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
            if problem.rounding == "nearest":
                distance = int(distance + 0.5)
            time = (distance if time is None else time) + (other.service_time if end else 0)
            cost = vehicle.cost_per_distance * distance + vehicle.cost_per_time * time + toll
            found.append((float(cost), float(time)))
    return found
