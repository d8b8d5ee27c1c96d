"""One pivot as it last reported: the answer that leads its page, and its place in the farm's list."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, Self

from edge_agent.farm.archive.database import Archive, Message
from edge_agent.farm.archive.maps import FieldMap, zone_of
from edge_agent.farm.page.clock import Clock
from edge_agent.farm.page.crops import crop_sectors
from edge_agent.link.payloads.advice import FORECAST_DAYS, AdviceSummary, ArcAdvice
from edge_agent.link.payloads.alert import Alert
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.status import Status
from edge_agent.link.payloads.summary import Summary
from edge_agent.link.protocol import seconds
from edge_agent.times import DAY_S, HOUR_S

STALE_AFTER_S = 3 * HOUR_S
FORECAST_S = FORECAST_DAYS * DAY_S
MAX_ALERTS = 20
HALTS = ("stall", "no_water")  # while one of these alerts is open, no word may suggest starting or carrying on

Verdict = Literal["halted", "no data", "no advice", "watering", "now", "soon", "later", "not needed"]


@dataclass(frozen=True)
class Overview:
    pivot: str
    clock: Clock
    time_s: float | None
    summary: Summary
    status: Message[Status] | None
    map: FieldMap | None
    alerts: list[Alert]

    @classmethod
    def read(cls, archive: Archive, pivot: str, now_s: float, default_zone: tzinfo) -> Self:
        summary, field_map = archive.latest(pivot, Summary), archive.latest(pivot, Map)
        clock = Clock((field_map and zone_of(field_map.body)) or default_zone, now_s)
        time_s, body = summary or (None, Summary.read({}))
        alerts = archive.open_alerts(pivot)[:MAX_ALERTS]
        if any(alert.kind in HALTS for alert in alerts):
            alerts = [alert for alert in alerts if alert.kind != "due"]
        status = archive.latest(pivot, Status)
        return cls(pivot, clock, time_s, body, status, field_map and FieldMap.read(*field_map), alerts)

    @property
    def halt(self) -> Alert | None:
        return next((alert for kind in HALTS for alert in self.alerts if alert.kind == kind), None)

    @property
    def troubles(self) -> list[Alert]:
        """The open alerts, but for a pass that is merely due."""
        return [alert for alert in self.alerts if alert.kind != "due"]

    @property
    def arcs(self) -> list[ArcAdvice]:
        """Each crop's advice, where there is more than one."""
        return [arc for arc, _ in crop_sectors(self.map)] if self.map else []

    @property
    def needs_profile(self) -> bool:
        """Only if the pivot says that it has none. Older releases do not say."""
        body = self.map.body if self.map else None
        return isinstance(body, Map) and "last_profile" in body.model_fields_set and body.last_profile is None

    @property
    def advice(self) -> AdviceSummary | None:
        return self.summary.advice

    @property
    def water_by_s(self) -> float | None:
        return seconds_or_none(self.advice.water_by) if self.advice else None

    @property
    def stale(self) -> bool:
        return self.time_s is not None and self.clock.now_s - self.time_s > STALE_AFTER_S

    @property
    def is_fresh(self) -> bool:
        return self.time_s is not None and not self.stale

    @property
    def verdict(self) -> Verdict:
        """Old data cannot say what is happening now, so it only ever gives a date."""
        if self.halt:
            return "halted"
        if self.time_s is None:
            return "no data"
        if self.advice is None:
            return "no advice"
        if self.was_watering and not self.stale:
            return "watering"
        if self.water_by_s is None:
            return "not needed"
        wait_s = self.water_by_s - max(self.clock.now_s, self.time_s)
        return "now" if wait_s <= 0 and not self.stale else "soon" if wait_s <= DAY_S else "later"

    @property
    def urgency(self) -> tuple[int, float, float, str]:
        """Lowest first: halted, in other trouble, due within a day, silent, and the rest by when they are due."""
        advice_expired = self.clock.now_s - (self.time_s or 0) > FORECAST_S
        group = 0 if self.verdict in ("now", "soon") and not advice_expired else 2 if self.is_fresh else 1
        group = -2 if self.halt else -1 if self.troubles else group
        dryness = self.advice.depletion_share or 0 if self.advice else -1
        return group, math.inf if self.water_by_s is None else self.water_by_s, -dryness, self.pivot

    @property
    def was_watering(self) -> bool:
        """In the last window. Its advice's depth is then for carrying on, and does not hold for a later start."""
        return bool(self.summary.water and self.summary.water.irrigation_mm)

    def vwc(self, key: str) -> float | None:
        statistics = getattr(self.summary, key)
        return statistics.mean if statistics else None


def seconds_or_none(time: str | None) -> float | None:
    return None if time is None else seconds(time)
