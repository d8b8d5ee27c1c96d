"""The `[weather]` section."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from edge_agent.config.files import UnitSystem
from edge_agent.config.section import ConfigPath, Section, ZoneName


class WeatherColumns(Section):
    """Headings of the weather file that the reader does not know. A unit in brackets may follow each."""

    date: str | None = None
    """The date, or the date and time."""
    time: str | None = None
    """The time of day, where it has a column of its own."""
    et0: str | None = None
    """Reference ET for grass."""
    etr: str | None = None
    """Reference ET for alfalfa, which is converted to grass."""
    rain: str | None = None
    """Rain, as in `"Gauge 2 (in)"`."""
    tmean: str | None = None
    """The air's mean temperature."""
    tmax: str | None = None
    """The air's highest temperature."""
    tmin: str | None = None
    """The air's lowest temperature."""
    dew_point: str | None = None
    """The dew point, for computing ET0."""
    humidity: str | None = None
    """Relative humidity, for computing ET0."""
    solar: str | None = None
    """Solar radiation, for computing ET0."""
    wind: str | None = None
    """Wind speed, for computing ET0."""


class WeatherSettings(Section):
    """Where rain, reference ET and temperature come from."""

    file: ConfigPath | None = None
    """Measured weather, by the day or more often. It is read again when it changes."""
    forecast: ConfigPath | None = None
    """Forecast weather, for days that have no measurement."""
    columns: WeatherColumns = WeatherColumns()
    """Headings that the reader does not know."""
    units: UnitSystem | None = None
    """For columns that state no unit. Left out, it is `files.units`."""
    missing: tuple[float, ...] = ()
    """More codes that mean no value, beside the usual ones such as -99 and -9999."""
    rain_is_total: bool | None = None
    """Whether rain is a running total, whose differences are taken. Left out, its heading and values decide."""
    timezone: ZoneName | None = None
    """The station's clock, if it is neither stated in the file nor the pivot's. `"Etc/GMT+7"` is UTC-7 all year."""
    stamps: Literal["end", "start"] = "end"
    """Which end of its interval a row's time is."""
    elevation_m: float | None = Field(None, ge=-450, le=5000)
    """The station's elevation, for computing ET0. Left out, it is the file's, or 500."""
    wind_height_m: float | None = Field(None, ge=0.5, le=100)
    """The anemometer's height, for computing ET0. Left out, it is the file's, or 2."""
    open_meteo: bool = False
    """Fetch the last week and the forecast from Open-Meteo every 6 hours. This sends it the pivot's position."""
    open_meteo_url: str = Field("https://api.open-meteo.com/v1/forecast", repr=False)  # may hold an API key
    """The free service is for non-commercial use. Put a subscription's address here, with its `apikey`."""

    @field_validator("open_meteo_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
            raise ValueError("should start with https:// or http://")
        return url
