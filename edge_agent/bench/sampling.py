"""Estimates at points in the past, from the stored snapshots. None comes from readings later than its own time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_agent.season.field.points import HOURLY_DEPTHS, LAYERS_EVERY_S, Depths, estimate_at, is_prior, reach_cm
from edge_agent.store import Store
from edge_agent.times import DAY_S, HOUR_S
from estimator.filter.field import Arrays
from estimator.soil import Array

REACH_S = DAY_S  # how far from its own time a snapshot is used
_POINTS_AT_ONCE = 20_000  # bounds the memory


class Sampled(NamedTuple):
    """`values` is (columns, points), in the order of `column_names`, with NaN where there is no estimate."""

    values: Array
    outside: int
    out_of_time: int
    stale: int  # from a snapshot more than an hour away
    incomplete: int  # with no time or no place
    without_layers: int  # from a snapshot that cannot answer for every depth


def sample(
    store: Store, time_s: Array, radius_m: Array, bearing_deg: Array, more_depths: Sequence[Depths] = ()
) -> Sampled:
    """The estimates over the hourly depths, and then over `more_depths`."""
    complete = np.isfinite(time_s + radius_m + bearing_deg)
    order = np.flatnonzero(complete)[np.argsort(time_s[complete])]
    values = np.full((2 * len(HOURLY_DEPTHS) + 2 * len(more_depths), len(time_s)), np.nan)
    hourly, layered = np.split(values, [2 * len(HOURLY_DEPTHS)])

    def fill(out: Array, depths: Sequence[Depths]) -> Array:
        age_s, ordered_s, stop = np.full(len(time_s), np.inf), time_s[order], len(order)
        while stop:  # backwards, so that each snapshot is read once
            found = _snapshot_at(store, float(ordered_s[stop - 1]), with_layers=out is layered)
            start = int(np.searchsorted(ordered_s, found[0])) if found else 0
            if not found:
                found = store.snapshots.at(store.snapshots.first_s() or 0)
                if not found or not is_prior(found[1]):
                    break
            for first in range(start, stop, _POINTS_AT_ONCE):
                points = order[first : min(first + _POINTS_AT_ONCE, stop)]
                age_s[points] = np.abs(time_s[points] - found[0])
                if out is hourly or reach_cm(found[1]):
                    out[:, points] = estimate_at(found[1], radius_m[points], bearing_deg[points], age_s[points], depths)
            stop = start
        return age_s

    age_s = fill(hourly, HOURLY_DEPTHS)
    if more_depths:
        layered[:, fill(layered, more_depths) > REACH_S + LAYERS_EVERY_S] = np.nan
    in_time, inside = age_s <= REACH_S, ~np.isnan(values[0])
    values[:, ~in_time] = np.nan
    answered = in_time & inside
    counts = in_time & ~inside, complete & ~in_time, answered & (age_s >= HOUR_S), ~complete
    return Sampled(values, *(int(each.sum()) for each in (*counts, answered & np.isnan(layered).any(axis=0))))


def _snapshot_at(store: Store, time_s: float, with_layers: bool) -> tuple[int, Arrays] | None:
    """Layers are in a season's first snapshot and in every third hour's, unless release 0.1.0 stored those."""
    found = store.snapshots.at(time_s)
    while with_layers and found and not reach_cm(found[1]) and found[0] % LAYERS_EVERY_S:
        if not (earlier := store.snapshots.at(found[0] - 1)):
            break
        found = earlier
    return found
