"""Constraints on the whole plan in the labelling. Other problems compile them away.

Beside each label stand its bits for `together` and `apart`, and a tally of its figures.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, mixed, signed, unsigned
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.labelling.resources import CANDIDATE
from hvrp_mip.exact.labelling.sharing import SharingBits

TALLY = np.dtype(
    [
        ("distance", np.float64),
        ("duration", np.float64),
        ("owed", np.int64),  # the demand of the customers that it has yet to visit
        ("arc", np.int64),  # its last
    ],
    align=True,
)


FRONTS = 16  # at each place
STATES = 16  # that have ceilings


class Tracking(NamedTuple):
    sharing: SharingBits
    states: Words  # [label, word]; the last row is the candidate's
    tallies: Records  # [label], likewise
    finished: Records  # the tallies of whole routes
    figures: Floats  # [arc, figure]
    signs: Floats  # see `Totals.signs`


@inlined
def completion_slot(tracking: Tracking, label: int, place: int) -> int:
    """A path that owes a visit is only completed by another that does, so they have own slots.

    That does not hold where they meet at a member of a `together`.
    """
    sharing, owes = tracking.sharing, False
    for word in range(len(sharing.owing)):
        owes |= tracking.states[unsigned(label), word] & sharing.owing[word] != 0
    return unsigned(place + len(sharing.joint_demand) * (owes & (sharing.joint_demand[place] < 0)))


@inlined
def may_visit(tracking: Tracking, label: int, place: int, demand: int, room: int) -> bool:
    """Work out the candidate's bits. The `room` must also hold what it still owes."""
    sharing, states = tracking.sharing, tracking.states
    is_owed, has_begun, is_barred = False, False, False
    for word in range(len(sharing.owing)):
        state = states[unsigned(label), word]
        is_owed |= state & sharing.own[place, word] != 0
        has_begun |= state & sharing.together[place, word] != 0
        is_barred |= state & sharing.apart[place, word] != 0
        is_barred |= (place == 0) & (state & sharing.owing[word] != 0)
    if is_barred or (has_begun and not is_owed):
        return False
    for word in range(len(sharing.owing)):
        state = states[unsigned(label), word] | sharing.apart[place, word]
        if not has_begun:
            state |= sharing.together[place, word]
        states[CANDIDATE, word] = state & ~sharing.own[place, word]
    owed = tracking.tallies[unsigned(label)]["owed"]
    if sharing.joint_demand[place] >= 0:
        owed += (0 if has_begun else sharing.joint_demand[place]) - demand
    tracking.tallies[CANDIDATE]["owed"] = owed
    return owed + demand <= room


@inlined
def front_of(tracking: Tracking, label: int, place: int) -> int:
    """Only paths that owe the same visits need be compared."""
    digest, owing = np.uint64(0), tracking.sharing.owing
    for word in range(len(owing)):
        digest = mixed(digest, tracking.states[label, word] & owing[word])
    return place * FRONTS + signed(digest >> np.uint64(32)) % FRONTS


@inlined
def state_of(tracking: Tracking, label: int) -> int:
    """A label's bits as a number, up to `STATES`, which stands for all larger ones."""
    words = len(tracking.sharing.owing)
    if words != 1:
        return signed(STATES if words else 0)
    return signed(min(tracking.states[unsigned(label), 0], np.uint64(STATES)))


@inlined
def count_leg(tracking: Tracking, label: int, arc: int, waiting: float) -> None:
    """Work out the candidate's figures."""
    old, new = tracking.tallies[unsigned(label)], tracking.tallies[CANDIDATE]
    new["distance"] = old["distance"] + tracking.figures[arc, 0]
    new["duration"] = old["duration"] + tracking.figures[arc, 1] + waiting
    new["arc"] = arc


@inlined
def is_as_free(tracking: Tracking, one: int, other: int) -> bool:
    """Whether label `one` owes the same visits as `other`, and may go wherever that may."""
    owing = tracking.sharing.owing
    for word in range(len(owing)):
        own, rival = tracking.states[signed(one), word], tracking.states[signed(other), word]
        if (own ^ rival) & (own | owing[word]):
            return False
    return True


@inlined
def suits_totals(tracking: Tracking, one: int, other: int, head_start: float) -> bool:
    """Whether label `one` is as good for every total, though it may wait `head_start` longer."""
    own, rival, signs = tracking.tallies[one], tracking.tallies[other], tracking.signs
    for row in range(len(signs)):
        excess = signs[row, 0] * (own["distance"] - rival["distance"])
        excess += signs[row, 1] * (own["duration"] - rival["duration"])
        if excess + max(0.0, signs[row, 1] * head_start) > 0:
            return False
    return True


@inlined
def keep_track(tracking: Tracking, label: int) -> None:
    """Give the candidate's bits and tally to a label."""
    tracking.tallies[unsigned(label)] = tracking.tallies[CANDIDATE]
    for word in range(len(tracking.sharing.owing)):
        tracking.states[unsigned(label), word] = tracking.states[CANDIDATE, word]
