"""Splits a pass into legs, each at one speed and flow, so that GPS noise does not show as a change of depth.

One window's travel is a fifth or more out, but the errors do not add up: each position is a metre or so wrong,
however far the pipe has come. So the travel, drawn against the water pumped, is a few straight lines within a narrow
band, and the Ramer-Douglas-Peucker method finds their corners.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from estimator.soil import Array

BAND_SIGMAS = 6.0
SAME_DEPTH = 0.1  # a leg this near the usual depth is at it: wheel slip alone does as much
STOP_RATIO, STOP_SIGMAS = 2.5, 4.0
STOP_BANDS = 3.0  # a shorter leg has no speed that can be measured


def leg_depths(span_deg: Array, water: Array, noise_deg: float, stops_are_wet: NDArray[np.bool_]) -> Array:
    """The water per degree in each stretch of a pass. On a steady pass, all are exactly equal.

    Where nothing says that the water ran on through a stop, the stop gets the depth of the ground beside it.
    """
    band_deg = BAND_SIGMAS * noise_deg
    around = np.sort(sliding_window_view(np.pad(water / span_deg, 3, "reflect"), 7))[:, 3]
    # A stretch that is far slower than those around it, or slower by more than noise, holds a stop.
    holds_stop = water > around * np.minimum(STOP_RATIO * span_deg, span_deg + STOP_SIGMAS * noise_deg)
    water = np.where(holds_stop & ~stops_are_wet & (around > 0), around * span_deg, water)
    travel_deg, pumped = np.append(0, span_deg.cumsum()), np.append(0, water.cumsum())
    corners = _corners(pumped, travel_deg, band_deg)
    leg_deg, leg_water = np.diff(travel_deg[corners]), np.diff(pumped[corners])
    depths = leg_water / leg_deg
    ranked = depths.argsort()
    usual = depths[ranked[np.searchsorted(leg_deg[ranked].cumsum(), travel_deg[-1] / 2)]]
    depths[np.abs(leg_water / usual - leg_deg) <= SAME_DEPTH * leg_deg + 2 * band_deg] = usual

    is_sure = (leg_deg >= STOP_BANDS * band_deg) & (np.diff(corners) > 1)  # between rare fixes, a stop may hide
    is_sure |= np.logical_and.reduceat(stops_are_wet, corners[:-1])
    if not is_sure.any():
        return np.full(span_deg.size, usual)
    middle_deg = travel_deg[corners[:-1]] + leg_deg / 2
    outside_deg = np.abs(middle_deg[:, None] - middle_deg[is_sure]) - leg_deg[is_sure] / 2
    return np.repeat(depths[is_sure][outside_deg.argmin(axis=1)], np.diff(corners))


def _corners(pumped: Array, travel_deg: Array, band_deg: float) -> list[int]:
    corners, legs = [0], [(0, pumped.size - 1)]
    while legs:
        first, last = legs.pop()
        ends, leg = [first, last], slice(first, last + 1)
        astray_deg = np.abs(travel_deg[leg] - np.interp(pumped[leg], pumped[ends], travel_deg[ends]))
        if astray_deg.max() > band_deg:
            corner = first + int(astray_deg.argmax())
            legs += [(corner, last), (first, corner)]
        else:
            corners.append(last)
    return corners
