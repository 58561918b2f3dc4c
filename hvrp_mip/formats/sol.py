"""Plans as VRPLIB `.sol` files, which number places by position. A depot is a reload."""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from vrplib.parse import parse_solution

from hvrp_mip.checker.check import check
from hvrp_mip.checker.given_plans import cheapest_types
from hvrp_mip.core.errors import InputError, counted, listed, shown
from hvrp_mip.core.messages import printable
from hvrp_mip.core.plan import LooseRoute, Plan, Result, Route
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import plain
from hvrp_mip.formats.lines import Line, filled_lines
from hvrp_mip.formats.stated_cost import scale_of

_log = logging.getLogger(__name__)

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_TYPES = re.compile(r"vehicle[ _]types\s*:(.*)", re.IGNORECASE)
_FIRST = re.compile(r"first[ _]customer\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b", re.IGNORECASE)
_TYPE_NAME = re.compile(r'"(?:[^"\\]|\\.)*"|\S+')


def recognises(text: str) -> bool:
    return re.search(r"^[^\S\n]*(route\s*#?\s*\d|cost\b)", text, re.I | re.M) is not None


class _Contents(NamedTuple):
    tours: list[tuple[Line, int, list[int]]]  # with their numbers
    types: list[str] | None
    cost: float | None
    first: int | None  # the number of the first customer, if the file states it


def parse(text: str, problem: Problem) -> Plan:
    contents = _scan(text, problem)
    return _plan(contents, problem, _first_number(contents, problem))


def parse_loosely(text: str, problem: Problem) -> list[LooseRoute]:
    """Any number of routes. A wrong customer spoils only its route, and no type is guessed."""
    contents = _scan(text, problem)
    types, first = contents.types, _first_number(contents, problem)
    return [
        LooseRoute(types[index] if types else None, tuple(_ids(numbers, problem, first)), "")
        for index, (_, _, numbers) in enumerate(contents.tours)
    ]


def _plan(contents: _Contents, problem: Problem, first: int) -> Plan:
    (tours, types, cost, _), size = contents, len(problem.customers)
    known = _numbers(problem, first)
    for line, _, numbers in tours:
        for number in numbers:
            if number not in known:
                raise line.error(
                    f"there is no customer {number}: "
                    f"the problem has {counted(size, 'customer')}, numbered from {first}"
                )
    stops = [_ids(numbers, problem, first) for _, _, numbers in tours]
    if types is None and problem.vehicles is not None:
        types = _listed_types(tours, problem.vehicles)
    elif types is None:
        types = cheapest_types(problem, stops)
    return Plan([Route(*route) for route in zip(types, stops, strict=True)], stated_cost=cost)


def _scan(text: str, problem: Problem) -> _Contents:
    tours, types_line, cost, first = [], None, None, None
    for line in filled_lines(text):
        if match := _ROUTE.fullmatch(line.text):
            tours.append((line, int(match[1]), _positions(line, match[2])))
        elif match := _TYPES.fullmatch(line.text):
            types_line = Line(line.number, match[1])
        elif match := _FIRST.fullmatch(line.text):
            first = _stated_first(Line(line.number, match[1].strip()), len(problem.depots))
        elif _COST.match(line.text):
            cost = parse_solution(" ".join(line.text.lower().split())).get("cost")
        elif re.match(r"route\s*(#|\d|$)|\d", line.text, re.IGNORECASE):
            raise line.error(f"expected a line such as 'Route #1: 3 1 2', not {shown(line.text)}")
    types = None if types_line is None else _stated_types(types_line, len(tours))
    return _Contents(tours, types, float(cost) if isinstance(cost, int | float) else None, first)


def _stated_first(line: Line, depots: int) -> int:
    choices = dict.fromkeys(("1", str(depots)))
    if line.text not in choices:
        raise line.error(
            f"with {counted(depots, 'depot')}, the first customer is number "
            f"{' or '.join(choices)}, not {shown(line.text)}"
        )
    return int(line.text)


def _first_number(contents: _Contents, problem: Problem) -> int:
    """PyVRP counts the depots first, from 0. Other files count the customers from 1."""
    depots, size = len(problem.depots), len(problem.customers)
    numbers = [number for *_, numbers in contents.tours for number in numbers]
    if contents.first is not None:
        return contents.first
    if depots == 1 or not numbers or min(numbers) not in _numbers(problem, depots):
        return 1
    if max(numbers) > size or min(numbers) == 0:
        return depots

    def doubts(first: int) -> tuple[bool, int]:
        verdict = check(problem, _plan(contents, problem, first))
        return scale_of(contents.cost, verdict.cost) is None, len(verdict.violations)

    # Both fit, as when customers are skipped. Then the stated cost or the rules may tell.
    from_one = after_depots = (True, 0)
    customers = [number for number in numbers if number >= depots]
    if len(set(customers)) == len(customers):  # a plan, not a pool of routes
        with suppress(InputError):
            from_one, after_depots = doubts(1), doubts(depots)
    first = depots if after_depots < from_one else 1
    if from_one[0] == after_depots[0]:
        _log.warning(
            "the plan may count its customers from 1, or from %d as PyVRP does, and is read from "
            "%d; to settle it, add a line such as 'First customer: %d'",
            *(depots, first, first),
        )
    return first


def _positions(line: Line, numbers: str) -> list[int]:
    try:
        (positions,) = parse_solution("Route: " + " ".join(numbers.split()))["routes"]
    except ValueError:
        raise line.error(f"stops must be whole numbers, not {shown(numbers.strip())}") from None
    # Some solvers write the depot at both ends.
    return positions[1:-1] if positions[:1] == positions[-1:] == [0] else positions


def _numbers(problem: Problem, first: int) -> range:
    """Those that a stop may have. The depots have theirs only if they are counted first."""
    reloads = first == len(problem.depots) and any(v.max_trips != 1 for v in problem.vehicle_types)
    return range(0 if reloads else first, first + len(problem.customers))


def _ids(numbers: list[int], problem: Problem, first: int) -> list[str]:
    known, offset = _numbers(problem, first), len(problem.depots) - first
    return [problem.places[n + offset].id if n in known else f"number {n}" for n in numbers]


def _stated_types(line: Line, route_count: int) -> list[str]:
    try:
        names = [json.loads(n) if n[0] == '"' else n for n in _TYPE_NAME.findall(line.text)]
    except ValueError:
        raise line.error("a quoted vehicle type is not a valid JSON string") from None
    if len(names) != route_count:
        raise line.error(
            f"{counted(len(names), 'vehicle type')} for {counted(route_count, 'route')}"
        )
    return names


def _listed_types(tours: list[tuple[Line, int, list[int]]], vehicles: Sequence[str]) -> list[str]:
    seen = set()
    for line, number, _ in tours:
        if not 1 <= number <= len(vehicles):
            raise line.error(f"there is no vehicle {number}: the problem lists {len(vehicles)}")
        if number in seen:
            raise line.error(f"vehicle {number} already has a route")
        seen.add(number)
    return [vehicles[number - 1] for _, number, _ in tours]


def render(result: Result) -> str:
    problem = result.problem
    _warn_of_lost_roads(result)
    positions = {place.id: str(row) for row, place in enumerate(problem.places)}
    by_vehicle = _by_listed_vehicle(result)
    tours = [route.stops for route in result.routes] if by_vehicle is None else by_vehicle
    lines = [
        " ".join([f"Route #{number}:", *(positions[stop] for stop in stops)])
        for number, stops in enumerate(tours, 1)
    ]
    if by_vehicle is None and (len(problem.vehicle_types) > 1 or problem.vehicles is not None):
        names = (_quoted(route.vehicle_type) for route in result.routes)
        lines.append(" ".join(["Vehicle types:", *names]))
    if len(problem.depots) > 1:
        lines.append(f"First customer: {len(problem.depots)}")
    return "\n".join([*lines, f"Cost: {plain(result.cost or 0.0)}\n"])


def _warn_of_lost_roads(result: Result) -> None:
    if result.totals and result.problem.road_names[1:]:
        as_read = [Route(route.vehicle_type, route.stops) for route in result.routes]
        totals = check(result.problem, as_read).totals
        if names := [own.name for own in result.totals if own not in totals]:
            _log.warning(
                "a .sol file holds no roads, and the cheapest ones change %s; save .json too",
                listed(names),
            )


def _by_listed_vehicle(result: Result) -> list[Sequence[str]] | None:
    """Each listed vehicle's stops, or `None` if the list cannot hold the plan."""
    if result.problem.vehicles is None:
        return None
    waiting = defaultdict(list)
    for route in reversed(result.routes):
        waiting[route.vehicle_type].append(route.stops)
    tours = [waiting[name].pop() if waiting[name] else () for name in result.problem.vehicles]
    return None if any(waiting.values()) else tours


def _quoted(name: str) -> str:
    """As in JSON. Other readers take any line with the word "Route" in it for a route."""
    word_starts = {match.start() for match in re.finditer(r"Route|(?i:\broute\b)", name)}
    if re.fullmatch(r"[\w.-]+", name) and not word_starts:
        return name
    letters = (
        f"\\u{ord(letter):04x}"
        if index in word_starts or printable(letter) != letter
        else json.dumps(letter, ensure_ascii=False)[1:-1]
        for index, letter in enumerate(name)
    )
    return f'"{"".join(letters)}"'
