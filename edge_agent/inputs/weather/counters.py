"""Turns running totals of rain or ET into the amount in each row's own interval.

A heading says that a column is a counter, and how often it starts again. Under a plain heading, rain is a counter if it
behaves as one: it stays level in dry spells, and falls only when it starts again. Rain in intervals does neither.
"""

import re

import numpy as np
from numpy.typing import NDArray

from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

DAILY = r"daily|today|(?<!of )(?<!per )day|(since )?midnight|so far|diari[ao]|24 ?(h|hr|hrs|hours?)"
HOURLY = r"hourly|(last|past|this|one) hour|1 ?(h|hr|hour)|60 ?min\w*"
LONGER = (r"year\w*|annual|ytd|season\w*|cum|[ck]umul\w*|running|counter|to date|since", r"month\w*|mtd", r"week\w*")
EVENT = "event|storm"
VAGUE = r"acc|acc?um\w*"  # which some makers say of an interval's amount

_DRIZZLE_MM = 1.0  # up to this, intervals often hold the same few tips of the bucket, so a repeat says less
_NOISE_MM = 0.6  # of a weighing gauge
_DOWNPOUR_MM = 25.0


def counter_period_s(words: str, wall_s: Array, mm: Array, step_s: float, by_behaviour: bool) -> float | None:
    """How often the counter starts again: infinity if not by the clock, and None for what is no counter.

    The rows are in time order, and all have values.
    """

    def says(pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", words) is not None

    if says(HOURLY):
        return HOUR_S if step_s < 0.9 * HOUR_S else None
    if says(DAILY):
        return DAY_S if step_s < DAY_S else None
    if not (by_behaviour or says("|".join((*LONGER, EVENT, VAGUE)))):
        return None
    before, after = mm[:-1], mm[1:]
    falls = after < before - np.where(before > _DOWNPOUR_MM, _NOISE_MM, 1e-6)
    is_level = (before > 0) & ~falls & (after <= before + 1e-6)
    levels, rises = (
        np.sum(is_level * np.where(before > _DRIZZLE_MM, 1, 0.1)),
        np.sum((before > 0) & (after > before + 1e-6)),
    )
    period_s = np.inf
    for clock_s in (DAY_S, HOUR_S):
        on_the_mark = _resets(wall_s, clock_s, [0, 1])
        is_regular = on_the_mark[falls].all() and falls.sum() >= max(
            np.sum(is_level & on_the_mark), 1 + (clock_s < DAY_S)
        )
        period_s = clock_s if is_regular and step_s <= clock_s / 4 and period_s == np.inf else period_s
    if says("|".join((*LONGER, EVENT))):
        return period_s if period_s == DAY_S else np.inf
    if says(VAGUE):
        falls_as_rain_does = period_s == np.inf and falls.sum() > is_level.sum()
        return None if falls_as_rain_does else period_s
    if len(mm) >= 4 and mm.min() > _DOWNPOUR_MM and not falls.any():
        return np.inf
    if levels < 2 or levels < rises / 2 or not (after > before).any():
        return None
    if not falls.any() or period_s < np.inf:
        return period_s if rises or levels >= 3 else None
    from_level = np.append(False, is_level[:-1])[falls].all() and (after < before / 2)[falls].all()
    return np.inf if from_level and rises and levels >= 4 * falls.sum() else None


def differences_mm(wall_s: Array, mm: Array, period_s: float) -> Array:
    """NaN where the amount cannot be known, as for a season's first row."""
    if period_s == np.inf:
        return _since_highest_mm(mm)
    falls = np.diff(mm) < -1e-6
    # The row stamped 00:00 is the old day's last with some makers, and the new day's first with others.
    marks_s = [1, 0, *np.unique(wall_s[1:][falls] % period_s)[:300]]
    mark_s = max(marks_s, key=lambda mark_s: np.sum(_resets(wall_s, period_s, [mark_s]) & falls))
    resets = _resets(wall_s, period_s, [mark_s])
    if np.count_nonzero(falls & ~resets) >= (np.count_nonzero(falls & resets) or 1):
        return _from_rolling_mm(wall_s, mm, period_s)
    if not falls.any():  # nothing proves the hour at which it starts again
        resets &= np.diff(mm) > 0
    starts_again = resets | (falls & (mm[1:] < mm[:-1] / 2))
    first_mm = mm[0] if mark_s <= 1 else np.nan
    return np.append(first_mm, np.where(starts_again, mm[1:], np.maximum(np.diff(mm), 0)))


def _resets(wall_s: Array, period_s: float, marks_s: list[float]) -> NDArray[np.bool_]:
    """For each step between rows, whether the clock passes any of these marks."""
    return np.any([np.diff((wall_s - mark_s) // period_s) > 0 for mark_s in marks_s], axis=0)


def _since_highest_mm(mm: Array) -> Array:
    """A gauge that wavers, or reads zero for one row, adds nothing until it passes its highest again."""
    values = mm.tolist()
    amounts_mm, highest = np.full(len(values), np.nan), values[0]
    for at, value in enumerate(values[1:], 1):
        is_dropout = (
            highest > _DOWNPOUR_MM and value == 0 and 0 <= values[min(at + 1, len(values) - 1)] - highest < _DOWNPOUR_MM
        )
        if value < highest - min(highest / 2, 5 * _NOISE_MM) and not is_dropout:
            # It has started again. A weighing gauge is emptied to a level that is no rain.
            amounts_mm[at], highest = value if value < min(_DOWNPOUR_MM, highest / 2) else np.nan, value
        else:
            amounts_mm[at], highest = max(value - highest, 0), max(value, highest)
    return amounts_mm


def _from_rolling_mm(wall_s: Array, mm: Array, period_s: float) -> Array:
    """Each row holds the last hour's or the last 24 hours' rain."""
    earlier = np.searchsorted(wall_s, wall_s - period_s + 30) - 1
    total_mm = np.zeros(len(mm) + 1)  # the last is the total before the first row
    for at, value in enumerate(mm.tolist()):
        total_mm[at] = value + total_mm[earlier[at]]
        if not value:  # a dry period settles any doubt that uneven steps have left
            total_mm[at] = total_mm[at - 1]
    return np.diff(np.maximum.accumulate(total_mm[:-1]), prepend=0)
