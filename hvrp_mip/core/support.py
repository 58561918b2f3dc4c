"""Which rules each method, model, bound and test supports, by their keys in `core.rules`.

Whatever is not listed is not supported. The checker's modules keep their own lists.
"""

from collections.abc import Collection

from hvrp_mip.core.errors import UnsupportedRuleError
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.rules import rules_of

# These refuse a problem with any other rule.
HYBRID_GENERATOR = frozenset[str]()
ARC_MODELS = frozenset({"speeds", "allowed_types", "together", "apart", "totals"})
PAPER_HEURISTICS = frozenset({"speeds", "allowed_types", "depots", "open_routes"})
_COMMON = PAPER_HEURISTICS | {"windows", "measures", "ranges", "optional_customers", "max_stops"}
_OF_PROFILES = frozenset({"shifts", "end_depots", "loading", "service_by_type"})
RICH = frozenset(  # the search needs its `rich` version for these
    {"overtime", "pickups", "trips", "release_times", "several_windows"}
    | {"breaks", "groups", "load_costs", "shipments"}
)
WORKING_DAY = _OF_PROFILES | RICH
_OF_ROUTES = _COMMON | WORKING_DAY
_CONSTRAINTS = frozenset({"together", "apart", "totals"})
SEARCH = _OF_ROUTES | _CONSTRAINTS
POLISH = SEARCH
REGIONS = _OF_ROUTES  # under any other rule, a large problem is searched as a whole

# `to_pyvrp` refuses any other, so these are spelled out.
PYVRP = frozenset(
    {"speeds", "allowed_types", "depots", "open_routes", "windows"}
    | {"measures", "ranges", "optional_customers", "max_stops"}
    | {"shifts", "end_depots", "loading", "service_by_type", "overtime", "pickups"}
    | {"trips", "release_times", "several_windows", "groups", "shipments"}
)

# Under any other, the route model bounds a relaxation or is left out.
ROUTE_MODEL = (
    _COMMON | _OF_PROFILES | _CONSTRAINTS | {"overtime", "pickups", "several_windows", "groups"}
)
# The shortcut for tiny problems. Under any other, the checker prices the routes of smaller ones.
ALL_ROUTES = _COMMON | _OF_PROFILES | _CONSTRAINTS | {"groups"}
CHECKED_ROUTES = _OF_ROUTES | _CONSTRAINTS
PARTITION_MODEL = (_COMMON | _CONSTRAINTS) - {"optional_customers"}  # it refuses any other

# These work on a relaxation, or are left out if there is none.
QUICK_BOUND = _OF_ROUTES - {"trips"}
EARLY_BOUND = ROUTE_MODEL  # it honours or leaves out each, and hands its duals to that model
FLEET_TESTS = _OF_ROUTES
REACH_TEST = _OF_ROUTES
CONSTRAINT_TESTS = _OF_ROUTES | _CONSTRAINTS

# Skipped under any other rule, whose costs or times could outgrow its estimates.
NORMALISATION = _OF_ROUTES | _CONSTRAINTS

AUTO = EXACT = SEARCH


def unsupported(problem: Problem, supported: Collection[str]) -> list[str]:
    """The names of the other rules that the problem uses."""
    return [rule.name for key, rule in rules_of(problem).items() if key not in supported]


def require(problem: Problem, supported: Collection[str], who: str) -> None:
    if names := unsupported(problem, supported):
        methods = {"auto": AUTO, "exact": EXACT}
        able = [method for method, rules in methods.items() if not unsupported(problem, rules)]
        advice = f"the method{'s' * (len(able) > 1)} {' and '.join(map(repr, able))} can"
        raise UnsupportedRuleError(who, ", ".join(names), advice if able else "")


def relaxed(problem: Problem, supported: Collection[str]) -> Problem | None:
    """Without the other rules, or the same object if it has none. `None` if one must stay."""
    while rules := [rule for key, rule in rules_of(problem).items() if key not in supported]:
        for rule in rules:  # one may give way to another, as shipments do to `together`
            if rule.without is None:
                return None
            problem = rule.without(problem)
    return problem
