"""Counts what would make a grower stop trusting the advice. `summaries` are pairs of a time and its advice."""

import numpy as np

from edge_agent.times import DAY_S, HOUR_S, from_iso

_NEVER_S = 1e12


def flickers(summaries):
    """Windows from which `water_by` moved by more than a day and turned back within six hours. Null is far off."""
    times_s = np.array([time_s for time_s, _ in summaries])
    dates_s = np.array([from_iso(advice["water_by"]) if advice["water_by"] else _NEVER_S for _, advice in summaries])
    count = 0
    for first, end in enumerate(np.searchsorted(times_s, times_s + 6 * HOUR_S, side="right")):
        away_s = np.abs(dates_s[first:end] - dates_s[first])
        farthest_s = np.maximum.accumulate(away_s)
        count += bool(((farthest_s > DAY_S) & (away_s < farthest_s - 6 * HOUR_S)).any())
    return count


def says_now(summaries):
    return [advice for time_s, advice in summaries if advice["water_by"] and from_iso(advice["water_by"]) <= time_s]


def needless_nows(summaries):
    return sum(advice["stress_at"] is None for advice in says_now(summaries))
