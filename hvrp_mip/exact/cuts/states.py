"""Rank-1 cuts along a path, with limited memory of arcs (Pecin, Contardo, Desaulniers, Uchoa).

A cut gives each of its few customers some thirds or some quarters. A path adds them up, counts
once in the cut's row for each whole, and forgets the rest on an arc outside the cut's memory.
That rest is the cut's *state*. Its two bits lie in two words, each of which serves 64 cuts.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.columns import Columns

Words = NDArray[np.uint64]

WORDS = 3  # for each bit of a label's states
MAX_PRICED_CUTS = 64 * WORDS


class CutTable(NamedTuple):
    numerators: Words  # [place, word, bit]
    thirds: Words  # [word]: the other cuts count in quarters
    memory: Words  # [type, from, to, word]; one type stands for all if nothing is forgotten
    price: Floats

    def of_type(self, type_id: int) -> "CutTable":
        """As the only type."""
        return self._replace(memory=self.memory[min(type_id, len(self.memory) - 1)][None])


def cut_table(
    numerators: NDArray[np.int8],
    denominators: Integers,
    memories: NDArray[Any],
    price: Floats,
    types: int,
) -> CutTable:
    """A memory has flat indices into [type, from, to], or is `None` if nothing is forgotten."""
    places, words = numerators.shape[1], -(-len(price) // 64)
    sizes = np.array([-1 if memory is None else len(memory) for memory in memories], np.int64)
    table = CutTable(
        np.zeros((places, words, 2), np.uint64),
        np.zeros(words, np.uint64),
        np.zeros((types if (sizes >= 0).any() else 1, places, places, words), np.uint64),
        price,
    )
    cells = np.concatenate([np.zeros(0, np.int64), *memories[sizes >= 0]])
    _fill_table(numerators, denominators, sizes, cells, table)
    return table


@kernel
def _fill_table(
    numerators: NDArray[np.int8],
    denominators: Integers,
    sizes: Integers,
    cells: Integers,
    table: CutTable,
) -> None:
    places, first = numerators.shape[1], 0
    for word in range(len(table.thirds)):
        everywhere = np.uint64(0)
        for cut in range(64 * word, min(64 * word + 64, len(sizes))):
            bit = np.uint64(1) << np.uint64(cut % 64)
            table.thirds[word] |= bit * np.uint64(denominators[cut] == 3)
            for place in range(places):
                table.numerators[place, word, 0] |= bit * np.uint64(numerators[cut, place] & 1)
                table.numerators[place, word, 1] |= bit * np.uint64(numerators[cut, place] >> 1)
            everywhere |= bit * np.uint64(sizes[cut] < 0)
            for _ in range(sizes[cut]):
                rest, head = divmod(cells[first], places)
                table.memory[rest // places, rest % places, head, word] |= bit
                first += 1
        for memory in table.memory[: len(table.memory) if everywhere else 0]:
            for tail in range(1, places):
                for head in range(1, places):
                    memory[tail, head, word] |= everywhere


@inlined
def summed(low: Any, high: Any, more_low: Any, more_high: Any, thirds: Any) -> tuple[Any, Any, Any]:
    """The two bits of each cut's new state, and the cuts that have reached a whole."""
    carry = low & more_low
    odd, two = low ^ more_low, high ^ more_high ^ carry
    four = (high & more_high) | (carry & (high ^ more_high))
    three = odd & two & thirds
    return (odd & ~three) | (four & thirds), two & ~three, four | three


@inlined
def stepped(
    cuts: CutTable, word: int, low: Any, high: Any, arc: tuple[int, int, int]
) -> tuple[Any, Any, Any]:
    """As `summed`, for a path that drives an arc: a type, and the two places."""
    type_id, here, place = arc
    kept = cuts.memory[unsigned(min(type_id, len(cuts.memory) - 1)), here, place, word]
    more = cuts.numerators[place, word]
    return summed(low & kept, high & kept, more[0], more[1], cuts.thirds[word])


@inlined
def price_of_cuts(cuts: CutTable, word: int, bits: Any, enough: float) -> float:
    """The sum stops once it is above `enough`, which is soon if the dearest cuts come first."""
    total = 0.0
    while bits and total <= enough:
        total += cuts.price[unsigned(64 * word + signed(trailing_zeros(bits)))]
        bits &= bits - np.uint64(1)
    return total


@inlined
def pass_cuts(cuts: CutTable, label: Any, new: Any, place: int) -> float:
    """Set the states of `new`, which extends `label` to `place`. Gives what the cuts charge."""
    charge, old, here = 0.0, label["cuts"], unsigned(label["place"])
    for word in range(len(cuts.thirds)):
        low, high, whole = stepped(
            cuts, word, old[word, 0], old[word, 1], (unsigned(0), here, place)
        )
        new["cuts"][word, 0], new["cuts"][word, 1] = low, high
        charge += price_of_cuts(cuts, word, whole, np.inf)
    return charge


@kernel
def count_wholes(columns: Columns, cuts: CutTable, rows: Integers, table: Floats) -> None:
    """Add to `table`, which is by [column, row]. Each cut has one of the `rows`."""
    for column in range(len(columns.type_id)):
        for word in range(len(cuts.thirds)):
            low, high, here = np.uint64(0), np.uint64(0), unsigned(0)
            for stop in columns.stops[column]:
                if stop == 0:
                    break
                low, high, whole = stepped(
                    cuts, word, low, high, (unsigned(columns.type_id[column]), here, unsigned(stop))
                )
                here = unsigned(stop)
                while whole:
                    table[column, rows[64 * word + signed(trailing_zeros(whole))]] += 1
                    whole &= whole - np.uint64(1)
