"""From the configuration to the estimator's grid and filter."""

import hashlib
import math
from dataclasses import replace

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.crops import max_root_depth_m
from edge_agent.inputs.soil.prior import is_stated, prior_curves, prior_soil, water_limits
from edge_agent.season.field.masks import build_physics, load_masks
from edge_agent.season.field.tuning import Tuning
from estimator.filter.field import FieldFilter
from estimator.grid import Grid, graded_layers
from estimator.model.richards import Richards
from estimator.soil import Array, Soil

LEAST_DEPTH_M = 1.0
BELOW_ROOTS_M = 0.1
_FINGERPRINT_LAYERS_M = (0.1, 0.2, 0.4, 0.6, 1.0, 2.0)


def build_grid(config: Config) -> Grid:
    """Reaches a little below the crop's deepest roots."""
    depth_m = max(math.ceil(round((max_root_depth_m(config) + BELOW_ROOTS_M) * 10, 6)) / 10, LEAST_DEPTH_M)
    return _grid(config, graded_layers(config.grid.layers, depth_m))


def build_filter(config: Config, tuning: Tuning) -> tuple[FieldFilter, Array]:
    """The filter before any reading, and the share of each layer in a radiometer's reading."""
    grid = build_grid(config)
    soil = prior_soil(config, grid)
    masks = load_masks(config, grid, soil, tuning.above_noise_masks)
    model = Richards(grid, build_physics(config))
    priors = replace(tuning.priors if is_stated(config) else tuning.class_priors, horizon_m=horizon_m(config, grid))
    field = FieldFilter(model, soil, start_vwc(config, soil), masks.movable, priors, tuning.variogram)
    return field, masks.depth_weights


def start_vwc(config: Config, soil: Soil) -> Array:
    capacity, wilting = water_limits(config, soil)
    return wilting + config.filter.start_available * (capacity - wilting)


def fingerprint(config: Config) -> dict[str, str]:
    """A digest of each setting that a stored state cannot be read without."""
    pivot, settings = config.pivot, config.grid
    shape = [pivot.radius_m, pivot.start_deg, pivot.span_deg, settings.rings, settings.sectors, settings.layers]
    soil = prior_curves(config, _grid(config, _FINGERPRINT_LAYERS_M))
    return {
        "grid": _digest(np.array(shape)),
        "soil": _digest(np.log(np.array(soil) + 1e-12)) + "-paper" * (config.filter.model == "paper"),
        "depth": _digest(np.array(build_grid(config).layer_bottoms_m)),
    }


def horizon_m(config: Config, grid: Grid) -> float:
    """The first depth, below what a radiometer sees, at which the configured soil changes."""
    soil = prior_curves(config, grid)
    changes = np.diff(np.array(soil), axis=1).any(axis=(0, 2)) & (grid.node_depth_m[1:] > config.filter.sensing_depth_m)
    return min(np.array(grid.layer_bottoms_m[:-1])[changes], default=math.inf)


def _grid(config: Config, layer_bottoms_m: tuple[float, ...]) -> Grid:
    pivot = config.pivot
    return Grid(
        pivot.radius_m, config.grid.rings, config.grid.sectors, layer_bottoms_m, pivot.start_deg, pivot.span_deg
    )


def _digest(values: Array) -> str:
    """Rounded, so that the last digits of another machine's arithmetic do not count as a change."""
    return hashlib.sha256(np.rint(values * 1e3).astype("<i8").tobytes()).hexdigest()[:16]
