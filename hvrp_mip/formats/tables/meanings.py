"""What a heading means: its key, its unit, and which of several such columns it is."""

import re
from collections.abc import Collection
from enum import IntEnum
from typing import NamedTuple

from hvrp_mip.formats.tables.cells import folded
from hvrp_mip.formats.tables.headings import IGNORE, Vocabulary
from hvrp_mip.formats.tables.units import FAMILIES, KILOMETRES, MINUTES, PIECES, measure_named

_REMARKS = re.compile(
    r"\b(eur|euros?|usd|gbp|chf|deg|degrees|wgs ?84|hh? mm( ss)?|optional|y n|yes no)\b"
)
# The unit says which key these stand for.
_STEMS = {
    "cost_per_distance": ("costper", "cost", "per", "rateper", "priceper"),
    "cost_per_time": ("costper", "cost", "per", "rateper", "priceper", "wageper", "drivercostper"),
    "max_duration": ("max", "working"),
    "max_distance": ("max",),
    "distance": ("",),
    "time": ("",),
    "max_overtime": ("overtime", "overtimeallowed", "allowedovertime"),
}
_FILLERS = ("in", "of", "delivery", "order", "total", "max", "maximum", "vehicle")
_PHRASES = {"hourlycost": "costperhour", "hourlyrate": "costperhour", "hourlywage": "costperhour"}
_REPEATED = (
    *("window", "window_from", "window_to"),
    *("breaks", "break_from", "break_to", "break_duration"),
)
_ORDINAL = re.compile(
    r"(?<!\d)([1-9])(?:st|nd|rd|th)?(?!\d)|\b(first|second|third|morning|afternoon|evening)\b"
)
_SERVICE = r"(?:service|unloading|stop|handling|dwell) (?:time|duration)|servicetime|service"
_SERVICE_BY_TYPE = re.compile(rf"(?:{_SERVICE}) (?:for |by )?(.+)|(.+?) (?:{_SERVICE})")
_OF_A_RATE = {"cost", "rate", "price", "per", "load", "distance", "and", "x", "in"}
_OVERTIME_RATE = re.compile(r"^overtime[\W_]*(?:eur|usd|gbp|chf)?[\W_]*(?:/|per[ _])", re.I)


class Source(IntEnum):
    """Of the columns for one key, only those from the best source count."""

    USER, NAME, FALLBACK, GUESS = range(4)


class Meaning(NamedTuple):
    key: str
    rank: int  # 0 for the key's own name
    unit: str = ""  # of a load, its measure
    source: Source = Source.NAME
    part: str = ""  # tells a key's columns apart: the window's number, a vehicle type, a measure

    @property
    def slot(self) -> str:
        return slot_of(self.key, self.part)


def slot_of(key: str, part: str) -> str:
    """What a table calls one of the columns for `key`."""
    return f"{key} {part}" if part else key


def words_in(heading: str) -> list[str]:
    heading = re.sub(r"^\s*[€$£]\s*/", "cost per ", heading[:100]).replace("%", " percent")
    heading = _OVERTIME_RATE.sub("overtime cost per ", heading)  # "Overtime (€/h)" is no limit
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
    return _REMARKS.sub(" ", " ".join(re.findall(r"[^\W_]+", folded(spaced)))).split()


def spelling(heading: object) -> str:
    """What is left of a heading without its case, spaces and punctuation."""
    return "".join(re.findall(r"[^\W_]+", folded(str(heading)))) or str(heading)


def meaning_of(heading: str, vocabulary: Vocabulary) -> Meaning | None:
    column, words = vocabulary.renames.get(spelling(heading)), words_in(heading)
    if column == IGNORE:
        return None
    if column and (meaning := _meaning_of(words_in(column), vocabulary)):
        is_load = meaning.key in (vocabulary.load, "pickup")
        known = FAMILIES if is_load else vocabulary.units.get(meaning.key, ())
        unit = unit_among(words, known) or meaning.unit  # the figures are as their heading says
        rank = meaning.rank if meaning.key in ("id", "name") else 0  # an order is no customer
        return Meaning(meaning.key, rank, unit, Source.USER, meaning.part)
    return _meaning_of(words, vocabulary)


def unit_among(words: list[str], units: Collection[str]) -> str:
    """The last that a heading names. A single letter counts only at its end."""
    spelt = [measure_named(word) for word in words]
    return next((w for w in spelt[::-1] if w in units and (len(w) > 1 or w == spelt[-1])), "")


def _meaning_of(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    if meaning := _named_meaning(words, vocabulary):
        return meaning
    for source, known in (
        (Source.FALLBACK, vocabulary.fallbacks),
        (Source.GUESS, vocabulary.guesses),
    ):
        for key, names in known.items():
            if "".join(words) in (key.replace("_", ""), *names.split()):
                return Meaning(key, 1, source=source)
    return _qualified_meaning(words, vocabulary)


def _qualified_meaning(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    """Of a heading that also says which window, break, vehicle type or measure it is for."""
    text = " ".join(words)
    if (ordinal := _ORDINAL.search(text)) and len(_ORDINAL.findall(text)) == 1:
        meaning = _meaning_of(_ORDINAL.sub(" ", text).split(), vocabulary)
        if meaning and meaning.key in _REPEATED:
            return meaning._replace(part=ordinal[1] or ordinal[2])
    if "cost_per_load_distance" in vocabulary.names:
        return _load_cost_meaning(text)
    if "pickup" in vocabulary.names:
        return pickup_meaning(words, vocabulary) or _service_meaning(words)
    return None


def pickup_meaning(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    """As in "pickup kg" or "return load": a word for it, and the rest as for a demand."""
    words, names = " ".join(words).replace("pick up", "pickup").split(), vocabulary.names["pickup"]
    rest = [word for word in words if word not in names.split()]
    if len(rest) != len(words) - 1:
        return None
    if load := _load_meaning(rest, vocabulary) if rest else Meaning("pickup", 0):
        return Meaning("pickup", int("pickup" not in words), load.unit)
    # Any other word may be a measure of the user's own, which only the fleet can tell.
    return Meaning("pickup", 1, " ".join(rest), Source.GUESS) if words[0] == "pickup" else None


def _service_meaning(words: list[str]) -> Meaning | None:
    """As in "service time van (min)". Whether there is such a type is settled later."""
    unit = unit_among(words, MINUTES)
    text = " ".join(word for word in words if word != unit).removesuffix(" in")
    match = _SERVICE_BY_TYPE.fullmatch(text)
    return match and Meaning("service_time", 0, unit, part=match[1] or match[2])


def _load_cost_meaning(text: str) -> Meaning | None:
    """As in "cost per tonne-km", or the key's own name with a measure."""
    words = re.sub(r"\b(t|kg|tonne|ton)(km|mile)\b", r"\1 \2", text).split()
    length = next((word for word in words if word in KILOMETRES), "")
    rest = " ".join(word for word in words if word not in _OF_A_RATE and word != length)
    measure = "tons" if rest in ("ton", "tons") else measure_named(rest)
    measure += "s" * (f"{measure}s" in PIECES)
    is_own = text.startswith("cost per load distance")
    is_of_load = measure in (*FAMILIES, *PIECES, "tons") if measure else "load" in words
    if is_own or (length and is_of_load and words[0] in ("cost", "rate", "price", "load")):
        return Meaning("cost_per_load_distance", int(not is_own), length, part=measure)
    return None


def _named_meaning(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    joined = _PHRASES.get("".join(words), "".join(words))
    for key, text in vocabulary.names.items():
        if joined in (names := text.split()):
            return Meaning(key, names.index(joined))
    for key, units in vocabulary.units.items():
        names = [*vocabulary.names[key].split(), *_STEMS.get(key, ())]
        for unit in units:
            stem = joined.removesuffix(unit)
            is_apart = len(unit) > 1 or words[-1:] == [unit]  # a plural is not in seconds
            for rank, name in enumerate(names if stem != joined and is_apart else ()):
                if stem in (name, name + "in", name + "per"):
                    return Meaning(key, rank, unit)
    return _load_meaning(words, vocabulary) if vocabulary.load else None


def _load_meaning(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    words = [word for word in words if word not in _FILLERS]
    rest = [word for word in words if word not in vocabulary.load_words.split()]
    if len(rest) > 1 and rest[0] in ("weight", "volume"):
        rest = rest[1:]
    measure = measure_named(" ".join(rest))
    if vocabulary.load in words:
        return Meaning(vocabulary.load, 0, measure)
    if measure in (*FAMILIES, "weight", "volume", *PIECES) or (words and not rest):
        return Meaning(vocabulary.load, 1, measure)
    return None
