"""What columns may be called."""

from collections.abc import Callable, Mapping
from itertools import product
from types import MappingProxyType
from typing import Any, NamedTuple

from hvrp_mip.core.problem import Customer, Depot, VehicleType
from hvrp_mip.core.rules import claimed_fields
from hvrp_mip.formats.tables.units import (
    KILOMETRES,
    MINUTES,
    Units,
)

IGNORE = "ignore"


class Vocabulary(NamedTuple):
    """Names are written without spaces. Of two that a table has, the earlier is the better."""

    names: Mapping[str, str]  # by key, in one string; the first key names the row
    units: Mapping[str, Units]
    load: str = ""  # the key of the columns with loads
    load_words: str = ""
    fallbacks: Mapping[str, str] = MappingProxyType({})  # count only if no name does
    renames: Mapping[str, str] = MappingProxyType({})  # the user's, from heading to column
    converters: Mapping[str, Callable[[Any, str], Any]] = MappingProxyType({})  # of rules' numbers
    holds: Mapping[str, str] = MappingProxyType({})  # as in `Field`, like the next two
    guesses: Mapping[str, str] = MappingProxyType({})
    cues: Mapping[str, str] = MappingProxyType({})

    def with_rules(self, *owners: type) -> "Vocabulary":
        """With a column for each field that a rule declares on these classes."""
        fields = [field for field in claimed_fields(*owners) if field.synonyms or field.convert]
        names = {f.name: f"{f.name.replace('_', '')} {f.synonyms}" for f in fields}
        units = {f.name: MINUTES if f.unit == "time" else KILOMETRES for f in fields if f.unit}
        return self._replace(
            names={**self.names, **names},
            units={**units, **self.units},
            converters={field.name: field.convert for field in fields if field.convert},
            holds={**self.holds, **{f.name: f.holds for f in fields if f.holds}},
            guesses={**self.guesses, **{f.name: f.guesses for f in fields if f.guesses}},
            cues={**self.cues, **{f.name: f.cues for f in fields if f.cues}},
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
        "loading_time": "loadingtime loading loadtime loadingduration reloadtime reloadingtime "
        "turnaround turnaroundtime",
    },
    {
        **dict.fromkeys(("service_time", "window_from", "window_to", "loading_time"), MINUTES),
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
    holds={"loading_time": "number"},
    cues={"loading_time": "^(depot|re)?loading"},
).with_rules(Customer, Depot)
DEPOTS = STOPS._replace(
    names={**STOPS.names, "id": f"{STOPS.names['id']} depotid depot depotname warehouse"},
    fallbacks={
        **STOPS.fallbacks,
        "lat": _compounds(f"{_PLACES} depot", "lat latitude"),
        "lon": _compounds(f"{_PLACES} depot", "lon lng long longitude"),
    },
)
_SHIFTS, _BREAKS = "window shift timewindow tw", "break breakwindow lunch lunchbreak pause"
_STARTS, _ENDS = "from start starts begin earliest", "to end ends until finish latest"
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
        "window_from": _compounds(_SHIFTS, _STARTS)
        + " shiftstarttime startofshift earlieststart earliestdeparture twearly",
        "window_to": _compounds(_SHIFTS, _ENDS)
        + " shiftendtime endofshift latestend latestfinish latestreturn twlate",
        "break_from": _compounds(_BREAKS, f"{_STARTS} starttime earlieststart") + " earliestbreak",
        "break_to": _compounds(_BREAKS, f"{_ENDS} endtime lateststart") + " latestbreak",
        "break_duration": _compounds(_BREAKS, "duration length"),
    },
    {
        **dict.fromkeys(("max_duration", "cost_per_time", "window_from", "window_to"), MINUTES),
        **dict.fromkeys(("break_from", "break_to", "break_duration"), MINUTES),
        "cost_per_distance": KILOMETRES,
    },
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
    holds={
        **dict.fromkeys(("window_from", "window_to", "break_from", "break_to"), "time"),
        "break_duration": "number",
    },
    guesses={
        "window_from": "starttime availablefrom workstart departure departuretime earliest "
        "start from",
        "window_to": "endtime finishtime availableuntil availableto workend returntime returnby "
        "backby latest end finish until to",
    },
).with_rules(VehicleType)
SHIPMENTS = Vocabulary(
    {
        "id": "id shipment shipmentid order orderid reference ref no nr index",
        "from": "from origin source sender pickupat pickupfrom collectfrom pickup "
        + _compounds("from origin pickup", "id name stop customer location"),
        "to": "to destination receiver recipient deliverto dropoff delivery "
        + _compounds("to destination delivery dropoff", "id name stop customer location"),
    },
    {},
    "amount",
    "amount demand quantity qty load size",
)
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
VOCABULARIES = STOPS, DEPOTS, FLEET, LEGS, CONSTRAINTS, SHIPMENTS, ROUTES
