"""Where the pipe has put water, bearing by bearing.

A cell is tens of metres wide, and the pipe takes an hour or more to cross it. The model gives the cell its mean depth
as the pipe goes, but any one spot in it has had all of the water or none, and 20 mm is 0.1 m³/m³ of the top 20 cm.
So recent water is also kept here in narrow strips. Whatever compares a spot with its cell allows for the difference.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edge_agent.geometry import turn_deg
from edge_agent.inputs.irrigation import Wetting
from edge_agent.times import DAY_S, HOUR_S
from edge_agent.window import Window
from estimator.grid import Grid
from estimator.soil import Array

STRIP_DEG = 0.25
SPRAY_WIDTH_M = 10.0
FADE_S = 2.5 * DAY_S  # drainage and roots even out the difference between wet and dry ground
HELD_SHARE = 0.9  # of new water, in the depth that is looked at, until the model has shown how much
_MOST_FRESH_MM = 60.0  # under a standing pipe, the rest sinks deeper or runs off
_HELD_MEMORY_S = 6 * HOUR_S
_HELD_PRIOR_MM = 0.3


class Watering:
    """Arrays by strip run clockwise from the field's start."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        strips = grid.sectors * math.ceil(grid.sector_width_deg / STRIP_DEG)
        self._strip_deg = grid.span_deg / strips
        self.fresh_mm = np.zeros(strips)
        self.response = np.zeros((2, grid.columns))  # recent irrigation in mm, and the rise in a reading that it gave
        self._latest_mm = self._none = np.zeros(strips)

    def state(self) -> dict[str, Array]:
        return {"fresh_mm": self.fresh_mm, "response": self.response}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.fresh_mm, self.response = state["fresh_mm"].copy(), state["response"].copy()

    def apply(self, window: Window, wettings: Sequence[Wetting], landing: float) -> tuple[Array, Array] | None:
        """Waters the ground, of which the share `landing` gets past the spray's losses.

        Returns how much of each sector was crossed, and the mean depth that was set on it. None if there was neither.
        """
        dt_s = window.end_s - window.start_s
        self.fresh_mm = self.fresh_mm * math.exp(-dt_s / FADE_S)
        self.response = self.response * math.exp(-dt_s / _HELD_MEMORY_S)
        self._latest_mm = self._none
        if not wettings:
            return None
        strips, sectors = self.fresh_mm.size, self._grid.sectors
        crossed, depth_mm, latest_mm = np.zeros(sectors), np.zeros(sectors), np.zeros(strips)
        for wetting in wettings:
            for strip, share in self._cover(wetting):
                sector = strip * sectors // strips
                crossed[sector] += share
                depth_mm[sector] += share * wetting.depth_mm
                latest_mm[strip] += share * wetting.depth_mm * landing
        self._latest_mm = np.minimum(latest_mm, _MOST_FRESH_MM - self.fresh_mm)
        self.fresh_mm += self._latest_mm
        return crossed * (sectors / strips), depth_mm * (sectors / strips)

    def note_response(self, water_mm: Array, rise_vwc: Array, watered: NDArray[np.bool_]) -> None:
        """Learns from the model how far a millimetre moves a reading: less where it ponds, or sinks fast."""
        self.response[:, watered] += water_mm[watered], rise_vwc[watered]

    def vwc_per_mm(self, columns: NDArray[np.intp], depth_m: float) -> Array:
        water_mm, rise_vwc = self.response[:, columns]
        whole = 1e-3 / depth_m
        return np.clip((rise_vwc + _HELD_PRIOR_MM * HELD_SHARE * whole) / (water_mm + _HELD_PRIOR_MM), 0, 2 * whole)

    def cell_mm(self, columns: NDArray[np.intp]) -> Array:
        return sector_means(self._grid, self.fresh_mm)[columns % self._grid.sectors]

    def spot_mm(self, bearing_deg: Array, ahead_m: Array) -> Array:
        """The recent water at spots that were `ahead_m` in front of the pipe when seen, at some time in this window."""
        strip = strip_at(self._grid, self.fresh_mm.size, bearing_deg)
        return self.fresh_mm[strip] - self._latest_mm[strip] * np.clip(0.5 + ahead_m / SPRAY_WIDTH_M, 0, 1)

    def _cover(self, wetting: Wetting) -> Iterator[tuple[int, float]]:
        """The strips that it covers, with the share of each: 1, but for those at its ends."""
        first = (wetting.from_deg - self._grid.start_deg) % 360 / self._strip_deg
        last, turn = first + wetting.span_deg / self._strip_deg, 360 / self._strip_deg
        while last > 0:
            for strip in range(max(math.floor(first), 0), min(math.ceil(last), self.fresh_mm.size)):
                yield strip, min(last, strip + 1) - max(first, strip)
            first, last = first - turn, last - turn


def ahead_of_pipe_m(window: Window, time_s: float, radius_m: float, bearing_deg: float) -> float:
    """How far a spot was in front of the pipe at a time in the window."""
    pipe = window.pipe
    if not pipe or not pipe.sweep_deg:
        return 0.0
    pipe_deg = pipe.bearing_deg - pipe.sweep_deg * min((window.end_s - time_s) / pipe.sweep_s, 1.0)
    return math.radians(turn_deg(pipe_deg, bearing_deg)) * radius_m * pipe.direction


def sector_means(grid: Grid, by_strip: Array) -> Array:
    return by_strip.reshape(grid.sectors, -1).sum(axis=1) / (by_strip.size // grid.sectors)


def strip_at(grid: Grid, strips: int, bearing_deg: Array) -> NDArray[np.intp]:
    along = (bearing_deg - grid.start_deg) % 360 / grid.span_deg
    return np.minimum(along * strips, strips - 1).astype(np.intp)
