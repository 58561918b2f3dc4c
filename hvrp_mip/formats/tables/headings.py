"""What columns may be called, and the units that their headings may state."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hvrp_mip.formats.tables.cells import folded

Units = Mapping[str, float]

MINUTES: Units = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
}
KILOMETRES: Units = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("kmh", "kph", "kmperh", "kmperhour"), 1.0),
    **dict.fromkeys(("mi", "mile", "miles", "mph"), 1.609344),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 0.001),
}
_REMARKS = re.compile(
    r"\b(eur|euros?|usd|gbp|chf|deg|degrees|wgs ?84|hh? mm|optional|y n|yes no)\b"
)
_WEIGHTS, _VOLUMES = ("kg", "t", "lb"), ("m3", "l", "ft3")
_PIECES = ("pallets", "parcels", "boxes", "crates", "cases", "pieces", "units")
_SPELLINGS = {
    **{
        "kgs": "kg",
        "kilos": "kg",
        "kilograms": "kg",
        "tonne": "t",
        "tonnes": "t",
        "tons": "t",
        "lbs": "lb",
    },
    **{"cbm": "m3", "m 3": "m3", "litres": "l", "liters": "l", "pallet": "pallets"},
}
FAMILIES = {**dict.fromkeys(_WEIGHTS, "weight"), **dict.fromkeys(_VOLUMES, "volume")}


class Vocabulary(NamedTuple):
    """Names are written without spaces. Of two that a table has, the earlier is the better."""

    names: Mapping[str, str]  # by key, in one string; the first key names the row
    units: Mapping[str, Units]
    load: str  # the key of the columns with loads
    load_words: str


STOPS = Vocabulary(
    {
        "id": "id stopid customerid clientid locationid siteid orderid customerno customernumber "
        "custno stopno stopnumber orderno ordernumber code reference ref stop customer client "
        "name stopname customername clientname location locationname site place node order "
        "no nr number index address",
        "kind": "kind stopkind stoptype locationtype type role",
        "x": "x xm xcoord xcoordinate coordx easting",
        "y": "y ym ycoord ycoordinate coordy northing",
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
        "window": "window timewindow deliverywindow openinghours timeslot slot hours",
        "vehicle_types": "vehicletypes vehicletype allowedvehicletypes allowedvehicles "
        "allowedtypes allowed vehicles vehicle servedby",
        "skip_cost": "skipcost skippenalty droppenalty dropcost penalty prize",
    },
    {"service_time": MINUTES, "window_from": MINUTES, "window_to": MINUTES},
    "demand",
    "demand quantity qty load amount size",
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
        "max_distance": "maxdistance maximumdistance maxrange range batteryrange distancelimit",
        "speed": "speed averagespeed avgspeed",
        "detour": "detour detourfactor roadfactor circuity",
        "depot": "depot depotid homedepot startdepot base home",
        "returns": "returns return returnstodepot returntodepot roundtrip",
    },
    {
        **dict.fromkeys(("max_duration", "cost_per_time"), MINUTES),
        **dict.fromkeys(("max_distance", "speed", "cost_per_distance"), KILOMETRES),
    },
    "capacity",
    "capacity cap payload load size",
)
_ROUTE_KEYS = ("id", "route", "vehicle_type", "stop", "activity", "road")
ROUTES = Vocabulary({key: key.replace("_", "") for key in _ROUTE_KEYS}, {}, "", "")

# The unit says which key these stand for.
_STEMS = {
    "cost_per_distance": ("costper", "cost", "per", "rateper", "priceper"),
    "cost_per_time": ("costper", "cost", "per", "rateper", "priceper", "wageper", "drivercostper"),
    "max_duration": ("max", "working"),
    "max_distance": ("max",),
}
_FILLERS = ("in", "of", "delivery", "order", "total", "max", "maximum", "vehicle")
_PHRASES = {"hourlycost": "costperhour", "hourlyrate": "costperhour", "hourlywage": "costperhour"}


class Meaning(NamedTuple):
    key: str
    rank: int  # 0 for the key's own name
    unit: str = ""  # of a load, its measure


def meaning_of(heading: str, vocabulary: Vocabulary) -> Meaning | None:
    heading = re.sub(r"^\s*[€$£]\s*/", "cost per ", heading).replace("%", " percent")
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
    words = _REMARKS.sub(" ", " ".join(re.findall(r"[^\W_]+", folded(spaced)))).split()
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
    if measure in (*FAMILIES, "weight", "volume", *_PIECES) or (words and not rest):
        return Meaning(vocabulary.load, 1, measure)
    return None


def measure_named(text: str) -> str:
    return _SPELLINGS.get(folded(text), folded(text))
