"""The day's heat in the radiometers' readings: a small Kalman filter, fed by their surprises.

Brightness temperature is emissivity times temperature, so warm soil reads as dry. That swing is common to all the
radiometers and repeats by the clock, whereas the soil's pattern repeats by the place. It is taken as one wave a day
about the calibration line. Whatever a run's surprises have in common is put down to a passing *level* instead, so a
pivot that always runs at dawn does not mistake dry soil for a cold hour.
"""

from dataclasses import dataclass

import numpy as np

from estimator.filter import ekf
from estimator.filter.field import DAY_S, Arrays
from estimator.soil import Array

_WARMEST_S = 14 * 3600  # by the sun


@dataclass(frozen=True)
class SwingPriors:
    """Standard deviations, in m³/m³."""

    in_phase_sd: float = 0.02
    out_of_phase_sd: float = 0.01
    sd_per_root_day: float = 0.001  # clouds and the canopy change the swing
    level_sd: float = 0.04
    level_sd_per_root_day: float = 0.01


class Swing:
    """The mean is the wave's two parts, and the level."""

    def __init__(self, longitude_deg: float, priors: SwingPriors) -> None:
        self._priors, self._warmest_s = priors, _WARMEST_S - longitude_deg / 360 * DAY_S
        self.mean = np.zeros(3)
        self.covariance = np.diag(np.square([priors.in_phase_sd, priors.out_of_phase_sd, priors.level_sd]))

    def at(self, time_s: Array) -> Array:
        """How much too wet the readings are at each time."""
        angle = self._angle(time_s)
        return self.mean[0] * np.cos(angle) + self.mean[1] * np.sin(angle)

    def correct(self, time_s: float, surprise: float, variance: float) -> None:
        """`surprise` is of a reading from which the swing has been taken."""
        angle = self._angle(np.array(time_s))
        C = np.array([np.cos(angle), np.sin(angle), 1.0])
        change, self.covariance = ekf.update(self.covariance, C, surprise - self.mean[2], variance)
        self.mean = self.mean + change

    def drift(self, days: float) -> None:
        wave, level = self._priors.sd_per_root_day, self._priors.level_sd_per_root_day
        self.covariance = self.covariance + np.diag([wave**2, wave**2, level**2]) * days

    def start_run(self) -> None:
        self.mean[2] = self.covariance[2, :] = self.covariance[:, 2] = 0.0
        self.covariance[2, 2] = self._priors.level_sd**2

    def state(self) -> Arrays:
        return {"swing": self.mean, "swing_covariance": self.covariance}

    def restore(self, state: Arrays) -> None:
        self.mean, self.covariance = state["swing"].copy(), state["swing_covariance"].copy()

    def _angle(self, time_s: Array) -> Array:
        return (time_s - self._warmest_s) % DAY_S * (2 * np.pi / DAY_S)
