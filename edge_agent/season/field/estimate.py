"""What the filter says of the field after one step. Each answer is worked out once, however often it is asked for."""

import math
from collections.abc import Callable

import numpy as np

from edge_agent.season.field.results import Moisture, RootZone
from estimator.filter.field import FieldFilter
from estimator.filter.uncertainty import Uncertainty
from estimator.soil import Array

_DEPLETION_SHARE = 0.5  # of the water's standard deviation: the rest is in the soil's limits too, and cancels


class Estimate:
    """`pending_mm` is each column's net water since the step, which lies in the topsoil, as far as that has room."""

    def __init__(self, field: FieldFilter, uncertainty: Uncertainty, limits: Callable[[], tuple[Array, Array]]) -> None:
        self._grid, self._limits, self._theta_s = field.grid, limits, field.soil.theta_s
        self.vwc, self.uncertainty = field.estimate, uncertainty
        topsoil = field.unknowns.topsoil
        self._vwc_per_mm = topsoil / max(1000 * float(self._grid.thickness_m @ topsoil), 1.0)
        self._between: dict[tuple[float, float], tuple[Moisture, float, Array]] = {}

    def moisture(self, top_m: float, bottom_m: Array | float, pending_mm: Array) -> Moisture:
        if isinstance(bottom_m, np.ndarray):  # each crop's own
            depths_m, which = np.unique(bottom_m, return_inverse=True)
            by_depth = [self.moisture(top_m, depth_m, pending_mm) for depth_m in depths_m.tolist()]
            vwcs, sds, field_sds = map(np.array, zip(*by_depth, strict=True))
            own = np.arange(which.size)
            return Moisture(vwcs[which, own], sds[which, own], self._grid.field_mean(field_sds[which]))
        if (top_m, bottom_m) not in self._between:
            weights = self._grid.depth_weights(top_m, bottom_m)
            sd, field_sd = np.sqrt(self.uncertainty.at_points(weights)), math.sqrt(self.uncertainty.of_mean(weights))
            self._between[top_m, bottom_m] = (
                Moisture(weights @ self.vwc, sd, field_sd),
                float(weights @ self._vwc_per_mm),
                weights @ np.maximum(self._theta_s, self.vwc),
            )
        stepped, per_mm, wettest = self._between[top_m, bottom_m]
        return Moisture(np.minimum(stepped.vwc + pending_mm * per_mm, wettest), stepped.sd, stepped.field_sd)

    def root_zone(self, depth_m: Array | float, pending_mm: Array) -> RootZone:
        water, thickness_m = self.moisture(0, depth_m, pending_mm), self._grid.thickness_m[:, None]
        tops_m = np.array(self._grid.layer_bottoms_m)[:, None] - thickness_m
        within_m = np.minimum(np.maximum(depth_m - tops_m, 0.0), thickness_m)
        by_layer_mm = within_m * (1000 * depth_m / within_m.sum(axis=0))
        capacity_mm, wilting_mm = ((by_layer_mm * limit).sum(axis=0) for limit in self._limits())
        sd_mm = _DEPLETION_SHARE * water.field_sd * 1000 * float(np.mean(depth_m))
        return RootZone(1000 * depth_m * water.vwc, capacity_mm, wilting_mm, sd_mm)
