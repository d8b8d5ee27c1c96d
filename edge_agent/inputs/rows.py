"""One checked row of each kind of input. A file's rows and rows sent over MQTT take this same form."""

import datetime as dt
from collections.abc import Hashable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from edge_agent.config.section import MAX_INTERCEPT, MAX_SLOPE

MAX_ET0_MM = 25
MAX_RAIN_MM = 900
MAX_IRRIGATION_MM = 150
MAX_RUN_DAYS = 60
TEMPERATURE_C = (-60, 50)  # a day's mean


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("write it in ISO 8601")
    return value


def _in_our_time(day: dt.date) -> dt.date:
    if not 1849 <= day.year <= 2200:
        raise ValueError("the year should be between 1850 and 2200")
    return day


Date = Annotated[dt.date, BeforeValidator(_not_a_number), AfterValidator(_in_our_time)]
Time = Annotated[AwareDatetime, BeforeValidator(_not_a_number), AfterValidator(_in_our_time)]
Number = Annotated[float, Field(strict=True)]
Bearing = Annotated[Number, Field(ge=0, le=360)]
SecondOfDay = Annotated[int, Field(ge=0, le=90_000)]


def explain(error: ValidationError) -> str:
    """The first fault, with rows counted from 1."""
    fault = error.errors()[0]
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part[:40]}" for part in fault["loc"]).lstrip(".")
    wording = {"missing": "is missing", "extra_forbidden": "is not a known key"}
    problem = wording.get(fault["type"], fault["msg"].removeprefix("Value error, ").removeprefix("Input "))
    return f"{place} {problem}".strip()


class Row(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @property
    def key(self) -> Hashable:
        """What a correction of this row has in common with it."""
        raise NotImplementedError


class WeatherRow(Row):
    """A local day. `showers` times its rain: from and to, in seconds since the day's start, and mm."""

    date: Date
    et0_mm: Number | None = Field(None, ge=0, le=MAX_ET0_MM)
    rain_mm: Number | None = Field(None, ge=0, le=MAX_RAIN_MM)
    tmean_c: Number | None = Field(None, ge=TEMPERATURE_C[0], le=TEMPERATURE_C[1])
    showers: tuple[tuple[SecondOfDay, SecondOfDay, Number], ...] = Field((), max_length=300)
    forecast: bool = False

    @property
    def key(self) -> Hashable:
        return self.date

    @model_validator(mode="after")
    def _showers_add_up(self) -> Self:
        if any(end_s <= start_s or mm < 0 for start_s, end_s, mm in self.showers):
            raise ValueError("each of the showers needs a start before its end, and a depth of 0 or more")
        if self.showers and abs(sum(mm for *_, mm in self.showers) - (self.rain_mm or 0)) > 0.01:
            raise ValueError("the showers should add up to rain_mm")
        return self


class _OnAnArc(Row):
    """Clockwise from `from_deg` to `to_deg`. With neither, the row is for the whole field."""

    from_deg: Bearing | None = None
    to_deg: Bearing | None = None

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.from_deg is None) != (self.to_deg is None):
            raise ValueError("an arc needs both from_deg and to_deg")
        return self


class IrrigationRow(_OnAnArc):
    """A run, which has no end while it is under way or when only its day was noted."""

    start: Time
    end: Time | None = None
    depth_mm: Number = Field(ge=0, le=MAX_IRRIGATION_MM)

    @property
    def key(self) -> Hashable:
        return self.start, self.from_deg, self.to_deg

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end and not dt.timedelta() < self.end - self.start <= dt.timedelta(MAX_RUN_DAYS):
            raise ValueError(f"the end should come after the start, and within {MAX_RUN_DAYS} days of it")
        return self


class CropEventRow(_OnAnArc):
    """A cutting or a harvest, which `crop` or an arc may confine to part of the field."""

    date: Date
    event: Literal["cutting", "harvest"]
    crop: str | None = Field(None, min_length=1, max_length=64)

    @property
    def key(self) -> Hashable:
        return self.date, self.crop, self.from_deg, self.to_deg


class ProbeRow(Row):
    """`fixed` says that a buried logger took it, and so that it shares an offset with that sensor's other readings."""

    time: Time
    lat: Number = Field(ge=-90, le=90)
    lon: Number = Field(ge=-180, le=180)
    depth_top_cm: Number = Field(ge=0, le=500)
    depth_bottom_cm: Number = Field(gt=0, le=500)
    vwc: Number = Field(gt=0, le=0.9)
    fixed: bool = False

    @property
    def key(self) -> Hashable:
        return self.time, round(self.lat, 6), round(self.lon, 6), self.depth_top_cm, self.depth_bottom_cm

    def model_post_init(self, _: Any) -> None:
        """Pydantic's own set of the fields given is over half of a row's memory, and a season has 20,000 rows."""
        object.__setattr__(self, "__pydantic_fields_set__", _PROBE_FIELDS)

    @model_validator(mode="after")
    def _runs_down(self) -> Self:
        if self.depth_bottom_cm <= self.depth_top_cm:
            raise ValueError("the bottom depth should be below the top one")
        return self


_PROBE_FIELDS = set(ProbeRow.model_fields)


class CalibrationRow(Row):
    """VWC = -a·T_sys + b, from `time` on or always, for one radiometer or all."""

    time: Time | None = None
    radiometer: str | None = Field(None, min_length=1, max_length=32)
    a: Number = Field(gt=0, le=MAX_SLOPE)
    b: Number = Field(gt=0, le=MAX_INTERCEPT)

    @property
    def key(self) -> Hashable:
        return self.time, self.radiometer
