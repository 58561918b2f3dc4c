"""Routing for mixed fleets: read or build a `Problem`, `solve` it, `check` any plan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hvrp_mip import settings
    from hvrp_mip.checker.check import check
    from hvrp_mip.core.constraints import Constraint
    from hvrp_mip.core.entities import Break, Shipment
    from hvrp_mip.core.errors import InputError
    from hvrp_mip.core.plan import (
        Milestone,
        Mixing,
        PartialPlan,
        Plan,
        Pool,
        PricedRoute,
        Progress,
        Result,
        Route,
        TakenBreak,
        Total,
        Verdict,
    )
    from hvrp_mip.core.problem import Customer, Depot, Problem, Road, VehicleType
    from hvrp_mip.formats import (
        from_tables,
        read,
        read_plan,
        read_pool,
        write,
        write_model,
        write_plan,
        write_pool,
    )
    from hvrp_mip.formats.pyvrp_data.export import to_pyvrp
    from hvrp_mip.formats.pyvrp_data.reading import from_pyvrp
    from hvrp_mip.generators import hybrid_problem, multigraph_problem
    from hvrp_mip.methods.polishing.polish import polish
    from hvrp_mip.methods.solve import solve
    from hvrp_mip.models.connection import connection_model
    from hvrp_mip.models.flow import flow_model
    from hvrp_mip.models.formulation import plan_of
    from hvrp_mip.models.partition import partition_model
    from hvrp_mip.models.relaxation import Relaxation, lp_bound

__version__ = "0.1.0"

__all__ = [
    "Break",
    "Constraint",
    "Customer",
    "Depot",
    "InputError",
    "Milestone",
    "Mixing",
    "PartialPlan",
    "Plan",
    "Pool",
    "PricedRoute",
    "Problem",
    "Progress",
    "Relaxation",
    "Result",
    "Road",
    "Route",
    "Shipment",
    "TakenBreak",
    "Total",
    "VehicleType",
    "Verdict",
    "check",
    "connection_model",
    "flow_model",
    "from_pyvrp",
    "from_tables",
    "hybrid_problem",
    "lp_bound",
    "multigraph_problem",
    "partition_model",
    "plan_of",
    "polish",
    "read",
    "read_plan",
    "read_pool",
    "settings",
    "solve",
    "to_pyvrp",
    "write",
    "write_model",
    "write_plan",
    "write_pool",
]

# Names load on first use, so that `hvrp-mip --help` does not wait for numpy.
_HOMES = {
    "checker.check": ("check",),
    "methods.solve": ("solve",),
    "core.constraints": ("Constraint",),
    "core.entities": ("Break", "Shipment"),
    "core.errors": ("InputError",),
    "formats": (
        "from_tables",
        "read",
        "read_plan",
        "read_pool",
        "write",
        "write_model",
        "write_plan",
        "write_pool",
    ),
    "formats.pyvrp_data.export": ("to_pyvrp",),
    "formats.pyvrp_data.reading": ("from_pyvrp",),
    "generators": ("hybrid_problem", "multigraph_problem"),
    "models.connection": ("connection_model",),
    "models.flow": ("flow_model",),
    "models.formulation": ("plan_of",),
    "models.partition": ("partition_model",),
    "models.relaxation": ("Relaxation", "lp_bound"),
    "core.plan": (
        *("Milestone", "Mixing", "PartialPlan", "Plan", "Pool"),
        *("PricedRoute", "Progress", "Result", "Route", "TakenBreak", "Total", "Verdict"),
    ),
    "methods.polishing.polish": ("polish",),
    "core.problem": ("Customer", "Depot", "Problem", "Road", "VehicleType"),
}


def __getattr__(name: str) -> Any:
    if name == "settings":
        return import_module(f"{__name__}.settings")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
