"""Where shipments allow a customer on a route.

`marks` is working space with a zero for each place, and is left so.
"""

from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.evaluation.rich.arrays import RichRules


@inlined
def mark(path: Places, marks: Integers, is_on: bool) -> None:
    """With the position of each place, or with zero again."""
    for position in range(1, len(path) - 1):
        marks[unsigned(path[unsigned(position)])] = position * is_on


@inlined
def neighbours_by_shipment(rich: RichRules, marks: Integers, customer: int) -> tuple[int, int, int]:
    """The last marked position that must precede it, and the first that must follow it, if any.

    Also gives how many of those who must do either are not marked.
    """
    own, before, after, absent = (
        rich.places[unsigned(customer)],
        signed(0),
        len(marks) * 2,
        signed(0),
    )
    for link in rich.links[own["first_link"] : own["end_link"]]:
        position = marks[abs(link)]
        absent += position == 0
        if link < 0:
            before = max(before, position)
        elif position:
            after = min(after, position)
    return before, after, absent


@inlined
def broken_stops(rich: RichRules, path: Places, marks: Integers) -> int:
    """Those whose shipments are split or out of order, and reloads that begin or end no trip."""
    broken = signed(0)
    mark(path, marks, True)
    for position in range(1, len(path) - 1):
        before, after, absent = neighbours_by_shipment(rich, marks, signed(path[position]))
        broken += absent > 0 or not before < position < after
        broken += path[position] == 0 and (path[position - 1] == 0 or path[position + 1] == 0)
    mark(path, marks, False)
    return broken
