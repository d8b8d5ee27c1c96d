"""The paper's EKF, with one covariance over every unknown of the field, as the oracle for the per-column filter.

Its Jacobian is taken by finite differences of the whole model step, lateral flow included, so it shares neither the
per-column filter's derivatives nor its algebra. Both start from the same estimate and see the same readings.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from estimator.filter.field import FieldFilter, Observation, Weather
from estimator.filter.kriging import Variogram
from estimator.filter.unknowns import Priors
from estimator.model.conditions import Forcing, Physics
from estimator.model.richards import Richards
from estimator.model.transforms import shift_soil, state_at
from estimator.soil import water_content
from harness.references.soils import DAY_S, PAPER_SOIL, at_head, small_grid, spread, varied

NUDGE = 1e-7
COLOURS = 5
READING_SD = 0.01


class DenseFilter:
    """`x` is (columns, unknowns), and `P` covers all of it."""

    def __init__(self, start: FieldFilter):
        self.model, self.grid = start.model, start.grid
        self.unknowns, self.prior_soil = start.unknowns, start.prior_soil
        self.x, self.P = np.vstack([start.vwc, start.parameters]).T, block_diag(*start.covariance)
        # A step reaches only the four neighbours, so columns of one colour can be nudged together.
        ring, sector = np.divmod(np.arange(self.grid.columns), self.grid.sectors)
        assert not self.grid.full_circle or self.grid.sectors % COLOURS == 0
        self._colour = (2 * ring + sector) % COLOURS
        apart = np.abs(sector[:, None] - sector)
        apart = np.minimum(apart, self.grid.sectors - apart) if self.grid.full_circle else apart
        self._reaches = np.abs(ring[:, None] - ring) + apart <= 1

    def predict(self, weather, dt_s):
        (columns, size), after = self.x.shape, self._step(self.x, weather, dt_s)
        A = np.zeros((columns, size, columns, size))
        for colour, unknown in np.ndindex(COLOURS, size):
            nudged = self.x.copy()
            nudged[self._colour == colour, unknown] += NUDGE
            slope = (self._step(nudged, weather, dt_s) - after) / NUDGE
            A[..., unknown] += slope[:, :, None] * (self._reaches & (self._colour == colour))[:, None, :]
        A = A.reshape(self.P.shape)
        Q = np.pad(self.unknowns.model_covariance_per_day * dt_s / DAY_S, (0, self.unknowns.parameters))
        self.x, self.P = after, A @ self.P @ A.T + np.kron(np.eye(columns), Q)

    def correct(self, observations):
        C = np.zeros((len(observations), *self.x.shape))
        for row, each in zip(C, observations, strict=True):
            row[each.column, : self.grid.layers] = each.depth_weights
        C, R = C.reshape(len(C), -1), np.diag([each.variance for each in observations])
        G = self.P @ C.T @ np.linalg.inv(C @ self.P @ C.T + R)
        self.x = self.x + (G @ ([each.vwc for each in observations] - C @ self.x.ravel())).reshape(self.x.shape)
        self.P = self.P - G @ (C @ self.P)

    def _step(self, x, weather, dt_s):
        vwc, parameters = np.split(x.T, [self.grid.layers])
        soil = shift_soil(self.prior_soil, self.unknowns.layer_offsets(parameters))
        applied, use = np.exp(parameters[[self.unknowns.applied, self.unknowns.use]])
        water_m = weather.rain_m + weather.irrigation_m * applied
        forcing = Forcing(water_m, weather.evaporation_m * use, weather.transpiration_m * use, weather.root_depth_m)
        step = self.model.step(state_at(vwc, soil), np.zeros(len(x)), soil, forcing, dt_s)
        assert not step.pond_m.any()
        return np.vstack([step.vwc, parameters]).T


class Differences(NamedTuple):
    """The largest of each in each ring, over every node and step."""

    vwc: np.ndarray
    vwc_sd: np.ndarray
    parameter: np.ndarray  # in its prior standard deviations
    correction: np.ndarray  # how far the readings moved the dense estimate from the model alone, for scale


def centre_cells(rings, sectors, layers):
    """The innermost cells of a 290 m field in 30 × 40. They are its narrowest, so lateral flow matters most there."""
    return small_grid(rings, sectors, layers, radius_m=rings * 290 / 30, span_deg=sectors * 360 / 40)


def compare(grid, rotations, steps_per_rotation, dt_s, lateral=True):
    """Runs both filters on a simulated field, in which every ring is read just before the pipe waters it."""
    rng, weights = np.random.default_rng(0), grid.depth_weights(0, 0.2)
    model, prior = Richards(grid, Physics(lateral=lateral, tolerance=1e-6)), spread(PAPER_SOIL, grid)
    true_soil, (true_state, pond_m) = varied(PAPER_SOIL, grid, rng), at_head(-rng.uniform(1.5, 4, grid.columns), grid)
    movable = np.ones((5, grid.columns), dtype=bool)
    blocks, alone = (
        FieldFilter(
            model, prior, water_content(-2.5, prior), movable, Priors(drift_per_day=0, most_layer_sd=1), Variogram()
        )
        for _ in "ab"
    )
    blocks.set_measured(movable[0])  # so that nothing is kriged
    dense, prior_sd = DenseFilter(blocks), np.sqrt(np.diag(blocks.unknowns.parameter_covariance))
    passing_step = np.arange(grid.columns) % grid.sectors * steps_per_rotation // grid.sectors
    largest = np.zeros((len(Differences._fields), grid.columns))
    for step in range(rotations * steps_per_rotation):
        watered, read = (passing_step == each % steps_per_rotation for each in (step, step + 1))
        weather = Weather(0.0, 0.004 * watered, 0.001 * dt_s / DAY_S, 0.004 * dt_s / DAY_S, 0.6)
        true_state, pond_m, true_vwc, *_ = model.step(true_state, pond_m, true_soil, alone.forcing(weather), dt_s)
        readings = weights @ true_vwc + rng.normal(0, READING_SD, grid.columns)
        observations = [
            Observation(column, weights, readings[column], READING_SD**2) for column in np.flatnonzero(read)
        ]

        alone.forecast(alone.forcing(weather), dt_s)
        blocks.forecast(blocks.forcing(weather), dt_s)
        blocks.propagate(weather, np.zeros(grid.columns), 0.0, dt_s)
        dense.predict(weather, dt_s)
        if observations:
            blocks.correct(observations)
            dense.correct(observations)

        vwc, parameters = np.split(dense.x.T, [grid.layers])
        sd_apart = np.sqrt(np.diag(dense.P)).reshape(dense.x.shape) - np.sqrt(np.einsum("cii->ci", blocks.covariance))
        parameters_apart = (parameters - blocks.parameters) / prior_sd[:, None]
        apart = [vwc - blocks.vwc, sd_apart.T[: grid.layers], parameters_apart, vwc - alone.vwc]
        largest = np.maximum(largest, [np.abs(each).max(axis=0) for each in apart])
    return Differences(*largest.reshape(-1, grid.rings, grid.sectors).max(axis=2))
