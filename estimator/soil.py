"""The five van Genuchten-Mualem parameters, and the curves that they describe.

Heads are in metres and negative in unsaturated soil. Every function broadcasts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Columns = NDArray[np.intp] | slice

FIELD_CAPACITY_HEAD_M = -3.3  # 33 kPa
WILTING_HEAD_M = -153.0  # 1,500 kPa


def take(values: Array, columns: Columns) -> Array:
    """Some columns of an array. Indexing would transpose it in memory, which slows all later work on its layers."""
    return values[..., columns] if isinstance(columns, slice) else values.take(columns, axis=-1)


class Soil(NamedTuple):
    """One soil or many. Over a field, each member has the shape (layers, columns)."""

    ks_m_per_s: Array
    theta_s: Array
    theta_r: Array
    alpha_per_m: Array
    n: Array

    def take(self, columns: Columns) -> "Soil":
        """The soil of some columns."""
        return Soil(*(take(member, columns) for member in self))


def saturation(head_m: ArrayLike, soil: Soil) -> Array:
    """Effective saturation, from 0 at the residual water content to 1."""
    suction_m = np.maximum(np.negative(head_m), 0.0)
    x_to_n = np.exp(soil.n * np.log(soil.alpha_per_m * suction_m + 1e-300))  # faster than the powers
    return np.exp((1 / soil.n - 1) * np.log(1 + x_to_n))


def water_content(head_m: ArrayLike, soil: Soil) -> Array:
    """Volumetric water content in m³/m³."""
    return soil.theta_r + (soil.theta_s - soil.theta_r) * saturation(head_m, soil)


def head_at(vwc: ArrayLike, soil: Soil) -> Array:
    """The head in m at which the soil holds `vwc`: 0 from saturation up, and very low but finite at the dry end."""
    filled = np.clip((np.asarray(vwc) - soil.theta_r) / (soil.theta_s - soil.theta_r), 1e-6, 1.0)
    return -((filled ** (soil.n / (1 - soil.n)) - 1) ** (1 / soil.n)) / soil.alpha_per_m


def conductivity(head_m: ArrayLike, soil: Soil) -> Array:
    """Hydraulic conductivity in m/s."""
    filled, m = saturation(head_m, soil), 1 - 1 / soil.n
    return soil.ks_m_per_s * np.sqrt(filled) * (1 - (1 - filled ** (1 / m)) ** m) ** 2
