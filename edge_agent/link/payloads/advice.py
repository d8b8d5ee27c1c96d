"""The advice's two published forms: the field's figures in a summary, and the plan in a map."""

from edge_agent.link.payloads.base import Amount, Nullable, Part, Series
from edge_agent.link.protocol import Time


class AdviceSummary(Part):
    depletion_mm: Nullable[Amount]
    available_mm: Nullable[Amount]
    depletion_share: Nullable[Amount]
    stress_at: Nullable[Time]
    """null if not within 7 days."""
    stress_earliest: Nullable[Time]
    stress_latest: Nullable[Time]
    water_by: Time | None  # null says that no water is needed, so a time that cannot be read must not pass for it
    """The latest time to start the pivot."""
    depth_mm: Nullable[Amount]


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
    depth_mm: Series[Amount]
    speed_percent: Series[Amount]
