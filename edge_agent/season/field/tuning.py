"""Every figure in the estimator that was chosen rather than derived."""

from dataclasses import dataclass
from typing import NamedTuple

from estimator.filter.bias import BiasPriors
from estimator.filter.kriging import Variogram
from estimator.filter.uncertainty import Spread
from estimator.filter.unknowns import Priors


@dataclass(frozen=True)
class Errors:
    """Standard deviations of what is measured and of what the model is told. Water content is in m³/m³."""

    frame: float = 0.02
    cell_pass: float = 0.01  # what all the readings of one pass over a cell share
    fresh_water: float = 0.15  # of the allowance for water that the pipe has just applied, as a share of it
    probe: float = 0.015
    spot: float = 0.01  # between the soil at a probe and the mean of its cell
    outlier_sd: float = 3.0  # a measurement further out than this counts for less and less
    subsoil_probes: float = 2.0  # what the prior of the field's mean subsoil is worth
    rain: float = 0.2  # as a share of a day's
    assumed_rain_mm: float = 4.0  # a day
    irrigation: float = 0.08
    unrecorded_irrigation: float = 0.4
    unrecorded_irrigation_mm: float = 5.0  # a pass, even one that is taken to be dry
    use: float = 0.15  # of a day's evapotranspiration
    assumed_use: float = 0.4


class Tuning(NamedTuple):
    """`benchmarks.accuracy` scores any change to these on simulated fields."""

    priors: Priors = Priors()
    variogram: Variogram = Variogram()
    bias: BiasPriors = BiasPriors()
    spread: Spread = Spread()
    errors: Errors = Errors()
