"""The `[soil]`, `[crop]`, `[weather]`, `[irrigation]` and `[files]` sections."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from edge_agent.config.section import ConfigPath, Section, ZoneName
from edge_agent.inputs.catalogue import BARE_SOIL, CROP_SYNONYMS, CROPS, TEXTURES, Hydraulics

DateOrder = Literal["dmy", "mdy", "ymd"]
UnitSystem = Literal["metric", "us"]
Kc = Annotated[float, Field(ge=0, le=2)]
Days = Annotated[int, Field(ge=0, le=365)]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).strip().lower()


class SoilDescription(Section):
    """One soil: a texture class, with any of its parameters replaced, or fitted to its water limits."""

    texture: str | None = None
    ks_m_per_day: float | None = Field(None, ge=1e-4, le=100)
    theta_s: float | None = Field(None, ge=0.2, le=0.9)
    theta_r: float | None = Field(None, ge=0, le=0.35)
    alpha_per_m: float | None = Field(None, ge=0.1, le=50)
    n: float | None = Field(None, ge=1.05, le=6)
    field_capacity: float | None = Field(None, ge=0.04, le=0.6)
    wilting_point: float | None = Field(None, ge=0.01, le=0.45)

    @property
    def parameters(self) -> dict[str, float]:
        """The van Genuchten parameters that are given."""
        return {name: value for name in Hydraulics._fields if (value := getattr(self, name)) is not None}

    @property
    def is_given(self) -> bool:
        return bool(self.texture or self.parameters or self.field_capacity)

    @field_validator("texture")
    @classmethod
    def _known_texture(cls, name: str) -> str:
        if _plain(name) not in TEXTURES:
            raise ValueError(f"use one of: {', '.join(TEXTURES)}")
        return _plain(name)

    @model_validator(mode="after")
    def _describes_one_soil(self) -> Self:
        if (self.field_capacity is None) != (self.wilting_point is None):
            raise ValueError("give field_capacity and wilting_point together")
        if self.field_capacity and self.wilting_point:
            if self.field_capacity < self.wilting_point + 0.02:
                raise ValueError("field_capacity should be at least 0.02 above wilting_point")
            if fitted := sorted(self.parameters.keys() & {"theta_s", "theta_r", "n"}):
                raise ValueError(f"{fitted[0]} is fitted to field_capacity and wilting_point; remove it, or them")
        elif self.parameters:
            if not self.texture and (absent := [name for name in Hydraulics._fields if name not in self.parameters]):
                raise ValueError(f"add {', '.join(absent)}, or a texture to take them from")
            soil = TEXTURES[self.texture or "loam"]._replace(**self.parameters)
            if soil.theta_s < soil.theta_r + 0.1:
                raise ValueError("theta_s should be at least 0.1 above theta_r")
        return self


class SoilLayer(SoilDescription):
    top_cm: float | None = Field(None, ge=0)
    bottom_cm: float = Field(ge=2, le=1000)


class SoilSettings(SoilDescription):
    layer: tuple[SoilLayer, ...] = Field((), max_length=40)
    survey: ConfigPath | None = None
    survey_depth_cm: float | None = Field(None, ge=2, le=1000)

    @model_validator(mode="after")
    def _layers_join(self) -> Self:
        above_cm = 0.0
        for number, layer in enumerate(self.layer, 1):
            if not layer.is_given:
                raise ValueError(f"layer {number} needs a texture, parameters, or field_capacity and wilting_point")
            if layer.bottom_cm <= above_cm or layer.top_cm not in (None, above_cm):
                raise ValueError(f"layer {number} should run down from {above_cm:g} cm; list layers from the surface")
            above_cm = layer.bottom_cm
        return self


class CropSettings(Section):
    name: str = Field(BARE_SOIL, max_length=64)
    planted: date | None = None
    kc: tuple[Kc, Kc, Kc] | None = None
    stage_days: tuple[Days, Days, Days, Days] | None = None
    root_depth_m: float | None = Field(None, ge=0.1, le=3)
    initial_root_depth_m: float | None = Field(None, ge=0.05, le=3)
    depletion_fraction: float | None = Field(None, ge=0.1, le=0.9)

    @field_validator("name")
    @classmethod
    def _usual_name(cls, name: str) -> str:
        name = _plain(name)
        spellings = (CROP_SYNONYMS.get(spelling, spelling) for spelling in (name, name.removesuffix("s")))
        return next((spelling for spelling in spellings if spelling in (*CROPS, BARE_SOIL)), name)

    @field_validator("planted", mode="before")
    @classmethod
    def _not_a_number(cls, value: Any) -> Any:
        if isinstance(value, int | float) or str(value).isdigit():
            raise ValueError("write the date as 2025-05-10")
        return value

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if self.name == BARE_SOIL:
            if self.kc or self.stage_days:
                raise ValueError("bare soil has no curve; give the crop a name")
            return self
        if self.name not in CROPS and not (self.kc and self.stage_days and self.root_depth_m):
            raise ValueError(
                f"name should be one of: {', '.join(CROPS)}, {BARE_SOIL}. "
                "For another crop, add its kc, stage_days and root_depth_m."
            )
        if self.planted is None:
            raise ValueError("add planted, the day of planting or of a perennial's green-up, as planted = 2025-05-10")
        if self.stage_days and not 20 <= sum(self.stage_days) <= 365:
            raise ValueError("stage_days are the four stages' lengths, and should add up to between 20 and 365")
        if (self.initial_root_depth_m or 0) > (self.root_depth_m or CROPS[self.name].root_depth_m):
            raise ValueError("initial_root_depth_m is deeper than the full-grown roots; raise root_depth_m")
        return self


class WeatherColumns(Section):
    """Headings that the reader does not know. A unit in brackets may follow each."""

    date: str | None = None
    time: str | None = None
    et0: str | None = None
    etr: str | None = None
    rain: str | None = None
    tmean: str | None = None
    tmax: str | None = None
    tmin: str | None = None
    dew_point: str | None = None
    humidity: str | None = None
    solar: str | None = None
    wind: str | None = None


class WeatherSettings(Section):
    file: ConfigPath | None = None
    forecast: ConfigPath | None = None
    columns: WeatherColumns = WeatherColumns()
    units: UnitSystem | None = None
    missing: tuple[float, ...] = ()
    timezone: ZoneName | None = None
    stamps: Literal["end", "start"] = "end"
    elevation_m: float | None = Field(None, ge=-450, le=5000)
    wind_height_m: float | None = Field(None, ge=0.5, le=100)
    open_meteo: bool = False
    open_meteo_url: str = Field("https://api.open-meteo.com/v1/forecast", repr=False)  # may hold an API key

    @field_validator("open_meteo_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
            raise ValueError("should start with https:// or http://")
        return url


class IrrigationSettings(Section):
    file: ConfigPath | None = None
    units: UnitSystem | None = None
    flow_l_per_s: float | None = Field(None, gt=0, le=1000)
    default_depth_mm: float | None = Field(None, ge=0, le=150)
    full_speed_depth_mm: float | None = Field(None, gt=0)
    full_speed_hours: float | None = Field(None, gt=0)
    min_depth_mm: float | None = Field(None, gt=0, le=150)
    max_depth_mm: float | None = Field(None, gt=0, le=150)

    @model_validator(mode="after")
    def _depths_in_order(self) -> Self:
        if self.max_depth_mm and (self.min_depth_mm or 0) > self.max_depth_mm:
            raise ValueError(f"min_depth_mm is above max_depth_mm, {self.max_depth_mm:g}; lower one or raise the other")
        return self


class FileSettings(Section):
    """What a table may leave open."""

    date_order: DateOrder | None = None
    units: UnitSystem | None = None
