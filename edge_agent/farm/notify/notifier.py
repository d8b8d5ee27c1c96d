"""Decides what each recipient is sent, and when.

An alert waits until its pivot's messages have stopped coming, so a backlog makes one digest. It also waits through
the recipient's quiet hours, and through a failed send. It leaves the queue only once a service has taken it, so a
crash at that very moment repeats a notice, and none is lost.
"""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from edge_agent.config.alerts import AlertSettings, Recipient
from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import zone_of
from edge_agent.farm.notify.channel import Channel
from edge_agent.farm.notify.notice import compose
from edge_agent.farm.notify.queue import NoticeQueue
from edge_agent.link.payloads.alert import Alert
from edge_agent.link.payloads.map import Map
from edge_agent.link.protocol import seconds
from edge_agent.times import HOUR_S, MINUTE_S

LULL_S, BACKLOG_LULL_S = 5, 30  # a backlog may come over a poor link
LONGEST_WAIT_S = 10 * MINUTE_S
FIRST_RETRY_S, LAST_RETRY_S = 10, 10 * MINUTE_S

log = logging.getLogger(__name__)


@dataclass
class _Pivot:
    alerts: int = 0
    newest_s: float | None = None
    active_s: float = -math.inf
    zone: tzinfo = UTC


@dataclass
class _Line:
    channel: Channel
    waiting_s: float | None = None  # since when something could have been sent
    retry_s: float = -math.inf
    pause_s: float = FIRST_RETRY_S


class Notifier:
    def __init__(self, settings: AlertSettings, channels: Sequence[Channel], queue: NoticeQueue) -> None:
        self._zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self._lines, self._queue = [_Line(channel) for channel in channels], queue
        self._pivots: dict[str, _Pivot] = {}

    def look(self, archive: Archive, now_s: float) -> None:
        """Queues the alerts that are new."""
        for name in archive.pivots():
            pivot = self._pivots.setdefault(name, _Pivot())
            count, newest_s = archive.count(name, Alert), archive.newest_s(name)
            if count != pivot.alerts:
                alerts = [alert.model_copy(update={"pivot": name}) for alert in archive.alerts(name)]
                self._queue.add((alert, self._names_for(alert)) for alert in alerts)
                latest = archive.latest(name, Map)
                pivot.zone = (latest and zone_of(latest.body)) or UTC
            if (count, newest_s) != (pivot.alerts, pivot.newest_s):
                pivot.alerts, pivot.newest_s, pivot.active_s = count, newest_s, now_s

    def send(self, now_s: float, *, patient: bool = True) -> bool:
        """Sends what is ready, and says whether every send went through. Only the `patient` wait for a lull."""
        went = True
        for line in self._lines:
            if now_s >= line.retry_s and (ready := self._ready(line, now_s, patient)):
                try:
                    line.channel.send(compose(list(ready.values())))
                except AgentError as error:
                    log.warning("%s. It will be tried again.", str(error).rstrip("."))
                    line.retry_s, line.pause_s, went = now_s + line.pause_s, min(2 * line.pause_s, LAST_RETRY_S), False
                else:
                    self._queue.settle(ready)
                    line.waiting_s, line.pause_s = None, FIRST_RETRY_S
                    log.info("%r was told of %d alerts", line.channel.recipient.name, len(ready))
        return went

    def _names_for(self, alert: Alert) -> list[str]:
        recipients = (line.channel.recipient for line in self._lines)
        return [to.name for to in recipients if alert.kind in to.kinds and (not to.pivots or alert.pivot in to.pivots)]

    def _ready(self, line: _Line, now_s: float, patient: bool) -> dict[int, Alert]:
        """Pivots that come back together share a digest, but an urgent alert waits for no other pivot."""
        recipient = line.channel.recipient
        owed = self._queue.owed(recipient.name)
        states = Counter((alert.pivot, alert.id) for alert in owed.values())

        def is_urgent(alert: Alert) -> bool:
            return alert.kind in recipient.urgent and alert.state == "raised" and states[alert.pivot, alert.id] == 1

        allowed = {row: it for row, it in owed.items() if is_urgent(it) or not self._is_quiet(recipient, it, now_s)}
        line.waiting_s = min(line.waiting_s or now_s, now_s) if allowed else None
        if not patient or now_s - (line.waiting_s or now_s) >= LONGEST_WAIT_S:
            return allowed
        busy = {alert.pivot for alert in allowed.values() if self._is_busy(alert, now_s)}
        ready = {row: alert for row, alert in allowed.items() if alert.pivot not in busy}
        return ready if not busy or any(map(is_urgent, ready.values())) else {}

    def _is_busy(self, alert: Alert, now_s: float) -> bool:
        """Whether more may be about to come from its pivot."""
        is_back = (alert.kind, alert.state) == ("silent", "cleared")
        lull_s = BACKLOG_LULL_S if is_back or (alert.time and now_s - seconds(alert.time) > HOUR_S) else LULL_S
        return 0 <= now_s - self._pivot(alert).active_s < lull_s

    def _is_quiet(self, recipient: Recipient, alert: Alert, now_s: float) -> bool:
        if not recipient.quiet_hours:
            return False
        start, end = recipient.quiet_hours
        now = datetime.fromtimestamp(now_s, self._zone or self._pivot(alert).zone).time()
        return start <= now < end if start <= end else not end <= now < start

    def _pivot(self, alert: Alert) -> _Pivot:
        return self._pivots.get(alert.pivot or "", _Pivot())
