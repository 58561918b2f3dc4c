"""The methods by name, and what each may be asked for."""

from collections.abc import Collection, Sequence
from importlib import import_module
from typing import NamedTuple

from hvrp_mip.core import support
from hvrp_mip.core.constants import DEFAULT_FEED, SOLVERS
from hvrp_mip.core.errors import InputError, listed, shown, unknown
from hvrp_mip.core.validation import as_list
from hvrp_mip.heuristics.papers.catalog import HEURISTICS
from hvrp_mip.methods.run import FeedFunction
from hvrp_mip.models.request import require_form
from hvrp_mip.settings import AnySettings, Settings, settings_for

OTHER_SOLVERS = "hvrp_mip.solvers.installed"

AnyFeed = str | FeedFunction | Sequence[str | FeedFunction] | None


class Method(NamedTuple):
    module: str  # of this package, with a function `run_method(run)`; imported when it is chosen
    rules: Collection[str]  # it refuses all others
    is_heuristic: bool = False
    stops_at_gap: bool = False


METHODS = {
    "auto": Method("auto", support.AUTO, is_heuristic=True, stops_at_gap=True),
    **dict.fromkeys(
        HEURISTICS, Method("paper_heuristic", support.PAPER_HEURISTICS, is_heuristic=True)
    ),
    "connection": Method("pyomo_model", support.ARC_MODELS),
    "flow": Method("pyomo_model", support.ARC_MODELS),
    "partition": Method("pyomo_model", support.PARTITION_MODEL),
    "exact": Method("search_and_bound", support.EXACT, stops_at_gap=True),
}


def require_solver(solver: str) -> None:
    if solver not in SOLVERS and not (
        isinstance(solver, str) and import_module(OTHER_SOLVERS).is_installed(solver)
    ):
        raise InputError(
            f"solver {shown(solver)} is not available; use {listed(SOLVERS)}, "
            "or Pyomo's name for another that is installed"
        )


def require_available(
    method: str, solver: str, form: str | None = None, heuristic_start: bool = True
) -> None:
    if method not in list(METHODS):
        raise InputError(
            f"method {shown(method)} is not available; use {listed(list(METHODS), 20)}"
        )
    if form is not None:
        require_form(method, form)
    if METHODS[method].is_heuristic and not heuristic_start:
        raise InputError(f"the method {method!r} is a heuristic, so it cannot do without one")
    require_solver(solver)


def require_gap_method(method: str) -> None:
    if not METHODS[method].stops_at_gap:
        able = [name for name in METHODS if METHODS[name].stops_at_gap]
        raise InputError(f"the method {method!r} cannot stop at a gap; {listed(able)} can")


def heuristics_for(
    method: str, feed: AnyFeed, settings: AnySettings, heuristic_start: bool
) -> tuple[list[str | FeedFunction] | None, dict[str, Settings]]:
    """The feed as a list, if there is one, and the settings of each heuristic that may run."""
    if feed is not None and (method != "partition" or not heuristic_start):
        raise InputError("a feed is only for the method 'partition', with its heuristics on")
    members = None if feed is None else _feed_members(feed)
    methods = [method] * (method in HEURISTICS)
    if method == "partition":
        methods = [member for member in members or DEFAULT_FEED if isinstance(member, str)]
    if settings and not methods:
        who = "a feed of functions" if members else f"the method {method!r}"
        raise InputError(f"{who} has no settings; the papers' heuristics do")
    return members, settings_for(methods, settings)


def _feed_members(feed: AnyFeed) -> list[str | FeedFunction]:
    given = feed.split(",") if isinstance(feed, str) else [feed] if callable(feed) else feed
    members: list[str | FeedFunction] = []
    for member in as_list(given, "the feed") or [""]:
        if callable(member):
            members.append(member)
        elif (name := str(member).strip()) not in HEURISTICS:
            raise InputError(f"the feed has an {unknown('heuristic', name, HEURISTICS)}")
        elif name not in members:
            members.append(name)
    return members


def rules_for(method: str, feed: Sequence[str | FeedFunction] | None) -> Collection[str]:
    """Fed by functions alone, `partition` only polishes their routes."""
    return support.POLISH if feed and all(map(callable, feed)) else METHODS[method].rules
