"""Turns running totals of rain or ET into the amount in each row's own interval.

A heading says that a column is a counter, and how often it starts again. Under a plain heading, rain is a counter if it
behaves as one: it stays level in dry spells, and falls only when it starts again. Rain in intervals does neither.
"""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

_ROLLING_DAY = r"24 ?(h|hr|hrs|hours?)"
DAILY = rf"daily|today|(?<!of )(?<!per )day|midnight|since \d+ ?am|so far|diari[ao]|tages\w+|{_ROLLING_DAY}"
HOURLY = r"hourly|(last|past|this|one) hour|1 ?(h|hr|hour)|60 ?min\w*"
SEASONAL = r"year\w*|annual|ytd|season\w*|cum|[ck]umul\w*|running|counter|to date|since(?! last| prev)"
MONTHLY, WEEKLY, EVENT = r"month\w*|mtd", r"week\w*", "event|storm"
VAGUE = r"acc|acc?um\w*"  # which some makers say of an interval's amount
LONGER = (SEASONAL, MONTHLY, WEEKLY, VAGUE, EVENT)  # than a day; the more dependable first

_DRIZZLE_MM = 1.0  # up to this, intervals often hold the same few tips of the bucket, so a repeat says less
_NOISE_MM = 0.6  # of a weighing gauge
_WET_DAY_MM = 10.0
_DOWNPOUR_MM = 25.0
_SKEW_S = 1.5 * HOUR_S  # between the file's clock and the counter's, as after a change to summer time

Steps = NDArray[np.bool_]  # for each step from one row to the next


class Series:
    """A column's values in time order. `midnight_s` is the pivot's midnight on the clock of `wall_s`."""

    def __init__(self, words: str, wall_s: Array, mm: Array, step_s: float, midnight_s: float) -> None:
        self._words, self._wall_s, self._mm, self._step_s = words, wall_s, mm, step_s
        # The row stamped 00:00 is the old day's last with some makers, and the new day's first with others.
        self._midnights_s = [midnight_s + 1, midnight_s, 1, 0]
        before, after = mm[:-1], mm[1:]
        self._falls = after < before - np.where(before > _DOWNPOUR_MM, _NOISE_MM, 1e-6)
        self._rises = after > before + 1e-6
        self._stays = (before > 0) & ~self._falls & ~self._rises

    def says(self, *patterns: str) -> bool:
        return re.search(rf"\b({'|'.join(patterns)})\b", self._words) is not None

    def amounts_mm(self, is_total: bool | None) -> Array | None:
        """None if it is no counter; with `is_total` None, its behaviour decides. NaN where an amount is unknown."""
        for pattern, period_s in ((HOURLY, HOUR_S), (DAILY, DAY_S)):
            if self.says(pattern) and self._step_s < 0.9 * period_s:
                return self._by_the_clock(period_s)
            if self.says(pattern) and not is_total:
                return None
        if not (is_total or self._is_named() or (is_total is None and self._behaves_as_a_counter())):
            return None
        return self._by_the_clock(self._period_s) if self._period_s else self._since_highest()

    def _is_named(self) -> bool:
        if self.says(VAGUE) and not self.says(SEASONAL):
            return bool(self._period_s or self._falls.sum() <= self._stays.sum())
        is_often = len(self._mm) > 1 and np.median(np.diff(self._wall_s)) < 6 * DAY_S
        by_event = self.says(EVENT) and self._step_s < DAY_S  # or else each row may be an event
        return self.says(SEASONAL) or by_event or bool(self.says(MONTHLY, WEEKLY) and is_often)

    def _behaves_as_a_counter(self) -> bool:
        mm, falls = self._mm, self._falls
        repeats = np.sum(self._stays * np.where(mm[1:] > _DRIZZLE_MM, 1, 0.1))
        climbs = np.sum(self._rises & (mm[:-1] > 0))
        is_high = mm.min() > (_WET_DAY_MM if repeats and climbs else _DOWNPOUR_MM)
        if not falls.any() and ((len(mm) >= 4 and is_high) or climbs >= 7):
            return True
        if repeats < max(2, climbs / 2) or not self._rises.any():
            return False
        if self._period_s or not falls.any():
            return bool(climbs or repeats >= 3)
        from_level = np.append(False, self._stays[:-1]) & (mm[1:] < mm[:-1] / 2)
        return bool(from_level[falls].all() and climbs and repeats >= 4 * falls.sum())

    @cached_property
    def _period_s(self) -> float | None:
        """A day or an hour, if it falls at those marks and at no other time."""
        for period_s, least_falls in ((DAY_S, 1), (HOUR_S, 2)):
            for marks_s in (self._midnights_s[:2], self._midnights_s[2:]) if self._step_s <= period_s / 4 else ():
                on_the_mark = self._passes(period_s, marks_s[0]) | self._passes(period_s, marks_s[1])
                is_regular = self._falls.sum() >= max(np.count_nonzero(self._stays & on_the_mark), least_falls)
                if is_regular and on_the_mark[self._falls].all():
                    return period_s
        return None

    def _passes(self, period_s: float, mark_s: float) -> Steps:
        return np.diff((self._wall_s - mark_s) // period_s) > 0

    def _by_the_clock(self, period_s: float) -> Array:
        """A counter may start again and yet not fall, so the mark at which it does is found from where it falls."""
        mm, falls, end_s = self._mm, self._falls, self._wall_s[1:]
        marks_s = [*self._midnights_s, *np.unique(end_s[falls] % period_s)[:300]]
        mark_s = max(marks_s, key=lambda mark_s: np.count_nonzero(self._passes(period_s, mark_s) & falls))
        on_the_mark = self._passes(period_s, mark_s)
        may_roll = self.says(HOURLY, _ROLLING_DAY)
        if may_roll and np.count_nonzero(falls & ~on_the_mark) >= (np.count_nonzero(falls & on_the_mark) or 1):
            return self._from_rolling(period_s)
        skew_s = min(_SKEW_S, period_s / 4)
        falls_nearby = np.searchsorted(end_s[falls], end_s - skew_s) < np.searchsorted(end_s[falls], end_s + skew_s)
        could_refill = self._rises | (falls.any() & (np.diff(self._wall_s) >= min(_SKEW_S, period_s)))
        starts_again = falls | (on_the_mark & could_refill & ~falls_nearby)
        first_mm = mm[0] if mark_s in self._midnights_s else np.nan
        return np.append(first_mm, np.where(starts_again, mm[1:], np.maximum(np.diff(mm), 0)))

    def _from_rolling(self, period_s: float) -> Array:
        """Each row holds the last hour's or the last 24 hours' rain."""
        earlier = np.searchsorted(self._wall_s, self._wall_s - period_s + 30) - 1
        total_mm = np.zeros(len(self._mm) + 1)  # the last is the total before the first row
        for at, value in enumerate(self._mm.tolist()):
            # A dry period settles any doubt that uneven steps have left.
            total_mm[at] = value + total_mm[earlier[at]] if value else total_mm[at - 1]
        return np.diff(np.maximum.accumulate(total_mm[:-1]), prepend=0)

    def _since_highest(self) -> Array:
        """A gauge that wavers, or reads zero for one row, adds nothing until it passes its highest again."""
        values, from_zero = self._mm.tolist(), self.says(MONTHLY, WEEKLY, EVENT)
        amounts_mm, highest = np.full(len(values), np.nan), values[0]
        for at, (value, following) in enumerate(zip(values[1:], [*values[2:], 0], strict=False), 1):
            is_dropout = value == 0 and _DOWNPOUR_MM < highest <= following < highest + _DOWNPOUR_MM
            if value < highest - min(highest / 2, 5 * _NOISE_MM) and not is_dropout:
                # It has started again. A weighing gauge is emptied to a level that is no rain.
                amounts_mm[at] = value if from_zero or value < min(_DOWNPOUR_MM, highest / 2) else np.nan
                highest = value
            else:
                amounts_mm[at], highest = max(value - highest, 0), max(value, highest)
        return amounts_mm
