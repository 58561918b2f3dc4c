"""Prove and solve hybrid fleets under an emissions cap, a `together` and an `apart`.

    python models/benchmarks/constraints.py

Each constraint is made from a plan for the problem without any, so that this plan breaks it.
"""

import argparse
import math
import time
from dataclasses import replace
from itertools import combinations, pairwise, product

import hvrp_mip
from hvrp_mip import Constraint, Problem, Result

KG_PER_KM = {"electric": 0.05, "hybrid": 0.12, "petrol": 0.19, "diesel": 0.26}
CAP_SHARE = 0.8  # of the free plan's emissions
_FREE_ITERATIONS = 300_000


def with_constraints(free: Result, far: bool = False) -> Problem:
    """The closest two stops of the longest route go apart, and the closest of two routes together.

    With `far`, the stops halfway along two routes go together, which is much harder to prove.
    """
    problem, routes = free.problem, sorted(free.routes, key=lambda route: -len(route.stops))
    emissions = sum(KG_PER_KM[route.vehicle_type] * route.distance for route in routes)
    legs = zip(routes[0].legs[1:], pairwise(routes[0].stops), strict=False)
    _, neighbours = min(legs)
    stops = [[r.stops[len(r.stops) // 2]] if far else r.stops for r in routes]
    pairs = [
        pair
        for two_routes in combinations(stops, 2)
        for pair in product(*two_routes)
        if set(pair).isdisjoint(neighbours)
    ]
    at = {customer.id: customer.position(planar=True) for customer in problem.customers}
    strangers = (
        pairs[0] if far else min(pairs, key=lambda pair: math.dist(at[pair[0]], at[pair[1]]))
    )
    cap = round(CAP_SHARE * emissions, 1)
    constraints = [
        Constraint(name="CO2", total="distance", weights=KG_PER_KM, at_most=cap),
        Constraint(together=strangers),
        Constraint(apart=neighbours),
    ]
    return replace(problem, constraints=constraints)


def table_row(
    size: int, seed: int, method: str, seconds: float, options: argparse.Namespace
) -> str:
    problem = hvrp_mip.hybrid_problem(size, seed)
    free = hvrp_mip.solve(problem, iterations=_FREE_ITERATIONS * size // 40)
    problem = with_constraints(free, options.far)
    assert len(hvrp_mip.check(problem, free).violations) == len(problem.constraints)
    began = time.process_time()
    result = hvrp_mip.solve(problem, method, time_limit=seconds, seed=1, threads=1)
    cells = [size, seed, method, f"{free.cost:.2f}", result.status]
    if result.cost is not None:
        assert hvrp_mip.check(problem, result).valid
        (total,) = result.totals
        cells += [
            f"{result.cost:.2f}",
            f"{result.gap:.2%}",
            f"{total.value:.2f} of {total.at_most}",
        ]
    else:
        cells += ["-"] * 3
    cells += [result.nodes, f"{result.run_time:.1f}", f"{time.process_time() - began:.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--proof-seeds", type=int, nargs="*", default=[1, 2, 3, 4, 5])
    parser.add_argument("--large-seeds", type=int, nargs="*", default=[1])
    parser.add_argument("--proof-seconds", type=float, default=120)
    parser.add_argument("--large-seconds", type=float, default=60)
    parser.add_argument("--far", action="store_true", help="keep distant customers together")
    arguments = parser.parse_args()
    print(
        "| customers | seed | method | cost without constraints | status | cost | gap | CO2 "
        "| nodes | seconds | CPU seconds |"
    )
    print("|---" * 11 + "|")
    for seed in arguments.proof_seeds:
        print(table_row(40, seed, "exact", arguments.proof_seconds, arguments), flush=True)
    for seed in arguments.large_seeds:
        print(table_row(200, seed, "auto", arguments.large_seconds, arguments), flush=True)


if __name__ == "__main__":
    main()
