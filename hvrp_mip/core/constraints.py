"""Constraints on the whole plan: customers together or apart, and totals over all routes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from hvrp_mip.core.constants import TOTAL_TOLERANCE, TOTALS
from hvrp_mip.core.entities import (
    Shipment,
    as_names,
    as_parts_or_keys,
    convert_fields,
    limit,
    optional,
    require_distinct,
)
from hvrp_mip.core.errors import InputError, listed, shown, unknown
from hvrp_mip.core.loads import Amounts
from hvrp_mip.core.validation import as_name, as_number, plain

_SORTS = ("together", "apart", "total")


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """A condition on the whole plan. Give one of `together`, `apart` and `total`.

    One route serves all the customers of `together`, or all are skipped. No two customers of
    `apart` share a route. `total` is "vehicles", "distance" or "duration": its sum over the routes,
    each times the weight of its type, is `at_most` or `at_least` a number. Without `weights` each
    type weighs 1; with them, a type that is not named weighs 0.
    """

    name: str | None = None
    together: Sequence[str] | None = None
    apart: Sequence[str] | None = None
    total: str | None = None
    weights: Mapping[str, float] | None = None
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        convert_fields(self, optional(as_name), "name")
        sorts = [sort for sort in _SORTS if getattr(self, sort) is not None]
        if len(sorts) != 1:
            found = f", not {' and '.join(sorts)}" if sorts else ""
            raise InputError(f"a constraint needs one of together, apart and total{found}")
        if self.total is None:
            self._validate_customers(sorts[0])
        else:
            self._validate_total()

    def _validate_customers(self, sort: str) -> None:
        convert_fields(self, as_names, sort)
        require_distinct(self.customers, f"in {sort}, customer")
        if len(self.customers) < 2:
            raise InputError(f"{sort} needs two customers or more, not {shown([*self.customers])}")
        for key in ("weights", "at_least", "at_most"):
            if getattr(self, key) is not None:
                raise InputError(f"{key} belongs to a total, not to {sort}")

    def _validate_total(self) -> None:
        if not isinstance(self.total, str) or self.total not in TOTALS:
            raise InputError(unknown("total", self.total, TOTALS))
        if self.at_least is None and self.at_most is None:
            raise InputError("a total needs at_most or at_least")
        convert_fields(self, optional(_as_weights), "weights")
        convert_fields(self, optional(as_number), "at_least")
        convert_fields(self, limit(as_number), "at_most")
        if self.at_most is None and self.at_least is None:  # no limit, but the total is shown
            object.__setattr__(self, "at_least", 0.0)
        if self.at_most is not None and (self.at_least or 0.0) > self.at_most:
            raise InputError(
                f"at_least {plain(self.at_least or 0.0)} is above at_most {plain(self.at_most)}"
            )

    @property
    def customers(self) -> Sequence[str]:
        """Those of `together` or `apart`."""
        return self.together or self.apart or ()

    @property
    def title(self) -> str:
        """Its name, or else what it is about."""
        if self.name is not None:
            return self.name
        if self.total is None:
            return f"{listed(self.customers)} {'together' if self.together else 'apart'}"
        if self.weights is None:
            return f"total {self.total}"
        weighted = "weighted " * (not set(self.weights.values()) <= {0.0, 1.0})
        names = [name for name, weight in self.weights.items() if weight]
        return f"total {weighted}{self.total} of {listed(names) or 'no type'}"

    def weight_of(self, vehicle_type: str) -> float:
        """The factor of a route of this type in the total."""
        return 1.0 if self.weights is None else self.weights.get(vehicle_type, 0.0)


def mention(constraint: Constraint) -> str:
    """For a message."""
    name = constraint.name
    return f"the constraint {f'({constraint.title})' if name is None else shown(name)}"


def allowed_range(total: Constraint, tolerances: float = 1.0) -> tuple[float, float]:
    """What the checker accepts. A search takes fewer `tolerances`, and a proof more."""
    slack, most = tolerances * TOTAL_TOLERANCE, total.at_most
    return (total.at_least or 0.0) * (1 - slack), math.inf if most is None else most * (1 + slack)


def together_groups(constraints: Sequence[Constraint]) -> list[list[str]]:
    """The customers of each `together`, where those that overlap have become one."""
    return _united(constraint.together for constraint in constraints if constraint.together)


def tied_by_shipments(shipments: Iterable[Shipment]) -> list[list[str]]:
    """The sets of customers that must each share a route."""
    return _united((shipment.origin, shipment.destination) for shipment in shipments)


def _united(sets: Iterable[Sequence[str]]) -> list[list[str]]:
    """Those that overlap become one."""
    union_of: dict[str, list[str]] = {}
    for members in sets:
        union = max((union_of.get(name, []) for name in members), key=len)
        for name in members:
            if union_of.get(name) is not union:
                joining = union_of.get(name, [name])
                union += joining
                union_of |= dict.fromkeys(joining, union)
    return list({id(union): union for union in union_of.values()}.values())


def as_constraints(value: Any, what: str) -> tuple[Constraint, ...]:
    """Each may also be a mapping with the keys of the JSON format."""
    keys = {field.name: field.name for field in fields(Constraint)}
    return as_parts_or_keys(Constraint, keys, value, what)


def _as_weights(value: Any, what: str) -> Amounts:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{what} must give a number for some vehicle types, not {shown(value)}")
    return Amounts(
        {
            as_name(name, f"each type of {what}"): as_number(weight, f"the weight of {shown(name)}")
            for name, weight in value.items()
        }
    )
