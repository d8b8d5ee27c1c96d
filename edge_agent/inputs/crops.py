"""What the crop asks of the soil on any day, by FAO-56's dual crop coefficient, and how deep its roots are.

The roots are asked for Kcb·ET0. Wet soil between the plants is asked for what is left of Kc max, and the soil model
cuts that back as the surface dries. A crop is described by its single coefficient Kc, which is the mean of the two
together, so Kcb is worked out from that as FAO-56's tables 12 and 17 differ. Barley follows the paper's curve in
degree-days; other crops follow FAO-56's four stages.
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
KC_MAX = 1.2  # FAO-56's equation 72, in its standard climate
KCB_MIN = 0.15  # what dry ground with little or dead cover still loses, from deep down
SHADED_SOIL_SHARE = 0.1

_ABOVE_KCB = (0.1, 0.05, 0.1)  # how far Kc lies above Kcb under a standing crop: initial, mid-season, at the end
_BARE_KC_INI = 0.75  # an annual's Kc ini up to this is mostly evaporation
_BARLEY_POLYNOMIAL = (2.49e-12, -8.69e-9, 4.89e-6, 0.001508, 0.04217)
_BARLEY_EMERGED_GDD, _BARLEY_COVERED_GDD, _BARLEY_RIPE_GDD = 100, 550, 1000  # later, the polynomial turns negative


class Canopy(NamedTuple):
    """`kc` is the usual use, and the other two coefficients are the most that soil and roots can give."""

    kc: float
    evaporation_kc: float
    root_depth_m: float
    transpiration_kc: float
    growing: float  # 1 from planting until the crop is ripe, and else 0


def max_root_depth_m(config: Config) -> float:
    return max(CropCurve(crop).crop.root_depth_m for crop in config.crops)


class CropCurve:
    """Without `dual`, Kc is split as in the paper: the soil's share falls from all to a tenth under full cover."""

    def __init__(self, settings: CropSettings, dual: bool = True) -> None:
        own = settings.model_dump(include=set(Crop._fields), exclude_none=True)
        bare = Crop((1.0, 1.0, 1.0), (0, 0, 0, 0), BARE_ROOT_DEPTH_M, 0.5)
        self.crop = CROPS.get(settings.name, bare)._replace(**own)
        self.by_degree_days = settings.name == "barley" and not (settings.kc or settings.stage_days)
        self._dual, self._planted = dual, None if settings.name == BARE_SOIL else settings.planted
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
            return Canopy(1.0, 1.0, self._roots_m[0] if self._planted else self.crop.root_depth_m, 0.0, 0.0)
        return self._barley(degree_days) if self.by_degree_days else self._staged((day - planted).days)

    def stubble(self) -> Canopy:
        return self._split(STUBBLE_KC, KCB_MIN, STUBBLE_KC, self.crop.root_depth_m)._replace(growing=0.0)

    def _barley(self, degree_days: float) -> Canopy:
        if degree_days >= _BARLEY_RIPE_GDD:
            return self.stubble()
        kc = max(float(np.polyval(_BARLEY_POLYNOMIAL, degree_days)), STUBBLE_KC)
        knots = (0, _BARLEY_EMERGED_GDD, _BARLEY_COVERED_GDD)
        soil_kc = np.interp(degree_days, knots, (STUBBLE_KC, 0.7 * STUBBLE_KC, SHADED_SOIL_SHARE * self.crop.kc[1]))
        return self._split(kc, kc - soil_kc + _ABOVE_KCB[1], soil_kc, np.interp(degree_days, knots[::2], self._roots_m))

    def _staged(self, age_days: int) -> Canopy:
        knots = np.cumsum((0, *self.crop.stage_days))
        if age_days > knots[-1]:
            return self.stubble()
        kc = np.array(self.crop.kc)
        kcb = np.maximum(kc - _ABOVE_KCB, np.minimum(kc, KCB_MIN))
        if kc[0] <= _BARE_KC_INI and not self.crop.perennial:
            kcb[0] = min(kc[0], KCB_MIN)
        kc_now, kcb_now = (np.interp(age_days, knots, stages[[0, 0, 1, 1, 2]]) for stages in (kc, kcb))
        soil_kc = np.interp(age_days, knots[:3], (kc[0], 0.7 * kc[0], SHADED_SOIL_SHARE * kc[1]))
        return self._split(kc_now, kcb_now, soil_kc, np.interp(age_days, knots[1:3], self._roots_m))

    def _split(self, kc: float, kcb: float, single_soil_kc: float, root_depth_m: float) -> Canopy:
        if self._dual:
            kc_max = max(KC_MAX, kcb + 0.05)
            cover = (max(kcb - KCB_MIN, 0.0) / (kc_max - KCB_MIN)) ** 1.5  # equation 76, for a crop 1 m tall
            ke = min(kc_max - kcb, (1 - cover) * kc_max)  # equation 71
        else:
            ke = min(single_soil_kc, kc)
            kcb = kc - ke
        return Canopy(float(kc), float(ke), float(root_depth_m), float(kcb), 1.0)
