"""Snapshots of the field, and the estimate that one gives at any point.

Every hour's has the two reported depths. Every third hour's has each layer too, with one correlation between the
layers' errors for the whole field, and so answers for any depths.

A point's value is interpolated between the centres of the cells around it. Water that the pipe has lately applied
has a sharp edge, so that is taken out first, and put back for the point's own bearing.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_agent.errors import InputError
from edge_agent.season.field.results import Moisture
from edge_agent.season.field.watering import HELD_SHARE, SPRAY_WIDTH_M, sector_means, strip_at
from edge_agent.times import DAY_S, HOUR_S
from estimator.filter.field import Arrays
from estimator.filter.uncertainty import Uncertainty
from estimator.grid import Grid
from estimator.soil import Array

Depths = tuple[int, int]  # top and bottom, in cm

SNAPSHOT_VERSION = 1
HOURLY_DEPTHS: tuple[Depths, ...] = ((0, 20), (0, 60))
LAYERS_EVERY_S = 3 * HOUR_S
RIM_M = 1.0  # a point this little outside the field is on its edge
_VWC_STEP, _MM_STEP, _LAYER_SD_STEP = 2e-5, 0.01, 6e-4
_AGEING_MM_PER_ROOT_DAY = 8.0
_WETTED_CM = 20  # where fresh water lies
_ACROSS_SPRAY = np.linspace(-0.5, 0.5, 5)[:, None]


def column_names(depths: Sequence[Depths]) -> tuple[str, ...]:
    return tuple(f"{name}_{top}_{bottom}" for top, bottom in depths for name in ("vwc", "sd"))


COLUMNS = column_names(HOURLY_DEPTHS)


def make_snapshot(grid: Grid, moisture: Sequence[Moisture], fresh_mm: Array, prior: bool) -> Arrays:
    shape = grid.radius_m, grid.rings, grid.sectors, grid.start_deg, grid.span_deg
    return {
        "header": np.array([SNAPSHOT_VERSION, prior, *shape]),
        "moisture": _counts(np.array([(each.vwc, each.sd) for each in moisture]) / _VWC_STEP),
        "fresh_mm": _counts(fresh_mm / _MM_STEP),
    }


def layer_snapshot(grid: Grid, vwc: Array, uncertainty: Uncertainty) -> Arrays:
    sd = np.sqrt([uncertainty.at_points(layer) for layer in np.eye(grid.layers)])
    return {
        "layer_depths": np.vstack([grid.layer_bottoms_m, uncertainty.correlation()]),
        "layer_vwc": _counts(vwc / _VWC_STEP),
        "layer_sd": np.rint(np.minimum(sd / _LAYER_SD_STEP, 255)).astype(np.uint8),
    }


def is_prior(snapshot: Arrays) -> bool:
    """Whether it is from before the season's first window."""
    return bool(snapshot["header"][1])


def reach_cm(snapshot: Arrays) -> int:
    """How deep its layers go, or 0 if it has none."""
    return round(100 * snapshot["layer_depths"][0, -1]) if "layer_depths" in snapshot else 0


def estimate_at(
    snapshot: Arrays,
    radius_m: Array,
    bearing_deg: Array,
    age_s: Array | float = 0.0,
    depths: Sequence[Depths] = HOURLY_DEPTHS,
) -> Array:
    """The values of `column_names(depths)` at each point, (columns, points), or NaN outside the field."""
    version, _, field_m, rings, sectors, start_deg, span_deg = snapshot["header"].tolist()
    if version != SNAPSHOT_VERSION:
        raise InputError("the stored estimates were written by another release; run `pivot-agent rebuild`")
    grid = Grid(field_m, int(rings), int(sectors), (), start_deg, span_deg)
    fresh_mm = snapshot["fresh_mm"] * _MM_STEP
    deg_per_m = np.degrees(1 / np.maximum(radius_m, SPRAY_WIDTH_M))
    along_deg = (bearing_deg - start_deg - span_deg / 2 + 180) % 360 - 180 + span_deg / 2
    inside = (radius_m <= field_m + RIM_M) & (np.abs(along_deg - span_deg / 2) <= span_deg / 2 + RIM_M * deg_per_m)

    around_deg = along_deg + _ACROSS_SPRAY * SPRAY_WIDTH_M * deg_per_m
    if not grid.full_circle:
        around_deg = np.clip(around_deg, 1e-6, span_deg - 1e-6)
    around_mm = fresh_mm[strip_at(grid, fresh_mm.size, start_deg + around_deg)]
    columns, shares = _corners(grid, radius_m, along_deg)
    excess_mm = around_mm.mean(axis=0) - (sector_means(grid, fresh_mm)[columns % grid.sectors] * shares).sum(axis=0)

    doubt_mm = np.hypot(around_mm.std(axis=0), _AGEING_MM_PER_ROOT_DAY * np.sqrt(age_s / DAY_S))
    estimates = []
    for top_cm, bottom_cm in depths:
        vwc, sd = (_by_column(snapshot, top_cm, bottom_cm)[:, columns] * shares).sum(axis=1)
        wetted = max(min(bottom_cm, _WETTED_CM) - top_cm, 0) / _WETTED_CM
        per_mm = HELD_SHARE * wetted / (10 * (bottom_cm - top_cm))
        estimates += [np.maximum(vwc + excess_mm * per_mm, 0.0), np.hypot(sd, doubt_mm * per_mm)]
    return np.where(inside, estimates, np.nan)


def _by_column(snapshot: Arrays, top_cm: int, bottom_cm: int) -> Array:
    """The mean between two depths and its standard deviation: (2, columns)."""
    if (top_cm, bottom_cm) in HOURLY_DEPTHS:
        return snapshot["moisture"][HOURLY_DEPTHS.index((top_cm, bottom_cm))] * _VWC_STEP
    if bottom_cm > reach_cm(snapshot):  # an earlier crop's grid was shallower
        return np.full_like(snapshot["moisture"][0], np.nan, dtype=float)
    bottoms_m, *correlation = snapshot["layer_depths"]
    weights = Grid(1.0, 1, 1, tuple(bottoms_m)).depth_weights(top_cm / 100, bottom_cm / 100)
    parts = weights[:, None] * snapshot["layer_sd"] * _LAYER_SD_STEP
    return np.array([weights @ snapshot["layer_vwc"] * _VWC_STEP, np.sqrt((parts * (correlation @ parts)).sum(axis=0))])


def _corners(grid: Grid, radius_m: Array, along_deg: Array) -> tuple[NDArray[np.intp], Array]:
    """The four columns whose centres surround each point, and the share of each: both (4, points)."""
    ring, outward = np.divmod(radius_m / grid.ring_width_m - 0.5, 1)
    sector, onward = np.divmod(along_deg / grid.sector_width_deg - 0.5, 1)
    rings = np.clip([ring, ring, ring + 1, ring + 1], 0, grid.rings - 1)
    sectors = np.array([sector, sector + 1] * 2)
    sectors = sectors % grid.sectors if grid.full_circle else np.clip(sectors, 0, grid.sectors - 1)
    shares = [(1 - outward) * (1 - onward), (1 - outward) * onward, outward * (1 - onward), outward * onward]
    return (rings * grid.sectors + sectors).astype(np.intp), np.array(shares)


def _counts(values: Array) -> NDArray[np.uint16]:
    return np.rint(np.clip(values, 0, 65535)).astype(np.uint16)
