"""The season's water balance, as a check on the estimate.

An estimate that reads too dry would ask for water for ever, and one that reads too wet would never ask. So two
checkbooks are kept from the weather and the irrigation alone: one as dry as the crop could be, and one as wet. The
advice takes the estimate's depletion where it lies between them, and the nearer of them where it does not.
"""

from collections.abc import Sequence
from typing import NamedTuple

from edge_agent.inputs.season import Day

MOST_USE, LEAST_USE = 1.05, 0.75  # of Kc × ET0
SURE_RAIN_MM = 25.0  # more than this in a day may have run off
SETTLING_DAYS = 10  # for so long, the soil may have started drier than the threshold


class Balance(NamedTuple):
    """The season's totals, and how much drier the estimate is than they allow. That is negative if it is wetter."""

    days: float
    use_mm: float
    rain_mm: float
    irrigation_mm: float
    gap_mm: float


class Entry(NamedTuple):
    """A day, the share of it that belongs to the season so far, and the irrigation that landed in it."""

    day: Day
    share: float
    irrigation_mm: float


def check(entries: Sequence[Entry], depletion_mm: float, threshold_mm: float, available_mm: float) -> Balance:
    days = sum(entry.share for entry in entries)
    driest_mm = threshold_mm + (available_mm - threshold_mm) * max(1 - days / SETTLING_DAYS, 0)
    wettest_mm = total_use_mm = total_rain_mm = total_irrigation_mm = 0.0
    for age_days, (day, share, irrigation_mm) in zip(range(len(entries) - 1, -1, -1), entries, strict=True):
        use_mm, rain_mm = share * day.kc * day.et0_mm, share * day.rain_mm * (day.source == "measured")
        # Without a crop, Kc is that of soil that stays wet, so only the dry checkbook counts it.
        driest_mm = max(driest_mm + MOST_USE * use_mm - min(rain_mm, SURE_RAIN_MM) - irrigation_mm, 0)
        wettest_mm += day.growing * LEAST_USE * use_mm - rain_mm - irrigation_mm
        unknown_rain = day.source != "measured" and age_days > 1  # the last two days' rows may be on their way
        wettest_mm = 0 if unknown_rain else min(max(wettest_mm, 0), threshold_mm)
        total_use_mm += use_mm
        total_rain_mm += rain_mm
        total_irrigation_mm += irrigation_mm
    gap_mm = max(depletion_mm - driest_mm, 0) + min(max(depletion_mm, 0) - wettest_mm, 0)
    return Balance(days, total_use_mm, total_rain_mm, total_irrigation_mm, gap_mm)
