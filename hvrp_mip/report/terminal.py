"""Tables for the terminal. Users' text is shown as text, never as markup or control codes."""

import math
import os
import sys
from collections import Counter
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hvrp_mip.core.errors import counted
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.messages import amount, money, printable
from hvrp_mip.core.plan import Mixing, PricedRoute, Result, Total, Verdict
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.validation import plain
from hvrp_mip.heuristics.papers.catalog import HEURISTICS
from hvrp_mip.report.itinerary import distance_basis, outcome_text, total_rows
from hvrp_mip.report.working_day import day_facts, has_working_day, moment_text, not_needed

_UNWRAPPED_WIDTH = 1_000_000  # in a pipe or a file, each route stays on one line
_MIN_STOPS_WIDTH = 30
_MAX_NOT_NEEDED = 20
_STATUS_STYLES = {"optimal": "green", "feasible": "green", "infeasible": "red", "unknown": "yellow"}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough, such as `head`, does not change the exit status."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def new_console() -> Console:
    console = _Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _UNWRAPPED_WIDTH
    return console


def print_result(result: Result) -> None:
    console = new_console()
    routes = result.partial.routes if result.partial else result.routes
    _print_plan(console, result.problem, routes, None if result.partial else result.mixing)
    if result.partial and routes:
        console.print("these routes are only a partial plan")
    _print_totals(console, result.totals)
    _print_unvisited(console, result.problem, routes, result.skipped)
    if result.mixing is not None and result.cost is not None:
        _print_mixing(console, result.mixing)
    figures = outcome_text(result)
    console.print(
        Text.assemble(
            (result.status, f"bold {_STATUS_STYLES[result.status]}"), ": ", printable(figures)
        )
    )
    run = [f"method {result.method}", f"solver {result.solver}", f"seed {result.seed}"]
    if result.method in HEURISTICS:
        del run[1]
    run.append(f"{result.run_time:.1f} s")
    if result.iterations:
        run.append(counted(result.iterations, "iteration"))
    if result.nodes:
        run.append(counted(result.nodes, "node"))
    if result.interrupted:
        run.append("stopped by Ctrl-C")
    console.print(", ".join(run), style="dim")


def print_verdict(problem: Problem, verdict: Verdict) -> None:
    console = new_console()
    complete = verdict.cost is not None  # otherwise the table's numbering would have holes
    _print_plan(console, problem, verdict.routes if complete else ())
    _print_totals(console, verdict.totals)
    _print_unvisited(console, problem, verdict.routes, verdict.skipped)
    cost = "it cannot be priced" if verdict.cost is None else f"cost {money(verdict.cost)}"
    if verdict.valid:
        console.print(Text.assemble(("valid", "bold green"), f": {cost}"))
        return
    broken = counted(len(verdict.violations), "broken rule")
    console.print(Text.assemble(("invalid", "bold red"), f": {broken}; {cost}"))
    for violation in verdict.violations:
        console.print(f"  - {printable(violation)}")


def print_table(console: Console, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A heading that starts with `>` is right-aligned. Only the last column wraps."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        justify = "right" if heading.startswith(">") else "left"
        table.add_column(heading.lstrip(">"), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for column in table.columns[:-1]:
        column.no_wrap = console.width >= 80 and all(len(str(c)) <= 24 for c in column.cells)
    if console.is_terminal:
        console.print(table)
    else:
        with console.capture() as capture:
            console.print(table)
        console.out("\n".join(line.rstrip() for line in capture.get().splitlines()))
    console.print()


def print_heading(console: Console, problem: Problem) -> None:
    sizes = f"{counted(len(problem.customers), 'customer')}, "
    sizes += counted(len(problem.vehicle_types), "vehicle type")
    if problem.rounding == "nearest":
        sizes += ", distances rounded to whole numbers"
    elif problem.rounding == "dimacs":
        sizes += ", distances and times cut to one decimal"
    if basis := distance_basis(problem):
        sizes += f", {basis}"
    console.print(Text.assemble((printable(problem.name or "problem"), "bold"), f": {sizes}\n"))


def _print_totals(console: Console, totals: Sequence[Total]) -> None:
    if totals:
        print_table(console, ("constraint", ">total", "limit"), total_rows(totals))


def _print_unvisited(
    console: Console, problem: Problem, routes: Sequence[PricedRoute], skipped: Sequence[str]
) -> None:
    prices = {customer.id: customer.skip_cost or 0.0 for customer in problem.customers}
    if skipped:
        cost = money(math.fsum(prices[name] for name in skipped))
        console.print(printable(f"skipped, at a cost of {cost}: {', '.join(skipped)}"))
    if others := not_needed(problem, routes, skipped):
        more = f" and {len(others) - _MAX_NOT_NEEDED:,} more" * (len(others) > _MAX_NOT_NEEDED)
        names = ", ".join(others[:_MAX_NOT_NEEDED])
        console.print(printable(f"not needed in their groups: {names}{more}"))


def _print_mixing(console: Console, mixing: Mixing) -> None:
    reached = {name: cost for name, cost in mixing.sources.items() if cost is not None}
    rows = [
        (name, money(reached[name]) if name in reached else "no plan") for name in mixing.sources
    ]
    print_table(console, ("source", ">cost alone"), rows)
    outcome = "gave a plan, which no source had"
    if mixing.gain is not None:
        best = min(reached, key=reached.__getitem__)
        share = mixing.gain / reached[best] if reached[best] else 0.0
        outcome = (
            f"gained {money(mixing.gain)} ({share:.2%}) over {printable(best)}, the best source"
        )
    console.print(f"partitioning {counted(mixing.pool_size, 'route')} {outcome}")
    if mixing.reordering_gain:
        console.print(f"re-ordering its stops alone gained {money(mixing.reordering_gain)}")
    if mixing.optimal:
        console.print("no mix of these routes is cheaper")


def _print_plan(
    console: Console, problem: Problem, routes: Sequence[PricedRoute], mixing: Mixing | None = None
) -> None:
    print_heading(console, problem)
    if routes:
        headings = [">#", "vehicle", ">load", ">distance", ">duration", ">cost", "stops"]
        rows = [list(row) for row in _route_rows(problem, routes)]
        if problem.has_windows:
            departures = [moment_text(problem, route.departure) for route in routes]
            for row, departure in zip([headings, *rows], [">leaves", *departures], strict=True):
                row.insert(2, departure)
        if mixing is not None:
            for row, origin in zip([headings, *rows], ["from", *mixing.origins], strict=True):
                row.insert(-1, origin)
        _print_routes(console, headings, rows)
        if has_working_day(problem):
            _print_days(console, problem, routes)
        print_table(
            console, ("fleet", ">used", ">available", ">cost"), _fleet_rows(problem, routes)
        )


def _print_days(console: Console, problem: Problem, routes: Sequence[PricedRoute]) -> None:
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    days = [day_facts(problem, vehicles[route.vehicle_type], route) for route in routes]
    keys = [key for key in days[0] if any(day[key] for day in days)]
    if keys != ["works"]:
        rows = ([str(number), *map(day.__getitem__, keys)] for number, day in enumerate(days, 1))
        print_table(console, [">#", *keys], rows)


def _print_routes(console: Console, headings: list[str], rows: list[list[str]]) -> None:
    """The stops go below the table if it leaves them little room."""
    *widths, stops = (max(map(len, column)) + 2 for column in zip(headings, *rows, strict=True))
    if console.width - sum(widths) >= min(stops, _MIN_STOPS_WIDTH):
        print_table(console, headings, rows)
    else:
        print_table(console, headings[:-1], [row[:-1] for row in rows])
        print_table(console, (">#", "stops"), [(row[0], row[-1]) for row in rows])


def _route_rows(problem: Problem, routes: Sequence[PricedRoute]) -> Iterable[Sequence[str]]:
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicle_types}
    for number, route in enumerate(routes, 1):
        vehicle = vehicles[route.vehicle_type]
        limit = "" if vehicle.max_duration is None else f"/{plain(vehicle.max_duration)}"
        reach = "" if vehicle.max_distance is None else f"/{plain(vehicle.max_distance)}"
        yield (
            str(number),
            vehicle.name,
            ", ".join(_load(route, vehicle, measure) for measure in problem.measures),
            amount(route.distance) + reach,
            amount(route.duration) + limit,
            money(route.cost),
            _stops(problem, route, vehicle.roads or problem.road_names),
        )


def _load(route: PricedRoute, vehicle: VehicleType, measure: str) -> str:
    load, capacity = amount_in(route.load, measure), amount_in(vehicle.capacity, measure)
    return f"{plain(load)}/{plain(capacity)} {measure}".strip()


def _stops(problem: Problem, route: PricedRoute, roads: Sequence[str]) -> str:
    """The stops, with each leg that leaves the type's first road marked by its road."""
    depots = {depot.id for depot in problem.depots}
    stops = ["[reload]" if stop in depots else stop for stop in route.stops]
    marks = ["" if road == roads[0] else f"({road})" for road in route.roads]
    words = [f"{mark} {stop}".strip() for mark, stop in zip(marks, stops, strict=False)]
    separator = ", " if any(" " in stop for stop in stops) else " "
    return " ".join([separator.join(words), *marks[len(words) :]]).strip()


def _fleet_rows(problem: Problem, routes: Sequence[PricedRoute]) -> Iterable[Sequence[str]]:
    used = Counter(route.vehicle_type for route in routes)
    for vehicle in problem.vehicle_types:
        cost = sum(route.cost for route in routes if route.vehicle_type == vehicle.name)
        available = "any" if vehicle.count is None else str(vehicle.count)
        yield vehicle.name, str(used[vehicle.name]), available, money(cost)
