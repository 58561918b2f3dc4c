"""When there is no plan, look for one that serves as many customers as it can."""

from dataclasses import replace

import numpy as np

from hvrp_mip import auto, legs
from hvrp_mip.budget import Portion
from hvrp_mip.checker import check
from hvrp_mip.limits import MAX_NUMBER
from hvrp_mip.plan import PartialPlan
from hvrp_mip.problem import Problem
from hvrp_mip.run import Run

_MAX_CUSTOMERS = 2000
_SHARE, _MIN_SECONDS, _MAX_SECONDS = 0.1, 0.3, 3.0  # beyond the limit, if that is used up
_MAX_ITERATIONS = 200_000
_ROUTES_WORTH = 3  # leaving a customer out costs as much as this many dear routes


def find_partial_plan(run: Run) -> None:
    """Every customer becomes optional at a high price. That may turn up a whole plan too."""
    problem, budget = run.problem, run.budget
    if len(problem.customers) > _MAX_CUSTOMERS or budget.interrupted:
        return
    price = min(MAX_NUMBER, _ROUTES_WORTH * _dear_route(problem))
    customers = [
        replace(c, skip_cost=price) if c.skip_cost is None else c for c in problem.customers
    ]
    seconds = budget.time_limit and min(_MAX_SECONDS, max(_MIN_SECONDS, _SHARE * budget.time_limit))
    portion = Portion(budget, seconds)
    portion.iteration_limit = budget.iteration_limit and min(
        budget.iteration_limit, _MAX_ITERATIONS
    )
    lenient = Run(
        replace(problem, customers=customers),
        portion,
        run.seed,
        on_progress=lambda _: run.report("explaining"),
    )
    auto.find_plan(lenient)
    if lenient.best and not run.offer(lenient.best.routes).valid:
        verdict = check(problem, lenient.best.routes)
        left_out = tuple(name for name in lenient.best.skipped if name not in verdict.skipped)
        run.partial = PartialPlan(routes=verdict.routes, left_out=left_out)


def _dear_route(problem: Problem) -> float:
    most = max(customer.skip_cost or 0.0 for customer in problem.customers)
    for vehicle in legs.usable_types(problem):
        tariff, rate = legs.tariff_of(problem, vehicle)
        cost = np.concatenate(
            [legs.leg_matrices(problem, tariff, r, slice(50))[0] for r in tariff.roads]
        )
        if len(cost := cost[(cost > 0) & (cost < np.inf)]):
            ordinary = cost[cost <= 100 * np.quantile(cost, 0.25, method="lower")]  # not "no road"
            most = max(most, vehicle.fixed_cost + 2 * rate * float(ordinary.max()))
        most = max(most, vehicle.fixed_cost)
    return most or 1.0
