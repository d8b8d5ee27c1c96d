"""What the filter estimates in each column, and how little it knows of that at the start.

    layers   one head for each layer
    soil     offsets of the five hydraulic parameters from the prior soil, as logarithms, which fade with depth
    subsoil  one more offset of n, below the topsoil
    holding  how much more the subsoil holds at field capacity than its prior, at three depths
    applied  log of the ratio of the water that reaches the column to the depth that was set
    use      log of the ratio of the column's evapotranspiration to the crop curve's
    misfit   what the topsoil holds beyond the model's water, for reasons that pass within days
    sensors  the offset of each buried sensor, in the columns that have any

`holding` is what lets a probe profile last: water that the soil could not hold would drain away again. `misfit` takes
the surprises that say nothing of the subsoil, as when roots draw more from the top than the model's do. Without it, the
filter takes the same water out of the root zone at every pass. Both are left out while their priors are zero.

The error of a head is measured by the water content that it stands for. A reading is linear in that, and a wetting
front carries it along unchanged, whereas the error in metres shrinks a hundredfold and vanishes at saturation.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator.grid import Grid
from estimator.model.transforms import PARAMETERS, to_state, water_content_slopes
from estimator.soil import FIELD_CAPACITY_HEAD_M, Array, Soil, saturation

SEEN_M = 0.2  # about as deep as a radiometer tells anything
HOLDING_DEPTHS_M = (0.3, 0.65, 1.2)
_N, _THETA_S = PARAMETERS.index("n"), PARAMETERS.index("theta_s")
_LEAST_HELD = 0.12  # m³/m³ that a factor on θs is taken to act on, so that a sand's stays modest


@dataclass(frozen=True)
class Priors:
    """Standard deviations and scales. Those of the soil are in the order Ks, θs, θr, α, n."""

    soil_sd: tuple[float, ...] = (0.6, 0.07, 0.25, 0.35, 0.18)
    texture_sd: tuple[float, ...] = (0.55, -0.03, -0.1, 0.25, 0.15)  # a coarser soil changes all five together
    subsoil_sd: float = 0.15
    follow_reach_m: float = 0.6  # how far below the sensed soil its parameters still say something
    horizon_m: float = math.inf  # where another soil is known to start, of which they say nothing
    topsoil_m: float = 0.3
    applied_sd: float = 0.12
    use_sd: float = 0.12
    start_sd: float = 1.0  # of the first heads, in the model's state
    start_reach_m: float = 1.5  # the depth over which their errors are alike
    drift_per_day: float = 2e-3  # the share of a parameter's prior variance that comes back
    model_sd_per_root_day: float = 0.003  # m³/m³ that the model's physics gets wrong
    model_reach_m: float = 0.3
    exchange_sd_per_root_day: float = 0.012  # m³/m³ of the topsoil that it puts in the subsoil instead, or the reverse
    most_layer_sd: float = 0.055  # m³/m³: at a wetting front, a linear model would pass what any soil can hold
    limit_sd: float = 4.0  # no parameter goes further from its prior
    follow_share: float = 1.0  # of the sensed soil's offsets, just below it
    field_follow_share: float = 1.0  # of that again, for what the whole field's topsoil has in common
    holding_sd: float = 0.0  # m³/m³ at the middle depth; it grows with the root of the depth
    holding_reach_m: float = 0.6
    misfit_sd: float = 0.0  # m³/m³
    misfit_days: float = 10.0


class Unknowns:
    """The layout of a column's vector of unknowns. Those after the layers are the `parameters`."""

    def __init__(self, grid: Grid, prior_soil: Soil, priors: Priors) -> None:
        self.priors = priors
        self.layers = grid.layers
        prior_soil = Soil(*(np.broadcast_to(member, (grid.layers, grid.columns)) for member in prior_soil))
        self.topsoil = grid.node_depth_m <= SEEN_M
        below = np.clip((np.array(grid.layer_bottoms_m) - priors.topsoil_m) / grid.thickness_m, 0, 1)
        following = priors.follow_share * np.exp(-(((grid.node_depth_m - SEEN_M) / priors.follow_reach_m) ** 2))
        following = np.where(self.topsoil, 1.0, following) * (grid.node_depth_m <= priors.horizon_m)
        knots_m = np.array(HOLDING_DEPTHS_M if priors.holding_sd else ())
        held = (prior_soil.theta_s * saturation(FIELD_CAPACITY_HEAD_M, prior_soil)).mean(axis=1)
        per_vwc = ~self.topsoil / np.maximum(held, _LEAST_HELD)
        holding = [(_THETA_S, per_vwc * np.interp(grid.node_depth_m, knots_m, one)) for one in np.eye(knots_m.size)]
        self.shapes = [*((index, following) for index in range(len(PARAMETERS))), (_N, below), *holding]
        self.offsets = len(self.shapes)
        self.applied, self.use = self.offsets, self.offsets + 1
        self.misfit = self.offsets + 2 if priors.misfit_sd else None
        self._holding = slice(self.offsets - len(holding), self.offsets)

        own_sd = [*priors.soil_sd, priors.subsoil_sd, *[0.0] * len(holding), priors.applied_sd, priors.use_sd]
        own_sd += [priors.misfit_sd] if self.misfit else []
        texture_sd = np.pad(priors.texture_sd, (0, len(own_sd) - len(PARAMETERS)))
        self.parameter_covariance = np.diag(np.square(own_sd)) + np.outer(texture_sd, texture_sd)
        alike = np.exp(-np.abs(knots_m[:, None] - knots_m) / priors.holding_reach_m)
        holding_sd = priors.holding_sd * np.sqrt(knots_m / HOLDING_DEPTHS_M[1])
        self.parameter_covariance[self._holding, self._holding] = np.outer(holding_sd, holding_sd) * alike
        self.limits = priors.limit_sd * np.sqrt(np.diag(self.parameter_covariance))
        self.parameters = len(own_sd)
        self.size = self.layers + self.parameters
        # The estimate of each layer is this times the unknowns.
        self.to_estimate = np.eye(self.layers, self.size)
        if self.misfit:
            self.to_estimate[:, -1] = self.topsoil
        # Those of which the top of the soil tells little.
        self.unseen = np.pad(~self.topsoil, (0, self.parameters))
        self.unseen[self.layers :][[*range(len(PARAMETERS), self.offsets), self.use]] = True

        # Takes back from the subsoil, in water and in holding, what it should not follow of a field-wide correction.
        by_offsets = water_content_slopes(np.full((grid.layers, 1), to_state(FIELD_CAPACITY_HEAD_M)), prior_soil)[2]
        holds = np.array([by_offsets[index].mean(axis=1) * shape * ~self.topsoil for index, shape in self.shapes]).T
        self.not_followed = np.diag(np.pad(~self.topsoil, (0, self.parameters)).astype(float))
        as_holding = np.linalg.pinv(holds[:, self._holding], rcond=0.02) @ holds
        self.not_followed[self.layers :, self.layers :][self._holding, : self.offsets] = as_holding
        self.not_followed *= 1 - priors.field_follow_share

        apart_m = np.abs(grid.node_depth_m[:, None] - grid.node_depth_m)
        self._start_correlation = np.exp(-apart_m / priors.start_reach_m)
        self.model_correlation = np.exp(-apart_m / priors.model_reach_m)
        self.model_covariance_per_day = priors.model_sd_per_root_day**2 * self.model_correlation
        moved_m = grid.depth_weights(0, SEEN_M) - grid.depth_weights(min(SEEN_M, grid.node_depth_m[-1]), 3 * SEEN_M)
        exchange = priors.exchange_sd_per_root_day * SEEN_M * moved_m / grid.thickness_m
        self.model_covariance_per_day += np.outer(exchange, exchange)

    def layer_offsets(self, parameters: Array) -> Array:
        """What the parameters (parameters, columns) add to the prior soil: (5, layers, columns)."""
        offsets = np.zeros((len(PARAMETERS), self.layers, parameters.shape[1]))
        for (index, shape), values in zip(self.shapes, parameters, strict=False):
            offsets[index] += shape[:, None] * values
        return offsets

    def movable(self, soil_movable: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which unknowns a reading may move, given that for the five soil parameters, in one column or in each."""
        movable = np.ones((self.size, *soil_movable.shape[1:]), dtype=bool)
        parameters = movable[self.layers :]
        parameters[: self.use + 1] = soil_movable.any(axis=0)
        parameters[: len(PARAMETERS) + 1] = *soil_movable, soil_movable[_N]
        return movable

    def drift_covariance_per_day(self, soil_movable: NDArray[np.bool_]) -> Array:
        """Of the parameters in each column: (columns, parameters, parameters). One that cannot move has none."""
        moves = self.movable(soil_movable)[self.layers :].T
        return self.priors.drift_per_day * self.parameter_covariance * (moves[:, :, None] & moves[:, None, :])

    def start_covariance(self, state: Array, soil: Soil, parameter_covariance: Array) -> Array:
        """Each column's covariance when nothing has been seen of its water: (columns, size, size)."""
        _, by_state, by_offsets = water_content_slopes(state, soil)
        by_parameters = np.zeros((state.shape[1], self.size, self.parameters))
        by_parameters[:, self.layers :] = np.eye(self.parameters)
        for place, (index, shape) in enumerate(self.shapes):
            by_parameters[:, : self.layers, place] = by_offsets[index].T * shape
        P = by_parameters @ parameter_covariance @ by_parameters.mT
        sd = self.priors.start_sd * by_state.T
        P[:, : self.layers, : self.layers] += sd[:, :, None] * sd[:, None, :] * self._start_correlation
        return (P + P.mT) / 2
