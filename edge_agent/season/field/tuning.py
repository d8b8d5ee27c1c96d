"""Every figure in the estimator that was chosen rather than derived."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from estimator.filter.bias import BiasPriors
from estimator.filter.kriging import Variogram
from estimator.filter.swing import SwingPriors
from estimator.filter.uncertainty import Spread
from estimator.filter.unknowns import Priors


@dataclass(frozen=True)
class Errors:
    """Standard deviations of what is measured and of what the model is told. Water content is in m³/m³."""

    frame: float = 0.02
    cell_pass: float = 0.02  # what all the readings of one pass over a cell share
    fresh_water: float = 0.15  # of the allowance for water that the pipe has just applied, as a share of it
    probe: float = 0.015
    spot: float = 0.01  # between the soil at a probe and the mean of its cell
    outlier_sd: float = 3.0  # a measurement further out than this counts for less and less
    common_share: float = 0.6  # of the variance of a spot's error, that the whole field shares
    sensor: float = 0.12  # a buried sensor's offset: often 0.05, but shared by a logger's others, and with its spot's
    at_sensor: float = 0.005  # what the model gets wrong of a day's change there
    sensor_noise: float = 0.006
    sensor_drift: float = 0.002  # in a day
    sensor_repeat_days: float = 1.0  # its readings within this time are worth one
    rain: float = 0.2  # as a share of a day's
    assumed_rain_mm: float = 4.0  # a day
    irrigation: float = 0.08
    unrecorded_irrigation: float = 0.4
    unrecorded_irrigation_mm: float = 5.0  # a pass, even one that is taken to be dry
    use: float = 0.1  # of a day's evapotranspiration
    assumed_use: float = 0.4


class Tuning(NamedTuple):
    """`benchmarks.accuracy` scores any change to these on simulated fields."""

    priors: Priors = Priors(
        subsoil_sd=0.02,
        follow_share=0.6,
        field_follow_share=0.55,
        applied_sd=0.05,
        use_sd=0.04,
        start_sd=0.5,
        holding_sd=0.03,
        misfit_sd=0.02,
        model_sd_per_root_day=0.001,
        exchange_sd_per_root_day=0.003,
        most_layer_sd=0.07,
    )
    # A soil that is known only by its texture may hold much more or less than its class, and does so at every depth.
    class_priors: Priors = replace(
        priors,
        soil_sd=(0.4, 0.07, 0.25, 0.3, 0.14),
        texture_sd=(0.1, 0.12, 0.3, 0.0, 0.0),
        follow_share=0.85,
        follow_reach_m=2.0,
        misfit_sd=0.012,
        holding_sd=0.05,
        start_sd=1.2,
    )
    above_noise_masks: bool = False  # in place of the paper's, which take no account of noise
    variogram: Variogram = Variogram(length_m=55.0, nugget=0.08)
    bias: BiasPriors = BiasPriors()
    swing: SwingPriors = SwingPriors()
    spread: Spread = Spread()
    errors: Errors = Errors()
