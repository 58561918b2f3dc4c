"""When there is no plan, look for one that serves as many customers as it can."""

import math
from dataclasses import replace
from functools import cache, partial

from hvrp_mip.checker.check import check
from hvrp_mip.core.budget import Portion
from hvrp_mip.core.constants import MAX_NUMBER
from hvrp_mip.core.magnitudes import ordinary
from hvrp_mip.core.plan import PartialPlan
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.evaluation import legs
from hvrp_mip.methods import auto
from hvrp_mip.methods.run import Options, Reporter, Run

MAX_CUSTOMERS = 2000
_SHARE, _MIN_SECONDS, _MAX_SECONDS = 0.1, 0.3, 3.0  # beyond the limit, if that is used up
_MAX_ITERATIONS = 200_000
_ROUTES_WORTH = 3  # leaving a customer out costs as much as this many dear routes
_ARC_SPREAD, _TRIP_SPREAD = 1e2, 1e4  # times the lower quartile


def find_partial_plan(run: Run) -> None:
    """Every customer becomes optional at a high price. That may turn up a whole plan too.

    The constraints stay, so a partial plan keeps them all.
    """
    problem, budget = run.problem, run.budget
    if not 0 < len(problem.customers) <= MAX_CUSTOMERS or budget.interrupted:
        return
    if not usable_types(problem) or (run.proofs.why_infeasible and auto.solve_exactly(run)):
        return
    price = min(MAX_NUMBER, _ROUTES_WORTH * _dear_route(problem))
    customers = [
        replace(c, skip_cost=price) if c.skip_cost is None else c for c in problem.customers
    ]
    share = share_of_explaining(run)
    lenient = brief_run(run, replace(problem, customers=customers), share, Options())
    auto.find_plan(lenient)
    if lenient.best and not run.offer(lenient.best.routes).valid:
        verdict = check(problem, lenient.best.routes)
        left_out = tuple(name for name in lenient.best.skipped if name not in verdict.skipped)
        run.partial = PartialPlan(routes=verdict.routes, left_out=left_out)


def share_of_explaining(run: Run) -> float:
    """The search for a conflict among the constraints takes the other half."""
    return 0.5 if run.problem.constraints else 1.0


def brief_run(run: Run, problem: Problem, share: float, options: Options) -> Run:
    """On a changed problem, with a share of what may be spent to explain why there is no plan."""
    limit, iterations = run.budget.time_limit, run.budget.iteration_limit
    seconds = limit and share * min(_MAX_SECONDS, max(_MIN_SECONDS, _SHARE * limit))
    portion = Portion(run.budget, seconds)
    portion.iteration_limit = iterations and math.ceil(share * min(iterations, _MAX_ITERATIONS))
    reporter = Reporter(lambda _: run.report("explaining"))
    return Run(problem, portion, run.seed, options=options, reporter=reporter)


def _dear_route(problem: Problem) -> float:
    most = max(customer.skip_cost or 0.0 for customer in problem.customers)
    dear_trip = cache(partial(_dear_trip, problem))
    for vehicle in usable_types(problem):
        dearest = legs.at_dearest_rates(problem, vehicle)
        profile, rate = legs.profile_of(problem, dearest)
        resting = dearest.cost_per_time * sum(rest.duration for rest in vehicle.breaks)
        most = max(most, vehicle.fixed_cost + rate * dear_trip(profile) + resting)
    return most or 1.0


def _dear_trip(problem: Problem, profile: legs.Profile) -> float:
    """There and back, to the farthest customer or along a long arc."""
    cost = legs.road_figures(problem, profile).cost.min(axis=0)
    trips = legs.least_from_depot(cost) + legs.least_from_depot(cost.T)
    trips, arcs = ordinary(trips, _TRIP_SPREAD), ordinary(cost[:50], _ARC_SPREAD)
    return float(max(trips.max(initial=0.0), 2 * arcs.max(initial=0.0)))
