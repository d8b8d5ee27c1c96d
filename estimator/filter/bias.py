"""How far the radiometers read from their calibration line: a small Kalman filter, fed by probes.

A radiometer's offset from the line's `b` is the sum of three parts. The *level* is common to all and drifts with the
canopy. The *run's* part is common too, and is drawn afresh for every run. The rest is the instrument's own.
"""

from dataclasses import dataclass

import numpy as np

from estimator.filter import ekf
from estimator.filter.field import Arrays
from estimator.soil import Array

_LEVEL, _RUN, _OWN = 0, 1, 2


@dataclass(frozen=True)
class BiasPriors:
    """Standard deviations, in m³/m³."""

    level_sd: float = 0.02
    level_sd_per_root_day: float = 0.003
    run_sd: float = 0.013
    own_sd: float = 0.008
    own_sd_per_root_day: float = 0.0005
    outlier_sd: float = 2.5


class Bias:
    """`offsets` are added to readings. A `mix` is the share of each radiometer in whatever is being compared."""

    def __init__(self, radiometers: int, priors: BiasPriors) -> None:
        self._priors = priors
        own = [priors.own_sd] * radiometers
        self.mean = np.zeros(_OWN + radiometers)
        self.covariance = np.diag(np.square([priors.level_sd, priors.run_sd, *own]))
        self._drift_per_day = np.diag(
            np.square([priors.level_sd_per_root_day, 0.0, *[priors.own_sd_per_root_day] * radiometers])
        )

    @property
    def offsets(self) -> Array:
        return self.mean[_LEVEL] + self.mean[_RUN] + self.mean[_OWN:]

    @property
    def variances(self) -> Array:
        """Of each of the offsets."""
        P = self.covariance
        return P[:_OWN, :_OWN].sum() + 2 * P[:_OWN, _OWN:].sum(axis=0) + P.diagonal()[_OWN:]

    @property
    def level_variance(self) -> float:
        """The doubt that more readings never average away."""
        C = _row(np.full(self.mean.size - _OWN, 1 / (self.mean.size - _OWN)))
        C[_RUN] = 0.0
        return float(C @ self.covariance @ C)

    def state(self) -> Arrays:
        return {"radiometer_bias": self.mean, "radiometer_bias_covariance": self.covariance}

    def restore(self, state: Arrays) -> None:
        self.mean = state["radiometer_bias"].copy()
        self.covariance = state["radiometer_bias_covariance"].copy()

    def variance(self, mix: Array) -> float:
        C = _row(mix)
        return float(C @ self.covariance @ C)

    def drift(self, days: float) -> None:
        self.covariance = self.covariance + self._drift_per_day * days

    def start_run(self) -> None:
        self.mean[_RUN] = self.covariance[_RUN, :] = self.covariance[:, _RUN] = 0.0
        self.covariance[_RUN, _RUN] = self._priors.run_sd**2

    def correct(self, mix: Array, shortfall: float, variance: float) -> float:
        """Learns that corrected readings fall short of a probe. Returns the part of that which the offsets took."""
        variance += float(ekf.outlier_variance(shortfall, variance + self.variance(mix), self._priors.outlier_sd))
        C = _row(mix)
        change, self.covariance = ekf.update(self.covariance, C, shortfall, variance)
        self.mean = self.mean + change
        return float(C @ change)


def _row(mix: Array) -> Array:
    return np.concatenate([[1.0, 1.0], mix])
