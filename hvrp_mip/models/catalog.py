"""The models by the names of their methods."""

from typing import Any

from hvrp_mip.errors import InputError, shown
from hvrp_mip.models.connection import connection_model
from hvrp_mip.models.flow import flow_model
from hvrp_mip.models.partition import partition_model
from hvrp_mip.models.request import require_form
from hvrp_mip.problem import Problem

_BUILDERS: dict[str, Any] = {
    "connection": connection_model,
    "flow": flow_model,
    "partition": partition_model,
}


def build_model(problem: Problem, method: str, form: str | None) -> Any:
    if method not in _BUILDERS:
        raise InputError(f"method {shown(method)} has no model; use {', '.join(_BUILDERS)}")
    if form is None:
        return _BUILDERS[method](problem)
    require_form(method, form)
    return _BUILDERS[method](problem, form)
