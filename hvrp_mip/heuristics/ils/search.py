"""The restarts (Algorithm 2), and the descent in random order (Algorithm 6)."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.arrays import Records
from hvrp_mip.compiled import below, inlined, kernel
from hvrp_mip.heuristics.common.exchange import Index, exchange_if_better, new_index, update_index
from hvrp_mip.heuristics.common.harvest import Harvest, record
from hvrp_mip.heuristics.common.kit import Kit, as_record
from hvrp_mip.heuristics.common.reorder import draw_member, reorder_changed
from hvrp_mip.heuristics.common.routes import (
    Routes,
    copy_routes,
    load_tours,
    new_routes,
    offer_empty_routes,
    route_count,
)
from hvrp_mip.heuristics.common.world import PRECISION, World, halted, spent
from hvrp_mip.heuristics.ils.construct import Site, construct, new_site
from hvrp_mip.heuristics.ils.neighbourhoods import ALL_SEVEN, best_move, new_memo
from hvrp_mip.heuristics.ils.perturb import split_routes, trade_customers
from hvrp_mip.settings import Ils
from hvrp_mip.values import Floats


class _State(NamedTuple):
    routes: Routes
    incumbent: Routes  # s' in the paper
    index: Index
    memo: Records


def search(kit: Kit, settings: Ils) -> Iterator[None]:
    world, routes = kit.world, kit.routes
    state = _State(routes, new_routes(world), new_index(world, routes), new_memo(world))
    site, parameters = new_site(world, routes), as_record(settings)
    for restart in range(settings.restarts):
        if kit.start and not restart:
            load_tours(world, routes, kit.start)
        else:
            _construct(world, routes, site)
        _iterate(world, kit.harvest, state, site.weights, parameters)
        yield


@kernel
def _construct(world: World, routes: Routes, site: Site) -> None:
    construct(world, routes, site)


@kernel
def _iterate(
    world: World, harvest: Harvest, state: _State, weights: Floats, parameters: Records
) -> None:
    routes, settings = state.routes, parameters[0]
    customers, least, failures = len(world.demand) - 1, np.inf, 0
    patience = customers + settings["beta"] * route_count(routes)  # equation (3)
    while failures <= patience and not spent(world):
        _descend(world, state, settings["random_order"])
        value, _ = record(world, harvest, routes, 0)
        world.status[0]["iterations"] += 1
        if value < least * (1 - PRECISION):
            least, failures = value, 0
            copy_routes(world, routes, state.incumbent)
        else:
            copy_routes(world, state.incumbent, routes)
        _perturb(world, routes, weights, settings)
        failures += 1


@inlined
def _descend(world: World, state: _State, at_random: bool) -> None:
    routes, untried = state.routes, ALL_SEVEN
    while not halted(world):
        offer_empty_routes(world, routes)
        update_index(world, routes, state.index)
        improved = False
        while untried and not improved:
            neighbourhood = draw_member(world, untried, at_random)
            untried ^= 1 << neighbourhood
            change, move = best_move(world, routes, state.index, state.memo, neighbourhood)
            kinds = routes.heads[move[0].route]["kind"], routes.heads[move[1].route]["kind"]
            improved = change < 0 and exchange_if_better(world, routes, move, kinds)
        reorder_changed(world, routes, at_random)
        if not improved:
            return
        untried = ALL_SEVEN


@inlined
def _perturb(world: World, routes: Routes, weights: Floats, settings: Any) -> None:
    swap, shift, unlimited = settings["multiple_swap"], settings["multiple_shift"], False
    for vehicle in world.kinds:
        unlimited |= vehicle["vehicles"] >= len(world.demand) - 1
    splitting = settings["split"] and unlimited and below(world.random, 1 + swap + shift) == 0
    if not (splitting and split_routes(world, routes, weights)) and (swap or shift):
        trade_customers(world, routes, shift and (not swap or below(world.random, 2) == 1))
