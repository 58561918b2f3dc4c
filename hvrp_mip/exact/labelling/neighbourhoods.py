"""Which customers each customer remembers. The sets grow where the LP drives in circles.

The members of a group are remembered as one, so a visit to a second member closes a circle.
The sets may grow during another thread's pass: its labels still remember only true visits.
"""

import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Tour

MAX_SIZE = 32


class Memories(NamedTuple):
    members: Integers  # [place, bit]
    slot: NDArray[np.uint32]  # [customer, place]: the customer's bit at the place, or zero


class Neighbourhoods:
    def __init__(self, nearest: Integers, requests: Integers, size: int) -> None:
        places, self._requests = len(nearest), requests
        self.memories = Memories(
            np.zeros((places, MAX_SIZE), np.int64), np.zeros((places, places), np.uint32)
        )
        self._sizes, self._lock = [0] * places, threading.Lock()
        for place in range(1, places):
            for customer in nearest[place, :size].tolist():
                is_known = self.memories.slot[customer, place]
                if requests[customer] != requests[place] and not is_known:
                    self._remember(customer, place)

    def forbid_circles(self, tours: Sequence[Tour], max_size: int, max_length: int) -> bool:
        """Grow the sets against these tours' circles. True if any tour is no ng-route now."""
        slot, forbidden = self.memories.slot, False
        circles = (circle for tour in tours for circle in self._circles(tour.stops))
        for customer, *between in sorted(circles, key=len):
            with self._lock:
                forgetful = {place for place in between if not slot[customer, place]}
                has_room = all(self._sizes[place] < max_size for place in forgetful)
                if has_room and len(forgetful) <= max_length:
                    for place in forgetful:
                        self._remember(customer, place)
                    forbidden = True
        return forbidden

    def allows(self, tour: Tour) -> bool:
        slot = self.memories.slot
        return not any(slot[circle[0], circle[1:]].all() for circle in self._circles(tour.stops))

    def _remember(self, customer: int, place: int) -> None:
        self.memories.members[place, self._sizes[place]] = customer
        members = self._requests == self._requests[customer]
        self.memories.slot[members, place] = 1 << self._sizes[place]
        self._sizes[place] += 1

    def _circles(self, stops: Sequence[int]) -> Iterator[Sequence[int]]:
        seen: dict[int, int] = {}
        for position, request in enumerate(self._requests[list(stops)].tolist()):
            if request in seen:
                yield stops[seen[request] : position]
            seen[request] = position
