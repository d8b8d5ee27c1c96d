"""Tells a buried logger's readings from those taken by hand, and thins them to what the filter can use.

The first reading of each sensor in every six hours is kept. That choice needs no later reading, so a file that grows
changes nothing that the filter has already used.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from edge_agent.inputs.rows import ProbeRow
from edge_agent.tables.formats import Line
from edge_agent.tables.table import Table
from edge_agent.tables.timestamps import TIME_ROLES
from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

STEP_S = 6 * HOUR_S
KEPT_S = 240 * DAY_S  # a season, counted back from the latest reading
SERIES_READINGS = 4
SERIES_GAP_S = 25 * HOUR_S
_ROWS_TAKEN_WHOLE = 5000
_MINUTES = re.compile(r"(?<=\d):\d\d(:\d\d(\.\d+)?)?")

Mask = NDArray[np.bool_]


def thin(time_s: Array, places: Array, is_fixed: Mask) -> tuple[Mask, Mask]:
    """Which readings to keep, and which are a logger's. `places` has a row of position and depths for each.

    A sensor counts as a logger's from the start of its first series: four readings over six hours or more, with no
    gap of over a day.
    """
    sensor = np.unique(places.round(6), axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((time_s, sensor))
    keep, is_fixed = np.ones(len(order), bool), is_fixed.copy()
    for rows in np.split(order, np.flatnonzero(np.diff(sensor[order])) + 1):
        if len(rows) >= SERIES_READINGS:
            times_s = np.unique(time_s[rows])
            runs = np.split(times_s, np.flatnonzero(np.diff(times_s) > SERIES_GAP_S) + 1)
            starts_s = (run[0] for run in runs if len(run) >= SERIES_READINGS and run[-1] - run[0] >= STEP_S)
            is_fixed[rows] |= time_s[rows] >= next(starts_s, np.inf)
        if (logged := rows[is_fixed[rows]]).size:
            _, first, step = np.unique(time_s[logged] // STEP_S, return_index=True, return_inverse=True)
            keep[logged] = time_s[logged] == time_s[logged][first][step]
    return keep, is_fixed


def thinned(rows: Sequence[ProbeRow]) -> list[ProbeRow]:
    if not rows:
        return []
    time_s = np.array([row.time.timestamp() for row in rows])
    places = np.fromiter(((row.lat, row.lon, row.depth_top_cm, row.depth_bottom_cm) for row in rows), (float, 4))
    keep, is_fixed = thin(time_s, places, np.array([row.fixed for row in rows]))
    return [
        row if row.fixed == fixed else row.model_copy(update={"fixed": True})
        for row, kept, fixed in zip(rows, keep, is_fixed, strict=True)
        if kept
    ]


def hourly_sieve(table: Table, rows: Iterator[Line]) -> Iterator[Line]:
    """Of a long file only each sensor's first row in an hour is held, which spares both memory and parsing."""
    candidates = table.header.candidates
    when, where = (
        [at for role in roles for _, at in candidates.get(role, ())]
        for roles in (
            [role.name for role in TIME_ROLES if role.name != "minute"],
            ("lat", "lon", "top", "bottom", "depth", "site"),
        )
    )
    hours: dict[tuple[str, ...], str] = {}
    last_stamp = hour = ""
    for count, (line, cells) in enumerate(rows):
        if count >= _ROWS_TAKEN_WHOLE:
            if (stamp := " ".join([cells[at] for at in when])) != last_stamp:
                is_unix = len(stamp) == 10 and stamp.isdigit() and stamp[0] == "1" and int(stamp) % 60 == 0
                last_stamp, hour = stamp, str(int(stamp) // HOUR_S) if is_unix else _MINUTES.sub("", stamp, 1)
            if hours.get(sensor := tuple([cells[at] for at in where])) == hour:
                continue
            hours[sensor] = hour
        yield line, cells
