"""The `[crop]` section."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from edge_agent.config.catalogue import BARE_SOIL, CROP_SYNONYMS, CROPS
from edge_agent.config.section import Section, plain_name

Kc = Annotated[float, Field(ge=0, le=2)]
Days = Annotated[int, Field(ge=0, le=365)]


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
        name = plain_name(name)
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
