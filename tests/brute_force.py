"""The optimum by trying every order of every set: slow, obvious, and free of the package's code."""

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from itertools import combinations, pairwise, permutations, product, takewhile
from operator import add, le
from typing import NamedTuple

ANY = 0, math.inf


def optimum(problem):
    """The least cost of any plan, or infinity if there is none."""
    firsts = {place.group: row for row, place in reversed(customers(problem)) if place.group}
    stands_for = {row: firsts.get(place.group, row) for row, place in customers(problem)}
    routes = [
        [
            (served, figures)
            for members, figures in route_options(problem, vehicle).items()
            if len(served := frozenset(map(stands_for.get, members))) == len(members)
        ]
        for vehicle in problem.vehicle_types
    ]
    limits = sides(problem)
    caps = [cap for _, _, cap in limits]
    nothing = (0.0,) * len(caps)

    @cache
    def plans_for(waiting, counts):
        if not waiting:
            return [(0.0, *nothing)]
        first, steps = min(waiting), []
        if (price := problem.places[first].skip_cost) is not None:
            steps.append(([(price, *nothing)], plans_for(waiting - {first}, counts)))
        for kind, options in enumerate(routes):
            if counts[kind]:
                fewer = (*counts[:kind], counts[kind] - 1, *counts[kind + 1 :])
                for members, figures in options:
                    if first in members and members <= waiting:
                        steps.append((figures, plans_for(waiting - members, fewer)))
        return unbeaten((map(add, *pair) for step in steps for pair in product(*step)), limits)

    counts = tuple(math.inf if v.count is None else v.count for v in problem.vehicle_types)
    plans = plans_for(frozenset(stands_for.values()), counts)
    return min((cost for cost, *sums in plans if all(map(le, sums, caps))), default=math.inf)


def customers(problem):
    return list(enumerate(problem.customers, len(problem.depots)))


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
    if has_working_day(problem, vehicle):
        return working_day_options(problem, vehicle)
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
            sums = signed_sums(vehicle, way.distance, duration(way), limits)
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


def signed_sums(vehicle, distance, duration, limits):
    figures = {"vehicles": 1, "distance": distance, "duration": duration}
    return [
        sign * (c.weights or {vehicle.name: 1}).get(vehicle.name, 0) * figures[c.total]
        for c, sign, _ in limits
    ]


def has_working_day(problem, vehicle):
    """Then a route cannot be built up stop by stop, and each is priced as a whole."""
    return (
        problem.shipments
        or any(depot.service_time for depot in problem.depots)
        or any(c.pickup or c.windows or c.release_time for c in problem.customers)
        or any(isinstance(c.service_time, Mapping) for c in problem.customers)
        or any((vehicle.window, vehicle.end_depot, vehicle.max_trips != 1, vehicle.breaks))
        or any((vehicle.max_overtime, vehicle.cost_per_load_distance))
    )


def working_day_options(problem, vehicle):
    limits, best = sides(problem), {}
    rows = [r for r, c in customers(problem) if vehicle.name in (c.vehicle_types or [vehicle.name])]
    home = depot_row(problem, vehicle.depot)
    for size in range(1, 1 + (len(rows) if vehicle.max_stops is None else vehicle.max_stops)):
        for members in map(frozenset, combinations(rows, size)):
            for order, reloads in product(
                permutations(members) if may_share(problem, members) else (),
                [
                    gaps
                    for count in range(min(size, vehicle.max_trips or size))
                    for gaps in combinations(range(1, size), count)
                ],
            ):
                stops = [s for i, row in enumerate(order) for s in [home] * (i in reloads) + [row]]
                for cost, distance, duration in ways_to_drive(problem, vehicle, stops):
                    sums = signed_sums(vehicle, distance, duration, limits)
                    best.setdefault(members, []).append((cost, *sums))
    return {members: kept for members in best if (kept := unbeaten(best[members], limits))}


def depot_row(problem, name):
    return next(row for row, depot in enumerate(problem.depots) if name in (None, depot.id))


def trip_around(problem, path, leg):
    """The customers of the trip that has this leg: those before it, and those after."""

    def until_depot(rows):
        return [problem.places[r] for r in takewhile(lambda r: r >= len(problem.depots), rows)]

    return until_depot(path[leg::-1]), until_depot(path[leg + 1 :])


def loads_on_legs(problem, path):
    """By measure, on leaving each place. `None` if a shipment is split or the wrong way round."""
    at = {problem.places[row].id: position for position, row in enumerate(path)}
    carried = [s for s in problem.shipments if s.origin in at or s.destination in at]
    if not all(at.get(s.origin, math.inf) < at.get(s.destination, -1) for s in carried):
        return None
    loads = []
    for leg in range(len(path)):
        behind, ahead = trip_around(problem, path, leg)
        parts = [*(c.pickup for c in behind), *(c.demand for c in ahead)]
        parts += [s.amount for s in carried if at[s.origin] <= leg < at[s.destination]]
        loads.append({m: sum(amounts(p).get(m, 0) for p in parts) for m in problem.measures})
    return loads


def ways_to_drive(problem, vehicle, stops):
    """The cost, distance and duration of these stops, for each choice of roads within the rules."""
    path, room = [depot_row(problem, vehicle.depot), *stops], amounts(vehicle.capacity)
    loads = loads_on_legs(problem, path)
    if loads is None or any(load[m] > room.get(m, 0) for load in loads for m in load):
        return []
    path += [depot_row(problem, vehicle.end_depot or vehicle.depot)] * vehicle.returns
    rates = vehicle.cost_per_load_distance
    rates = rates if isinstance(rates, Mapping) else dict.fromkeys(problem.measures, rates)
    ways = [(0.0, 0.0, serve(problem, vehicle, path, 0, starts(problem, vehicle, path[0])))]
    for leg, (start, end) in enumerate(pairwise(path)):
        rate, onward = sum(r * float(loads[leg][m]) for m, r in rates.items()), []
        for (paid, far, old), (cost, distance, time) in product(
            ways, legs(problem, vehicle, start, end)
        ):
            if clocks := serve(problem, vehicle, path, leg + 1, wait(old, [ANY], time)):
                onward.append((paid + cost + rate * distance, far + distance, clocks))
        ways = onward
    found = []
    for paid, distance, clocks in ways:
        duration = shortest_day(vehicle, clocks)
        over = max(0, duration - vehicle.max_duration) if vehicle.max_duration is not None else 0
        is_near = vehicle.max_distance is None or distance <= vehicle.max_distance + 1e-6
        if duration < math.inf and over <= vehicle.max_overtime + 1e-6 and is_near:
            paid += vehicle.cost_per_overtime * over * (vehicle.max_overtime > 0)
            cost = vehicle.fixed_cost + paid + vehicle.cost_per_time * duration
            found.append((cost, distance, duration))
    return found


def wait(clocks, windows, length):
    """Each clock is the breaks taken, and then as in `Way`. Something starts within a window."""
    return {
        (taken, busy + length, max(ready, opens) + length, max(haste, busy - closes))
        for (taken, busy, ready, haste), (opens, closes) in product(clocks, windows)
        if max(ready, opens) <= closes + 1e-6
    }


def starts(problem, vehicle, home):
    """A clock for each number of breaks that are over before the route starts."""
    opening, rested = max((problem.places[home].window or ANY)[0], (vehicle.window or ANY)[0]), 0
    clocks = {(0, 0.0, opening, -math.inf)}
    for taken, rest in enumerate(vehicle.breaks, 1):
        rested = max(rested, rest.window[0]) + rest.duration
        clocks.add((taken, 0.0, max(opening, rested), -math.inf))
    return clocks


def serve(problem, vehicle, path, position, clocks):
    def with_breaks(clocks):
        for number, rest in enumerate(vehicle.breaks):
            due = [(number + 1, *clock[1:]) for clock in clocks if clock[0] == number]
            clocks = clocks | wait(due, [rest.window], rest.duration)
        return clocks

    place, clocks = problem.places[path[position]], with_breaks(clocks)
    if path[position] >= len(problem.depots):
        time = place.service_time
        time = time[vehicle.name] if isinstance(time, Mapping) else time
        return with_breaks(wait(clocks, place.windows or [place.window or ANY], time))
    if position == len(path) - 1:
        return wait(clocks, [place.window or ANY], 0)
    release = max(c.release_time for c in trip_around(problem, path, position)[1])
    loaded = with_breaks(wait(clocks, [ANY], place.service_time))
    return wait(loaded, [(release, (place.window or ANY)[1])], 0)


def shortest_day(vehicle, clocks):
    """The breaks that are left follow the route's end, and do not count."""
    durations = [math.inf]
    for clock in wait(clocks, [(0, (vehicle.window or ANY)[1])], 0):
        after = {clock}
        for rest in vehicle.breaks[clock[0] :]:
            after = wait(after, [rest.window], rest.duration)
        durations += [max(clock[1], clock[2] + haste) for *_, haste in after]
    return min(durations)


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
