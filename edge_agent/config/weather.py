"""The `[weather]` section."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from edge_agent.config.files import UnitSystem
from edge_agent.config.section import ConfigPath, Section, ZoneName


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
