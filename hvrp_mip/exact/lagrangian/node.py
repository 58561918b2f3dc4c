"""The plans whose numbers of vehicles lie in some ranges, and how their bound has risen."""

from dataclasses import dataclass, field

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.proximal import Ranges

_PATIENCE, _STALL = 4, 0.05  # a node is done when so many turns close less than this of its gap
_SHORTFALL = 0.15  # and its bound is within this of the gap from its promise
_MAX_TURNS = 150


def gap_of(promise: float) -> float:
    """What progress is measured against."""
    return max(PLAN_COST - promise, 1e-3 * PLAN_COST)


@dataclass(eq=False)
class Node:
    fleet: Ranges  # by type, and last for all types
    duals: Floats
    step: float
    bound: float = 0.0
    promise: float = 0.0  # of its last duals; see `Certificate`
    values: list[float] = field(default_factory=list)  # the best of its duals, turn by turn

    def note(self, value: float, promise: float) -> bool:
        """Of its last duals. True if more turns would gain little."""
        self.values.append(max([value, *self.values[-1:]]))
        self.promise, gap, values = promise, gap_of(promise), self.values
        is_flat = len(values) > _PATIENCE and values[-1] - values[-1 - _PATIENCE] < _STALL * gap
        is_met = promise - self.bound < _SHORTFALL * gap and promise - value < gap
        return (is_flat and is_met) or len(values) > _MAX_TURNS
