"""Each sector's depletion over the coming days, if the pivot applies nothing.

The root zone is a bucket, as in FAO-56: the crop's use empties it, rain fills it, and what overflows is lost.
A "path" is an array of shape (sectors, `DAYS`).
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import pairwise
from statistics import fmean
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from edge_agent.inputs.season import Inputs
from edge_agent.season.advice.result import FORECAST_DAYS
from edge_agent.times import DAY_S
from estimator.soil import Array

HORIZON_DAYS = 12  # longer than the forecast, because a pass that starts within the week ends after it
SURPLUS_DAYS = 2  # for so long the crop can live on water above field capacity; the rest of it drains
STEP_DAYS = 1 / 8
DAYS = np.arange(0, HORIZON_DAYS + STEP_DAYS, STEP_DAYS)

# By the weather's source: the relative error of the crop's use, the share of rain counted on, and rain's error.
_WEATHER_ERRORS = {"measured": (0.12, 1.0, 0.15), "forecast": (0.2, 0.6, 0.5), "assumed": (0.3, 0.0, 0.0)}


@dataclass(frozen=True)
class Demand:
    """What the weather takes from the root zone, summed from now to each of `DAYS`, and whether a crop stands then."""

    net_mm: Array
    sd_mm: Array
    growing: NDArray[np.bool_]
    daily_use_mm: float
    depletion_fraction: float

    @classmethod
    def ahead(cls, inputs: Inputs, now_s: float, zone: ZoneInfo) -> Self:
        today = datetime.fromtimestamp(now_s, zone).date()
        days = [inputs.day(today + timedelta(ahead)) for ahead in range(HORIZON_DAYS + 1)]
        use_error, rain_share, rain_error = np.array([_WEATHER_ERRORS[day.source] for day in days]).T
        use_mm, rain_mm = np.array([(day.kc * day.et0_mm, day.rain_mm) for day in days]).T
        midnights_s = datetime.combine(today, time(), zone).timestamp() + DAY_S * np.arange(len(days) + 1)
        since_midnight = DAYS + min((now_s - midnights_s[0]) / DAY_S, 0.999)  # one day a year has 25 hours

        def summed(daily: Array) -> Array:
            total = np.interp(since_midnight, np.arange(len(days) + 1), np.append(0, daily.cumsum()))
            return total - total[0]

        # A wrong crop curve is wrong every day, so its errors add up; each shower's error is its own.
        variance = summed(use_error * use_mm) ** 2 + summed((rain_error * rain_mm) ** 2)
        grows = np.array([inputs.atmosphere(*day_s).transpiration_mm > 0 for day_s in pairwise(midnights_s.tolist())])
        # FAO-56's table holds at 5 mm a day. A thirstier crop feels the drying sooner.
        week_mm = fmean(use_mm[grows][:FORECAST_DAYS].tolist() or [0])
        fraction = min(max(days[0].depletion_fraction + 0.04 * (5 - week_mm), 0.1), 0.8)
        growing = grows[since_midnight.astype(int)]
        return cls(summed(use_mm - rain_share * rain_mm), np.sqrt(variance), growing, week_mm, fraction)

    def depletion_mm(self, now_mm: Array) -> Array:
        """A path, which is negative above field capacity. A sector that the rain has filled starts again from full."""
        surplus_mm = np.clip(-now_mm[:, None], 0, SURPLUS_DAYS * self.daily_use_mm)
        return self.net_mm + np.maximum(now_mm[:, None], -np.minimum.accumulate(self.net_mm)) - surplus_mm

    def reserve_mm(self, capacity_mm_per_day: float) -> Array:
        """How far behind a pivot would fall that ran without a stop from each of `DAYS`."""
        behind_mm = self.net_mm - capacity_mm_per_day * DAYS
        return np.maximum.accumulate(behind_mm[::-1])[::-1] - behind_mm


def days_until(excess_mm: Array, counted: NDArray[np.bool_]) -> Array:
    """When each sector's path first reaches zero, at a time that is counted. Infinity if it never does."""
    reached = (excess_mm >= 0) & counted
    after, sectors = reached.argmax(axis=1), np.arange(len(reached))
    over_mm, under_mm = excess_mm[sectors, after], excess_mm[sectors, np.maximum(after - 1, 0)]
    steps_back = np.where(under_mm < 0, over_mm / np.maximum(over_mm - under_mm, 1e-9), 0)
    return np.where(reached[sectors, after], DAYS[after] - STEP_DAYS * steps_back, np.inf)


def from_day(days: Array) -> NDArray[np.bool_]:
    """The part of a path from the step in which each sector's day falls."""
    return np.minimum(days, HORIZON_DAYS)[:, None] < DAYS + STEP_DAYS


def on_day(path: Array, days: Array) -> Array:
    """Each sector's path on its own day."""
    step, part = np.divmod(np.minimum(days / STEP_DAYS, len(DAYS) - 1.001), 1)
    before, after = np.take_along_axis(path, step.astype(int)[:, None] + [0, 1], axis=1).T
    return before + part * (after - before)
