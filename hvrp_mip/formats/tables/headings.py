"""What columns may be called."""

import re
from collections.abc import Callable, Collection, Mapping
from enum import IntEnum
from itertools import product
from types import MappingProxyType
from typing import Any, NamedTuple

from hvrp_mip.core.problem import Customer, Depot, VehicleType
from hvrp_mip.core.rules import claimed_fields
from hvrp_mip.formats.tables.cells import folded
from hvrp_mip.formats.tables.units import (
    FAMILIES,
    KILOMETRES,
    MINUTES,
    PIECES,
    Units,
    measure_named,
)

IGNORE = "ignore"
_REMARKS = re.compile(
    r"\b(eur|euros?|usd|gbp|chf|deg|degrees|wgs ?84|hh? mm( ss)?|optional|y n|yes no)\b"
)


class Vocabulary(NamedTuple):
    """Names are written without spaces. Of two that a table has, the earlier is the better."""

    names: Mapping[str, str]  # by key, in one string; the first key names the row
    units: Mapping[str, Units]
    load: str = ""  # the key of the columns with loads
    load_words: str = ""
    fallbacks: Mapping[str, str] = MappingProxyType({})  # count only if no name does
    renames: Mapping[str, str] = MappingProxyType({})  # the user's, from heading to column
    converters: Mapping[str, Callable[[Any, str], Any]] = MappingProxyType({})  # of rules' numbers

    def with_rules(self, *owners: type) -> "Vocabulary":
        """With a column for each field that a rule declares on these classes."""
        fields = [field for field in claimed_fields(*owners) if field.synonyms or field.convert]
        names = {f.name: f"{f.name.replace('_', '')} {f.synonyms}" for f in fields}
        units = {f.name: MINUTES if f.unit == "time" else KILOMETRES for f in fields if f.unit}
        return self._replace(
            names={**self.names, **names},
            units={**units, **self.units},
            converters={field.name: field.convert for field in fields if field.convert},
        )


def _compounds(starts: str, ends: str) -> str:
    return " ".join(map("".join, product(starts.split(), ends.split())))


_PLACES = "delivery customer cust client location point dropoff drop destination dest stop geo gps"
_WINDOWS = "time window timewindow deliverywindow deliverytime delivery tw slot timeslot available"
STOPS = Vocabulary(
    {
        "id": "id stopid customerid clientid locationid siteid orderid customerno customernumber "
        "custno stopno stopnumber orderno ordernumber code reference ref stop customer client "
        "name stopname customername clientname location locationname site place node order "
        "no nr number index address",
        "kind": "kind stopkind stoptype locationtype type role",
        "x": "x xcoord xcoordinate coordx easting",
        "y": "y ycoord ycoordinate coordy northing",
        "lat": "lat latitude breitengrad",
        "lon": "lon longitude lng long langengrad",
        "service_time": "servicetime service serviceduration stoptime dwelltime dwell "
        "unloadingtime unloadtime unloading handlingtime duration",
        "window_from": "windowfrom windowstart windowopen windowopens timewindowfrom "
        "timewindowstart twfrom twstart twearly earliest earliesttime earliestarrival readytime "
        "ready opens open opening openingtime opentime openfrom deliverfrom deliveryfrom notbefore "
        "timefrom starttime start from",
        "window_to": "windowto windowend windowclose windowcloses windowuntil timewindowto "
        "timewindowend twto twend twlate latest latesttime latestarrival duetime duedate due "
        "deadline closes close closing closingtime closetime openuntil deliverby deliveryto "
        "notafter timeto endtime end until to",
    },
    {
        **dict.fromkeys(("service_time", "window_from", "window_to"), MINUTES),
        **dict.fromkeys(("x", "y"), KILOMETRES),
    },
    "demand",
    "demand quantity qty load amount size",
    {
        "id": "deliveryid shipmentid jobid deliveryaddress",
        "x": "xm",
        "y": "ym",
        "lat": _compounds(_PLACES, "lat latitude"),
        "lon": _compounds(_PLACES, "lon lng long longitude"),
        "position": "position coordinates coords gps gpscoordinates geolocation geometry xy "
        + _compounds("lat latitude", "lon lng long longitude")
        + " "
        + _compounds("lon lng long longitude", "lat latitude"),
        "window_from": _compounds(_WINDOWS, "start from begin"),
        "window_to": _compounds(f"{_WINDOWS} open", "end to until till"),
        "is_depot": "isdepot depot",
    },
).with_rules(Customer, Depot)
DEPOTS = STOPS._replace(
    names={**STOPS.names, "id": f"{STOPS.names['id']} depotid depot depotname warehouse"},
    fallbacks={
        **STOPS.fallbacks,
        "lat": _compounds(f"{_PLACES} depot", "lat latitude"),
        "lon": _compounds(f"{_PLACES} depot", "lon lng long longitude"),
    },
)
FLEET = Vocabulary(
    {
        "name": "name vehicletype vehiclename typename type vehicle vehicleid id model index",
        "count": "count vehiclecount numberofvehicles noofvehicles numvehicles vehicles available "
        "numberavailable numavailable quantity qty number fleetsize",
        "fixed_cost": "fixedcost fixedcosts fixed costperday costday "
        "fixedcostperday fixedcostday dailycost daycost dayrate "
        "costpervehicle vehiclecost",
        "cost_per_distance": "costperdistance distancecost unitdistancecost variablecost kmcost",
        "cost_per_time": "costpertime timecost",
        "max_duration": "maxduration maximumduration maxtime maxrouteduration maxroutetime "
        "shiftlength shiftduration maxshift shift workingtime maxworkingtime duration",
    },
    {"max_duration": MINUTES, "cost_per_time": MINUTES, "cost_per_distance": KILOMETRES},
    "capacity",
    "capacity cap payload load size",
    {
        "fixed_cost": "startupcost",
        "depot": "startdepotid homedepotid depotname warehouse warehouseid",
        "vehicle_id": _compounds("vehicle truck van fleet unit", "id no nr number code")
        + " plate platenumber numberplate licenseplate licenceplate registration "
        "registrationnumber reg regno kenteken kennzeichen",
        "driver": "driver drivername driverid",
    },
).with_rules(VehicleType)
LEGS = Vocabulary(
    {
        "from": "from origin source start "
        + _compounds("from origin source start", "id name stop node location"),
        "to": "to destination dest target end "
        + _compounds("to destination dest target end", "id name stop node location"),
        "distance": "distance dist length roaddistance drivingdistance traveldistance",
        "time": "time duration traveltime drivingtime drivetime travelduration",
        "value": "value",
    },
    {"distance": KILOMETRES, "time": MINUTES},
)
CONSTRAINTS = Vocabulary(
    {
        "name": "name constraintname constraint rule label id no nr index",
        "together": "together keeptogether sameroute samevehicle",
        "apart": "apart keepapart differentroutes differentvehicles",
        "total": "total totalof",
        "weights": "weights weight",
        "at_least": "atleast minimum min",
        "at_most": "atmost maximum max",
    },
    {key: {**MINUTES, **KILOMETRES} for key in ("at_least", "at_most")},
)
_ROUTE_KEYS = ("id", "route", "vehicle_type", "stop", "activity", "road")
ROUTES = Vocabulary({key: key.replace("_", "") for key in _ROUTE_KEYS}, {})
VOCABULARIES = STOPS, DEPOTS, FLEET, LEGS, CONSTRAINTS, ROUTES

# The unit says which key these stand for.
_STEMS = {
    "cost_per_distance": ("costper", "cost", "per", "rateper", "priceper"),
    "cost_per_time": ("costper", "cost", "per", "rateper", "priceper", "wageper", "drivercostper"),
    "max_duration": ("max", "working"),
    "max_distance": ("max",),
    "distance": ("",),
    "time": ("",),
}
_FILLERS = ("in", "of", "delivery", "order", "total", "max", "maximum", "vehicle")
_PHRASES = {"hourlycost": "costperhour", "hourlyrate": "costperhour", "hourlywage": "costperhour"}


class Source(IntEnum):
    """Of the columns for one key, only those from the best source count."""

    USER, NAME, FALLBACK = range(3)


class Meaning(NamedTuple):
    key: str
    rank: int  # 0 for the key's own name
    unit: str = ""  # of a load, its measure
    source: Source = Source.NAME


def words_in(heading: str) -> list[str]:
    heading = re.sub(r"^\s*[€$£]\s*/", "cost per ", heading[:100]).replace("%", " percent")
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
        known = (
            FAMILIES if meaning.key == vocabulary.load else vocabulary.units.get(meaning.key, ())
        )
        unit = unit_among(words, known) or meaning.unit  # the figures are as their heading says
        rank = meaning.rank if meaning.key in ("id", "name") else 0  # an order is no customer
        return Meaning(meaning.key, rank, unit, Source.USER)
    return _meaning_of(words, vocabulary)


def unit_among(words: list[str], units: Collection[str]) -> str:
    """The last that a heading names. A single letter counts only at its end."""
    spelt = [measure_named(word) for word in words]
    return next((w for w in spelt[::-1] if w in units and (len(w) > 1 or w == spelt[-1])), "")


def _meaning_of(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    if meaning := _named_meaning(words, vocabulary):
        return meaning
    for key, names in vocabulary.fallbacks.items():
        if "".join(words) in (key.replace("_", ""), *names.split()):
            return Meaning(key, 1, source=Source.FALLBACK)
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
