"""Turns what was typed into an input's rows. Times are read on the pivot's clock, and depths in the chosen units."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from edge_agent.errors import InputError
from edge_agent.farm.archive.maps import FieldMap
from edge_agent.farm.page.clock import Clock
from edge_agent.farm.units import M_PER_FOOT, MM_PER_INCH
from edge_agent.inputs.rows import MAX_IRRIGATION_MM, MAX_RAIN_MM, MAX_RUN_DAYS
from edge_agent.times import HOUR_S, iso

# Each is within 2% of a round number of inches.
PROBE_BANDS_CM = ((0, 15), (15, 30), (30, 60), (60, 90), (90, 120))
MOISTURE_PERCENT = (1, 70)

Rows = list[dict[str, Any]]


class Typed:
    """A submitted form. Each reader raises an InputError that names the box as the form does."""

    def __init__(self, values: Mapping[str, str], clock: Clock, field: FieldMap | None) -> None:
        self._values, self._clock, self.field = values, clock, field
        self._inches = values.get("units") == "in"

    def text(self, name: str) -> str:
        return self._values.get(name, "").strip()

    def number(self, name: str, label: str, low: float, high: float, unit: str) -> float:
        text = self.text(name)
        if not text:
            raise InputError(f"{label} is missing.")
        if not re.fullmatch(r"-?(\d+[.,]?\d*|[.,]\d+)", text):
            raise InputError(f"{label} should be a number, and “{text}” is not one.")
        if re.fullmatch(r"[1-9]\d*,\d{3}", text):  # thousands, or a decimal comma?
            raise InputError(f"{label}, “{text}”, could be read two ways. Type it without the comma.")
        if not low <= (value := float(text.replace(",", "."))) <= high:
            raise InputError(f"{label} should be from {low:g} to {high:.4g}{unit}.")
        return value

    def depth_mm(self, label: str, most_mm: float) -> float:
        scale, unit = (MM_PER_INCH, " inches") if self._inches else (1, " mm")
        return round(scale * self.number("depth", label, 0, most_mm / scale, unit), 2)

    def distance_m(self, most_m: float) -> float:
        scale, unit = (M_PER_FOOT, " ft") if self._inches else (1, " m")
        return scale * self.number("distance", "The distance from the pivot point", 0, most_m / scale, unit)

    def day(self, days_ahead: int = 0) -> str:
        try:
            day = date.fromisoformat(self.text("date") if self.text("day") in ("", "other") else self.text("day"))
        except ValueError:
            raise InputError("Choose the day.") from None
        self._check_is_near(day, days_ahead)
        return str(day)

    def time_s(self, name: str, label: str, days_ahead: int = 0) -> float:
        try:
            moment = datetime.fromisoformat(self.text(name))
        except ValueError:
            raise InputError(f"{label} needs a date and a time.") from None
        self._check_is_near(moment.date(), days_ahead + 1)
        time_s = moment.replace(tzinfo=moment.tzinfo or self._clock.zone).timestamp()
        if not days_ahead and time_s > self._clock.now_s + HOUR_S:
            raise InputError(
                f"{label} has not come yet. The pivot's clock says {self._clock.moment(self._clock.now_s)}."
            )
        return time_s

    def arc(self) -> dict[str, float]:
        """Empty for the whole field. A list of crops gives both bearings in one value."""
        if bearings := self.text("arc"):
            first, _, last = bearings.partition(" ")
            return Typed({"from_deg": first, "to_deg": last}, self._clock, self.field).arc()
        if not (self.text("from_deg") or self.text("to_deg")):
            return {}
        boxes = {"from_deg": "The first bearing", "to_deg": "The last bearing"}
        return {name: self.number(name, label, 0, 360, "°") for name, label in boxes.items()}

    def _check_is_near(self, day: date, days_ahead: int) -> None:
        if day > self._clock.today + timedelta(days_ahead):
            raise InputError(f"{day} has not come yet." if days_ahead < 2 else f"{day} is too far ahead.")
        if day.year < 2000:
            raise InputError(f"{day} is too long ago. Check the year.")


def _rain(typed: Typed) -> Rows:
    return [{"rain_mm": typed.depth_mm("The rain", MAX_RAIN_MM), "date": typed.day()}]


def _pass(typed: Typed) -> Rows:
    depth_mm, start_s = typed.depth_mm("The depth", MAX_IRRIGATION_MM), typed.time_s("start", "The start", 7)
    row: dict[str, Any] = {"start": iso(start_s), "depth_mm": depth_mm, **typed.arc()}
    if typed.text("end"):
        if (end_s := typed.time_s("end", "The end", MAX_RUN_DAYS)) <= start_s:
            raise InputError("The end should come after the start.")
        row["end"] = iso(end_s)
    return [row]


def _probe(typed: Typed) -> Rows:
    if not (field := typed.field):
        raise InputError("This pivot has not sent a map yet, so the spot cannot be placed.")
    if not typed.text("distance"):
        raise InputError("Tap the map where you measured.")
    radius_m, bearing_deg = typed.distance_m(field.grid.radius_m), typed.number("bearing", "The bearing", 0, 360, "°")
    if field.grid.column_at(radius_m, bearing_deg) < 0:
        raise InputError("That spot is outside the field. Tap the map.")
    lat, lon = field.plane.lat_lon(radius_m, bearing_deg)
    spot = {"time": iso(typed.time_s("time", "The time")), "lat": round(lat, 6), "lon": round(lon, 6)}
    rows = []
    for top_cm, bottom_cm in PROBE_BANDS_CM:
        if typed.text(name := f"vwc_{top_cm}"):
            percent = typed.number(name, "Each moisture", *MOISTURE_PERCENT, "%, so type 24 for 0.24")
            rows.append(spot | {"depth_top_cm": top_cm, "depth_bottom_cm": bottom_cm, "vwc": round(percent / 100, 4)})
    if not rows:
        raise InputError("Type the moisture at one depth or more.")
    return rows


class Form(NamedTuple):
    kind: str
    rows: Callable[[Typed], Rows]


FORMS = {
    "rain": Form("weather", _rain),
    "pass": Form("irrigation", _pass),
    "probe": Form("probes", _probe),
    "cutting": Form("crop", lambda typed: [{"date": typed.day(60), "event": "cutting", **typed.arc()}]),
    "harvest": Form("crop", lambda typed: [{"date": typed.day(366), "event": "harvest", **typed.arc()}]),
}
