"""The soil's curves and all their slopes at one set of heads, sharing the costly logarithms.

With x = α·|h|, Mualem's conductivity is Ks·√Se·(1 − z)², where z = xⁿ⁻¹·Se. For n < 2 its slope is infinite at
saturation: a clay loses three quarters of its conductivity in the first 0.1 mm of suction, which no solver can follow.
So z is faded in over the first millimetre. Beyond that, and for water content everywhere, the curves are exact.

Macropores add a conductivity that ends at field capacity, so that the soil drains back to it. With them come cracks,
which carry water only close to saturation, so that any soil takes a deep pass.
"""

import numpy as np

from estimator.soil import FIELD_CAPACITY_HEAD_M, Array, Soil

FADE_M = 0.001
CRACK_M_PER_S, CRACK_HEAD_M = 0.5 / 86400, -0.4
LEAST_SUCTION_M = 1e-30  # stands for saturation, where the logarithm would be infinite


class Retention:
    """Water content `vwc`, and its slope `capacity_per_m` against the head."""

    def __init__(self, head_m: Array, soil: Soil) -> None:
        self.head_m, self.soil = head_m, soil
        self.suction_m = np.maximum(-head_m, LEAST_SUCTION_M)
        self._n_less_1 = soil.n - 1
        self._m = self._n_less_1 / soil.n
        x = soil.alpha_per_m * self.suction_m
        self._log_x = np.log(x)
        self._x_to_n_less_1 = np.exp(self._n_less_1 * self._log_x)
        x_to_n = x * self._x_to_n_less_1
        one_more = 1 + x_to_n
        self._log_saturation = -self._m * np.log(one_more)  # log1p is slower, and its digits are lost in `vwc`
        self._saturation = np.exp(self._log_saturation)
        self._emptying = self._n_less_1 * x_to_n / one_more  # −d log Se / d log x
        self._mobile_vwc = (soil.theta_s - soil.theta_r) * self._saturation
        self._per_suction = 1 / (self.suction_m + 1e-12)  # the addition takes every slope to zero at saturation
        self.vwc: Array = soil.theta_r + self._mobile_vwc
        self.capacity_per_m: Array = self._mobile_vwc * self._emptying * self._per_suction

    def head_after(self, gain: Array) -> Array:
        """The head once water content has risen by `gain`, which must leave the soil unsaturated."""
        log_saturation = self._log_saturation + np.log(1 + gain / self._mobile_vwc)
        x_to_n = np.maximum(np.exp(-log_saturation / self._m) - 1, 0.0)
        return -np.exp(np.log(x_to_n) / self.soil.n) / self.soil.alpha_per_m

    def vwc_by_offsets(self) -> Array:
        """The slope of water content against each of the five log parameters: (5, layers, columns)."""
        slopes = np.empty((5, *self.vwc.shape))
        slopes[0] = 0.0
        slopes[1] = self.soil.theta_s * self._saturation
        slopes[2] = self.vwc - slopes[1]
        slopes[3] = -self._mobile_vwc * self._emptying
        slopes[4] = self._mobile_vwc * self._log_saturation_by_n()
        return slopes

    def _log_saturation_by_n(self) -> Array:
        """d log Se / d log(n − 1)."""
        return self._log_saturation / self.soil.n - self._m * self._emptying * self._log_x


class Curves(Retention):
    """Adds the conductivity `k_m_per_s`, and its slope `k_slope_per_s` against the head."""

    def __init__(self, head_m: Array, soil: Soil, macropore_m_per_s: float = 0.0) -> None:
        super().__init__(head_m, soil)
        z = self._x_to_n_less_1 * self._saturation
        z_growth = self._n_less_1 - self._emptying  # d log z / d log x
        z_growth_with_fade = z_growth
        if not self.suction_m.min() >= FADE_M:  # rare; written so that a NaN in another column does not skip it
            t = np.minimum(self.suction_m / FADE_M, 1.0)
            z *= t * t * (3 - 2 * t)
            z_growth_with_fade = z_growth + 6 * (1 - t) / (3 - 2 * t)
        open_pores = 1 - z
        root = soil.ks_m_per_s * np.sqrt(self._saturation) * open_pores
        self.k_m_per_s: Array = root * open_pores
        self._matrix_k = self.k_m_per_s
        self._k_by_log_z = -2 * root * z
        self._z_growth = z_growth
        self._k_loss = 0.5 * self.k_m_per_s * self._emptying  # through √Se, per unit of log x
        self.k_slope_per_s: Array = (self._k_loss - self._k_by_log_z * z_growth_with_fade) * self._per_suction
        if macropore_m_per_s:
            self._add_pores(macropore_m_per_s, FIELD_CAPACITY_HEAD_M)
            if not self.suction_m.min() >= -CRACK_HEAD_M:
                self._add_pores(CRACK_M_PER_S, CRACK_HEAD_M)

    def _add_pores(self, saturated_m_per_s: float, empty_head_m: float) -> None:
        filled = np.maximum(1 + self.suction_m * (1 / empty_head_m), 0.0)
        cubed = saturated_m_per_s * filled * filled * filled
        self.k_m_per_s = self.k_m_per_s + cubed * filled
        self.k_slope_per_s += cubed * (self.head_m < 0) * (-4 / empty_head_m)

    def k_by_offsets(self) -> dict[int, Array]:
        """The slope of conductivity against log Ks, log α and log(n − 1), by the parameter's index."""
        by_n = self._log_saturation_by_n()
        return {
            0: self._matrix_k,
            3: self._k_by_log_z * self._z_growth - self._k_loss,
            4: 0.5 * self._matrix_k * by_n + self._k_by_log_z * (self._n_less_1 * self._log_x + by_n),
        }
