"""One pivot as it last reported: the answer that leads its page, and its place in the farm's list."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Literal, NamedTuple, Self

from edge_agent.farm.archive import loose
from edge_agent.farm.archive.database import Archive, Message
from edge_agent.farm.archive.maps import zone_of
from edge_agent.farm.page.clock import Clock
from edge_agent.season.advice.result import FORECAST_DAYS
from edge_agent.times import DAY_S, HOUR_S

STALE_AFTER_S = 3 * HOUR_S
FORECAST_S = FORECAST_DAYS * DAY_S

Verdict = Literal["no data", "no advice", "watering", "now", "soon", "later", "not needed"]


class Advice(NamedTuple):
    """Times are None for what is not expected within the forecast."""

    water_by_s: float | None
    stress_s: float | None
    stress_earliest_s: float | None
    stress_latest_s: float | None
    depth_mm: float | None
    depletion_mm: float | None
    available_mm: float | None
    depletion_share: float | None


class Pipe(NamedTuple):
    bearing_deg: float
    state: str


@dataclass(frozen=True)
class Overview:
    pivot: str
    clock: Clock
    time_s: float | None
    summary: dict[str, Any]
    status: Message | None

    @classmethod
    def read(cls, archive: Archive, pivot: str, now_s: float, default_zone: tzinfo) -> Self:
        summary, field_map = archive.latest(pivot, "summary"), archive.latest(pivot, "map")
        clock = Clock((field_map and zone_of(field_map.body)) or default_zone, now_s)
        time_s, body = summary or (None, {})
        return cls(pivot, clock, time_s, body, archive.status(pivot))

    @property
    def advice(self) -> Advice | None:
        """A null `water_by` means that no water is needed, so one that cannot be read must not pass for null."""
        stored = loose.table(self.summary.get("advice"))
        water_by = stored.get("water_by", "")
        if water_by is not None and loose.time_s(water_by) is None:
            return None
        times = [loose.time_s(stored.get(key)) for key in ("water_by", "stress_at", "stress_earliest", "stress_latest")]
        return Advice(*times, *(loose.number(stored.get(key), 0) for key in Advice._fields[len(times) :]))

    @property
    def stale(self) -> bool:
        return self.time_s is not None and self.clock.now_s - self.time_s > STALE_AFTER_S

    @property
    def is_fresh(self) -> bool:
        return self.time_s is not None and not self.stale

    @property
    def verdict(self) -> Verdict:
        """Old data cannot say what is happening now, so it only ever gives a date."""
        if self.time_s is None:
            return "no data"
        if self.advice is None:
            return "no advice"
        if self.was_watering and not self.stale:
            return "watering"
        if self.advice.water_by_s is None:
            return "not needed"
        wait_s = self.advice.water_by_s - max(self.clock.now_s, self.time_s)
        return "now" if wait_s <= 0 and not self.stale else "soon" if wait_s <= DAY_S else "later"

    @property
    def urgency(self) -> tuple[int, float, float, str]:
        """Lowest first: due within a day, then silent and so in need of a visit, then the rest by when they are due."""
        advice_expired = self.clock.now_s - (self.time_s or 0) > FORECAST_S
        group = 0 if self.verdict in ("now", "soon") and not advice_expired else 2 if self.is_fresh else 1
        advice = self.advice
        water_by_s = advice.water_by_s if advice else None
        dryness = advice.depletion_share or 0 if advice else -1
        return group, math.inf if water_by_s is None else water_by_s, -dryness, self.pivot

    @property
    def was_watering(self) -> bool:
        """In the last window. Its advice's depth is then for carrying on, and does not hold for a later start."""
        return bool(loose.number(self._water.get("irrigation_mm"), 0))

    @property
    def weather_assumed(self) -> bool:
        return self._water.get("weather") == "assumed"

    @property
    def pipe(self) -> Pipe | None:
        return pipe_of(self.summary)

    def vwc(self, key: str) -> float | None:
        return loose.number(loose.table(self.summary.get(key)).get("mean"), 0, 1)

    @property
    def root_depth_m(self) -> float | None:
        return loose.number(loose.table(self.summary.get("root_zone")).get("depth_m"), 0)

    @property
    def _water(self) -> dict[str, Any]:
        return loose.table(self.summary.get("water"))


def pipe_of(summary: dict[str, Any]) -> Pipe | None:
    stored = loose.table(summary.get("pipe"))
    bearing_deg = loose.number(stored.get("bearing_deg"))
    return None if bearing_deg is None else Pipe(bearing_deg % 360, loose.text(stored.get("state")))
