"""Li and Lim's problems with shipments, whose rows VRPLIB's type PDPTW has too."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hvrp_mip.core.entities import Shipment
from hvrp_mip.core.errors import located
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType, require_supported_size
from hvrp_mip.core.times import Window, as_window
from hvrp_mip.core.validation import as_number, plain
from hvrp_mip.formats.lines import Line, filled_lines, first_rows, type_name

TASK_COLUMNS = "demand, earliest, latest, service time, pickup, delivery"


class Task(NamedTuple):
    """One end of a shipment, which names the other by its number. A depot names none."""

    line: Line
    change: float  # in the load
    window: Window
    service_time: float
    pickup: float
    delivery: float


def recognises(text: str) -> bool:
    header, depot = first_rows(text, 2)
    return (len(header), len(depot)) == (3, 9) and header[0].isdecimal() and depot[0] == "0"


def parse(text: str, name: str) -> Problem:
    header, *lines = filled_lines(text, "//")
    count, capacity, speed = header.exactly(3, "vehicles, capacity, speed")
    if speed not in (0, 1):  # the published files have either, and mean the same
        raise header.error(f"the speed must be 1, not {plain(speed)}")
    with located(header.place):
        vehicle = VehicleType(type_name(0), capacity, count=count)  # type: ignore[arg-type]
    require_supported_size(len(lines) - 1)
    tasks, places = {}, []
    for number, line in enumerate(lines):
        label, x, y, *values = line.exactly(9, f"number, x, y, {TASK_COLUMNS}")
        if label != number:
            raise line.error(f"expected place {number}, but found {plain(label)}")
        task = tasks[number] = task_in(line, values)
        with located(line.place):
            places.append(Customer(str(number), 0, task.service_time, x=x, y=y, window=task.window))
    depot, *customers = places
    if not customers:
        raise lines[0].error("no customer follows the depot; the file may be cut short")
    return Problem(
        customers,
        [vehicle],
        depots=[
            Depot("0", x=depot.x, y=depot.y, window=depot.window, service_time=depot.service_time)
        ],
        shipments=shipments_of(tasks, {number: str(number) for number in range(1, len(lines))}),
        name=name,
    )


def task_in(line: Line, values: Sequence[float]) -> Task:
    change, earliest, latest, service, pickup, delivery = values
    with located(line.place):
        window = as_window((earliest, latest), "the window")
        return Task(line, change, window, as_number(service, "service time"), pickup, delivery)


def shipments_of(tasks: Mapping[int, Task], ids: Mapping[int, str]) -> list[Shipment]:
    """Both mappings are by the file's numbers. `ids` has only the customers."""
    shipments = []
    for number, task in tasks.items():
        if number not in ids:
            if task.change or task.pickup or task.delivery:
                raise task.line.error("a depot must have no demand, pickup or delivery")
            continue
        if bool(task.pickup) == bool(task.delivery):
            raise task.line.error("a customer must name either its pickup or its delivery")
        partner = task.pickup or task.delivery
        which = f"its {'pickup' if task.pickup else 'delivery'} {plain(partner)}"
        if partner not in ids:
            raise task.line.error(f"{which} is no customer; the file may be cut short")
        other = tasks[int(partner)]
        if (other.delivery if task.pickup else other.pickup) != number:
            raise task.line.error(f"{which}, on {other.line.place}, does not name it in turn")
        if other.change != -task.change:
            raise task.line.error(
                f"its demand is {plain(task.change)}, so that of {which} must be "
                f"{plain(0 - task.change)}, not {plain(other.change)}"
            )
        if task.delivery:
            with located(task.line.place):
                amount = as_number(task.change, "the demand of a pickup")
                shipments.append(Shipment(ids[number], ids[int(partner)], amount))
    return shipments
