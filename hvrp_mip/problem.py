"""The problem: places, vehicle types and roads. Immutable, and valid once built."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from hvrp_mip.errors import InputError, counted, located, shown, unknown
from hvrp_mip.limits import MAX_CUSTOMERS, MAX_NUMBER, MAX_VEHICLE_TYPES, ROUNDINGS, VARIANTS
from hvrp_mip.values import Floats, as_count, as_list, as_matrix, as_name, as_number

DIRECT_ROAD = "direct"  # the name of the only road, where a problem names none
EARTH_RADIUS_KM = 6371.0088

_Part = TypeVar("_Part")


def _convert(part: object, convert: Callable[[Any, str], Any], *names: str) -> None:
    for name in names:
        object.__setattr__(part, name, convert(getattr(part, name), name))


def _optional(convert: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    return lambda value, what: None if value is None else convert(value, what)


def _limit(convert: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    """Like `_optional`, and infinity also means that there is no limit."""
    return lambda value, what: (
        None if isinstance(value, float) and value == math.inf else _optional(convert)(value, what)
    )


def _as_names(value: Any, what: str) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else as_list(value, what)
    return tuple(as_name(name, f"each of {what}") for name in names)


@dataclass(frozen=True)
class _Place:
    id: str
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None

    def position(self, *, planar: bool) -> tuple[float, float]:
        """(x, y) if `planar`, else (lat, lon)."""
        first, second = (self.x, self.y) if planar else (self.lat, self.lon)
        if first is None or second is None:
            raise InputError(f"{shown(self.id)} has no {'x and y' if planar else 'lat and lon'}")
        return first, second

    def _validate_position(self) -> None:
        for name, reach in (("x", MAX_NUMBER), ("y", MAX_NUMBER), ("lat", 90), ("lon", 180)):
            if getattr(self, name) is not None:
                _convert(self, partial(as_number, low=-reach, high=reach), name)
        for first, second in (("x", "y"), ("lat", "lon")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise InputError(f"give both {first} and {second}, or neither")


@dataclass(frozen=True)
class Depot(_Place):
    """Where every route starts and ends."""

    id: str = "depot"

    def __post_init__(self) -> None:
        _convert(self, as_name, "id")
        with located(f"depot {shown(self.id)}"):
            self._validate_position()


@dataclass(frozen=True)
class Customer(_Place):
    """A place that exactly one route must visit."""

    demand: float = 0.0
    service_time: float = 0.0

    def __post_init__(self) -> None:
        _convert(self, as_name, "id")
        with located(f"customer {shown(self.id)}"):
            _convert(self, as_number, "demand", "service_time")
            self._validate_position()


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles. `None` means any number of them, any duration, or all roads."""

    name: str
    capacity: float = 0.0
    _: KW_ONLY
    count: int | None = None
    fixed_cost: float = 0.0
    cost_per_distance: float = 1.0
    cost_per_time: float = 0.0
    max_duration: float | None = None
    roads: Sequence[str] | None = None

    def __post_init__(self) -> None:
        _convert(self, as_name, "name")
        with located(f"vehicle type {shown(self.name)}"):
            _convert(self, as_number, "capacity", "fixed_cost")
            _convert(self, as_number, "cost_per_distance", "cost_per_time")
            _convert(self, _limit(as_count), "count")
            _convert(self, _limit(as_number), "max_duration")
            _convert(self, _optional(_as_names), "roads")
            if self.roads is not None and not self.roads:
                raise InputError("roads is empty; name a road, or leave it out to allow all")
            _require_distinct(self.roads or (), "road")


@dataclass(frozen=True, init=False, eq=False)
class Road:
    """One arc between each pair of places: row is from, column is to, depot first.

    `None` or infinity in any of the matrices means that this road has no such arc.
    """

    distance: Floats
    time: Floats | None
    toll: Floats | None

    def __init__(self, distance: Any, time: Any = None, toll: Any = None) -> None:
        object.__setattr__(self, "distance", as_matrix(distance, "distance"))
        for name, value in (("time", time), ("toll", toll)):
            matrix = None if value is None else as_matrix(value, name)
            if matrix is not None and len(matrix) != len(self.distance):
                raise InputError(
                    f"{name} has {counted(len(matrix), 'row')}, "
                    f"but distance has {len(self.distance)}"
                )
            object.__setattr__(self, name, matrix)

    def _matrices(self) -> tuple[Any, ...]:
        return self.distance, self.time, self.toll

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Road) and all(
            map(np.array_equal, self._matrices(), other._matrices())
        )

    def __hash__(self) -> int:
        return hash(self.distance.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Road, self._matrices()  # a plain copy would be writable


@dataclass(frozen=True, repr=False)
class Problem:
    """Customers to serve from one depot with a mixed fleet.

    Without `roads`, distances come from the places' coordinates. `rounding="nearest"` rounds
    every distance half up. `vehicles` names the type of each numbered vehicle, for `.sol` files.
    """

    customers: Sequence[Customer]
    vehicle_types: Sequence[VehicleType]
    _: KW_ONLY
    depots: Sequence[Depot] = (Depot(),)
    roads: Mapping[str, Road] = field(default_factory=dict, hash=False)
    name: str = ""
    rounding: str = "none"
    vehicles: Sequence[str] | None = None

    def __post_init__(self) -> None:
        _convert(self, partial(_as_parts, Customer), "customers")
        _convert(self, partial(_as_parts, VehicleType), "vehicle_types")
        _convert(self, partial(_as_parts, Depot), "depots")
        _convert(self, _as_roads, "roads")
        _convert(self, _optional(_as_names), "vehicles")
        if self.name != "":
            _convert(self, as_name, "name")
        if self.rounding not in ROUNDINGS:
            raise InputError(unknown("rounding", self.rounding, ROUNDINGS))
        self._validate_places()
        self._validate_fleet()

    def _validate_places(self) -> None:
        require_supported_size(len(self.customers))
        if len(self.depots) != 1:
            raise InputError(f"depots: exactly one is supported, but there are {len(self.depots)}")
        _require_distinct((place.id for place in self.places), "id")
        for name, road in self.roads.items():
            if len(road.distance) != len(self.places):
                raise InputError(
                    f"road {shown(name)}: distance has {counted(len(road.distance), 'row')}, but "
                    f"the depot and {counted(len(self.customers), 'customer')} "
                    f"need {len(self.places)}"
                )
        if self.customers and not self.roads and not self.is_planar:
            with located("without roads, all places need x and y, or all need lat and lon"):
                for place in self.places:
                    place.position(planar=all(depot.lat is None for depot in self.depots))

    def _validate_fleet(self) -> None:
        if not 1 <= len(self.vehicle_types) <= MAX_VEHICLE_TYPES:
            raise InputError(
                f"vehicle_types: give between 1 and {MAX_VEHICLE_TYPES}, "
                f"not {len(self.vehicle_types)}"
            )
        names = [vehicle.name for vehicle in self.vehicle_types]
        _require_distinct(names, "vehicle type name")
        for vehicle in self.vehicle_types:
            for road in vehicle.roads or ():
                if road not in self.road_names:
                    cause = unknown("road", road, self.road_names)
                    raise InputError(f"vehicle type {shown(vehicle.name)}: {cause}")
        for name in dict.fromkeys(self.vehicles or ()):
            if name not in names:
                raise InputError(f"vehicles: {unknown('vehicle type', name, names)}")

    @classmethod
    def from_arrays(
        cls,
        demands: Any,
        vehicle_types: Sequence[VehicleType],
        *,
        coordinates: Any = None,
        distance: Any = None,
        time: Any = None,
        service_times: Any = None,
        ids: Any = None,
        name: str = "",
        rounding: str = "none",
    ) -> "Problem":
        """Build from lists or arrays that each have one entry per place, the depot first.

        Give `coordinates` as (x, y) pairs, or a `distance` matrix. Ids default to "0", "1", ...
        """
        demands = as_list(demands, "demands")
        size = len(demands)
        require_supported_size(size - 1)

        def per_place(values: Any, what: str, default: Iterable[Any]) -> list[Any]:
            entries = as_list(default if values is None else values, what)
            if len(entries) != size:
                raise InputError(
                    f"{what} has {counted(len(entries), 'value')} and demands has {size}; "
                    "each needs one per place, the depot first"
                )
            return entries

        ids = per_place(ids, "ids", range(size))
        services = per_place(service_times, "service_times", [0] * size)
        points = [
            as_list(point, "each of coordinates")
            for point in per_place(coordinates, "coordinates", [(None, None)] * size)
        ]
        if any(len(point) != 2 for point in points):
            raise InputError("coordinates must be (x, y) pairs")
        if not size or as_number(demands[0], "demands[0]") or services[0] != 0:
            raise InputError("the first entry is the depot: its demand and service time must be 0")
        if time is not None and distance is None:
            raise InputError("a time matrix needs a distance matrix too")
        customers = [
            Customer(ids[i], demands[i], services[i], x=points[i][0], y=points[i][1])
            for i in range(1, size)
        ]
        return cls(
            customers,
            vehicle_types,
            depots=[Depot(ids[0], x=points[0][0], y=points[0][1])],
            roads={} if distance is None else {DIRECT_ROAD: Road(distance, time)},
            name=name,
            rounding=rounding,
        )

    @cached_property
    def places(self) -> tuple[Depot | Customer, ...]:
        """The depot, then the customers: the order of matrix rows."""
        return (*self.depots, *self.customers)

    @cached_property
    def is_planar(self) -> bool:
        """Whether every place has x and y, which then come before lat and lon."""
        return all(place.x is not None for place in self.places)

    @property
    def road_names(self) -> tuple[str, ...]:
        return tuple(self.roads) or (DIRECT_ROAD,)

    def with_variant(self, variant: str) -> "Problem":
        """This problem as one of the literature's five variants, such as `fsmf`."""
        if variant not in VARIANTS:
            raise InputError(unknown("variant", variant, VARIANTS))
        costs = variant.removeprefix("hvrp").removeprefix("fsm")
        changes: dict[str, Any] = {}
        if variant.startswith("fsm"):
            changes["count"] = None
        if "f" not in costs:
            changes["fixed_cost"] = 0.0
        if "d" not in costs:
            changes["cost_per_distance"] = 1.0
        return replace(self, vehicle_types=[replace(v, **changes) for v in self.vehicle_types])

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {counted(len(self.customers), 'customer')}, "
            f"{counted(len(self.vehicle_types), 'vehicle type')}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A read-only mapping cannot be pickled.
        arguments = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return partial(Problem, **{**arguments, "roads": dict(self.roads)}), ()


def require_supported_size(customer_count: int) -> None:
    if customer_count > MAX_CUSTOMERS:
        raise InputError(f"{customer_count:,} customers are over the limit of {MAX_CUSTOMERS:,}")


def _require_distinct(names: Iterable[str], what: str) -> None:
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{what} {shown(name)} is repeated: it appears {uses} times")


def _as_parts(kind: type[_Part], value: Any, what: str) -> tuple[_Part, ...]:
    parts = tuple(as_list(value, what))
    for index, part in enumerate(parts):
        if not isinstance(part, kind):
            raise InputError(f"{what}[{index}] must be a {kind.__name__}, not {shown(part)}")
    return parts


def _as_roads(value: Any, what: str) -> Mapping[str, Road]:
    if not isinstance(value, Mapping) or not all(isinstance(r, Road) for r in value.values()):
        raise InputError(f"{what} must map each road's name to a Road, not {shown(value)}")
    return MappingProxyType({as_name(name, "a road's name"): road for name, road in value.items()})
