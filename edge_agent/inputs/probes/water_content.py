"""A column as water by volume, and a refusal for the other things that people head `moisture`."""

import re

import numpy as np

from edge_agent.tables.numbers import read_numbers
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Column, Table
from edge_agent.tables.units import FRACTION_PER, unit_named
from estimator.soil import Array

MAX_VWC = 0.9
BY_WEIGHT = r"gravimetric|grav|gwc|weight|wt|mass|dry basis|oven|db|wb|dw"
_OTHER_MEASURES = (
    rf"{BY_WEIGHT}|tension|tensiometers?|suction|potential|matric|watermark|centibars?|cbar|cb|kpa|capacity|fc"
    r"|available water|paw|awc|taw|deficit|depletion|rwc|saturation|permittivity|dielectric"
)
NOT_BY_VOLUME = f"{_OTHER_MEASURES}|available|relative|index|scaled|raw|counts?"
_VOLUMETRIC = r"v(wc|mc|sw|w)\d*|volumetric"
_OF_THE_SENSOR = "temp|temperature|mode|max|min|maximum|minimum|sum|period|leaf|grain|fuel|air|ec(?! 5)|voltage"
VWC_ROLE = Role(
    "vwc",
    (
        _VOLUMETRIC,
        r"(swc|smc?|wc|theta|moisture)\d*|water content|soil ?water|soil ?moist\w*|bodenfeuchte|humedad|humidite",
        "^level$",  # a depth alone, as in `0-30`
        NOT_BY_VOLUME,  # so that a refusal can name it
    ),
    f"{NOT_BY_VOLUME}|{_OF_THE_SENSOR}",
    FRACTION_PER,
    by_unit=FRACTION_PER.keys() - {"%"},
)
_STATE_UNIT = "Head it vwc, with % or m3/m3, if it is water by volume."


def read_vwc(table: Table, column: Column) -> Array:
    """In m³/m³. With no unit stated, a column that is mostly above 1 is in percent, since no soil holds so much."""
    values, heading = read_numbers(table, column), column.heading
    is_vague = not re.search(rf"\b({_VOLUMETRIC})\b", heading.words) and heading.unit in (None, "%")
    if is_vague:
        column.heading = heading._replace(unit=heading.unit or _unit_in_title(table))
        if column.heading.unit in (None, "%"):
            _check_title(table, column)
    unit = column.unit_or("%" if np.sum(values > 1) > np.sum((values > 0) & (values <= 1)) else "fraction")
    if unit not in FRACTION_PER:
        raise table.fault(None, f"{heading.text} is in {unit}. {_STATE_UNIT}")
    if unit == "%" and (known := values[values > 0]).size:
        if known.max() <= 1:
            raise table.fault(None, f"{heading.text} is in percent, yet none is above 1. Correct the heading's unit.")
        if is_vague and np.median(known) > 60:
            raise table.fault(None, f"{heading.text} is too high for soil. Is it of field capacity? {_STATE_UNIT}")
        if is_vague and not column.heading.unit and known.max() < 6:
            raise table.fault(None, f"{heading.text} has no unit, and could be inches a foot. {_STATE_UNIT}")
    return (values * FRACTION_PER[unit]).round(8)


def _unit_in_title(table: Table) -> str | None:
    phrases = re.findall(r"(?i)\b\w+(?: of water)?(?: per |/)\w+", table.header.title_text)
    return next((unit for unit in map(unit_named, phrases) if unit in FRACTION_PER), None)


def _check_title(table: Table, column: Column) -> None:
    """A title speaks for a column that says little itself. Rows of a logger's ports and sensors are no title."""
    title = " ".join(" ".join(row) for row in table.header.titles if sum(map(bool, row)) < 3).lower()
    if re.search(rf"\b({_VOLUMETRIC}|by volume)\b", title):
        return
    others = _OTHER_MEASURES
    if column.heading.words == "level" and not re.search("moisture|water content", title):
        others += "|temperatures?|salinity|conductivity|nitrate|water"
    if word := re.search(rf"\b({others})\b", title):
        raise table.fault(None, f"the title says {word[0]}, which is not water content by volume. {_STATE_UNIT}")
