"""Estimates at points in the past, from the stored snapshots. None comes from readings later than its own time."""

from typing import NamedTuple

import numpy as np

from edge_agent.season.field.points import COLUMNS, estimate_at, is_prior
from edge_agent.store import Store
from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

REACH_S = DAY_S  # how far from its own time a snapshot is used


class Sampled(NamedTuple):
    """`values` is (4, points), in the order of `COLUMNS`, with NaN where there is no estimate."""

    values: Array
    outside: int
    out_of_time: int
    stale: int  # from a snapshot more than an hour away
    incomplete: int  # with no time or no place


def sample(store: Store, time_s: Array, radius_m: Array, bearing_deg: Array) -> Sampled:
    values = np.full((len(COLUMNS), len(time_s)), np.nan)
    age_s = np.full(len(time_s), np.inf)
    complete = np.isfinite(time_s + radius_m + bearing_deg)
    order = np.flatnonzero(complete)[np.argsort(time_s[complete])]
    ordered_s = time_s[order]
    stop = len(order)
    while stop:  # backwards, so that each snapshot is read once
        found = store.snapshots.at(float(ordered_s[stop - 1]))
        start = int(np.searchsorted(ordered_s, found[0])) if found else 0
        if not found:
            found = store.snapshots.at(store.snapshots.first_s() or 0)
            if not found or not is_prior(found[1]):
                break
        points = order[start:stop]
        age_s[points] = np.abs(time_s[points] - found[0])
        values[:, points] = estimate_at(found[1], radius_m[points], bearing_deg[points], age_s[points])
        stop = start
    in_time, inside = age_s <= REACH_S, ~np.isnan(values[0])
    values[:, ~in_time] = np.nan
    counts = in_time & ~inside, complete & ~in_time, in_time & inside & (age_s >= HOUR_S), ~complete
    return Sampled(values, *(int(each.sum()) for each in counts))
