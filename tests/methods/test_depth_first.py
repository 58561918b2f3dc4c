"""The depth-first partitioning against every choice of columns."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from hvrp_mip.methods.partitioning.candidates import COLUMN, Candidates
from hvrp_mip.exact.depth_first import Goal, cheapest_cover


@pytest.mark.parametrize("seed", range(60))
def test_the_search_finds_the_cheapest_cover_within_the_fleet_and_the_totals(seed):
    random = np.random.default_rng(seed)
    sets = random.random((5, 16)) < 0.3
    sets[np.arange(16) % 5, np.arange(16)] = True
    visits = np.repeat(sets, 14, axis=0)  # the rows fill more than one word
    columns, reduced = np.zeros(16, COLUMN), np.sort(random.random(16))
    columns["type_id"] = random.integers(2, size=16)
    columns["cost"] = reduced + visits.sum(axis=0)  # each row's dual is 1
    usage, limits = random.random((16, seed % 2)), np.tile([0.8, 1.4], (seed % 2, 1))
    covers = [
        columns["cost"][chosen].sum()
        for count in range(1, 5)
        for chosen in map(list, combinations(range(16), count))
        if (sets[:, chosen].sum(axis=1) == 1).all()
        and np.bincount(columns["type_id"][chosen]).max() <= 2
        and all(0.8 <= total <= 1.4 for total in usage[chosen].sum(axis=0))
    ]
    part = Candidates(columns, sparse.csc_array(visits), usage, np.array([2, 2]), limits)
    cover = cheapest_cover(part.choices(reduced), Goal(75.0, 5.0), 1e9)
    assert cover.finished
    assert columns["cost"][cover.columns].sum() == pytest.approx(min(covers, default=0))
