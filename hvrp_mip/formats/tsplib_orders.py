"""What each node of a TSPLIB or VRPLIB file needs, apart from its demand."""

from collections.abc import Mapping, Sequence
from typing import Any

from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import located
from hvrp_mip.core.times import Window, as_window
from hvrp_mip.formats import li_lim
from hvrp_mip.formats.tsplib_sections import Sections

TASKS = "PICKUP_AND_DELIVERY_SECTION"
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"
ORDER_SECTIONS = (
    *("SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "PRIZE_SECTION"),
    *("RELEASE_TIME", "RELEASE_TIME_SECTION", "BACKHAUL_SECTION", GROUPS, TASKS),
)


def orders_in(
    sections: Sections, labels: list[int], ids: Mapping[int, str]
) -> tuple[dict[str, Sequence[Any]], list[Shipment]]:
    """Fields of a `Customer`, each with a value for each of `labels`; and the shipments.

    `ids` has those of the customers, by their node numbers.
    """

    def amounts(key: str, what: str) -> list[float]:
        if section := sections.get(f"{key}_SECTION"):
            return section.column(labels, what)
        each = sections[key].amounts(1)[0] if key in sections else 0.0
        return [each * (label in ids) for label in labels]

    # As in PyVRP, a client without a prize must be served.
    prizes = [prize or None for prize in amounts("PRIZE", "prize")]
    groups = _groups(sections, ids, dict(zip(labels, prizes, strict=True)))
    fields: dict[str, Sequence[Any]] = {
        "service_time": amounts("SERVICE_TIME", "service time"),
        "window": _windows(sections, labels),
        "skip_cost": prizes,
        "pickup": amounts("BACKHAUL", "backhaul"),
        "release_time": amounts("RELEASE_TIME", "release time"),
        "group": [groups.get(label) for label in labels],
    }
    for field, name in (("pickup", "BACKHAUL_SECTION"), ("release_time", "RELEASE_TIME_SECTION")):
        for label, amount in zip(labels, fields[field], strict=True):
            if amount and label not in ids:
                raise sections[name].error(f"must give 0 to node {label}, which is a depot")
    if TASKS not in sections:
        return fields, []
    rows = sections[TASKS].rows_numbered(labels, li_lim.TASK_COLUMNS)
    tasks = [li_lim.task_in(*row) for row in rows]
    fields["window"] = [task.window for task in tasks]
    fields["service_time"] = [task.service_time for task in tasks]
    return fields, li_lim.shipments_of(dict(zip(labels, tasks, strict=True)), ids)


def _windows(sections: Sections, labels: list[int]) -> Sequence[Window | None]:
    if (section := sections.get("TIME_WINDOW_SECTION")) is None:
        return [None] * len(labels)
    windows = []
    for row, ends in section.rows_numbered(labels, "earliest, latest"):
        with located(row.place):
            windows.append(as_window(ends, "the window"))
    return windows


def _groups(
    sections: Sections, ids: Mapping[int, str], prizes: Mapping[int, float | None]
) -> dict[float, str]:
    """By node. A group of one leaves nothing to choose, so its member has none."""
    if (section := sections.get(GROUPS)) is None:
        return {}
    groups, lines = dict[float, str](), dict[float, int]()
    for number, (row, nodes) in section.table(len(section.rows), None).items():
        if not nodes:
            raise row.error(f"group {number} has no member")
        for node in nodes:
            if node not in ids:
                raise row.error(f"group {number} names node {node:g}, which is no customer")
            if node in lines:
                raise row.error(f"node {node:g} is already in the group on line {lines[node]}")
            if prizes[int(node)]:
                raise row.error(f"node {node:g} has both a group and a prize; give only one")
            lines[node] = row.number
        groups |= dict.fromkeys(nodes if nodes[1:] else (), str(number))
    return groups
