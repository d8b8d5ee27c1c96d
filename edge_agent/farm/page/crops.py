"""Which ground each crop has, in a field of several."""

import numpy as np
from numpy.typing import NDArray

from edge_agent.farm.archive.maps import FieldMap
from edge_agent.link.payloads.advice import ArcAdvice
from edge_agent.link.payloads.map import Map
from estimator.grid import Grid

MAX_ARCS = 36

Sectors = NDArray[np.bool_]


def crop_sectors(field: FieldMap) -> list[tuple[ArcAdvice, Sectors]]:
    """A sector goes to the arc that holds its middle. The crop with no bearings has the rest."""
    arcs = field.body.arcs[:MAX_ARCS] if isinstance(field.body, Map) else []
    middles_deg = field.grid.centre_bearing_deg[: field.grid.sectors]
    own = {
        index: (middles_deg - arc.from_deg) % 360 < ((arc.to_deg - arc.from_deg) % 360 or 360)
        for index, arc in enumerate(arcs)
        if arc.from_deg is not None and arc.to_deg is not None
    }
    rest = ~np.any([np.zeros(len(middles_deg), bool), *own.values()], axis=0)
    return [(arc, own.get(index, rest)) for index, arc in enumerate(arcs)]


def widest_arc_deg(grid: Grid, sectors: Sectors) -> tuple[float, float]:
    """The bearings of the longest unbroken run of these sectors."""
    marks = np.tile(sectors, 2 if grid.full_circle and not sectors.all() else 1)  # a run may cross the grid's start
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
    from_deg, to_deg = (grid.start_deg + max(edges, key=np.ptp) * grid.sector_width_deg).round(6) % 360
    return float(from_deg), float(to_deg or 360)
