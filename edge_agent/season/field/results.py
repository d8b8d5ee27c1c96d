"""What the field model reports. Arrays have one value for each column."""

from typing import NamedTuple

from estimator.soil import Array


class Step(NamedTuple):
    """One window, in field means.

    Soil and pond together gain: rain + irrigation − ET − drainage − runoff + correction.
    """

    rain_mm: float
    irrigation_mm: float  # the depth that was set, on the ground that was crossed
    et_mm: float  # with the spray that never landed
    drainage_mm: float
    runoff_mm: float
    correction_mm: float  # all that the filter added or took, and any reset
    assumed_weather: bool
    samples_used: int
    samples_out_of_range: int
    probes_used: int
    reset_columns: int


class Moisture(NamedTuple):
    """`sd` is for a point in the column's cell, and `field_sd` for the mean of the whole field."""

    vwc: Array
    sd: Array
    field_sd: float


class RootZone(NamedTuple):
    water_mm: Array
    field_capacity_mm: Array
    wilting_point_mm: Array


class Prediction(NamedTuple):
    """One value for each sample, with NaN in `predicted` where the filter would have no use for it."""

    measured: Array
    predicted: Array


class Offsets(NamedTuple):
    """What probes have added to each radiometer's `b`, in the order of the configuration."""

    vwc: Array
    sd: Array
