"""The parts of a problem: places, vehicle types, shipments and roads. Each validates itself."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from hvrp_mip.core.constants import MAX_BREAKS, MAX_DETOUR, MAX_NUMBER, MIN_SPEED
from hvrp_mip.core.errors import InputError, counted, located, shown, unknown
from hvrp_mip.core.loads import amount_in, as_load
from hvrp_mip.core.times import ANY_TIME, Window, as_time, as_window, as_windows, written
from hvrp_mip.core.validation import (
    Floats,
    as_count,
    as_flag,
    as_list,
    as_matrix,
    as_name,
    as_number,
    plain,
)

_Part = TypeVar("_Part")


def convert_fields(part: object, convert: Callable[[Any, str], Any], *names: str) -> None:
    for name in names:
        object.__setattr__(part, name, convert(getattr(part, name), name))


def optional(convert: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    return lambda value, what: None if value is None else convert(value, what)


def limit(convert: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    """Like `optional`, and infinity also means that there is no limit."""
    return lambda value, what: (
        None if isinstance(value, float) and value == math.inf else optional(convert)(value, what)
    )


def as_names(value: Any, what: str) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else as_list(value, what)
    return tuple(as_name(name, f"each of {what}") for name in names)


def as_parts_or_keys(
    kind: type[_Part], keys: Mapping[str, str], value: Any, what: str
) -> tuple[_Part, ...]:
    """Each is a `kind`, or a mapping with its JSON `keys`, which stand for its fields."""
    parts = []
    for index, given in enumerate([] if value is None else as_list(value, what)):
        with located(f"{what}[{index}]"):
            if not isinstance(given, kind | Mapping):
                raise InputError(f"expected a {kind.__name__} or its keys, not {shown(given)}")
            if isinstance(given, Mapping):
                parts.append(_from_keys(kind, keys, given))
            else:
                parts.append(given)
    return tuple(parts)


def _from_keys(kind: Any, keys: Mapping[str, str], given: Mapping[str, Any]) -> Any:
    for key in given:
        if key not in keys:
            raise InputError(unknown("key", key, keys))
    for key, name in keys.items():
        if key not in given and not hasattr(kind, name):
            raise InputError(f"the key {key!r} is missing")
    return kind(**{keys[key]: entry for key, entry in given.items()})


@dataclass(frozen=True)
class _Place:
    id: str
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    window: Window | None = None

    def position(self, *, planar: bool) -> tuple[float, float]:
        """(x, y) if `planar`, else (lat, lon)."""
        first, second = (self.x, self.y) if planar else (self.lat, self.lon)
        if first is None or second is None:
            raise InputError(f"{shown(self.id)} has no {'x and y' if planar else 'lat and lon'}")
        return first, second

    def _validate_place(self) -> None:
        convert_fields(self, optional(as_window), "window")
        for name, reach in (("x", MAX_NUMBER), ("y", MAX_NUMBER), ("lat", 90), ("lon", 180)):
            if getattr(self, name) is not None:
                convert_fields(self, partial(as_number, low=-reach, high=reach), name)
        for first, second in (("x", "y"), ("lat", "lon")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise InputError(f"give both {first} and {second}, or neither")


@dataclass(frozen=True)
class Depot(_Place):
    """Where routes start and end. Its `window` is its opening hours.

    Its `service_time` is the loading before each trip leaves.
    """

    id: str = "depot"
    _: KW_ONLY
    service_time: float = 0.0

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "id")
        with located(f"depot {shown(self.id)}"):
            convert_fields(self, as_number, "service_time")
            self._validate_place()


@dataclass(frozen=True)
class Customer(_Place):
    """A place that one route must visit, unless it has a `skip_cost` or a `group`.

    Service starts within its `window`, or one of its `windows`. Only its `vehicle_types` may serve
    it; `None` means all. Its `pickup` goes to the depot. The trip that serves it leaves no earlier
    than its `release_time`. Exactly one customer of each `group` is served.
    """

    demand: Any = 0.0  # a number, or numbers by measure
    service_time: Any = 0.0  # a number, or numbers by vehicle type
    _: KW_ONLY
    vehicle_types: Sequence[str] | None = None
    skip_cost: float | None = None
    pickup: Any = 0.0  # as `demand`
    windows: Sequence[Window] | None = None
    release_time: float = 0.0
    group: str | None = None

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "id")
        with located(f"customer {shown(self.id)}"):
            convert_fields(self, as_load, "demand", "pickup")
            convert_fields(self, partial(as_load, key="vehicle type"), "service_time")
            convert_fields(self, optional(as_windows), "windows")
            convert_fields(
                self, lambda v, what: as_time(0 if v is None else v, what), "release_time"
            )
            convert_fields(self, optional(as_name), "group")
            convert_fields(self, optional(as_names), "vehicle_types")
            convert_fields(self, limit(as_number), "skip_cost")
            if self.vehicle_types is not None and not self.vehicle_types:
                raise InputError("vehicle_types is empty; name one, or leave it out to allow all")
            if self.window is not None and self.windows is not None:
                raise InputError("give window or windows, not both")
            self._validate_place()

    @property
    def all_windows(self) -> Sequence[Window]:
        """In order, whichever way they were given; one without an end if none was."""
        return self.windows or (self.window or ANY_TIME,)

    def service_by(self, vehicle: "VehicleType") -> float:
        return amount_in(self.service_time, vehicle.name)


@dataclass(frozen=True)
class Break:
    """A driver's rest, which starts within its `window`, at a place."""

    window: Window
    duration: float

    def __post_init__(self) -> None:
        convert_fields(self, as_window, "window")
        convert_fields(self, as_number, "duration")


def _as_breaks(value: Any, what: str) -> tuple[Break, ...]:
    """In the order of their windows, in which they are taken."""
    breaks = as_parts_or_keys(Break, {"window": "window", "duration": "duration"}, value, what)
    if len(breaks) > MAX_BREAKS:
        raise InputError(f"{len(breaks)} breaks are over the limit of {MAX_BREAKS}")
    return tuple(sorted(breaks, key=lambda rest: rest.window))


@dataclass(frozen=True)
class Shipment:
    """One route visits the customer `origin`, later `destination`, and carries `amount` between.

    In files and dictionaries, these two are called `from` and `to`.
    """

    origin: str
    destination: str
    amount: Any = 0.0  # a number, or numbers by measure

    def __post_init__(self) -> None:
        object.__setattr__(self, "origin", as_name(self.origin, "from"))
        object.__setattr__(self, "destination", as_name(self.destination, "to"))
        convert_fields(self, as_load, "amount")
        if self.origin == self.destination:
            raise InputError(f"it goes from {shown(self.origin)} to the same customer")


SHIPMENT_KEYS = {"from": "origin", "to": "destination", "amount": "amount"}


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles. `None` means no limit, all roads, or the first depot.

    `speed` is distance per hour, and gives times in minutes. `detour` multiplies every distance.
    Its `window` is its shift. Between trips, it reloads at its own `depot`.
    """

    name: str
    capacity: Any = 0.0  # a number, or numbers by measure
    _: KW_ONLY
    count: int | None = None
    fixed_cost: float = 0.0
    cost_per_distance: float = 1.0
    cost_per_time: float = 0.0
    max_duration: float | None = None
    roads: Sequence[str] | None = None
    depot: str | None = None
    returns: bool = True
    max_distance: float | None = None
    speed: float | None = None
    detour: float = 1.0
    max_stops: int | None = None
    window: Window | None = None
    end_depot: str | None = None
    max_trips: int | None = 1
    breaks: Sequence[Break] = ()
    max_overtime: float = 0.0
    cost_per_overtime: float = 0.0
    cost_per_load_distance: Any = 0.0  # a number, or numbers by measure

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "name")
        with located(f"vehicle type {shown(self.name)}"):
            convert_fields(self, as_load, "capacity", "cost_per_load_distance")
            convert_fields(self, as_number, "fixed_cost", "cost_per_distance", "cost_per_time")
            convert_fields(self, optional(as_name), "depot", "end_depot")
            convert_fields(self, as_flag, "returns")
            convert_fields(self, optional(partial(as_number, low=MIN_SPEED)), "speed")
            convert_fields(self, partial(as_number, low=1, high=MAX_DETOUR), "detour")
            convert_fields(self, limit(as_count), "count", "max_stops")
            convert_fields(self, limit(as_number), "max_duration", "max_distance")
            convert_fields(self, optional(as_names), "roads")
            if self.roads is not None and not self.roads:
                raise InputError("roads is empty; name a road, or leave it out to allow all")
            require_distinct(self.roads or (), "road")
            self._validate_working_day()

    def _validate_working_day(self) -> None:
        convert_fields(self, optional(as_window), "window")
        convert_fields(self, limit(partial(as_count, low=1)), "max_trips")
        convert_fields(self, as_number, "max_overtime", "cost_per_overtime")
        convert_fields(self, _as_breaks, "breaks")
        if self.end_depot is not None and not self.returns:
            raise InputError("it has an end_depot, but returns is false; give only one of them")
        if self.max_overtime and self.max_duration is None:
            raise InputError("max_overtime needs a max_duration, past which overtime begins")
        begins, ends = self.window or ANY_TIME
        free = 0.0
        for rest in self.breaks:
            (opens, closes), free = rest.window, max(free, rest.window[0])
            which = (
                f"the break of {plain(rest.duration)} that starts "
                f"between {written(opens)} and {written(closes)}"
            )
            if closes < begins or max(opens, begins) + rest.duration > ends:
                shift = f"from {written(begins)} to {written(ends)}"
                raise InputError(f"{which} does not fit the shift {shift}")
            if free > closes:
                raise InputError(f"{which} cannot, because the break before it is not over by then")
            free += rest.duration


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


def require_distinct(names: Iterable[str], what: str) -> None:
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{what} {shown(name)} is repeated: it appears {uses} times")
