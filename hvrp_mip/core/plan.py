"""Routes and plans as users see them: in the problem's own ids and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple

from hvrp_mip.core.errors import InputError, counted, shown
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_list, as_name

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {shown(problem)}; see hvrp_mip.read")


@dataclass(frozen=True)
class Route:
    """One vehicle's customers in order. `roads` has one entry per leg.

    Its depot stands among the `stops` only where it reloads between two trips.
    """

    vehicle_type: str
    stops: Sequence[str]
    roads: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "vehicle_type", as_name(self.vehicle_type, "vehicle_type"))
        for name in ("stops",) if self.roads is None else ("stops", "roads"):
            entries = as_list(getattr(self, name), name)
            object.__setattr__(self, name, tuple(as_name(e, f"each of {name}") for e in entries))


class TakenBreak(NamedTuple):
    """A break within a route."""

    start: float
    duration: float
    place: str
    position: int  # of that place: 0 for the depot at the start, and 1 for the first stop


@dataclass(frozen=True)
class PricedRoute(Route):
    """A route with the checker's figures. Without windows, it starts at time 0.

    It lasts from its `start`, when loading begins, and leaves the depot at its `departure`.
    `arrivals`, `starts` of service and `departures` have one time per stop. `legs` has the distance
    of each leg, and `loads` what is on board there; `load` is the most of that.
    """

    roads: Sequence[str] = ()
    _: KW_ONLY
    load: Any  # a number, or numbers by measure
    distance: float
    duration: float
    cost: float
    arrivals: tuple[float, ...]
    departure: float = 0.0
    starts: tuple[float, ...] = ()
    legs: tuple[float, ...] = ()
    start: float = 0.0
    departures: tuple[float, ...] = ()
    loads: tuple[Any, ...] = ()
    breaks: tuple[TakenBreak, ...] = ()  # not those before its start or after its end
    overtime: float = 0.0


@dataclass(frozen=True)
class Plan:
    """Routes that nobody has checked yet, with the cost and rounding that their file states."""

    routes: Sequence[Route]
    _: KW_ONLY
    stated_cost: float | None = None
    rounding: str | None = None
    skipped: Sequence[str] = ()  # need not be complete: any optional customer on no route is

    def __post_init__(self) -> None:
        skipped = as_list(self.skipped, "skipped")
        object.__setattr__(self, "skipped", tuple(as_name(s, "each of skipped") for s in skipped))
        object.__setattr__(self, "routes", tuple(as_list(self.routes, "a plan's routes")))
        for route in self.routes:
            if not isinstance(route, Route):
                raise InputError(f"a plan is made of Route objects, not {shown(route)}")


class Total(NamedTuple):
    """A plan's total beside its limits. `name` is the constraint's, or says what is summed."""

    name: str
    value: float
    at_least: float | None
    at_most: float | None


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What the checker found. `cost` is `None` if some route cannot be priced at all."""

    routes: tuple[PricedRoute, ...]
    cost: float | None
    violations: tuple[str, ...]
    skipped: tuple[str, ...] = ()  # the optional customers on no route; of a group, the first
    totals: tuple[Total, ...] = ()  # one for each such constraint, if there is a cost

    @property
    def valid(self) -> bool:
        return not self.violations


class LooseRoute(NamedTuple):
    """A route outside any plan, in a form that is cheap enough for a hundred thousand."""

    vehicle_type: str | None
    stops: tuple[str, ...]
    origin: str


@dataclass(frozen=True, repr=False)
class Pool:
    """Routes of one problem, and the best plan that was known. Iterating gives each `Route`."""

    problem: Problem
    entries: Sequence[LooseRoute]
    plan: Sequence[Route]

    def __post_init__(self) -> None:
        """Takes the entries and the plan in any form that `check` takes."""
        require_problem(self.problem)
        object.__setattr__(self, "entries", _plan_forms().pool_entries(self.problem, self.entries))
        object.__setattr__(self, "plan", as_plan(self.plan, self.problem).routes)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Route]:
        return (Route(entry.vehicle_type or "", entry.stops) for entry in self.entries)

    def __repr__(self) -> str:
        return f"<Pool of {self.problem.name!r}: {counted(len(self), 'route')}>"


@dataclass(frozen=True, kw_only=True)
class Mixing:
    """What set partitioning was given, and made of it."""

    sources: Mapping[str, float | None] = field(hash=False)  # the cost that each reached alone
    pool_size: int
    gain: float | None  # over the best source, if that had a plan
    origins: tuple[str, ...]  # the source of each of the result's routes
    reordering_gain: float | None = None  # the part of `gain` that needed no mixing
    optimal: bool = False  # no mix of the pool's routes is cheaper
    lp_bound: float | None = None  # the value of the pool's LP; no bound on other plans
    duals: Mapping[str, float] = field(default_factory=dict, hash=False, repr=False)  # by customer
    fleet_duals: Mapping[str, float] = field(default_factory=dict, hash=False, repr=False)
    total_duals: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class PartialPlan:
    """Routes that break no rule, but leave out customers who may not be skipped."""

    routes: tuple[PricedRoute, ...]
    left_out: tuple[str, ...]


class Milestone(NamedTuple):
    seconds: float
    cost: float | None
    lower_bound: float | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a solve. Its routes have passed the checker; `reason` says why if none.

    Beside a plan, `reason` says what its proof does not cover. If a model's objective was changed,
    `status` and `gap` refer to `objective` and `objective_bound`, and there is no `lower_bound`.
    """

    problem: Problem
    status: Status
    cost: float | None
    lower_bound: float | None
    routes: tuple[PricedRoute, ...] = field(repr=False)
    reason: str | None
    method: str
    solver: str
    seed: int
    iterations: int
    run_time: float
    interrupted: bool
    mixing: Mixing | None = None
    pool: Pool | None = field(default=None, compare=False)
    nodes: int = 0  # of branch-cut-and-price
    skipped: tuple[str, ...] = ()
    totals: tuple[Total, ...] = ()  # one for each such constraint, if there is a plan
    partial: PartialPlan | None = field(default=None, repr=False)  # only if there is no plan
    history: tuple[Milestone, ...] = field(default=(), repr=False, compare=False)
    objective: float | None = None
    objective_bound: float | None = None  # an upper bound, if the objective is maximised

    def plot(self, ax: Any = None) -> Any:
        """Draw the routes on matplotlib axes, new ones by default, and return those."""
        if ax is not None and not hasattr(ax, "figure"):
            raise InputError(f"expected matplotlib axes, not {shown(ax)}")
        return import_module("hvrp_mip.report.maps.picture").plot(self, ax)

    @property
    def gap(self) -> float | None:
        """(cost - lower_bound) / cost, where both are known; likewise for a changed objective."""
        if self.objective is not None and self.objective_bound is not None:
            distance = abs(self.objective - self.objective_bound)
            return distance / abs(self.objective) if self.objective else None if distance else 0.0
        return _gap(self.cost, self.lower_bound)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A snapshot of a running solve. `fraction` is the share of the limit used so far."""

    stage: str
    fraction: float
    elapsed: float
    iterations: int
    cost: float | None
    lower_bound: float | None
    nodes: int = 0

    @property
    def gap(self) -> float | None:
        return _gap(self.cost, self.lower_bound)


def _gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return (cost - bound) / cost if cost else 0.0


# Also PyVRP's results and solutions. A route may be a plain list of ids.
AnyPlan = Plan | Result | Verdict | Sequence[Route | Sequence[str | int] | Mapping[str, Any]]


def as_plan(plan: AnyPlan, problem: Problem) -> Plan:
    if isinstance(plan, Plan):
        return plan
    forms = _plan_forms()
    return Plan(forms.with_types(problem, forms.given_routes(problem, plan)))


def _plan_forms() -> Any:
    """Choosing a route's type takes the checker, which itself needs this module."""
    return import_module("hvrp_mip.checker.given_plans")
