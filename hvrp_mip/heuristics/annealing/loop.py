"""The iterations: ruin, recreate, and accept by simulated annealing."""

import math
from typing import Any

import numpy as np

from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import below, inlined, kernel, signed, subroutine, uniform
from hvrp_mip.evaluation.route import (
    Evaluator,
    has_parallel_arcs,
    overlooks_faster_roads,
    pair_excess,
    price,
)
from hvrp_mip.evaluation.route_cache import Insertion, overload_with, path_in, refresh
from hvrp_mip.evaluation.route_pool import RoutePool, add_route
from hvrp_mip.heuristics.annealing import requests, totals
from hvrp_mip.heuristics.annealing.clusters import remove_cluster
from hvrp_mip.heuristics.annealing.fleet import refit_touched, trade_types, value
from hvrp_mip.heuristics.annealing.partners import put_partners_first, remove_partners
from hvrp_mip.heuristics.annealing.recreate import recreate, sort_removed
from hvrp_mip.heuristics.annealing.reshape import reshape
from hvrp_mip.heuristics.annealing.ruin import remove_strings
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import CLOSED, State, keep, set_type, touched_routes, undo

_PENALTY_PERIOD = 100


@kernel
def anneal(
    evaluator: Evaluator,
    state: State,
    pool: RoutePool,
    moves: Moves,
    cooling: tuple[float, float, int],
) -> None:
    """Cool from one temperature to another in so many iterations.

    A freshly loaded plan is completed and priced first.
    """
    status, (temperature, last_temperature, iterations) = state.status[0], cooling
    factor = (last_temperature / temperature) ** (1 / max(1, iterations))
    is_fresh = status["touched"] > 0 or status["removed"] > 0
    if evaluator.rich is not None and evaluator.workspace is not None and is_fresh:
        requests.mend(evaluator.network, evaluator.rich, evaluator.workspace, state, is_fresh)
        for route in touched_routes(state):
            if state.routes.heads[route]["size"] == 0:
                set_type(state, route, signed(CLOSED))
    for index in range(status["touched"]):
        refresh(evaluator, state.routes, state.touched[index])
    for _ in range(iterations + is_fresh):
        tolerance = allowance = np.inf
        if not is_fresh:
            tolerance = -temperature * math.log(1.0 - uniform(state.random))
            allowance = tolerance + _ruin(evaluator, state, moves)
        if _rebuild(evaluator, state, moves, allowance, tolerance):
            for_totals = 0.0
            if evaluator.plan is not None:
                for_totals = totals.add_up(evaluator.plan, state)
            _accept(evaluator.weights, state, pool, moves, for_totals)
        else:
            if evaluator.rich is not None:
                requests.unplace_touched(state)
            undo(state)
        if not is_fresh:
            _adapt_penalties(evaluator, state, moves)
            temperature *= factor
        is_fresh = False


@inlined
def _ruin(evaluator: Evaluator, state: State, moves: Moves) -> float:
    """Gives what putting the customers back may cost, for the plan to be about as good."""
    network, seed = evaluator.network, state.focus[below(state.random, state.status[0]["focus"])]
    if evaluator.rich is not None:
        seed = requests.placed_member(evaluator.rich, state, seed)
    if has_parallel_arcs(evaluator):
        evaluator.weights[0]["optimistic"] = uniform(state.random) < moves.optimistic_share
    refit, is_sorted = False, network.skipping >= 0 and uniform(state.random) < moves.cluster_share
    if is_sorted:
        remove_cluster(network, state, moves, seed)
    else:
        refit = reshape(network, state, moves, seed)
        remove_strings(network, state, moves, seed)
    if evaluator.plan is not None:
        totals.draw_prices(evaluator.plan, state)
        if uniform(state.random) < moves.partners_share:
            remove_partners(network, evaluator.plan, state)
    if evaluator.rich is not None and evaluator.workspace is not None:
        is_whole = uniform(state.random) >= moves.one_end_share
        requests.mend(network, evaluator.rich, evaluator.workspace, state, is_whole)
    for route in touched_routes(state):
        refresh(evaluator, state.routes, route)
    if refit or uniform(state.random) < moves.downgrade_share:
        refit_touched(evaluator, state)
    if not is_sorted:
        sort_removed(network, state)
        if evaluator.plan is not None and below(state.random, 2):
            put_partners_first(evaluator.plan, state)
    if overlooks_faster_roads(evaluator):
        return np.inf
    return moves.slack - _estimated_change(evaluator, state)


@inlined
def _rebuild(
    evaluator: Evaluator, state: State, moves: Moves, allowance: float, tolerance: float
) -> bool:
    """Whether the plan is then worse by at most `tolerance`, which is infinite for a fresh one."""
    is_whole = recreate(evaluator, state, moves, allowance)
    if tolerance < np.inf:
        if not is_whole:
            return False
        refit_touched(evaluator, state)
        trade_types(evaluator, state, uniform(state.random) < moves.far_trade_share)
        if not has_parallel_arcs(evaluator) and _estimated_change(evaluator, state) > tolerance:
            return False
    return _price_touched(evaluator, state) <= tolerance or tolerance == np.inf


@inlined
def _penalty(weights: Records, priced: Any) -> float:
    """Of a route's head, or of the status."""
    return weights[0]["load"] * priced["overload"] + weights[0]["time"] * priced["overtime"]


@inlined
def _estimated_change(evaluator: Evaluator, state: State) -> float:
    change = 0.0
    for route in touched_routes(state):
        type_id, old = state.routes.heads[route]["type_id"], state.saved.heads[route]
        if type_id != CLOSED:
            change += value(evaluator, state, route, type_id)
        change -= old["cost"] + _penalty(evaluator.weights, old)
        if evaluator.plan is not None:
            change -= totals.weighted(evaluator.plan.prices, old)
    return change


@subroutine
def _price_touched(evaluator: Evaluator, state: State) -> float:
    """Price the touched routes exactly, and return the change in cost and penalties."""
    routes, weights, change = state.routes, evaluator.weights, 0.0
    for route in touched_routes(state):
        head, old = routes.heads[route], state.saved.heads[route]
        refresh(evaluator, routes, route)
        head["cost"] = head["overload"] = head["overtime"] = 0.0
        type_id = head["type_id"]
        if type_id != CLOSED:
            priced = price(evaluator, type_id, path_in(routes, route))
            head["cost"], head["overtime"] = priced.cost, priced.excess
            as_it_is = Insertion(route, type_id, signed(0))
            head["overload"] = overload_with(evaluator, routes, as_it_is)
            if evaluator.plan is not None:
                head["distance"], head["duration"] = priced.distance, priced.duration
                head["overload"] += pair_excess(evaluator, type_id, path_in(routes, route))
        change += head["cost"] + _penalty(weights, head) - (old["cost"] + _penalty(weights, old))
    if evaluator.plan is not None:
        change += totals.penalty_change(evaluator.plan, state)
    return change


@subroutine
def _accept(
    weights: Records, state: State, pool: RoutePool, moves: Moves, for_totals: float
) -> None:
    status, changed = state.status[0], touched_routes(state)
    cost_before = status["cost"]
    keep(state)
    if status["cost"] == cost_before and status["cost"] >= status["best_cost"]:
        return
    penalty = _penalty(weights, status) + for_totals
    is_best = penalty == 0 and status["cost"] < status["best_cost"]
    if is_best:
        _save_best(state)
    worth = max(status["cost"] + penalty, status["best_cost"] if penalty else 0.0)
    near_best = worth <= status["best_cost"] * (1 + moves.pool_gap)
    if not near_best or worth > status["record_cost"] * (1 + moves.record_gap):
        return
    for index in range(status["slots"] if is_best else len(changed)):
        route = index if is_best else changed[index]
        head = state.routes.heads[route]
        if head["size"] and head["overload"] == 0 and head["overtime"] == 0:
            add_route(pool, path_in(state.routes, route), head["type_id"], head["cost"], worth, 0)


@inlined
def _save_best(state: State) -> None:
    status = state.status[0]
    status["best_cost"], status["best_routes"] = status["cost"], 0
    status["record_cost"] = min(status["record_cost"], status["cost"])
    end = 0
    for route in range(status["slots"]):
        head = state.routes.heads[route]
        if head["size"]:
            state.best[end], state.best[end + 1] = head["type_id"], head["size"]
            for position in range(1, head["size"] + 1):
                state.best[end + 1 + position] = state.routes.paths[route, position]
            end += head["size"] + 2
            status["best_routes"] += 1


@inlined
def _adapt_penalties(evaluator: Evaluator, state: State, moves: Moves) -> None:
    """Raise a penalty while the plan breaks its limit too often, and lower it otherwise."""
    status, weights, share = state.status[0], evaluator.weights[0], moves.feasible_share
    status["iterations"] += 1
    status["overloaded_iterations"] += status["overload"] > 0
    status["late_iterations"] += status["overtime"] > 0
    if status["iterations"] % _PENALTY_PERIOD == 0:
        weights["load"] = _adapted(weights["load"], status["overloaded_iterations"], share, moves)
        weights["time"] = _adapted(weights["time"], status["late_iterations"], share, moves)
        status["overloaded_iterations"] = status["late_iterations"] = 0
    if evaluator.plan is not None:
        for total in evaluator.plan.totals:
            total["broken_iterations"] += totals.outside(total, total["value"]) > 0
            if status["iterations"] % _PENALTY_PERIOD == 0:
                each = share ** (1 / len(evaluator.plan.totals))  # all must hold at once
                penalty = _adapted(total["penalty"], total["broken_iterations"], each, moves)
                total["penalty"] = max(penalty, total["least_penalty"])
                total["broken_iterations"] = 0


@inlined
def _adapted(penalty: float, broken_iterations: int, feasible_share: float, moves: Moves) -> float:
    shortfall = feasible_share - (1 - broken_iterations / _PENALTY_PERIOD)
    return min(1e100, max(1e-100, penalty * moves.penalty_step**shortfall))
