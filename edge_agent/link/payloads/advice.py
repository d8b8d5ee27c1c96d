"""The advice's published forms: the field's figures in a summary, and the rest in a map."""

from typing import Literal

from edge_agent.link.payloads.base import Amount, Count, Flag, Maybe, Nullable, Number, Part, Series, Text
from edge_agent.link.protocol import Time

FORECAST_DAYS = 7


class AdviceSummary(Part):
    """A time is null if it is more than 7 days away, and the message's own time if it has come."""

    depletion_mm: Nullable[Amount]
    """The water that the root zone lacks below field capacity."""
    available_mm: Nullable[Amount]
    """What the root zone holds between field capacity and the wilting point."""
    depletion_share: Nullable[Amount]
    threshold_mm: Maybe[Amount] = None
    """The depletion at which stress starts, and by which the pivot should have come."""
    stress_at: Nullable[Time]
    """When the first sector will be stressed, if the pivot applies nothing more. That is when it transpires a tenth
    less, a little past threshold_mm, or at threshold_mm if crop.depletion_fraction is set."""
    stress_earliest: Nullable[Time]
    """With stress_latest, the 90% range of stress_at."""
    stress_latest: Nullable[Time]
    water_by: Time | None  # null says that no water is needed, so a time that cannot be read must not pass for it
    """The latest time to start the pivot. During a pass, how long it could pause."""
    depth_mm: Nullable[Amount]
    """The mean of the depths to apply."""
    reason: Maybe[Text] = None
    """One sentence for the grower."""
    caution: Maybe[Text] = None
    """A sentence, while the estimate and the water balance disagree."""
    limit: Maybe[Literal["room", "rain", "harvest", "runoff", "max_depth", "min_depth"]] = None
    """What sets the depth in most sectors."""
    volume_m3: Maybe[Count] = None
    timer_percent: Maybe[Count] = None
    """The panel's setting for depth_mm, if irrigation.full_speed_depth_mm is set."""
    run_hours: Maybe[Amount] = None
    """The pass's running time, if the pivot's capacity is set or has been seen."""


class ArcAdvice(AdviceSummary):
    """One crop's own advice. The crop that has the rest of the field has no bearings."""

    crop: Maybe[Text]
    growing: Maybe[Flag] = None
    """False for ground that is left dry, bare or harvested."""
    from_deg: Maybe[Amount] = None
    to_deg: Maybe[Amount] = None


class Plan(Part):
    """A value for each sector. Days count from the map's time."""

    from_deg: Series[Amount]
    to_deg: Series[Amount]
    depletion_mm: Series[Amount]
    depletion_share: Series[Amount]
    stress_in_days: Series[Amount]
    stress_earliest_days: Series[Amount]
    stress_latest_days: Series[Amount]
    arrives_in_days: Series[Amount]
    """When the pipe reaches the sector's middle."""
    depth_mm: Series[Amount]
    """What to apply then. 0 means to cross it with the water off, or else at full speed."""
    speed_percent: Series[Amount]
    """The timer's setting for that depth."""


class Forecast(Part):
    """The field's means over the week from the map's time, if the pivot applies nothing more."""

    step_hours: Amount
    depletion_mm: Series[Amount]
    sd_mm: Series[Amount]
    threshold_mm: Series[Amount]
    driest_mm: Series[Amount]
    """The sector that is nearest to stress, scaled so that it meets threshold_mm when it meets its own threshold."""


class Balance(Part):
    """The season's totals against which the estimate is checked."""

    days: Maybe[Amount]
    use_mm: Maybe[Amount]
    """Kc × ET0."""
    rain_mm: Maybe[Amount]
    irrigation_mm: Maybe[Amount]
    gap_mm: Maybe[Number]
    """How much drier the estimate is than the totals allow, or wetter if negative. The advice takes this off."""
