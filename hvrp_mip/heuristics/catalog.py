"""The papers' heuristics by name. Importing this compiles nothing."""

import math
from typing import NamedTuple


class Entry(NamedTuple):
    """`module` has the procedure `search`, and `unsupported(arrays)` if it refuses any rule."""

    module: str
    share: float  # of the time, beside other feeds
    pool_gap: float  # the pool takes the routes of plans this close to its best


HEURISTICS = {
    "greedy": Entry("hvrp_mip.heuristics.greedy", 0.2, math.inf),
    "ga-assignment": Entry("hvrp_mip.heuristics.assignment_ga", 1, 0.05),
    "ga": Entry("hvrp_mip.heuristics.ga.population", 2, 0.02),
    "ils": Entry("hvrp_mip.heuristics.ils.search", 4, 0.02),
    "tabu": Entry("hvrp_mip.heuristics.tabu.memory", 2, 0.02),
    "insertion": Entry("hvrp_mip.heuristics.multigraph.insertion", 1, 0.2),
    "tabu-multigraph": Entry("hvrp_mip.heuristics.multigraph.tabu", 2, 0.05),
}
