"""The five van Genuchten-Mualem parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Soil(NamedTuple):
    """One soil or many. Over a field, each member has the shape (layers, columns)."""

    ks_m_per_s: Array
    theta_s: Array
    theta_r: Array
    alpha_per_m: Array
    n: Array
