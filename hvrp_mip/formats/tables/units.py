"""The units that a heading or a cell may state."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from hvrp_mip.core.validation import exact
from hvrp_mip.formats.tables.cells import folded

Units = Mapping[str, float]

MILE, METRE = 1.609344, 0.001
MINUTES: Units = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1 / 60),
}
KILOMETRES: Units = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("kmh", "kph", "kmperh", "kmperhour"), 1.0),
    **dict.fromkeys(("mi", "mile", "miles", "mph"), MILE),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), METRE),
}
LENGTH_NAMES = {1.0: "km", MILE: "miles", METRE: "metres"}
FAMILIES = {
    **dict.fromkeys(("kg", "t", "lb", "g"), "weight"),
    **dict.fromkeys(("m3", "l", "ft3"), "volume"),
}
PIECES = ("pallets", "parcels", "boxes", "crates", "cases", "pieces", "units")
# A ton may be short, long or metric, so it is never converted.
LOAD_SCALES: tuple[Units, ...] = (
    {"kg": 1, "t": 1000, "g": 0.001, "lb": 0.45359237},
    {"m3": 1, "l": 0.001},
    *({unit: 1} for unit in (*PIECES, "ft3", "tons")),
)

_SPELLINGS = {
    **dict.fromkeys(("kgs", "kilos", "kilograms"), "kg"),
    **dict.fromkeys(("tonne", "tonnes", "tons"), "t"),
    **dict.fromkeys(("cbm", "m 3"), "m3"),
    **dict.fromkeys(("litres", "liters"), "l"),
    **{"lbs": "lb", "grams": "g", "pallet": "pallets"},
}
_CELL_SPELLINGS = {
    **{"ton": "tons", "tons": "tons", "pcs": "pieces", "box": "boxes"},
    **{piece[:-1]: piece for piece in PIECES},
}
_WITH_UNIT = re.compile(
    r"(.*\d)\s*(?:(?:[€$£]|eur|usd|gbp)?\s*(?:/|per )\s*)?([^\W\d][\w/]*)\.?", re.IGNORECASE
)


def measure_named(text: str) -> str:
    return _SPELLINGS.get(folded(text), folded(text))


def split_unit(cell: Any) -> tuple[Any, str]:
    """`1 200 kg` or `€0.30/km` as its number and its unit, which is empty if there is none."""
    if not isinstance(cell, str) or not (match := _WITH_UNIT.fullmatch(cell)):
        return cell, ""
    return match[1], _CELL_SPELLINGS.get(folded(match[2]), measure_named(match[2])).replace("/", "")


def is_unit(unit: str) -> bool:
    return any(unit in scale for scale in (MINUTES, KILOMETRES, *LOAD_SCALES))


def ratio(unit: str, other: str) -> Fraction | None:
    """How many of `other` make one `unit`; `None` if they measure different things."""
    if unit == other or (unit, other) == ("tons", "t"):
        return Fraction(1)
    if unit in MINUTES and other in MINUTES:
        return Fraction(round(60 * MINUTES[unit]), round(60 * MINUTES[other]))
    for scale in (KILOMETRES, *LOAD_SCALES):
        if unit in scale and other in scale:
            return exact(scale[unit]) / exact(scale[other])
    return None
