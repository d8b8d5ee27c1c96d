"""The sensors' health in one window, which is part of a summary and of a status."""

from typing import Literal

from edge_agent.link.payloads.base import Count, Maybe, Nullable, Part, Table


class GpsHealth(Part):
    state: Maybe[Literal["ok", "silent"]]
    fixes: Maybe[Count]
    age_s: Nullable[Count]
    """Seconds since the last good fix; null if there was none."""


class RadiometerHealth(Part):
    state: Maybe[Literal["ok", "idle", "silent", "noisy"]]
    """idle: quiet while the pivot stands."""
    frames: Maybe[Count]
    rejected: Maybe[Count]
    age_s: Nullable[Count]
    """Seconds since the last good frame; null if there was none."""


class Health(Part):
    gps: Maybe[GpsHealth]
    radiometers: Table[RadiometerHealth]
    """By id."""
    faults: Table[Count]
    """What was skipped in the window, counted by cause."""
    reset_columns: Maybe[Count] = None
    """In a summary: soil columns that would not converge."""
    out_of_range: Maybe[Count] = None
    """In a summary: readings that no soil could give."""
