"""Hold a problem's figures against each other, and name the likely cause where they are absurd."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hvrp_mip.core.errors import listed, shown
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.problem import DIRECT_ROAD, Problem
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.geometry import great_circles, straight_lines
from hvrp_mip.formats.tables.doubts import service_times
from hvrp_mip.formats.tables.fleet import LENGTHS, TIME_RATES
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.sheet import Sheet
from hvrp_mip.formats.tables.units import KILOMETRES, LENGTH_NAMES, METRE, MILE, MINUTES

_WHERE = "in the corner cell of a matrix, or in the heading of a list's figures"
_SAMPLE = 100  # places whose legs are looked at
_SLOWEST, _FASTEST = 3, 150  # km/h
_FAR, _VERY_FAR = 100, 300  # km from the other places
_LONGEST_LEG, _LONGEST_RANGE = 1000, 5000  # km
_LONG_DRIVE, _LONG_SERVICE, _HOURS_A_DAY = 12 * 60, 4 * 60, 24
_DEAR_MINUTE = 5
_FEW_HOURS = 4  # as the minutes of overtime or of a break
_OUT_OF_SCALE = 200  # times too large, where a unit a thousand times smaller would explain it


@dataclass
class Plausibility:
    problem: Problem
    stops: Records
    fleet: Records
    sheets: Mapping[str, Sheet]
    length_unit: float | None  # of the distances in kilometres, as stated or assumed

    def __post_init__(self) -> None:
        problem = self.problem
        self._sample = np.unique(np.linspace(0, len(problem.places) - 1, _SAMPLE).astype(int))
        self._on_globe = all(place.lat is not None for place in problem.places)
        self._speeds = [vehicle.speed for vehicle in problem.vehicle_types if vehicle.speed]
        road, cells = problem.roads.get(DIRECT_ROAD), np.ix_(self._sample, self._sample)
        self._distance = (
            road.distance[cells] if road else straight_lines(problem, self._sample, self._sample)
        )
        self._time = None if road is None or road.time is None else road.time[cells]
        self._has_times = bool(self._speeds) or self._time is not None

    def warn(self) -> None:
        if not self.problem.customers:
            return
        # One wrong figure makes the next ones absurd too, so only the first is named.
        checks = self._places, self._distances, self._leg_lengths, self._speed, self._driving_times
        any(check() for check in checks)
        self._lengths()
        self._durations()
        self._loads()

    def _points(self) -> Floats:
        return np.array([place.position(planar=False) for place in self.problem.places])

    def _places(self) -> bool:
        if not self._on_globe:
            return self._degrees_as_plane()
        points, ids = self._points(), np.array([place.id for place in self.problem.places], object)
        sample = points[self._sample]
        centre = sample[[great_circles(sample, sample).sum(axis=1).argmin()]]
        away = great_circles(centre, points)[0]
        away[(points == 0).all(axis=1)] = 0.0  # an unknown address, which has its own warning
        unexplained = away > max(_VERY_FAR, 20 * np.quantile(away, 0.75, method="lower"))
        is_odd = unexplained.any()
        for cause, mended in (
            ("latitude and longitude are probably swapped", points[:, ::-1]),
            ("the latitude probably has the wrong sign", points * (-1, 1)),
            ("the longitude probably has the wrong sign", points * (1, -1)),
        ):
            far = _FAR if "swapped" in cause else _VERY_FAR
            odd = (away > far) & (10 * great_circles(centre, mended)[0] < away)
            if odd.any():
                distance = f"{away[odd].min():,.0f} km from the other places"
                self.stops.sheet.mention(f"{cause} for {listed(list(ids[odd]))}, {distance}")
                unexplained, is_odd = unexplained & ~odd, True
        if unexplained.any():
            self.stops.sheet.mention(
                f"the coordinates of {listed(list(ids[unexplained]))} lie "
                f"{away[unexplained].min():,.0f} km from the other places; is a digit wrong?"
            )
        return bool(is_odd)

    def _degrees_as_plane(self) -> bool:
        if "distances" in self.sheets or not (self._speeds or self.length_unit):
            return False
        points = np.array([place.position(planar=True) for place in self.problem.places])
        is_small = np.ptp(points, axis=0).max() < 1 < np.abs(points).max() <= 180
        if is_small:
            self.stops.sheet.mention("x and y look like degrees; if so, call them lon and lat")
        return bool(is_small)

    def _distances(self) -> bool:
        """The matrix against the straight lines."""
        if "distances" not in self.sheets or not (self._on_globe or self.problem.is_planar):
            return False
        if self._on_globe:
            points = self._points()[self._sample]
            lines = great_circles(points, points) / (self.length_unit or 1)
        else:
            lines = straight_lines(self.problem, self._sample, self._sample)
        ratio, cause = _median_ratio(self._distance, lines), ""
        # Without lengths in the fleet, a plan is the same in any unit.
        matters = any(
            key in self.fleet.columns for key in (*LENGTHS, "fixed_cost", "cost_per_time")
        )
        if _OUT_OF_SCALE < ratio < 10_000:
            cause = f"they are probably in metres; if so, write 'metres' {_WHERE}"
        elif self._on_globe and MILE**-1 <= ratio < 0.97 and matters:
            cause = f"they are probably in miles; if so, write 'miles' {_WHERE}"
        elif self._on_globe and (ratio > 10 or (ratio < 0.97 and matters)):
            cause = "check their unit, and that this is not the table of times"
        elif len(
            free := np.argwhere(
                (self._distance == 0) & (lines * ratio > _median(self._distance) / 2)
            )
        ):
            start, end = (shown(self.problem.places[self._sample[i]].id) for i in free[0])
            self.sheets["distances"].mention(
                f"the distance from {start} to {end} is 0, though they lie far apart; "
                "for no road, empty the cell"
            )
        if cause:
            self.sheets["distances"].mention(
                f"the distances are {ratio:,.{0 if ratio > 10 else 2}f} times as long as the "
                f"straight lines between the coordinates; {cause}"
            )
        return bool(cause)

    def _leg_lengths(self) -> bool:
        sheet = self.sheets.get("distances", self.stops.sheet)
        if len(self._sample) > 2 and not self._distance.any():
            sheet.mention("all the places lie at one point; are these the stops' own coordinates?")
            return True
        kilometres = _median(self._distance) * (self.length_unit or math.nan)
        hours = _median(self._distance) / max(self._speeds, default=math.nan)
        is_odd = not self._on_globe and (kilometres > _LONGEST_LEG or 60 * hours > _LONG_DRIVE)
        if is_odd:
            where = _WHERE if "distances" in self.sheets else "in the headings of x and y"
            sheet.mention(
                f"a typical leg is {_median(self._distance):,.0f} "
                f"{LENGTH_NAMES.get(self.length_unit or 0, 'units')} long; "
                f"if the distances are in metres, write 'metres' {where}"
            )
        return is_odd

    def _speed(self) -> bool:
        unit = self.length_unit
        odd = [
            v for v in self.problem.vehicle_types if unit and v.speed and _is_odd(v.speed * unit)
        ]
        if odd and unit and odd[0].speed:
            self.fleet.sheet.mention(
                f"the speed of {listed([vehicle.name for vehicle in odd])} is read as "
                f"{odd[0].speed * unit:.4g} km/h; speeds are per hour, and a heading such as "
                "'speed (km/h)' states their unit"
            )
        return bool(odd)

    def _driving_times(self) -> bool:
        if self._time is None:
            return False
        sheet = self.sheets.get("times") or self.sheets["distances"]
        speed = 60 * _median_ratio(self._distance, self._time) * (self.length_unit or math.nan)
        if speed < _SLOWEST or (math.isnan(speed) and _median(self._time) > _LONG_DRIVE / 2):
            cause = "seconds"
        elif speed > 2 * _FASTEST:
            cause = "hours"
        else:
            return False
        sheet.mention(
            f"a typical leg takes {_median(self._time):,.4g} minutes"
            + f", at {speed:.3g} km/h" * (not math.isnan(speed))
            + f"; if the times are in {cause}, write '{cause}' {_WHERE}"
        )
        return True

    def _lengths(self) -> None:
        fleet, unit = self.fleet, self.length_unit
        plain = [key for key in LENGTHS if key in fleet.columns and not fleet.unit(key)]
        stated = [k for k in LENGTHS if KILOMETRES.get(fleet.unit(k)) == MILE != unit]
        if plain and stated and unit:
            fleet.sheet.mention(
                f"{self._headings(stated[:1])} is in miles, but no unit is stated for "
                f"{self._headings(plain)}, which is read in {LENGTH_NAMES[unit]}; "
                "if miles are meant, add (miles) to the heading"
            )
        elif "max_distance" in plain and unit not in (None, METRE):
            ranges = _given(vehicle.max_distance for vehicle in self.problem.vehicle_types)
            if ranges and min(ranges) > _LONGEST_RANGE:
                fleet.sheet.mention(
                    f"{self._headings(['max_distance'])} is read in {LENGTH_NAMES[unit or 1]}; "
                    "if it is in metres, add (m) to the heading"
                )

    def _durations(self) -> None:
        fleet, vehicles = self.fleet, self.problem.vehicle_types
        timed = [key for key in ("max_duration", *TIME_RATES) if fleet.unit(key)]
        if timed and not self._has_times:
            fleet.sheet.mention(
                f"no speed is given, so for {self._headings(timed)} "
                "a unit of distance takes a minute"
            )
        if not (self._has_times or self._on_globe or self.problem.uses_clock):
            return  # times are in some unit of the user's own
        shifts = _given(vehicle.max_duration for vehicle in vehicles)
        if shifts and 0 < max(shifts) <= _HOURS_A_DAY and not fleet.unit("max_duration"):
            fleet.sheet.mention(
                f"{self._headings(['max_duration'])} is read as {max(shifts):g} minutes; "
                "if hours are meant, add (h) to the heading"
            )
        overtime = max(vehicle.max_overtime for vehicle in vehicles)
        if 0 < overtime <= _FEW_HOURS and not fleet.unit("max_overtime"):
            fleet.sheet.mention(
                f"{self._headings(['max_overtime'])} is read as {overtime:g} minutes; "
                "if hours are meant, add (h) to the heading"
            )
        rest = max((rest.duration for vehicle in vehicles for rest in vehicle.breaks), default=0)
        if 0 < rest <= _FEW_HOURS or rest >= _LONG_SERVICE:
            fleet.sheet.mention(
                f"the longest break is read as {rest:g} minutes; "
                "write its duration with a unit, as in 30 min"
            )
        for key, heading in zip(
            TIME_RATES, ("cost per hour", "overtime cost per hour"), strict=True
        ):
            rate = max(getattr(vehicle, key) for vehicle in vehicles)
            is_beside_hours = rate and MINUTES.get(fleet.unit("cost_per_time")) == MINUTES["h"]
            if (rate >= _DEAR_MINUTE or is_beside_hours) and not fleet.unit(key):
                fleet.sheet.mention(
                    f"{self._headings([key])} is read as {rate:g} a minute; "
                    f"if it is by the hour, call it {heading!r}"
                )
        loading = max(depot.service_time for depot in self.problem.depots)
        if loading >= _LONG_SERVICE:
            self.sheets.get("depots", self.stops.sheet).mention(
                f"loading is read as taking {loading:g} minutes before each trip; "
                "it is a duration, and a depot's window says when it may start"
            )
        service = _median(service_times(self.problem.customers))
        is_plain = not any(column.meaning.unit for column in self.stops.of_key("service_time"))
        if service >= _LONG_SERVICE and is_plain:
            self.stops.sheet.mention(
                f"a typical service takes {service:g} minutes; "
                "if seconds are meant, add (s) to the heading"
            )

    def _loads(self) -> None:
        problem = self.problem
        for measure, column in zip(problem.measures, self.stops.loads, strict=False):
            demands = [amount_in(customer.demand, measure) for customer in problem.customers]
            largest = max(amount_in(v.capacity, measure) for v in problem.vehicle_types)
            is_weight = column.meaning.unit in ("t", "m3") and not self.fleet.loads[0].meaning.unit
            in_grams = column.meaning.unit == "g" and not self.fleet.loads[0].meaning.unit
            if (
                in_grams
                or _median(demands) > 2 * largest
                or (is_weight and 0 < _OUT_OF_SCALE * sum(demands) < largest)
            ):
                self.stops.sheet.mention(
                    f"a typical demand under {shown(column.heading)} is {_median(demands):g}, and "
                    f"the largest capacity is {largest:g}; are both in the same unit?"
                )
        for measure in problem.measures if self.stops.pickups else ():
            pickup = _median(
                [amount_in(customer.pickup, measure) for customer in problem.customers]
            )
            largest = max(amount_in(v.capacity, measure) for v in problem.vehicle_types)
            if pickup > 2 * largest:
                self.stops.sheet.mention(
                    f"a typical pickup is {pickup:g}, and the largest capacity is {largest:g}; "
                    "are both in the same unit?"
                )

    def _headings(self, keys: Iterable[str]) -> str:
        return listed([self.fleet.columns[key].heading for key in keys])


def _is_odd(speed: float) -> bool:
    return not _SLOWEST <= speed <= _FASTEST


def _given(figures: Iterable[float | None]) -> list[float]:
    return [figure for figure in figures if figure is not None]


def _median(figures: Any) -> float:
    """Of those that are positive and finite; NaN, which fails every comparison, if none is."""
    return typical(figures, 0.5, math.nan)


def _median_ratio(figures: Floats, others: Floats) -> float:
    with np.errstate(all="ignore"):
        return _median(figures / others)
