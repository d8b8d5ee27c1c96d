"""The whole configuration, and the checks that span sections."""

from typing import Self

from pydantic import Field, model_validator

from edge_agent.config.crop import CropSettings
from edge_agent.config.estimation import CalibrationSettings, FilterSettings, GridSettings
from edge_agent.config.files import FileSettings
from edge_agent.config.irrigation import IrrigationSettings
from edge_agent.config.link import Mqtt
from edge_agent.config.machine import Pivot
from edge_agent.config.section import Section
from edge_agent.config.sensors import FlowMeter, Gps, Radiometer
from edge_agent.config.soil import SoilSettings
from edge_agent.config.storage import Capture, Storage
from edge_agent.config.weather import WeatherSettings


class Config(Section):
    pivot: Pivot
    gps: Gps = Gps()
    radiometer: tuple[Radiometer, ...] = Field(min_length=1, max_length=64)
    flow: FlowMeter = FlowMeter()
    calibration: CalibrationSettings
    soil: SoilSettings = SoilSettings()
    crop: CropSettings = CropSettings()
    weather: WeatherSettings = WeatherSettings()
    irrigation: IrrigationSettings = IrrigationSettings()
    files: FileSettings = FileSettings()
    grid: GridSettings = GridSettings()
    filter: FilterSettings = FilterSettings()
    mqtt: Mqtt = Mqtt()
    storage: Storage = Storage()
    capture: Capture = Capture()

    def changed(self, section: str, **values: object) -> Self:
        """A copy with other values in one section. They are not checked."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})

    @model_validator(mode="after")
    def _radiometers_fit(self) -> Self:
        seen = set()
        for number, radiometer in enumerate(self.radiometer, 1):
            if radiometer.id in seen:
                raise ValueError(f"radiometer[{number}].id: {radiometer.id!r} is used twice; give each its own id")
            if radiometer.radius_m > self.pivot.radius_m:
                raise ValueError(
                    f"radiometer[{number}].radius_m: {radiometer.radius_m:g} is outside the field; "
                    f"make it at most pivot.radius_m, {self.pivot.radius_m:g}"
                )
            seen.add(radiometer.id)
        return self
