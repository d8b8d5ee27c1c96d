"""The `[crop]` and `[[arc]]` sections."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from edge_agent.config.catalogue import BARE_SOIL, CROP_SYNONYMS, CROPS
from edge_agent.config.machine import Bearing
from edge_agent.config.section import ConfigPath, Section, plain_name


def usual_crop_name(name: str) -> str:
    name = plain_name(name)
    spellings = (CROP_SYNONYMS.get(spelling, spelling) for spelling in (name, name.removesuffix("s")))
    return next((spelling for spelling in spellings if spelling in (*CROPS, BARE_SOIL)), name)


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float) or str(value).isdigit():
        raise ValueError("write the date as 2025-05-10")
    return value


Day = Annotated[date, BeforeValidator(_not_a_number)]
Kc = Annotated[float, Field(ge=0, le=2)]
Days = Annotated[int, Field(ge=0, le=365)]


class CropSettings(Section):
    name: Annotated[str, Field(max_length=64), AfterValidator(usual_crop_name)] = BARE_SOIL
    """One of the built-in crops, or a common synonym such as `corn`. Any other name needs `kc`, `stage_days` and
    `root_depth_m`."""
    planted: Day | None = None
    """The day of planting, or of a perennial's green-up. Every crop needs it."""
    harvested: Day | None = None
    """The day of harvest, past or planned. From then on the ground is stubble, and needs no water. Without it, the crop
    ends with its last stage."""
    cuttings: tuple[Day, ...] = Field((), max_length=100)
    """The days on which a forage crop is cut, past or planned. It grows back over 25 days."""
    irrigated: bool = True
    """`false` for ground that the pipe crosses dry. It gets no advice, and no water is booked on it unless a flow frame
    or a diary row for that arc says so."""
    kc: tuple[Kc, Kc, Kc] | None = None
    """The crop coefficient at the start, in mid-season and at the end. By default it is the crop's."""
    stage_days: tuple[Days, Days, Days, Days] | None = None
    """The lengths of the initial, development, mid-season and late stages. By default they are the crop's."""
    root_depth_m: float | None = Field(None, ge=0.1, le=3)
    """The full-grown roots' depth, by default the crop's. The model reaches at least 0.1 m below it, and at least 1 m
    down."""
    initial_root_depth_m: float | None = Field(None, ge=0.05, le=3)
    """The roots' depth at planting, by default 0.15. A perennial's start full grown."""
    depletion_fraction: float | None = Field(None, ge=0.1, le=0.9)
    """The share of the available water that can go before stress starts. By default it is the crop's, or 0.5. Raise it
    to water less."""

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if self.name == BARE_SOIL:
            if self.kc or self.stage_days or self.cuttings or self.harvested:
                raise ValueError("bare soil has no curve, cuttings or harvest; give the crop a name")
            return self
        if self.name not in CROPS and not (self.kc and self.stage_days and self.root_depth_m):
            raise ValueError(
                f"name should be one of: {', '.join(CROPS)}, {BARE_SOIL}. "
                "For another crop, add its kc, stage_days and root_depth_m."
            )
        if self.planted is None:
            raise ValueError("add planted, the day of planting or of a perennial's green-up, as planted = 2025-05-10")
        if any(day <= self.planted for day in (*self.cuttings, self.harvested) if day):
            raise ValueError(f"harvested and cuttings should come after planted, {self.planted}; remove last year's")
        if self.stage_days and not 20 <= sum(self.stage_days) <= 365:
            raise ValueError("stage_days are the four stages' lengths, and should add up to between 20 and 365")
        if (self.initial_root_depth_m or 0) > (self.root_depth_m or CROPS[self.name].root_depth_m):
            raise ValueError("initial_root_depth_m is deeper than the full-grown roots; raise root_depth_m")
        return self


class FieldCrop(CropSettings):
    """The crop on the whole field, or on the ground that no `[[arc]]` takes."""

    file: ConfigPath | None = None
    """A table of cuttings and harvests, kept as they happen."""


class ArcCrop(CropSettings):
    """A part of the field with a crop or a planting date of its own, or one that is left dry."""

    arc_deg: tuple[Bearing, Bearing]
    """`[from, to]`, clockwise. It may cross north. Each sector of the grid goes to the arc that holds its middle."""

    @field_validator("arc_deg")
    @classmethod
    def _has_width(cls, arc_deg: tuple[float, float]) -> tuple[float, float]:
        if arc_deg[0] == arc_deg[1]:
            raise ValueError("the arc has no width; for the whole field, use [crop]")
        return arc_deg
