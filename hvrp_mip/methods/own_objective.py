"""What a solve knows of a model's objective, when its user has changed that from the cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from hvrp_mip.core.plan import Result


@dataclass
class OwnObjective:
    """Its figures are those of a program that is minimised, and has no constant."""

    as_stated: Callable[[float], float]  # such a figure, as the user's model has it
    value: float = math.inf  # of the best plan
    bound: float = -math.inf
    tolerance: float = 0.0  # within which the bound proves that plan optimal

    def applied_to(self, result: Result, caveat: str | None) -> Result:
        """Nothing is then known about the least cost, so the result claims nothing about it."""
        is_sound = -math.inf < self.bound <= self.value + self.tolerance
        is_met = is_sound and self.bound >= self.value - self.tolerance
        bound = self.as_stated(min(self.bound, self.value)) if is_sound else None
        history = tuple(milestone._replace(lower_bound=None) for milestone in result.history)
        result = replace(result, lower_bound=None, objective_bound=bound, history=history)
        notes = [caveat] * (is_sound and caveat is not None)
        if result.cost is None:
            return replace(result, reason="; ".join(map(str, [result.reason, *notes])))
        objective = self.as_stated(self.value)
        reason = f"the status refers to the model's own objective, which is {objective:.10g}"
        if is_sound and not is_met:
            reason += f", with a bound of {bound:.10g}"
        return replace(
            result,
            status="optimal" if is_met else "feasible",
            objective=objective,
            reason="; ".join(map(str, [reason, *notes])),
        )
