"""Warnings about cells that are valid, but probably do not say what was meant."""

from collections.abc import Sequence

from hvrp_mip.errors import listed, shown
from hvrp_mip.formats.tables.cells import folded, says_nothing
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Row
from hvrp_mip.problem import Customer

_PLAIN_KINDS = ("customer", "client", "stop", "delivery")
_BLANK_MEANS = {"cost_per_distance": "1", "returns": "yes", "depot": "the first depot"}
_LOST_TIME = 0.05  # minutes of service that are rather a fraction of a day


def doubt_stops(stops: Records, rows: Sequence[Row], customers: Sequence[Customer]) -> None:
    mention, pairs = stops.sheet.mention, zip(rows, customers, strict=True)
    if ids := [c.id for row, c in pairs if all(row.at(o.position) is None for o in stops.loads)]:
        mention(f"an empty demand is read as 0, for {listed(ids)}")
    kinds = dict.fromkeys(str(kind) for row in rows if (kind := stops.cell(row, "kind")))
    if odd := [kind for kind in kinds if folded(kind) not in _PLAIN_KINDS]:
        mention(f"rows of the kinds {listed(odd)} are read as deliveries")
    if ids := [customer.id for customer in customers if customer.lat == customer.lon == 0]:
        mention(f"latitude and longitude are both 0 for {listed(ids)}; is the address unknown?")
    if customers and customers[0].x is not None and customers[0].lat is not None:
        mention("it has both kinds of coordinates; straight lines go by x and y")
    if 0 < max((customer.service_time for customer in customers), default=0) < _LOST_TIME:
        mention("the service times are tiny; if they are Excel times, format the cells as such")


def doubt_fleet(fleet: Records, on_plane: bool, has_times: bool) -> None:
    mention, columns = fleet.sheet.mention, fleet.columns
    for key in (key for key in _BLANK_MEANS if key in columns):
        if 0 < sum(says_nothing(fleet.cell(row, key)) for row in fleet.rows) < len(fleet.rows):
            mention(f"an empty cell under {shown(columns[key].heading)} means {_BLANK_MEANS[key]}")

    def with_units(*keys: str) -> list[str]:
        return [
            columns[key].heading for key in keys if key in columns and columns[key].meaning.unit
        ]

    if on_plane and (headings := with_units("max_distance", "speed", "cost_per_distance")):
        mention(f"x and y are taken to be in the unit of {listed(headings)}")
    if not has_times and (headings := with_units("max_duration", "cost_per_time")):
        mention(f"no speed is given, so for {listed(headings)} a unit of distance takes a minute")
