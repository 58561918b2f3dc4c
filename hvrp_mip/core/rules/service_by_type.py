"""A customer's `service_time` depends on the vehicle type."""

from collections.abc import Mapping
from dataclasses import replace

from hvrp_mip.core.problem import Customer, Problem
from hvrp_mip.core.rules import Rule, eased


def _without(problem: Problem) -> Problem:
    customers = [
        replace(c, service_time=min(c.service_time.values())) if _is_by_type(c) else c
        for c in problem.customers
    ]
    return eased(problem, customers=customers)


def _is_by_type(customer: Customer) -> bool:
    return isinstance(customer.service_time, Mapping)


RULE = Rule(
    "service times by type (service_time)",
    [],
    is_used=lambda problem: any(map(_is_by_type, problem.customers)),
    without=_without,
    changes_only_arcs=True,
    is_limit=False,
    rank=13,
)
