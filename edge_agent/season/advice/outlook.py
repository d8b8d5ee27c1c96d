"""Each sector's depletion over the coming days, if the pivot applies nothing.

The root zone is a bucket, as in FAO-56: the crop's use empties it, rain fills it, and what overflows is lost. It
deepens as the roots grow. A "path" is an array of shape (sectors, `DAYS`).
"""

from datetime import date, datetime, time, timedelta
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.inputs.crops import CropCurve
from edge_agent.inputs.season import Inputs
from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice import balance
from edge_agent.season.field.model import FieldModel
from edge_agent.times import DAY_S
from estimator.soil import Array

Mask = NDArray[np.bool_]

HORIZON_DAYS = 12  # longer than the forecast, because a pass that starts within the week ends after it
SURPLUS_DAYS = 2  # for so long the crop can live on water above field capacity; the rest of it drains
SURFACE_DRIES_DAYS = 3
DRAWN_FROM_BELOW = 0.25  # of the soil between the roots and 1 m
MAX_FRACTION = 0.8
STRESSED_KS = 0.9  # a crop counts as stressed once it transpires less than this share of what it would
USUAL_RAIN_DAYS, USUAL_RAIN_SHARE = 28, 0.5
STEP_DAYS = 1 / 4
DAYS = np.arange(0, HORIZON_DAYS + STEP_DAYS, STEP_DAYS)

# By the weather's source: the relative error of the crop's use, the share of rain counted on, and rain's error.
_WEATHER_ERRORS = {"measured": (0.12, 1.0, 0.15), "forecast": (0.2, 0.6, 0.5), "assumed": (0.3, 0.0, 0.0)}


class Outlook(NamedTuple):
    """Paths, but for the last two."""

    depletion_mm: Array  # negative above field capacity
    threshold_mm: Array  # where transpiration starts to fall
    stress_mm: Array  # where it has fallen enough to count
    available_mm: Array
    sd_mm: Array
    net_use_mm: Array  # the crop's use less the rain, from now
    growing: Mask  # whether a crop stands that the pivot waters
    balances: Array  # each sector has its arc's `Balance`
    field_capacity_vwc: Array

    @classmethod
    def ahead(cls, config: Config, model: FieldModel, inputs: Inputs, now_s: float) -> Self:
        by_arc = [_as_one_crop(config, model, inputs, now_s, arc) for arc in range(len(inputs.arcs))]
        own = inputs.arc_of_sector, np.arange(model.grid.sectors)
        return cls(*(np.array(each)[own] for each in zip(*by_arc, strict=True)))

    def stress_days(self, sds: float = 0, counted: Mask | bool = True) -> Array:
        """When each sector is stressed, if it is that many standard deviations drier than expected."""
        return days_until(self.depletion_mm + sds * self.sd_mm - self.stress_mm, self.growing & counted)

    def shortfall_mm(self, capacity_mm_per_day: float) -> Array:
        """How far behind a pivot would fall that ran without a stop from each of `DAYS`."""
        behind_mm = self.net_use_mm - capacity_mm_per_day * DAYS
        return np.maximum.accumulate(behind_mm[:, ::-1], axis=1)[:, ::-1] - behind_mm


def _as_one_crop(config: Config, model: FieldModel, inputs: Inputs, now_s: float, arc: int) -> Outlook:
    """The whole field, as if it all had this arc's crop."""
    grid, now = model.grid, datetime.fromtimestamp(now_s, config.pivot.zone)
    gone = min((now_s - datetime.combine(now, time(), now.tzinfo).timestamp()) / DAY_S, 0.999)  # a day may be 25 hours
    days = [inputs.day(now.date() + timedelta(ahead), arc) for ahead in range(HORIZON_DAYS + 1)]
    use_error, rain_share, rain_error = np.array([_WEATHER_ERRORS[day.source] for day in days]).T
    kc, kcb, et0_mm, rain_mm, roots_m, grows = np.array(
        [(day.kc, day.kcb, day.et0_mm, day.rain_mm, day.root_depth_m, day.growing) for day in days]
    ).T
    # Kc allows for evaporation after each wetting. With no more of them, the crop's use falls to Kcb's.
    use_mm = et0_mm * (kcb + np.maximum(kc - kcb, 0) * np.exp(-np.arange(len(days)) / SURFACE_DRIES_DAYS))
    day_at = (DAYS + gone - 1e-9).astype(int)  # midnight ends a day

    def summed(daily: Array) -> Array:
        total = np.interp(DAYS + gone, np.arange(len(days) + 1), np.append(0, daily.cumsum()))
        return total - total[0]

    roots_m = np.clip(np.maximum.accumulate(roots_m), 0.05, grid.layer_bottoms_m[-1])
    zone = model.root_zone(roots_m[0])
    water_mm, capacity_mm, wilting_mm = map(grid.sector_means, zone[:3])
    now_mm, available_mm = (capacity_mm - water_mm)[:, None], np.maximum(capacity_mm - wilting_mm, 0.1)[:, None]
    new_ground_mm = np.zeros((2, 1, 1))  # the depletion and the available water of the soil that the roots grow into
    if roots_m[-1] > roots_m[0]:
        deep = model.root_zone(roots_m[-1])
        deep_mm = [grid.sector_means(deep.field_capacity_mm - mm) for mm in (deep.water_mm, deep.wilting_point_mm)]
        reached = np.interp(DAYS, np.arange(len(days)), roots_m - roots_m[0]) / (roots_m[-1] - roots_m[0])
        new_ground_mm = (np.array(deep_mm)[..., None] - [now_mm, available_mm]) * reached

    week_mm = fmean(use_mm[grows > 0][:FORECAST_DAYS].tolist() or [0])
    # FAO-56's table holds at 5 mm a day. A thirstier crop feels the drying sooner.
    fraction = min(max(days[0].depletion_fraction + 0.04 * (5 - week_mm), 0.1), MAX_FRACTION)
    settings = next(crop for crop in config.crops if getattr(crop, "arc_deg", None) == inputs.arcs[arc].arc_deg)
    stress_fraction = fraction  # a grower who sets the fraction has said where stress is
    if settings.depletion_fraction is None:
        fraction = with_water_from_below(fraction, CropCurve(settings).crop.root_depth_m)
        stress_fraction = 1 - STRESSED_KS * (1 - fraction)  # FAO-56's equation 84

    own = inputs.arcs[arc].sectors
    own_mm = float(available_mm[own].mean())
    entries = _season_so_far(config, model, inputs, arc, now.date(), gone)
    checked = balance.check(entries, float(now_mm[own].mean()), fraction * own_mm, own_mm)
    now_mm = now_mm - checked.gap_mm

    unforecast = np.array([day.source == "assumed" and not day.rain_mm for day in days])
    usual_mm = unforecast * USUAL_RAIN_SHARE * np.minimum(_usual_rain_mm(entries), use_mm)
    net_mm = summed(use_mm - rain_share * rain_mm - usual_mm)
    surplus_mm = np.clip(-now_mm, 0, SURPLUS_DAYS * week_mm)
    # A sector that the rain has filled starts again from full.
    depletion_mm = net_mm + np.maximum(now_mm, -np.minimum.accumulate(net_mm)) - surplus_mm + new_ground_mm[0]
    # A wrong crop curve is wrong every day, so its errors add up; each shower's error is its own.
    variance = summed(use_error * use_mm) ** 2 + summed((rain_error * rain_mm) ** 2)
    variance += summed(usual_mm) ** 2 + zone.depletion_sd_mm**2
    available_mm = available_mm + new_ground_mm[1]
    growing = (grows[day_at] > 0) & inputs.arcs[arc].irrigated
    limits_mm = fraction * available_mm, stress_fraction * available_mm, available_mm
    paths = np.broadcast_arrays(depletion_mm, *limits_mm, np.sqrt(variance), net_mm, growing)
    return Outlook._make([*paths, np.tile(checked, (grid.sectors, 1)), capacity_mm / (1000 * roots_m[0])])


def with_water_from_below(fraction: float, roots_m: float) -> float:
    """The catalogue's roots are the shallow ones that FAO-56 gives for scheduling, not those it gives for stress.

    That matters most to a shallow crop, which as it dries draws on the moist soil beneath it. `roots_m` is the
    full-grown depth: a seedling gets no more for being shallow, since nothing has yet wetted or read the soil below it.
    """
    reach_m = roots_m + DRAWN_FROM_BELOW * max(1 - roots_m, 0)
    return min(fraction * reach_m / roots_m, MAX_FRACTION)


def _usual_rain_mm(entries: list[balance.Entry]) -> float:
    """The last four weeks' daily mean. Days before the season count as dry, and a storm only for what soaks in."""
    recent = [entry.day for entry in entries[-USUAL_RAIN_DAYS:] if entry.day.source == "measured"]
    return sum(min(day.rain_mm, balance.SURE_RAIN_MM) for day in recent) / USUAL_RAIN_DAYS


def _season_so_far(
    config: Config, model: FieldModel, inputs: Inputs, arc: int, today: date, gone: float
) -> list[balance.Entry]:
    first, applied_mm = model.drivers.applied_by_day()
    landed_mm = applied_mm[:, inputs.arcs[arc].sectors].mean(axis=1) * (1 - config.filter.spray_loss)
    dates = (first + timedelta(age) for age in range(len(landed_mm)))
    return [
        balance.Entry(inputs.day(day, arc), gone if day == today else 1.0, mm)
        for day, mm in zip(dates, landed_mm.tolist(), strict=True)
    ]


def days_until(excess_mm: Array, counted: Mask) -> Array:
    """When each sector's path first reaches zero, at a time that is counted. Infinity if it never does."""
    reached = (excess_mm >= 0) & counted
    after, sectors = reached.argmax(axis=1), np.arange(len(reached))
    over_mm, under_mm = excess_mm[sectors, after], excess_mm[sectors, np.maximum(after - 1, 0)]
    steps_back = np.where(under_mm < 0, over_mm / np.maximum(over_mm - under_mm, 1e-9), 0)
    return np.where(reached[sectors, after], DAYS[after] - STEP_DAYS * steps_back, np.inf)


def from_day(days: Array) -> Mask:
    """The part of a path from the step in which each sector's day falls."""
    return np.minimum(days, HORIZON_DAYS)[:, None] < DAYS + STEP_DAYS


def on_day(path: Array, days: Array) -> Array:
    """Each sector's path on its own day."""
    step, part = np.divmod(np.minimum(days / STEP_DAYS, len(DAYS) - 1.001), 1)
    sectors, steps = np.arange(len(path)), step.astype(int)
    return (1 - part) * path[sectors, steps] + part * path[sectors, steps + 1]
