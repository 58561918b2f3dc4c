"""The problem. Immutable, and valid once built."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from importlib import import_module
from types import MappingProxyType
from typing import Any, TypeVar

from hvrp_mip.core.consistency import require_consistent
from hvrp_mip.core.constants import (
    MAX_CUSTOMERS,
    ROUNDINGS,
    VARIANTS,
)
from hvrp_mip.core.constraints import Constraint, as_constraints
from hvrp_mip.core.entities import (
    SHIPMENT_KEYS,
    Customer,
    Depot,
    Road,
    Shipment,
    VehicleType,
    as_names,
    as_parts_or_keys,
    convert_fields,
    optional,
    require_distinct,
)
from hvrp_mip.core.errors import InputError, counted, located, shown, unknown
from hvrp_mip.core.times import ClockTime, clock
from hvrp_mip.core.validation import as_list, as_name, as_number, plain

__all__ = [
    "DIRECT_ROAD",
    "EARTH_RADIUS_KM",
    "Customer",
    "Depot",
    "Problem",
    "Road",
    "VehicleType",
    "require_supported_size",
    "usable_types",
]

DIRECT_ROAD = "direct"  # the name of the only road, where a problem names none
EARTH_RADIUS_KM = 6371.0088

_ANY_VEHICLE = VehicleType("any")
_Part = TypeVar("_Part")


@dataclass(frozen=True, repr=False)
class Problem:
    """Customers to serve with a mixed fleet.

    Without `roads`, distances come from the places' coordinates. `rounding="nearest"` rounds
    every distance half up, and `"dimacs"` cuts every distance and travel time to one decimal.
    `vehicles` names the type of each numbered vehicle, for `.sol` files. Each of `constraints`
    and `shipments` is a `Constraint` or a `Shipment`, or a dictionary with its keys.
    """

    customers: Sequence[Customer]
    vehicle_types: Sequence[VehicleType]
    _: KW_ONLY
    depots: Sequence[Depot] = (Depot(),)
    roads: Mapping[str, Road] = field(default_factory=dict, hash=False)
    name: str = ""
    rounding: str = "none"
    vehicles: Sequence[str] | None = None
    constraints: Sequence[Constraint] = ()
    shipments: Sequence[Shipment] = ()

    def __post_init__(self) -> None:
        convert_fields(self, partial(_as_parts, Customer), "customers")
        convert_fields(self, partial(_as_parts, VehicleType), "vehicle_types")
        convert_fields(self, partial(_as_parts, Depot), "depots")
        convert_fields(self, _as_roads, "roads")
        convert_fields(self, optional(as_names), "vehicles")
        convert_fields(self, as_constraints, "constraints")
        convert_fields(self, partial(as_parts_or_keys, Shipment, SHIPMENT_KEYS), "shipments")
        if self.name != "":
            convert_fields(self, as_name, "name")
        if self.rounding not in ROUNDINGS:
            raise InputError(unknown("rounding", self.rounding, ROUNDINGS))
        self._validate_places()
        require_consistent(self)

    def _validate_places(self) -> None:
        require_supported_size(len(self.customers))
        if not self.depots:
            raise InputError("depots: give at least one")
        depots = "the depot" if len(self.depots) == 1 else f"{len(self.depots)} depots"
        require_distinct((place.id for place in self.places), "id")
        for name, road in self.roads.items():
            if len(road.distance) != len(self.places):
                raise InputError(
                    f"road {shown(name)}: distance has {counted(len(road.distance), 'row')}, but "
                    f"{depots} and {counted(len(self.customers), 'customer')} "
                    f"need {len(self.places)}"
                )
        if self.customers and not self.roads and not self.is_planar:
            with located("without roads, all places need x and y, or all need lat and lon"):
                for place in self.places:
                    place.position(planar=all(depot.lat is None for depot in self.depots))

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
        constraints: Sequence[Any] = (),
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
            constraints=constraints,
        )

    @cached_property
    def places(self) -> tuple[Depot | Customer, ...]:
        """The depots, then the customers: the order of matrix rows."""
        return (*self.depots, *self.customers)

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """The names of the capacities; just `""` if loads are plain numbers."""
        loads = [*(v.capacity for v in self.vehicle_types), *(c.demand for c in self.customers)]
        loads += [*(c.pickup for c in self.customers), *(s.amount for s in self.shipments)]
        names = (name for load in loads if isinstance(load, Mapping) for name in load)
        return tuple(dict.fromkeys(names)) or ("",)

    @cached_property
    def totals(self) -> tuple[Constraint, ...]:
        """The constraints that limit a total."""
        return tuple(constraint for constraint in self.constraints if constraint.total)

    @cached_property
    def groups(self) -> Mapping[str, Sequence[Customer]]:
        """The members of each group, by its name."""
        groups: dict[str, list[Customer]] = {}
        for customer in self.customers:
            if customer.group is not None:
                groups.setdefault(customer.group, []).append(customer)
        return groups

    @cached_property
    def first_of_group(self) -> Mapping[str, str]:
        """For each customer's id, that of the first in its group; or its own, without a group."""
        return {c.id: self.groups[c.group][0].id if c.group else c.id for c in self.customers}

    @cached_property
    def _moments(self) -> list[float]:
        """All that it says about the time of day."""
        windows = [owner.window for owner in (*self.places, *usable_types(self))]
        windows += [window for customer in self.customers for window in customer.windows or ()]
        windows += [rest.window for vehicle in usable_types(self) for rest in vehicle.breaks]
        releases = (customer.release_time for customer in self.customers if customer.release_time)
        return [*(end for window in windows for end in window or ()), *releases]

    @property
    def has_windows(self) -> bool:
        """Whether the time of day matters, for a window, a shift, a break or a release time."""
        return bool(self._moments)

    @cached_property
    def uses_clock(self) -> bool:
        """Whether a window was written as a time of day."""
        return any(isinstance(moment, ClockTime) for moment in self._moments)

    def time_text(self, time: float) -> str:
        """A moment, for a message."""
        return clock(time, with_seconds=True) if self.uses_clock else plain(round(time, 7))

    def depot_row(self, vehicle: VehicleType) -> int:
        """The position of the type's depot among the depots."""
        ids = [depot.id for depot in self.depots]
        return 0 if vehicle.depot is None else ids.index(vehicle.depot)

    def end_row(self, vehicle: VehicleType) -> int | None:
        """Likewise for the depot where its routes end; `None` if they end at a customer."""
        if vehicle.end_depot is None:
            return self.depot_row(vehicle) if vehicle.returns else None
        return [depot.id for depot in self.depots].index(vehicle.end_depot)

    @cached_property
    def is_planar(self) -> bool:
        """Whether every place has x and y, which then come before lat and lon."""
        return all(place.x is not None for place in self.places)

    @property
    def road_names(self) -> tuple[str, ...]:
        return tuple(self.roads) or (DIRECT_ROAD,)

    def distance(
        self, start: str, end: str, road: str | None = None, vehicle_type: str | None = None
    ) -> float:
        """The length of a leg, as the checker measures it. It takes a model's arc as `*arc`.

        Args:
            start: The id of a depot or a customer.
            end: Likewise.
            road: By default, the shortest that may be used.
            vehicle_type: The type whose roads and `detour` apply. By default there is no detour.

        Returns:
            The distance after the problem's rounding, or infinity if there is no such arc.

        Raises:
            InputError: If a place, the road or the type is unknown.

        Examples:
            >>> problem = hvrp_mip.read("instances/toll-bridge.json")
            >>> problem.distance("yard", "farm"), problem.distance("yard", "farm", "lanes")
            (6.0, 10.0)
        """
        legs = self._legs(start, end, road, vehicle_type)
        return min((leg.distance for leg in legs), default=math.inf)

    def travel_time(
        self, start: str, end: str, road: str | None = None, vehicle_type: str | None = None
    ) -> float:
        """The time to drive a leg, without service or waiting.

        Args:
            start: The id of a depot or a customer.
            end: Likewise.
            road: By default, the fastest that may be used.
            vehicle_type: The type whose roads, `speed` and `detour` apply. By default, none do.

        Returns:
            The time after the problem's rounding, or infinity if there is no such arc.

        Raises:
            InputError: If a place, the road or the type is unknown.

        Examples:
            >>> problem = hvrp_mip.read("instances/toll-bridge.json")
            >>> problem.travel_time("yard", "farm", "lanes", "van")
            19.0
        """
        legs = self._legs(start, end, road, vehicle_type)
        return min((leg.time for leg in legs), default=math.inf)

    def _legs(self, start: str, end: str, road: str | None, vehicle_type: str | None) -> list[Any]:
        checker, rows, types = self._lookups
        for sort, name, known in (
            ("place", start, rows),
            ("place", end, rows),
            *[("road", road, self.road_names)] * (road is not None),
            *[("vehicle type", vehicle_type, types)] * (vehicle_type is not None),
        ):
            if not isinstance(name, str) or name not in known:
                raise InputError(unknown(sort, name, known))
        vehicle = _ANY_VEHICLE if vehicle_type is None else types[vehicle_type]
        roads = (name for name in vehicle.roads or self.road_names if road in (None, name))
        return [
            leg for name in roads if (leg := checker.leg(vehicle, name, rows[start], rows[end]))
        ]

    @cached_property
    def _lookups(self) -> tuple[Any, dict[str, int], dict[str, VehicleType]]:
        checker = import_module("hvrp_mip.checker.check").RouteChecker(self)
        rows = {place.id: row for row, place in enumerate(self.places)}
        return checker, rows, {vehicle.name: vehicle for vehicle in self.vehicle_types}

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
        return partial(type(self), **{**arguments, "roads": dict(self.roads)}), ()


def usable_types(problem: Problem) -> list[VehicleType]:
    return [vehicle for vehicle in problem.vehicle_types if vehicle.count != 0]


def require_supported_size(customer_count: int) -> None:
    if customer_count > MAX_CUSTOMERS:
        raise InputError(f"{customer_count:,} customers are over the limit of {MAX_CUSTOMERS:,}")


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
