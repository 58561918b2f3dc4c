"""The limits on a plan's totals, widened a little so that every valid plan keeps to them.

A route's *figures* are its distance and its duration.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.constraints import allowed_range
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import legs

AT_LEAST, AT_MOST = 1.0, -1.0
_FIGURES = "distance", "duration"
_TOLERANCES = 1.001


class Totals(NamedTuple):
    """A total with two limits is here twice."""

    figure: Floats  # [limit, figure]: 1 for the one that is summed, and neither for vehicles
    weights: Floats  # [limit, type]
    sense: Floats
    limit: Floats

    def signs(self, type_id: int) -> Floats:
        """[sign, figure]: a route can stand in for another if no signed figure of it is larger."""
        matters = (self.weights[:, type_id] > 0) & self.figure.any(axis=1)
        return np.unique(-self.sense[matters, None] * self.figure[matters], axis=0)

    def caps(self, type_id: int) -> Floats:
        """By figure: beyond this, more of it makes no difference to any limit."""
        counts = self.weights[:, type_id] > 0
        reach = np.minimum(2 * self.limit[counts] / self.weights[counts, type_id] + 1, 1e100)
        return (reach[:, None] * self.figure[counts]).max(axis=0, initial=0.0)

    def rule_out(self, type_id: int, figures: Floats) -> NDArray[np.bool_]:
        """For each arc, whether a route that drives it is over a limit all by itself."""
        over = np.zeros(figures.shape[:-1], bool)
        for figure, weights, sense, limit in zip(*self, strict=True):
            if sense == AT_MOST:
                over |= weights[type_id] * (figures @ figure if figure.any() else 1.0) > limit
        return over


def totals_of(problem: Problem, vehicles: list[VehicleType]) -> Totals:
    sides = []
    for total in problem.totals:
        figure = [total.total == name for name in _FIGURES]
        weights = [total.weight_of(v.name) * (not isinstance(v, legs.Skipping)) for v in vehicles]
        least, most = allowed_range(total, _TOLERANCES)
        if total.total == "duration":
            least -= max(weights) * _unseen_waiting(problem)
        sides += [(figure, weights, AT_LEAST, least)] * (least > 0)
        sides += [(figure, weights, AT_MOST, most)] * (most < np.inf)
    figures, factors, senses, limits = (np.array([s[i] for s in sides], float) for i in range(4))
    return Totals(figures.reshape(-1, 2), factors.reshape(-1, len(vehicles)), senses, limits)


def _unseen_waiting(problem: Problem) -> float:
    """The labelling widens each window by a tolerance, so its routes wait a little less."""
    windows = [owner.window for owner in (*problem.places, *problem.vehicle_types) if owner.window]
    windows += [window for customer in problem.customers for window in customer.windows or ()]
    times = [time for window in windows for time in window if time < np.inf]
    return len(problem.customers) * (2 * DURATION_TOLERANCE + 1e-11 * max(times)) if times else 0.0
