"""The table of `hvrp-mip bounds`."""

import math
from collections.abc import Sequence

from hvrp_mip.bounds import Measured
from hvrp_mip.errors import TooLargeError, UnsupportedRuleError
from hvrp_mip.problem import Problem
from hvrp_mip.report.terminal import new_console, print_heading, print_table
from hvrp_mip.text import money


def print_bounds(problem: Problem, rows: Sequence[Measured]) -> None:
    console = new_console()
    print_heading(console, problem)
    headings = ("model", "form", ">variables", ">rows", ">LP bound", ">seconds", "note")
    print_table(console, headings, map(_cells, rows))


def _cells(row: Measured) -> Sequence[str]:
    names, outcome = (row.method, row.form or "all routes"), row.outcome
    if isinstance(outcome, TooLargeError):
        return *names, "-", "-", "-", "-", f"too large: {outcome.size}"
    if isinstance(outcome, UnsupportedRuleError):
        return *names, "-", "-", "-", "-", f"cannot honour {outcome.rules}"
    bound, note = "-", "out of time"
    if outcome.bound == math.inf:
        note = "infeasible"
    elif outcome.bound is not None:
        bound, note = money(outcome.bound), "" if outcome.finished else "out of time to raise it"
    return *names, f"{outcome.variables:,}", f"{outcome.rows:,}", bound, f"{row.seconds:.2f}", note
