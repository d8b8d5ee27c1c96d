"""Each sector's depletion over the coming days, if the pivot applies nothing.

The root zone is a bucket, as in FAO-56: the crop's use empties it, rain fills it, and what overflows is lost.
Its uncertainty is the estimate's own, plus errors in use and rain that grow with the days.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Self
from zoneinfo import ZoneInfo

import numpy as np

from edge_agent.times import DAY_S
from estimator.soil import Array

if TYPE_CHECKING:
    from edge_agent.inputs.season import Inputs

# Longer than the week that is reported, because a pass that starts within the week ends after it.
HORIZON_DAYS = 12
DAYS = np.linspace(0, HORIZON_DAYS, HORIZON_DAYS * 8 + 1)

# By the weather's source: the relative error of the crop's use, the share of rain counted on, and rain's error.
_TRUST = {"measured": (0.12, 1.0, 0.15), "forecast": (0.2, 0.6, 0.5), "assumed": (0.3, 0.0, 0.0)}


@dataclass(frozen=True)
class Demand:
    """What the weather takes from the root zone, summed from now to each of `DAYS`."""

    net_mm: Array
    sd_mm: Array
    depletion_fraction: float

    @classmethod
    def ahead(cls, inputs: "Inputs", now_s: float, zone: ZoneInfo) -> Self:
        today = datetime.fromtimestamp(now_s, zone).date()
        days = [inputs.day(today + timedelta(ahead)) for ahead in range(HORIZON_DAYS + 1)]
        use_error, rain_share, rain_error = np.array([_TRUST[day.source] for day in days]).T
        use_mm = np.array([day.kc * day.et0_mm for day in days])
        rain_mm = np.array([day.rain_mm for day in days])
        today_gone = (now_s - datetime.combine(today, time(), zone).timestamp()) / DAY_S

        def summed(daily: Array) -> Array:
            total = np.interp(DAYS + today_gone, np.arange(len(days) + 1), np.append(0, daily.cumsum()))
            return total - total[0]

        # A wrong crop curve is wrong every day, so its errors add up; each shower's error is its own.
        variance = summed(use_error * use_mm) ** 2 + summed((rain_error * rain_mm) ** 2)
        return cls(summed(use_mm - rain_share * rain_mm), np.sqrt(variance), days[0].depletion_fraction)

    def depletion_mm(self, now_mm: Array) -> Array:
        """Shape (sectors, `DAYS`). A sector that the rain has filled starts again from full."""
        return self.net_mm + np.maximum(now_mm[:, None], -np.minimum.accumulate(self.net_mm))


def days_until(path_mm: Array, level_mm: Array) -> Array:
    """When each sector's path first reaches its level: 0 if it has already, and infinity if it never does."""
    excess_mm = np.maximum(path_mm - level_mm[:, None], -1e9)  # an infinite level must not make NaN
    after = (excess_mm >= 0).argmax(axis=1)
    before = np.maximum(after - 1, 0)
    sectors = np.arange(len(after))
    over_mm, under_mm = excess_mm[sectors, after], excess_mm[sectors, before]
    days = DAYS[after] - (DAYS[after] - DAYS[before]) * over_mm / np.maximum(over_mm - under_mm, 1e-9)
    return np.where(over_mm >= 0, days, np.inf)


def least_between(path_mm: Array, from_days: Array, span_days: float) -> Array:
    """The least of each sector's path over the span that starts at its own day."""
    first = np.minimum(np.rint(from_days / DAYS[1]).astype(int), len(DAYS) - 1)
    steps = np.minimum(first[:, None] + np.arange(round(span_days / DAYS[1]) + 1), len(DAYS) - 1)
    return np.take_along_axis(path_mm, steps, axis=1).min(axis=1)
