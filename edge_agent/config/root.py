"""The whole configuration, and the checks that span sections."""

from itertools import permutations
from typing import Self

from pydantic import Field, model_validator

from edge_agent.config.crop import ArcCrop, CropSettings, FieldCrop
from edge_agent.config.estimation import CalibrationSettings, FilterSettings, GridSettings
from edge_agent.config.files import FileSettings
from edge_agent.config.irrigation import IrrigationSettings
from edge_agent.config.link import Mqtt
from edge_agent.config.machine import Pivot, arc_holds, arc_width_deg
from edge_agent.config.probe import ProbeLogger
from edge_agent.config.section import Section
from edge_agent.config.sensors import FlowMeter, Gps, Radiometer
from edge_agent.config.soil import SoilSettings
from edge_agent.config.storage import Capture, Storage
from edge_agent.config.weather import WeatherSettings


class Config(Section):
    pivot: Pivot
    gps: Gps = Gps()
    radiometer: tuple[Radiometer, ...] = Field((), max_length=64)
    flow: FlowMeter = FlowMeter()
    calibration: CalibrationSettings = CalibrationSettings()
    probe: tuple[ProbeLogger, ...] = Field((), max_length=32)
    soil: SoilSettings = SoilSettings()
    crop: FieldCrop = FieldCrop()
    arc: tuple[ArcCrop, ...] = Field((), max_length=36)
    weather: WeatherSettings = WeatherSettings()
    irrigation: IrrigationSettings = IrrigationSettings()
    files: FileSettings = FileSettings()
    grid: GridSettings = GridSettings()
    filter: FilterSettings = FilterSettings()
    mqtt: Mqtt = Mqtt()
    storage: Storage = Storage()
    capture: Capture = Capture()

    @property
    def crops(self) -> tuple[CropSettings, ...]:
        return (self.crop, *self.arc)

    @property
    def arc_edges_deg(self) -> tuple[float, ...]:
        """The bearings at which the field or a crop ends."""
        return (*(self.pivot.arc_deg or ()), *(edge for arc in self.arc for edge in arc.arc_deg))

    @property
    def sector_middles_deg(self) -> list[float]:
        pivot, sectors = self.pivot, self.grid.sectors
        return [(pivot.start_deg + pivot.span_deg * (sector + 0.5) / sectors) % 360 for sector in range(sectors)]

    def changed(self, section: str, **values: object) -> Self:
        """A copy with other values in one section. They are not checked."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})

    @model_validator(mode="after")
    def _radiometers_fit(self) -> Self:
        for key in "ab":
            if getattr(self.calibration, key) is None and self.radiometer:
                raise ValueError(f"calibration.{key}: missing. Add it.")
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

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        arcs = {f"arc[{number}].arc_deg": arc.arc_deg for number, arc in enumerate(self.arc, 1)}
        for (key, arc_deg), (other, other_deg) in permutations(arcs.items(), 2):
            if arc_holds(other_deg, arc_deg[0]):
                raise ValueError(f"{key}: overlaps {other}; an arc runs clockwise from its first bearing")
        for key, arc_deg in arcs.items():
            if (arc_deg[0] - self.pivot.start_deg) % 360 + arc_width_deg(arc_deg) > self.pivot.span_deg + 1e-6 < 360:
                raise ValueError(f"{key}: is not within pivot.arc_deg; an arc runs clockwise from its first bearing")
            if not any(arc_holds(arc_deg, middle_deg) for middle_deg in self.sector_middles_deg):
                raise ValueError(f"{key}: is narrower than a sector of the grid; widen it, or raise grid.sectors")
        return self
