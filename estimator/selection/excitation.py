"""The made-up stretch of a season over which sensitivities are gathered."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.model.conditions import Forcing

EVAPORATED_SHARE = 0.2


class Rotation(NamedTuple):
    """One turn of the pivot, and the weather until the next."""

    irrigation_mm: float
    et_mm: float
    rain_mm: float = 0.0
    resting_steps: int = 2


class Excitation(NamedTuple):
    """Each rotation takes `turning_steps` to cross the field, and then rests."""

    rotations: tuple[Rotation, ...]
    dt_s: float
    turning_steps: int
    start_head_m: float
    root_depth_m: float

    def passing_step(self, sector: NDArray[np.intp], sectors: int) -> NDArray[np.intp]:
        """The step of each rotation at whose start a sector is read, and during which it is watered."""
        return sector * self.turning_steps // sectors

    def steps(self, passing_step: NDArray[np.intp]) -> Iterator[tuple[int, NDArray[np.bool_], Forcing]]:
        """For each step: its rotation, which columns the pipe passes, and the forcing."""
        for index, rotation in enumerate(self.rotations):
            count = self.turning_steps + rotation.resting_steps
            et_m, rain_m = rotation.et_mm / 1000 / count, rotation.rain_mm / 1000 / count
            evaporation_m = EVAPORATED_SHARE * et_m
            for step in range(count):
                passed = passing_step == step
                water_m = rain_m + passed * (rotation.irrigation_mm / 1000)
                yield index, passed, Forcing(water_m, evaporation_m, et_m - evaporation_m, self.root_depth_m)


# Ten two-day rotations that take the soil from wet to dry and back, since each parameter shows in its own range.
WETTING_AND_DRYING = Excitation(
    rotations=(
        Rotation(15, 8),
        Rotation(15, 4, rain_mm=30),
        Rotation(0, 6),
        Rotation(0, 12),
        Rotation(0, 14),
        Rotation(0, 14),
        Rotation(8, 12),
        Rotation(25, 10),
        Rotation(20, 6, rain_mm=10),
        Rotation(0, 10),
    ),
    dt_s=4 * 3600,
    turning_steps=10,
    start_head_m=-1.5,
    root_depth_m=0.6,
)
