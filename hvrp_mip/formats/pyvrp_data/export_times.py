"""Windows, shifts, loading and release times, as the arguments of PyVRP's classes.

PyVRP's times at a depot are those at which loading starts. Ours are those of leaving.
"""

import math

from hvrp_mip.core.errors import UnsupportedRuleError, shown
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType, usable_types
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import exact
from hvrp_mip.formats.pyvrp_data.package import UNLIMITED
from hvrp_mip.formats.pyvrp_data.scales import Scale


def limit_of(figure: float | None, scale: Scale) -> int:
    return UNLIMITED if figure is None or figure == math.inf else scale.limit(figure)


def visit_times(place: Customer | Depot, window: Window | None, time: Scale) -> dict[str, int]:
    opens, closes = window or ANY_TIME
    early, late = int(time.up(opens)), limit_of(closes, time)
    # One that depends on the type is in the matrix of that type.
    service = int(time.up(place.service_time)) if isinstance(place.service_time, float) else 0
    # A window between two whole times starts at the first, and the service makes up for that.
    return {
        "tw_early": min(early, late),
        "tw_late": late,
        "service_duration": service + (early > late),
    }


def release_of(problem: Problem, customer: Customer, window: Window, time: Scale) -> int:
    if not customer.release_time:
        return 0
    fleet = (v for v in usable_types(problem) if v.name in (customer.vehicle_types or [v.name]))
    loadings = {problem.depots[problem.depot_row(v)].service_time for v in fleet}
    which = f"the release_time of {shown(customer.id)}"
    if len(loadings) > 1:
        raise UnsupportedRuleError("PyVRP", f"{which} at depots that differ in their service_time")
    release = int(time.up(max(0.0, _less(customer.release_time, sum(loadings)))))
    if release > limit_of(window[1], time):
        raise UnsupportedRuleError("PyVRP", f"{which}, which is after its window ends")
    return release


def last_loading(depot: Depot, time: Scale) -> int:
    return limit_of(_less((depot.window or ANY_TIME)[1], depot.service_time), time)


def shift_times(problem: Problem, vehicle: VehicleType, time: Scale) -> dict[str, int]:
    """They take in the hours of the type's depots."""
    home, row = problem.depots[problem.depot_row(vehicle)], problem.end_row(vehicle)
    begins, ends = vehicle.window or ANY_TIME
    opens, closes = (row is not None and problem.depots[row].window) or ANY_TIME
    early = max(visit_times(home, home.window, time)["tw_early"], int(time.up(begins)))
    late = limit_of(min(ends, closes), time)
    start_late = min(late, last_loading(home, time))
    if early > start_late or (row != problem.depot_row(vehicle) and time.up(opens) > late):
        raise UnsupportedRuleError(
            "PyVRP",
            f"the shift of {shown(vehicle.name)}, which its depots' hours leave no time; "
            "give that type a count of 0",
        )
    return {"tw_early": early, "start_late": start_late, "tw_late": late}


def _less(moment: float, duration: float) -> float:
    return moment if moment == math.inf else float(exact(moment) - exact(duration))
