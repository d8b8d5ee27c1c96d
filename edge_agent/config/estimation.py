"""The `[grid]`, `[filter]` and `[calibration]` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from edge_agent.config.section import ConfigPath, Intercept, Section, Slope

MAX_NODES = 400_000


class GridSettings(Section):
    rings: int = Field(30, ge=1, le=200)
    sectors: int = Field(40, ge=1, le=360)
    layers: int = Field(10, ge=3, le=40)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.rings * self.sectors * self.layers > MAX_NODES:
            raise ValueError(f"rings × sectors × layers must be at most {MAX_NODES:,}; make one of them smaller")
        return self


class FilterSettings(Section):
    parameters: Literal["none", "all", "selected"] = "selected"
    selection_cutoff: float = Field(0.0, ge=0)
    sensing_depth_m: float = Field(0.2, ge=0.01, le=1)
    sensing_weights: tuple[Annotated[float, Field(ge=0)], ...] = Field((), max_length=100)
    water_stress: bool = True
    start_available: float = Field(0.8, ge=0, le=1)
    spray_loss: float = Field(0.08, ge=0, le=0.5)
    max_pond_mm: float = Field(10, ge=0, le=100)

    @field_validator("sensing_weights")
    @classmethod
    def _sees_something(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if weights and not any(weights):
            raise ValueError("every weight is zero; give at least one a positive value, or leave the key out")
        return weights


class CalibrationSettings(Section):
    a: Slope
    b: Intercept
    probes: ConfigPath | None = None
