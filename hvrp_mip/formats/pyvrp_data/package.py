"""PyVRP itself, which is an optional extra."""

from importlib import import_module
from typing import Any

from hvrp_mip.core.errors import InputError

UNLIMITED = 2**63 - 1  # PyVRP's value for a limit that is not set


def load_pyvrp() -> Any:
    advice = "install it with: pip install 'hvrp-mip[pyvrp]'"
    try:
        pyvrp = import_module("pyvrp")
    except ImportError:
        raise InputError(f"this needs PyVRP; {advice}") from None
    if not hasattr(pyvrp, "Shipment"):  # earlier releases number their places in another way
        raise InputError(f"this needs PyVRP 0.14; {advice}")
    return pyvrp
