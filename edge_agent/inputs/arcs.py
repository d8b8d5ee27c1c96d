"""The field's crops, arc by arc, and where each date falls on a crop's curve once it has been cut or harvested."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.config.crop import ArcCrop, CropSettings, usual_crop_name
from edge_agent.config.machine import arc_holds
from edge_agent.inputs.crops import BASE_TEMPERATURE_C, Canopy, CropCurve
from edge_agent.inputs.rows import CropEventRow
from edge_agent.inputs.weather.almanac import Almanac

# FAO-56, tables 11 and 12, for alfalfa between cuttings. Its usual curve is the mean over all of them.
REGROWTH_DAYS = (5, 25)  # until it starts to cover the ground again, and until it has
ALFALFA_CUT_KC = (0.40, 1.20, 1.15)
LONGEST_CUTTING_DAYS = 60  # after so long, cuttings are taken to be going unreported


class Arc:
    """The ground under one crop. `arc_deg` is None for `[crop]`, which has the sectors that no `[[arc]]` takes."""

    def __init__(
        self, key: str, settings: CropSettings, sectors: NDArray[np.bool_], almanac: Almanac, dual: bool
    ) -> None:
        self.name, self.irrigated, self.sectors = settings.name, settings.irrigated, sectors
        self.arc_deg = settings.arc_deg if isinstance(settings, ArcCrop) else None
        self._key, self._settings, self._almanac = key, settings, almanac
        self._curve = self._cut_curve = CropCurve(settings, dual)
        if settings.name == "alfalfa" and not settings.kc:
            self._cut_curve = CropCurve(settings.model_copy(update={"kc": ALFALFA_CUT_KC}), dual)
        self.depletion_fraction = self._curve.crop.depletion_fraction
        self.is_cut = self._curve.crop.perennial or bool(settings.cuttings)
        self._cuttings = sorted(settings.cuttings)
        self._harvests: list[date] = []
        self._degree_days: dict[date, list[float]] = {}

    def note(self, event: CropEventRow) -> None:
        """To a grower of hay, each cutting is a harvest."""
        days = self._cuttings if event.event == "cutting" or self.is_cut else self._harvests
        days.insert(bisect_right(days, event.date), event.date)

    def canopy(self, day: date) -> Canopy:
        curve, planted = self._curve, self._curve.planted_for(day)
        if planted is None:
            return curve.canopy(day, 0.0)
        # A harvest that the farm reports overrules the one that was planned.
        harvests = (*self._harvests, self._settings.harvested)
        harvest = next((each for each in harvests if each and planted < each <= planted + timedelta(365)), None)
        if harvest and day >= harvest:
            return curve.stubble()
        initial_days, development_days, *_ = stage_days = curve.crop.stage_days
        age_days = (day - planted).days
        cut_days = self._days_since_cutting(planted, day)
        is_managed = cut_days <= LONGEST_CUTTING_DAYS or any(cut > day for cut in self._settings.cuttings)
        if (harvest or is_managed) and not curve.by_degree_days:  # it stands until then, however short the curve
            age_days = min(age_days, sum(stage_days))
        curve = self._cut_curve if is_managed else curve
        grown = curve.canopy(planted + timedelta(age_days), self._degree_days_at(planted, age_days))
        if cut_days >= REGROWTH_DAYS[1]:
            return grown
        regrown_days = round(np.interp(cut_days, REGROWTH_DAYS, (initial_days, initial_days + development_days)))
        age_days = min(age_days, regrown_days)
        regrown = curve.canopy(planted + timedelta(age_days), self._degree_days_at(planted, age_days))
        return regrown._replace(root_depth_m=grown.root_depth_m)

    def notice(self, today: date) -> str | None:
        planted, key = self._curve.planted_for(today), self._key
        if planted in (None, self._settings.planted) or self._curve.crop.perennial:
            return None
        section = "[[arc]]" if self.arc_deg else "[crop]"
        return f"{key}.planted is over a year old, so the same crop is assumed, planted on {planted}. Update {section}."

    def _days_since_cutting(self, planted: date, day: date) -> float:
        before = bisect_right(self._cuttings, day)
        return (day - self._cuttings[before - 1]).days if before and self._cuttings[before - 1] > planted else np.inf

    def _degree_days_at(self, planted: date, age_days: int) -> float:
        if not self._curve.by_degree_days:
            return 0.0
        sums = self._degree_days.setdefault(planted, [0.0])
        for days in range(len(sums) - 1, age_days):
            sums.append(sums[-1] + max(self._almanac.tmean_c(planted + timedelta(days)) - BASE_TEMPERATURE_C, 0))
        return sums[age_days]


def field_arcs(config: Config, almanac: Almanac, events: Sequence[CropEventRow]) -> tuple[Arc, ...]:
    """Every sector is in exactly one."""
    middles_deg, dual = config.sector_middles_deg, config.filter.model == "fao56"
    arcs, rest = [], np.ones(len(middles_deg), bool)
    for number, settings in enumerate(config.arc, 1):
        sectors = rest & [arc_holds(settings.arc_deg, middle_deg) for middle_deg in middles_deg]
        arcs.append(Arc(f"arc[{number}]", settings, sectors, almanac, dual))
        rest &= ~sectors
    if rest.any():
        arcs.insert(0, Arc("crop", config.crop, rest, almanac, dual))
    for event in events:
        if event.crop and event.from_deg is None:
            chosen = [arc for arc in arcs if arc.name == usual_crop_name(event.crop)]
        elif event.from_deg is not None and event.to_deg is not None:
            named = np.array([arc_holds((event.from_deg, event.to_deg), middle_deg) for middle_deg in middles_deg])
            # Most of one must lie in the other, or a bearing that is a few degrees out would harvest the neighbour.
            chosen = [arc for arc in arcs if 2 * (arc.sectors & named).sum() > min(arc.sectors.sum(), named.sum())]
        else:
            chosen = [arc for arc in arcs if len(arcs) == 1 or arc.is_cut == (event.event == "cutting")]
        for arc in chosen:
            arc.note(event)
    return tuple(arcs)
