"""The `[soil]` section."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from edge_agent.config.catalogue import TEXTURES, Hydraulics
from edge_agent.config.section import ConfigPath, Section, plain_name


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
        if plain_name(name) not in TEXTURES:
            raise ValueError(f"use one of: {', '.join(TEXTURES)}")
        return plain_name(name)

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
