"""What the crop asks of the soil on any day: its coefficient, the part of it that is evaporation, and its roots.

Kc·ET0 is the potential loss. The soil's share falls from all of it at planting to a tenth under full cover, and the
rest is transpiration. Barley follows the paper's curve in degree-days; other crops follow FAO-56's four stages.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.config.catalogue import BARE_SOIL, CROPS, Crop
from edge_agent.config.crop import CropSettings

BASE_TEMPERATURE_C = 5.0
SEEDLING_ROOT_DEPTH_M = 0.15
BARE_ROOT_DEPTH_M = 0.3  # with no roots, the depth that summaries call the root zone
STUBBLE_KC = 0.25
SHADED_SOIL_SHARE = 0.1

_BARLEY_POLYNOMIAL = (2.49e-12, -8.69e-9, 4.89e-6, 0.001508, 0.04217)
_BARLEY_EMERGED_GDD, _BARLEY_COVERED_GDD, _BARLEY_RIPE_GDD = 100, 550, 1000  # later, the polynomial turns negative


class Canopy(NamedTuple):
    kc: float
    evaporation_kc: float
    root_depth_m: float


def max_root_depth_m(config: Config) -> float:
    return CropCurve(config.crop).crop.root_depth_m


class CropCurve:
    def __init__(self, settings: CropSettings) -> None:
        own = settings.model_dump(include=set(Crop._fields), exclude_none=True)
        bare = Crop((1.0, 1.0, 1.0), (0, 0, 0, 0), BARE_ROOT_DEPTH_M, 0.5)
        self.crop = CROPS.get(settings.name, bare)._replace(**own)
        self.by_degree_days = settings.name == "barley" and not (settings.kc or settings.stage_days)
        self._planted = None if settings.name == BARE_SOIL else settings.planted
        full_m = self.crop.root_depth_m
        young_m = full_m if self.crop.perennial else min(SEEDLING_ROOT_DEPTH_M, full_m)
        self._roots_m = (settings.initial_root_depth_m or young_m, full_m)

    def planted_for(self, day: date) -> date | None:
        """The latest planting up to `day`. Until the date is changed, each anniversary counts as one."""
        if self._planted is None or day < self._planted:
            return None
        month, day_of_month = self._planted.month, self._planted.day
        year = day.year - ((day.month, day.day) < (month, day_of_month))
        if year == self._planted.year:
            return self._planted
        return date(year, month, min(day_of_month, 28) if month == 2 else day_of_month)

    def canopy(self, day: date, degree_days: float) -> Canopy:
        planted = self.planted_for(day)
        if planted is None:
            # Wet bare soil loses about ET0, and the model cuts that back as the surface dries.
            return Canopy(1.0, 1.0, self._roots_m[0] if self._planted else self.crop.root_depth_m)
        return self._barley(degree_days) if self.by_degree_days else self._staged((day - planted).days)

    def _barley(self, degree_days: float) -> Canopy:
        if degree_days >= _BARLEY_RIPE_GDD:
            return self._stubble()
        kc = max(float(np.polyval(_BARLEY_POLYNOMIAL, degree_days)), STUBBLE_KC)
        shaded_kc = SHADED_SOIL_SHARE * self.crop.kc[1]
        knots = (0, _BARLEY_EMERGED_GDD, _BARLEY_COVERED_GDD)
        evaporation_kc = np.interp(degree_days, knots, (STUBBLE_KC, 0.7 * STUBBLE_KC, shaded_kc))
        return Canopy(kc, float(evaporation_kc), float(np.interp(degree_days, knots[::2], self._roots_m)))

    def _staged(self, age_days: int) -> Canopy:
        knots = np.cumsum((0, *self.crop.stage_days))
        if age_days > knots[-1]:
            return self._stubble()
        initial, middle, end = self.crop.kc
        kc = float(np.interp(age_days, knots, (initial, initial, middle, middle, end)))
        evaporation_kc = np.interp(age_days, knots[:3], (initial, 0.7 * initial, SHADED_SOIL_SHARE * middle))
        return Canopy(kc, min(float(evaporation_kc), kc), float(np.interp(age_days, (0, knots[2]), self._roots_m)))

    def _stubble(self) -> Canopy:
        return Canopy(STUBBLE_KC, STUBBLE_KC, self.crop.root_depth_m)
