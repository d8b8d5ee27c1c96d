"""What every section shares."""

import re
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, WithJsonSchema, field_validator

MAX_SLOPE, MAX_INTERCEPT = 0.1, 30  # of a calibration line; past these it is in percent
_LINE = "VWC = -a·T_sys + b, in m³/m³ and kelvin"


class Section(BaseModel):
    """A misspelt key is an error. A validator's `ValueError` is shown to the user, so it says how to mend the value."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and {int, float} & {annotation, *get_args(annotation)}:
            raise ValueError("should be a number")
        return value


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    if not path.name.strip():
        raise ValueError("names no file; give one, or leave the key out")
    if not str(path).isprintable():
        raise ValueError("has a control character; write a path with / rather than \\")
    with suppress(RuntimeError):  # a name that only starts with ~
        path = path.expanduser()
    return (info.context or {}).get("folder", Path()) / path


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        close = get_close_matches(name.lower().replace(" ", "_"), zones, n=1, cutoff=0.8)
        example = f'did you mean "{zones[close[0]]}"?' if close else '"America/Edmonton" and "UTC" are two'
        raise ValueError(f"use an IANA zone name: {example}") from None
    return name


def _slope(a: float) -> float:
    if not 0 < a <= MAX_SLOPE:
        raise ValueError(f"should be above 0 and at most {MAX_SLOPE}, such as 0.003: {_LINE}")
    return a


def _intercept(b: float) -> float:
    if not 0 < b <= MAX_INTERCEPT:
        raise ValueError(f"should be above 0 and at most {MAX_INTERCEPT}, such as 0.88: {_LINE}")
    return b


def _shown_as_up_to(most: float) -> WithJsonSchema:
    """For the reference of settings, which cannot see into a validator."""
    return WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "maximum": most})


ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
Slope = Annotated[float, AfterValidator(_slope), _shown_as_up_to(MAX_SLOPE)]
Intercept = Annotated[float, AfterValidator(_intercept), _shown_as_up_to(MAX_INTERCEPT)]


def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).strip().lower()
