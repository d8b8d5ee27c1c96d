"""The maps that the page's script draws, thinned to a budget of bytes."""

from typing import Any

import numpy as np

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import SOIL_LAYERS, WATER_LAYERS, FieldMap
from edge_agent.farm.page.overview import Overview
from edge_agent.link.layers import encode_layer
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil
from edge_agent.link.payloads.summary import Summary
from estimator.soil import Array

LAYER_OVERHEAD_BYTES = 70
CLIPPED_PERCENT = 0.5  # at each end of a colour scale, so that a few odd cells do not flatten it


def map_data(archive: Archive, overview: Overview, latest: FieldMap, from_s: float, budget: int) -> dict[str, Any]:
    """Empty if there is nothing to draw. Maps of other ground, from before a change of grid, are left out."""
    pivot, grid = overview.pivot, latest.grid
    frame_bytes = len(WATER_LAYERS) * (grid.columns * 4 // 3 + LAYER_OVERHEAD_BYTES)
    times_s = thinned(archive.times(pivot, Map, min(from_s, latest.time_s)), budget // frame_bytes)
    summaries = archive.at(pivot, Summary, times_s)

    def on_this_grid(time_s: float, body: Map | Soil, names: tuple[str, ...]) -> dict[str, Array]:
        field_map = FieldMap.read(time_s, body)
        return field_map.layers(names) if field_map and field_map.grid == grid else {}

    water = {
        time_s: layers
        for time_s, body in archive.at(pivot, Map, times_s).items()
        if (layers := on_this_grid(time_s, body, WATER_LAYERS))
    }
    if not water:
        return {}
    frames = [_frame(overview, time_s, layers, summaries.get(time_s)) for time_s, layers in water.items()]
    if pipe := _pipe(overview.summary):  # the newest map can be hours old, and the pipe has moved on since
        frames[-1]["pipe"] = pipe
    soil = archive.latest(pivot, Soil)
    soil_layers = on_this_grid(*soil, SOIL_LAYERS) if soil else {}
    return {
        "field": {key: getattr(grid, key) for key in ("radius_m", "rings", "sectors", "start_deg", "span_deg")},
        "frames": frames,
        "soil": _frame(overview, soil.time_s, soil_layers, overview.summary) if soil and soil_layers else None,
        "ranges": _ranges([*water.values(), soil_layers]),
    }


def thinned(times_s: list[float], most: int) -> list[float]:
    """Half of those kept are the very newest. The rest are spread evenly back to the first."""
    if len(times_s) <= most:
        return times_s
    newest = max(most // 2, 1)
    earlier = np.linspace(0, len(times_s) - newest, max(most - newest, 0), endpoint=False).astype(int)
    return [times_s[index] for index in earlier] + times_s[-newest:]


def _frame(overview: Overview, time_s: float, layers: dict[str, Array], summary: Summary | None) -> dict[str, Any]:
    return {
        "time_s": time_s,
        "label": overview.clock.moment(time_s),
        "pipe": _pipe(summary),
        "layers": {name: encode_layer(values, log=name.endswith("ks_m_per_day")) for name, values in layers.items()},
    }


def _pipe(summary: Summary | None) -> dict[str, Any] | None:
    return dict(summary.pipe) if summary and summary.pipe and summary.pipe.bearing_deg is not None else None


def _ranges(maps: list[dict[str, Array]]) -> dict[str, list[float]]:
    """One colour scale for each layer, so that a colour means the same all along the slider."""
    ranges = {}
    for name in WATER_LAYERS + SOIL_LAYERS:
        known = [values for layers in maps if name in layers and len(values := layers[name][~np.isnan(layers[name])])]
        if known:
            ends = [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]
            (low, high), (new_low, new_high) = np.percentile(np.hstack(known), ends), np.percentile(known[-1], ends)
            ranges[name] = [float(min(low, new_low)), float(max(high, new_high))]
    return ranges
