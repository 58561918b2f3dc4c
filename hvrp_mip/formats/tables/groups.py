"""Tell groups of alternatives from categories, since all but one of a group are left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from hvrp_mip.core.errors import counted, shown
from hvrp_mip.core.problem import Customer
from hvrp_mip.formats.tables.cells import folded, is_yes_or_no, name_or_none, says_nothing
from hvrp_mip.formats.tables.depots import PlaceRow
from hvrp_mip.formats.tables.headings import IGNORE
from hvrp_mip.formats.tables.meanings import Source
from hvrp_mip.formats.tables.records import Records, renaming
from hvrp_mip.formats.tables.sheet import Row, row_numbers

_MOST_ALTERNATIVES, _MOST_ON_AVERAGE = 4, 6  # a larger group is rather a category


def settle_groups(stops: Records, rows: Sequence[Row]) -> None:
    """`rows` are the customers'. A heading "Group" counts only if they look like alternatives."""
    column = stops.columns.get("group")
    if not column or column.meaning.source == Source.USER:
        return
    members = defaultdict(list)
    for row in rows:
        if not says_nothing(cell := row.at(column.position)):
            members[folded(name_or_none(cell) or str(cell))].append(row)
    left_out = sum(len(group) - 1 for group in members.values())
    is_vague = column.meaning.rank == 0
    if not left_out:
        stops.set_aside(column, "alternatives share a name here, and no stops do" * bool(members))
    elif any(is_yes_or_no(name) and name.isalpha() and name[1:] for name in members):
        stops.set_aside(column, "alternatives share a name here, which is not yes or no")
    elif is_vague and not _are_alternatives(stops, rows, list(members.values())):
        stops.set_aside(
            column,
            "it is taken for a category, so all its stops are served; if only one of each group "
            f"is to be, call it 'alternatives', or give {renaming(column.heading, 'group')}",
        )
    elif is_vague:
        stops.sheet.mention(
            f"only one stop of each {shown(column.heading)} is served, which leaves out "
            f"{counted(left_out, 'stop')}; if these are categories, give "
            f"{renaming(column.heading, IGNORE)}; if not, call the column 'alternatives'"
        )
    elif alone := [row.number for row, *others in members.values() if not others]:
        stops.sheet.mention(
            f"no other stop shares the name under {shown(column.heading)} with "
            f"{row_numbers(alone)}, so it has no alternative"
        )


def _are_alternatives(stops: Records, rows: Sequence[Row], groups: list[list[Row]]) -> bool:
    """They are a few places for the same order."""

    def are_alike(some: Sequence[Row]) -> bool:
        loads = [*stops.loads, *stops.pickups]
        return len({tuple(str(row.at(c.position)) for c in loads) for row in some}) == 1

    if stops.columns["group"].heading == "group":  # the key's own name
        return sum(map(len, groups)) <= _MOST_ON_AVERAGE * len(groups)
    is_few = max(map(len, groups)) <= _MOST_ALTERNATIVES
    return is_few and all(map(are_alike, groups)) and not are_alike(rows)


def with_groups(entries: Sequence[PlaceRow], customers: Sequence[Customer]) -> list[Customer]:
    """Each group takes its name as its first member spells it."""
    first: dict[str, Customer] = {}
    named = []
    for entry, customer in zip(entries, customers, strict=True):
        other = first.setdefault(folded(customer.group), customer) if customer.group else customer
        if other.skip_cost != customer.skip_cost:
            cause = (
                f"it differs from that of {shown(other.id)}, in the same group; "
                "give all members the cost of leaving the whole group out, or none"
            )
            table = entry.table
            table.sheet.fault(cause, entry.row.number, table.columns["skip_cost"].heading)
        named.append(customer if other is customer else replace(customer, group=other.group))
    return named
