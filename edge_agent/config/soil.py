"""The `[soil]` section."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from edge_agent.config.catalogue import TEXTURES, Hydraulics
from edge_agent.config.section import ConfigPath, Section, plain_name


class SoilDescription(Section):
    """One soil: a texture class, with any of its parameters replaced, or fitted to its water limits."""

    texture: str | None = None
    """A USDA texture class, such as `"sandy loam"`. With nothing said of the soil, it is a loam."""
    ks_m_per_day: float | None = Field(None, ge=1e-4, le=100)
    """The saturated conductivity. With this or any of the next four, the whole soil is taken by its van Genuchten
    curves, with no macropores, and Carsel and Parrish's class supplies the rest."""
    theta_s: float | None = Field(None, ge=0.2, le=0.9)
    """The saturated water content, in m³/m³."""
    theta_r: float | None = Field(None, ge=0, le=0.35)
    """The residual water content, in m³/m³."""
    alpha_per_m: float | None = Field(None, ge=0.1, le=50)
    """Van Genuchten's α."""
    n: float | None = Field(None, ge=1.05, le=6)
    """Van Genuchten's n."""
    field_capacity: float | None = Field(None, ge=0.04, le=0.6)
    """The water content that the soil drains to, in m³/m³. Give it together with `wilting_point`."""
    wilting_point: float | None = Field(None, ge=0.01, le=0.45)
    """The water content that a crop dries it to, in m³/m³."""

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
    """One horizon of the soil. List them from the surface down."""

    top_cm: float | None = Field(None, ge=0)
    """Where it starts. If given, it must be where the one above ends."""
    bottom_cm: float = Field(ge=2, le=1000)
    """Where it ends."""


class SoilSettings(SoilDescription):
    """The soil that the estimate starts from. With layers, this is the soil below them. A change needs `rebuild`."""

    layer: tuple[SoilLayer, ...] = Field((), max_length=40)
    """The horizons."""
    survey: ConfigPath | None = None
    """A table of texture samples, which is kriged over the field."""
    survey_depth_cm: float | None = Field(None, ge=2, le=1000)
    """How deep the survey holds. By default that is through the first layer, or with no layers all the way down."""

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
