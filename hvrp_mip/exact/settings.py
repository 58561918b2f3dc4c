"""The accelerators of branch-cut-and-price, and its limits on memory. None affects the optimum."""

from typing import NamedTuple


class ProofSettings(NamedTuple):
    remembered: int = 8  # each customer's nearest others, at first
    growing_memories: bool = True
    rough_pricing: bool = True
    fine_pricing: bool = True  # a finer heuristic follows the rough one
    both_directions: bool = True
    joining: bool = True  # of their labels, and not only a bound from their prices
    time_order: bool = True  # where time binds, passes by time and without loads come first
    moving_midpoint: bool = True  # of time, where the two directions meet
    ceilings: bool = True  # on prices, which turn most dominated labels away at once
    screening: bool = True  # of many arcs at once
    crowded_work: float = 200  # for each label: beyond this, buckets are sorted by memories
    memories_by_type: bool = True  # large vehicles do not remember what only small ones need
    blurring: bool = True  # of parallel arcs
    smoothing: bool = True
    anchoring: bool = True  # of a child's duals to its parent's
    kept_bases: bool = True  # from a parent to its children
    capacity_cuts: bool = True
    rank_one_cuts: bool = True
    wide_cuts: bool = True  # rank-1 cuts on four and five customers, beside those on three
    rough_rounds: bool = True  # of cuts, between which pricing is not exact
    arc_fixing: bool = True
    enumeration: bool = True
    short_lists: bool = True  # they supply columns, and foretell the length of the whole list
    searched_routes: int = 60_000  # so many may be tried depth first
    closing_routes: int = 250  # go to the MIP solver; on more, our own cuts and branching win
    rounding: bool = True  # of the LP's solutions, for the search to complete
    diving: bool = True  # for plans, among the routes of a short list
    strong_branching: bool = True
    priced_branching: bool = True  # the last phase of strong branching prices the children
    cluster_branching: bool = True
    branching: bool = True  # without it, the result is the root's bound
    precision: float = 0.02  # of the gap: a bound need come no closer to its LP's value
    tailing: float = 0.02  # a round of cuts that closes less of the gap is weak
    hard_work: float = 1e8  # pricing this hard gets no more rank-1 cuts or memories
    max_labels: int = 8_000_000  # for a list in a long proof; pricing gets a quarter
    max_listed: int = 1_600_000
    max_tree_bytes: int = 2**28  # beyond this, the search goes depth first
