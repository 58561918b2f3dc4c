"""The powers of ten that turn a problem's figures into PyVRP's integers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.constants import PYVRP_MAX_WEIGHT
from hvrp_mip.core.validation import Floats, Integers

_PLACEHOLDER = 999_999_999  # from here on, a figure probably stands for "no road"
_UNITS = 10_000  # of a typical figure that has to be rounded
_RATE_UNITS = 300  # of the largest rate; finer ones would outweigh PyVRP's penalties
_MAX_WORTH = 3000  # of a unit of load or time, in units of cost: well below the largest penalty


class Sizes(NamedTuple):
    typical: float
    largest: float  # apart from outliers


def sizes_of(figures: Sequence[Floats]) -> Sizes:
    positive = np.concatenate([part[(part > 0) & (part < np.inf)] for part in figures])
    if not positive.size:
        return Sizes(1.0, 1.0)
    ordinary = positive[positive < _PLACEHOLDER]
    typical = float(np.median(ordinary if ordinary.size else positive))
    return Sizes(typical, float(positive[positive <= 1000 * typical].max()))


class Scale(NamedTuple):
    """Multiplies by `10**power`, and cuts off at `ceiling`."""

    power: int
    ceiling: int

    def of(self, figures: Any) -> Floats:
        """Not yet rounded, except for the noise of floats, as in 0.07 * 100."""
        factor = 10.0**self.power
        scaled = np.minimum(np.asarray(figures, float) * factor, self.ceiling)
        nearest = np.rint(scaled)
        noise = np.minimum(1e-15 * scaled, 1e-11 * factor)  # adds up to less than the tolerance
        return np.where(np.abs(scaled - nearest) <= noise, nearest, scaled)

    def up(self, figures: Any) -> Integers:
        return np.ceil(self.of(figures)).astype(np.int64)

    def nearest(self, figures: Any) -> Integers:
        return np.rint(self.of(figures)).astype(np.int64)

    def limit(self, figure: float) -> int:
        """Rounded down, and below every figure that was cut off."""
        return min(math.floor(self.of(figure)), self.ceiling - 1)

    def is_exact(self, *figures: Any) -> bool:
        return not any((self.of(part) % 1).any() for part in figures)


class Quantity(NamedTuple):
    """The figures that share a unit, such as all times."""

    figures: Sequence[Any]
    typical: float
    largest: float  # that must stay below the ceiling
    ceiling: int

    @property
    def _top(self) -> int:
        return min(100, math.floor(math.log10(self.ceiling) - math.log10(self.largest)))

    @property
    def fine(self) -> Scale:
        """At which rounding hardly matters."""
        return Scale(min(self._top, max(0, _power_for(self.typical, _UNITS))), self.ceiling)

    def scale(self) -> Scale:
        """The coarsest that loses nothing, if there is one near `fine`."""
        powers = range(min(0, self._top), min(self._top, self.fine.power + 2) + 1)
        scales = (Scale(power, self.ceiling) for power in powers)
        return next((scale for scale in scales if scale.is_exact(*self.figures)), self.fine)

    def penalisable(self, scale: Scale, worth: float) -> Scale:
        """Finer, if no penalty could match a unit's `worth`, which is in PyVRP's units of cost."""
        needed = min(self._top, -math.floor(math.log10(_MAX_WORTH / worth))) if worth else -100
        return scale._replace(power=max(scale.power, needed))


class Prices(NamedTuple):
    per_distance: Floats  # by type
    per_time: Floats  # by type, for all time and then for overtime
    lump_sums: Floats  # fixed costs and prizes

    def rate_scales(self, cost: Scale, distance: Scale, time: Scale) -> tuple[Scale, Scale]:
        return (
            Scale(cost.power - distance.power, PYVRP_MAX_WEIGHT),
            Scale(cost.power - time.power, PYVRP_MAX_WEIGHT),
        )

    def scale(self, distance: Scale, time: Scale) -> tuple[Scale, bool]:
        """That of costs, and whether it loses nothing."""
        ceiling = PYVRP_MAX_WEIGHT * distance.ceiling
        rate = max(
            self.per_distance.max() / 10.0**distance.power, self.per_time.max() / 10.0**time.power
        )
        typical_sum = sizes_of([self.lump_sums]).typical
        fine = _power_for(rate, _RATE_UNITS) if rate else _power_for(typical_sum, _UNITS)
        fine = min(fine, _power_for(typical_sum, ceiling) - 3)
        as_given = [0] if rate <= PYVRP_MAX_WEIGHT and typical_sum < ceiling else []
        for power in (*as_given, *range(1, fine + 1)):
            by_distance, by_time = self.rate_scales(cost := Scale(power, ceiling), distance, time)
            if (
                cost.is_exact(self.lump_sums)
                and by_distance.is_exact(self.per_distance)
                and by_time.is_exact(self.per_time)
            ):
                return cost, True
        return Scale(fine, ceiling), False


def _power_for(figure: float, units: float) -> int:
    """The least that makes `figure` so many units."""
    return min(100, math.ceil(math.log10(units) - math.log10(figure)))
