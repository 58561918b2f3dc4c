"""Groups, shipments and trips in the ruin and the recreate.

Members of a group that are not served stay unplaced. Whoever shipments tie together is on one
route and in order, or skipped, or waiting to be inserted.
"""

from hvrp_mip.evaluation.arrays import Network
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned
from hvrp_mip.evaluation.rich.arrays import RichRules
from hvrp_mip.evaluation.rich.shipments import mark, neighbours_by_shipment
from hvrp_mip.evaluation.rich.workspace import Workspace
from hvrp_mip.evaluation.route_cache import path_in
from hvrp_mip.heuristics.annealing.ruin import remove_customer
from hvrp_mip.heuristics.annealing.state import UNPLACED, State, touched_routes


@inlined
def placed_member(rich: RichRules, state: State, customer: int) -> int:
    """The customer or another of its group; 0 if none is placed."""
    member = customer
    while state.route_of[member] == UNPLACED:
        member = signed(rich.places[member]["next_member"])
        if member == customer:
            return 0
    return member


@inlined
def tied_route(rich: RichRules, state: State, customer: int) -> int:
    """That of another whom shipments tie to the customer, or `UNPLACED`."""
    other = rich.places[customer]["next_linked"]
    while other != customer and state.route_of[other] == UNPLACED:
        other = rich.places[other]["next_linked"]
    return UNPLACED if other == customer else state.route_of[other]


@subroutine
def mend(network: Network, rich: RichRules, space: Workspace, state: State, is_whole: bool) -> None:
    """Remove the shipments that a ruin has split or turned round, and the empty trips.

    Unless `is_whole`, a customer may leave the others of its shipments where they are.
    """
    heads = state.routes.heads
    for index in range(state.status[0]["removed"] * (rich.has_shipments and is_whole)):
        _remove_ring(network, rich, state, signed(state.removed[index]))
    for route in touched_routes(state)[: len(state.touched) * rich.has_shipments]:
        position = heads[route]["size"]
        mark(path_in(state.routes, route), space.marks, True)
        while position:
            customer = signed(state.routes.paths[route, position])
            before, after, _ = neighbours_by_shipment(rich, space.marks, customer)
            other = tied_route(rich, state, customer)
            is_split = other not in (route, UNPLACED) and not (
                heads[route]["type_id"] == heads[other]["type_id"] == network.skipping
            )
            if customer and (is_split or not before < space.marks[customer] < after):
                _remove_ring(network, rich, state, customer)
            position = min(position - 1, heads[route]["size"])
        mark(path_in(state.routes, route), space.marks, False)
        for customer in state.removed[: state.status[0]["removed"]]:
            space.marks[customer] = 0
    for route in touched_routes(state):
        _drop_empty_trips(state, route)


@inlined
def _remove_ring(network: Network, rich: RichRules, state: State, customer: int) -> None:
    other = customer
    while True:
        if state.route_of[other] != UNPLACED:
            remove_customer(network, state, other)
        other = signed(rich.places[other]["next_linked"])
        if other == customer:
            return


@inlined
def _drop_empty_trips(state: State, route: int) -> None:
    head, path, size = state.routes.heads[route], state.routes.paths[route], signed(0)
    for position in range(1, head["size"] + 1):
        if path[unsigned(position)] or path[unsigned(size)]:
            size += 1
            path[unsigned(size)] = path[unsigned(position)]
    head["size"] = size - (size > 0 and path[size] == 0)
    path[head["size"] + 1] = 0


@inlined
def unplace_touched(state: State) -> None:
    """Before an undo, which places only those who were there before."""
    for route in touched_routes(state):
        for customer in path_in(state.routes, route):
            state.route_of[unsigned(customer)] = UNPLACED
