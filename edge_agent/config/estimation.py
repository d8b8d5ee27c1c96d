"""The `[grid]`, `[filter]` and `[calibration]` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from edge_agent.config.section import ConfigPath, Intercept, Section, Slope

MAX_NODES = 400_000


class GridSettings(Section):
    """How finely the field is divided. Rings × sectors × layers may be at most 400,000. A change needs `rebuild`."""

    rings: int = Field(30, ge=1, le=200)
    """The number of rings, which are of equal width."""
    sectors: int = Field(40, ge=1, le=360)
    """The number of sectors. They run clockwise from north, or share out a part circle's arc."""
    layers: int = Field(10, ge=3, le=40)
    """The number of layers. They thicken with depth, and reach 0.1 m below the deepest roots and at least 1 m."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.rings * self.sectors * self.layers > MAX_NODES:
            raise ValueError(f"rings × sectors × layers must be at most {MAX_NODES:,}; make one of them smaller")
        return self


class FilterSettings(Section):
    """The soil model and its Kalman filter. A change applies from the last midnight, or with `rebuild` to all."""

    model: Literal["fao56", "paper"] = "fao56"
    """`"paper"` is the paper's own model: Carsel and Parrish's soil classes, no macropores, one crop coefficient, and
    roots that do not make up for a dry layer. A change needs `rebuild`."""
    parameters: Literal["none", "all", "selected"] = "selected"
    """Which soil parameters the readings may correct: none, all, or those that the selection masks choose."""
    selection_cutoff: float = Field(0.0, ge=0)
    """The least that a parameter must add to those chosen before it. At 0, the rank alone ends the choice."""
    sensing_depth_m: float = Field(0.2, ge=0.01, le=1)
    """How deep a radiometer sees."""
    sensing_weights: tuple[Annotated[float, Field(ge=0)], ...] = Field((), max_length=100)
    """The weights of equal slices of that depth, from the top. `[2, 1]` counts the upper half twice."""
    water_stress: bool = True
    """Whether the crop uses less as the soil dries. `false` is the paper's stress factor of 1."""
    start_available: float = Field(0.85, ge=0, le=1)
    """The share of its available water that the soil holds when a season starts. 1 is field capacity."""
    spray_loss: float = Field(0.0, ge=0, le=0.5)
    """The share of the depth that is set which never lands. Evaporation from wet soil is counted without it."""
    max_pond_mm: float = Field(10, ge=0, le=100)
    """Standing water deeper than this runs off the field. Lower it on a slope."""

    @field_validator("sensing_weights")
    @classmethod
    def _sees_something(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if weights and not any(weights):
            raise ValueError("every weight is zero; give at least one a positive value, or leave the key out")
        return weights


class CalibrationSettings(Section):
    """The radiometers' line, VWC = −a·T_sys + b, which `calibrate` fits. With no radiometer, leave out `a` and `b`."""

    a: Slope | None = None
    """The line's slope, in m³/m³ for each kelvin."""
    b: Intercept | None = None
    """The line's intercept, in m³/m³."""
    probes: ConfigPath | None = None
    """A file of probe readings, which correct `b` and the soil."""
