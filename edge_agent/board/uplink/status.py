"""Publishes the retained status: first on each connection, then when its text changes, and otherwise hourly.

Its numbers change with every window, and are in the summaries anyway. A flapping sensor soon uses up a small
allowance, after which changes go out every half hour. A change in the open alerts never waits.

Only the service is ever `online`, and only it has a last will. `sync` and `replay` publish their
status as offline, and not at all while a service holds the topic. A broker that crashes forgets the will, so `online`
also expires unless it is renewed.
"""

import time
from collections.abc import Callable
from typing import Any

from edge_agent.board.uplink import discovery
from edge_agent.config import Config
from edge_agent.link.events import Publication
from edge_agent.link.payloads.base import compact_json
from edge_agent.link.protocol import STATUS_EXPIRY_S, Malformed, Presence
from edge_agent.link.session import Session
from edge_agent.link.topics import Topic

LOOK_EVERY_S = 2.0
REFRESH_S = 3600.0
ALLOWANCE = 12
EARN_ONE_S = 1800.0
BACKLOG = 10  # fewer messages than this are just on their way

Status = dict[str, Any]


class StatusPublisher:
    def __init__(self, config: Config, status: Callable[[], Status], *, live: bool) -> None:
        self._pivot, self._status, self._live = config.pivot.id, status, live
        self.topic = str(Topic(self._pivot, "status"))
        self._announcements = discovery.announcements(self._pivot) if config.mqtt.home_assistant else []
        self._service_is_online: bool | None = None  # until the retained status is read
        self._sent: list[Any] | None = None
        self._sent_s = self._looked_s = self._earned_s = time.monotonic()
        self._allowance = float(ALLOWANCE)

    def will(self, stream: str) -> Publication:
        """Fixed when the connection is made, so it holds no figures: they would be stale."""
        return Publication(self.topic, Presence(pivot=self._pivot, stream=stream, online=False).encode(), retain=True)

    def restart(self) -> None:
        """After a lost connection."""
        self._sent, self._service_is_online = None, None

    def receive(self, payload: bytes) -> None:
        """`sync` and `replay` read the retained status before they replace it."""
        try:
            self._service_is_online = bool(Presence.decode(payload).online)
        except Malformed:
            self._service_is_online = False

    def may_publish(self, session: Session) -> bool:
        """Only the service speaks before it knows which status stands."""
        if self._service_is_online is None and (self._live or session.is_settled):
            self._service_is_online = False
        return self._service_is_online is not None

    def update(self, session: Session, now_s: float) -> None:
        if self._sent is not None and now_s - self._looked_s < LOOK_EVERY_S:
            return
        self._looked_s = now_s
        self._allowance = min(self._allowance + (now_s - self._earned_s) / EARN_ONE_S, ALLOWANCE)
        self._earned_s = now_s
        status = self._status()
        significant = _significant(status)
        if self._sent is not None and now_s - self._sent_s < REFRESH_S:
            alerts_changed = significant[0] != self._sent[0]
            if significant == self._sent or (self._allowance < 1 and not alerts_changed):
                return
            self._allowance -= not alerts_changed
        self._publish(session, status, online=self._live)
        if self._sent is None:
            for announcement in self._announcements:
                session.publish(announcement)
        self._sent, self._sent_s = significant, now_s

    def sign_off(self, session: Session) -> None:
        self._publish(session, self._status(), online=False)

    def _publish(self, session: Session, status: Status, *, online: bool) -> None:
        if self._live or self._service_is_online is False:
            # A stored status says how the link was, which is no news to whoever gets this over it.
            payload = compact_json({key: status[key] for key in status if key != "link"} | {"online": online}).encode()
            session.publish(Publication(self.topic, payload, retain=True, expiry_s=STATUS_EXPIRY_S if online else None))


def _significant(status: Status) -> list[Any]:
    has_backlog = status.get("outbox_pending", 0) >= BACKLOG
    return [_strings(status.get("alerts")), _strings(status | {"time": None}), bool(status.get("windows")), has_backlog]


def _strings(value: Any) -> list[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [word for each in value for word in _strings(each)]
    return [value] if isinstance(value, str) else []
