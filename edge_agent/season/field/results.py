"""What the field model reports. Arrays have one value for each column."""

from typing import NamedTuple

from estimator.soil import Array


class Step(NamedTuple):
    """One window, in field means.

    Soil and pond together gain: rain + irrigation − ET − drainage − runoff + correction. Those with defaults come
    from the model's step, and are for all the time since its last. Between steps, ET is only the crop's,
    at the last step's rate, since the soil's falls too fast to be foreseen.
    """

    rain_mm: float
    irrigation_mm: float  # the depth that was set, on the ground that was crossed
    et_mm: float  # with the spray that never landed
    assumed_weather: bool
    samples_used: int
    samples_out_of_range: int
    probes_used: int
    transpiration_mm: float = 0.0  # the part of ET that went through the crop
    drainage_mm: float = 0.0
    runoff_mm: float = 0.0
    correction_mm: float = 0.0  # all that the filter added or took, and any reset
    reset_columns: int = 0
    by_column_mm: tuple[Array, Array, Array, Array] | None = None  # irrigation, ET, drainage and runoff


class Moisture(NamedTuple):
    """`sd` is for a point in the column's cell, and `field_sd` for the mean of the whole field."""

    vwc: Array
    sd: Array
    field_sd: float


class RootZone(NamedTuple):
    water_mm: Array
    field_capacity_mm: Array
    wilting_point_mm: Array
    depletion_sd_mm: float = 0.0  # of the field's mean


class Prediction(NamedTuple):
    """One value for each sample, with NaN in `predicted` where the filter would have no use for it."""

    measured: Array
    predicted: Array


class Offsets(NamedTuple):
    """What probes have added to each radiometer's `b`, in the order of the configuration."""

    vwc: Array
    sd: Array
