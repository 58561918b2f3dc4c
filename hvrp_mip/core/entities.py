"""The parts of a problem: places, vehicle types and roads. Each validates itself."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from hvrp_mip.core.constants import MAX_DETOUR, MAX_NUMBER, MIN_SPEED
from hvrp_mip.core.errors import InputError, counted, located, shown
from hvrp_mip.core.loads import as_load
from hvrp_mip.core.times import Window, as_window
from hvrp_mip.core.validation import (
    Floats,
    as_count,
    as_flag,
    as_list,
    as_matrix,
    as_name,
    as_number,
)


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
    """Where routes start and end. Its `window` is its opening hours."""

    id: str = "depot"

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "id")
        with located(f"depot {shown(self.id)}"):
            self._validate_place()


@dataclass(frozen=True)
class Customer(_Place):
    """A place that one route must visit, unless it has a `skip_cost`.

    Service starts within its `window`. Only its `vehicle_types` may serve it; `None` means all.
    """

    demand: Any = 0.0  # a number, or numbers by measure
    service_time: float = 0.0
    _: KW_ONLY
    vehicle_types: Sequence[str] | None = None
    skip_cost: float | None = None

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "id")
        with located(f"customer {shown(self.id)}"):
            convert_fields(self, as_load, "demand")
            convert_fields(self, as_number, "service_time")
            convert_fields(self, optional(as_names), "vehicle_types")
            convert_fields(self, limit(as_number), "skip_cost")
            if self.vehicle_types is not None and not self.vehicle_types:
                raise InputError("vehicle_types is empty; name one, or leave it out to allow all")
            self._validate_place()


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles. `None` means no limit, all roads, or the first depot.

    `speed` is distance per hour, and gives times in minutes. `detour` multiplies every distance.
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

    def __post_init__(self) -> None:
        convert_fields(self, as_name, "name")
        with located(f"vehicle type {shown(self.name)}"):
            convert_fields(self, as_load, "capacity")
            convert_fields(self, as_number, "fixed_cost", "cost_per_distance", "cost_per_time")
            convert_fields(self, optional(as_name), "depot")
            convert_fields(self, as_flag, "returns")
            convert_fields(self, optional(partial(as_number, low=MIN_SPEED)), "speed")
            convert_fields(self, partial(as_number, low=1, high=MAX_DETOUR), "detour")
            convert_fields(self, limit(as_count), "count", "max_stops")
            convert_fields(self, limit(as_number), "max_duration", "max_distance")
            convert_fields(self, optional(as_names), "roads")
            if self.roads is not None and not self.roads:
                raise InputError("roads is empty; name a road, or leave it out to allow all")
            require_distinct(self.roads or (), "road")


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
