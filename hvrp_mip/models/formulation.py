"""What a Pyomo model of ours carries beside its mathematics: the ways to and from a plan."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from hvrp_mip.checker.check import check
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.plan import PricedRoute, Route, Verdict
from hvrp_mip.core.problem import Problem

if TYPE_CHECKING:  # Pyomo is slow to load
    from hvrp_mip.solvers.pyomo_bridge import Bridge

Choice = Any  # an index of the binary variables that describe a plan: an arc, or a route
Usage = Mapping[Choice, float]  # the values that are not zero

ZERO = 1e-7
_WHOLE = 1e-4


class Formulation(ABC):
    """It is `model.formulation`, and never changes."""

    name: str
    problem: Problem
    costs: Mapping[Choice, float]
    has_every_plan = True  # otherwise its bounds say nothing about the problem
    cuts_relaxation = False  # whether `separate` looks at fractional solutions

    @abstractmethod
    def choices(self, model: Any) -> Any:
        """The indexed binary variable."""

    @abstractmethod
    def routes_from(self, chosen: Sequence[Choice]) -> list[Route]:
        """The routes that leave the depot and come back."""

    @abstractmethod
    def choices_for(self, routes: Sequence[PricedRoute]) -> list[Choice] | None:
        """`None` if the model cannot express these routes."""

    @abstractmethod
    def describe(self, model: Any) -> str:
        """What the model holds, for a reader of its export."""

    @abstractmethod
    def costs_in(self, problem: Problem) -> Mapping[Choice, float]:
        """`costs` for a problem that differs from its own only in the fixed costs."""

    def caveat(self, bridge: "Bridge | None") -> str | None:
        """What a proof does not cover. `bridge` is the model, if it compiles and minimises cost."""
        return None

    def separate(self, model: Any, usage: Usage) -> int:
        """Add constraints that every plan satisfies and `usage` does not, and count them."""
        return 0

    def words_for(self, index: Any) -> Sequence[Any]:
        """The readable parts of a choice's name."""
        return index

    def __deepcopy__(self, _: object) -> Self:
        return self


def formulation_of(model: Any) -> Formulation:
    formulation = getattr(model, "formulation", None)
    if not isinstance(formulation, Formulation):
        raise InputError(
            f"expected a model from connection_model, flow_model or partition_model, "
            f"not {shown(model)}"
        )
    return formulation


def is_whole(usage: Usage) -> bool:
    return all(min(abs(value), abs(value - 1)) < _WHOLE for value in usage.values())


def chosen_in(usage: Usage) -> list[Choice]:
    return [choice for choice, value in usage.items() if value > 0.5]


def plan_of(model: Any) -> Verdict:
    """Read the routes that a model's variables now describe.

    Args:
        model: One of our Pyomo models, solved by any solver.

    Returns:
        The checker's `Verdict` on those routes.

    Raises:
        InputError: If the model is not one of ours, or its variables describe no routes.

    Examples:
        >>> model = hvrp_mip.flow_model(hvrp_mip.read("instances/toll-bridge.json"))
        >>> result = hvrp_mip.solve(model)
        >>> hvrp_mip.plan_of(model).cost
        45.0
    """
    formulation = formulation_of(model)
    values = formulation.choices(model).extract_values()
    if values and all(value is None for value in values.values()):
        raise InputError("the model's variables have no values yet; solve it first")
    usage = {choice: value for choice, value in values.items() if value}
    if not is_whole(usage):
        raise InputError("the model's variables are fractional, so they describe no plan")
    return check(formulation.problem, formulation.routes_from(chosen_in(usage)))
