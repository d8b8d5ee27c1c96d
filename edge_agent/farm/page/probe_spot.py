"""Where one probe profile would help most.

A profile tells of the ground around it as well as of its own spot. So the best spot is the one whose reading would
take the most variance out of the whole field's root-zone water: a doubtful place with much doubtful ground near it.
An unusually wet or dry patch says little of the rest, and is marked down.
"""

from typing import NamedTuple

import numpy as np

from edge_agent.farm.archive.maps import FieldMap
from edge_agent.farm.page.crops import crop_sectors

CORRELATION_M = 60.0  # how far a soil stays alike
PROBE_SD = 0.02  # m³/m³
RADIUS_SHARES = (0.3, 0.85)  # the first span and the end gun water unevenly
MAX_CELLS = 1200
LAYERS = ("vwc_root", "sd_root")


class Spot(NamedTuple):
    radius_m: float
    bearing_deg: float


def best_spot(field: FieldMap) -> Spot:
    """Ground that is left dry, or whose crop is harvested, counts for nothing."""
    grid = field.grid
    cells = np.random.default_rng(0).permutation(grid.columns)[:MAX_CELLS]  # every nth would make stripes
    layers = field.layers(LAYERS)
    vwc, sd = (np.nan_to_num(layers.get(name, np.ones(grid.columns)))[cells].clip(1e-3, 1) for name in LAYERS)
    east_m, north_m = (values[cells] for values in grid.centre_east_north_m)
    radius_m, bearing_deg = grid.centre_radius_m[cells], grid.centre_bearing_deg[cells]
    cropped = np.ones(len(cells), bool)
    for arc, sectors in crop_sectors(field):
        if arc.growing is False:
            cropped &= ~sectors[cells % grid.sectors]

    squared_correlation = np.exp(-2 * np.hypot(east_m[:, None] - east_m, north_m[:, None] - north_m) / CORRELATION_M)
    gain = sd**2 / (sd**2 + PROBE_SD**2) * (squared_correlation @ (cropped * grid.area_m2[cells] * sd**2))
    usual_vwc = np.average(vwc, weights=cropped * grid.area_m2[cells] + 1e-9)
    gain /= 1 + ((vwc - usual_vwc) / max(vwc.std(), PROBE_SD)) ** 2
    usable = cropped & (radius_m >= RADIUS_SHARES[0] * grid.radius_m) & (radius_m <= RADIUS_SHARES[1] * grid.radius_m)
    best = np.argmax(gain * usable if usable.any() else gain)
    return Spot(float(radius_m[best]), float(bearing_deg[best]))
