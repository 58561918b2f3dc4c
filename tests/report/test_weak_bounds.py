"""A weak bound is called so, and its gap is not shown."""

from dataclasses import replace

import pytest

import hvrp_mip
from hvrp_mip.report.itinerary import outcome_text
from tests.random_problems import random_problem


@pytest.mark.parametrize(
    ("bound", "text"),
    [
        (98, "; lower bound 98.00, gap 2.00%: at most 2.1% above optimal"),
        (42, "; the lower bound 42.00 is too weak to judge the plan by"),
        (0, "; the lower bound 0.00 is too weak to judge the plan by"),
    ],
)
def test_only_a_close_bound_gives_a_percentage(bound, text):
    solved = hvrp_mip.solve(random_problem(1, 3, set()))
    result = replace(solved, status="feasible", cost=100.0, lower_bound=bound)
    assert outcome_text(result).endswith(f"checked{text}")
    assert result.gap == pytest.approx(1 - bound / 100)
