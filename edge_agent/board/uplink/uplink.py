"""The pivot's side of MQTT, driven from the agent's loop.

`pump` first takes what the network thread has seen, which only changes memory, and then does the database work that
follows from it. So an SQLite error loses no event, and the next `pump` carries on.
"""

import logging
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from edge_agent.board.uplink.inbox import Inbox
from edge_agent.board.uplink.ledger import LedgerKeeper
from edge_agent.board.uplink.sender import Delivery, Sender
from edge_agent.board.uplink.status import Status, StatusPublisher
from edge_agent.config import Config
from edge_agent.link.connection import Connection
from edge_agent.link.events import ClientOptions, Event, Lost, Publication, Receipt, Received
from edge_agent.link.protocol import MAX_INPUT_BYTES
from edge_agent.link.retained import RetainedProbe
from edge_agent.link.topics import Topic, level
from edge_agent.store import Store

log = logging.getLogger(__name__)

_STEP_S = 0.05
_MAX_RECONNECTS = 30  # to find out which requests a broker hangs up on


class Uplink:
    """`live` is for the service: other commands have client ids of their own, lest they knock it off the broker.

    Without `on_input` the farm's inputs are left at the broker. Without `status` it only sends the outbox, for another
    process that has the database and speaks for it.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        status: Callable[[], Status] | None,
        on_input: Callable[[], None] | None = None,
        *,
        live: bool = False,
    ) -> None:
        self._config, self._store, self._live = config, store, live
        self._status = StatusPublisher(config, partial(self._with_problems, status), live=live) if status else None
        self._inbox = Inbox(config, store, on_input) if on_input else None
        self._heard_s = time.monotonic()
        self._reported: str | None = None
        self._attach()

    @property
    def delivered(self) -> int:
        return self._sender.delivered

    def state(self) -> dict[str, Any]:
        if not self._connection:
            return {"state": "off", "detail": "mqtt.url is not set, so messages wait in the outbox"}
        if not self._connection.session:
            problem = self._connection.problem
            return {"state": "offline" if problem else "connecting", "detail": problem}
        state = "refused" if self._sender.refusals.problem else "online"
        return {"state": state, "detail": " ".join(self._broker_problems()) or None}

    def publish_now(self, kind: str, payload: str) -> bool:
        """Past the outbox, for when the database takes no writes. Returns whether there was a connection to try."""
        if session := self._connection and self._connection.session:
            session.publish(Publication(str(Topic(self._config.pivot.id, kind)), payload.encode()))
        return bool(session)

    def pump(self) -> None:
        """Never waits."""
        self._work(0.0)
        self._report()

    def flush(self, patience_s: float, linger_s: float = 0.0, on_step: Callable[[], object] = lambda: None) -> bool:
        """Sends until the outbox is empty, which it returns, or until nothing more can be done.

        It gives up after `patience_s` with no word from the broker, or on a lost connection that had achieved nothing.
        `linger_s` gives the collector time to ask for what it misses.
        """
        if self._connection:
            self._work(0.0)
            self._connection.retry_now()
            self._drain(patience_s, linger_s, on_step)
        self._sender.commit(now=True)
        return not self._store.outbox.count()

    def close(self) -> None:
        if not self._connection:
            return
        goodbye = False
        try:
            if self._connection.session:
                self._take(self._connection.poll())
            if (session := self._connection.session) and self._status and self._is_attached:
                self._sender.commit(now=True)
                self._status.sign_off(session)
                if self._ledger:
                    self._ledger.publish(session)
            goodbye = True
        finally:  # with no goodbye, the last will stands in for the status
            self._take(self._connection.close(2.0 if goodbye else 0.0))
        if self._is_attached:
            self._sender.commit(now=True)

    @property
    def _is_attached(self) -> bool:
        return self._sender.outbox is self._store.outbox

    def _broker_problems(self) -> list[str]:
        others = self._connection.broker_problems if self._connection else []
        return [*filter(None, [self._sender.refusals.problem]), *others]

    def _with_problems(self, status: Callable[[], Status]) -> Status:
        return status() | ({"broker_problems": problems} if (problems := self._broker_problems()) else {})

    def _attach(self) -> None:
        """A salvaged database may have other row ids and another stream, so nothing carries over to it."""
        pivot, stream = self._config.pivot.id, self._store.progress.stream
        self._sender = Sender(self._store.outbox)
        self._ledger = LedgerKeeper(pivot, self._store, self._sender) if self._status and stream else None
        self._probe = RetainedProbe(self._ledger.topic) if self._ledger and self._live else None
        self._has_ledger = False
        filters = (
            self._ledger.request_topic if self._ledger else None,
            *(self._inbox.filters if self._inbox else ()),
            self._status.topic if self._status and not self._live else None,
        )
        options = ClientOptions(
            client_id=f"pivot-agent-{level(pivot)}" + ("" if self._live else f"-{secrets.token_hex(4)}"),
            filters=tuple(filter(None, filters)),
            will=self._status.will(stream) if self._status and self._live else None,
            max_packet_bytes=4 * MAX_INPUT_BYTES,  # past the limit, so that most oversized inputs get an answer
        )
        self._connection = Connection(self._config.mqtt, options) if self._config.mqtt.url else None

    def _work(self, wait_s: float) -> None:
        if self._connection and not self._is_attached:
            self._connection.close(0.0)
            self._forget_connection()
            self._attach()
        if not self._connection:
            return
        self._take(self._connection.poll(wait_s))
        if (session := self._connection.session) and self._status and not self._status.may_publish(session):
            self._heard_s = time.monotonic()  # this wait is not the broker's silence
        elif session:
            if self._status:
                self._status.update(session, time.monotonic())
            self._sender.feed(session)
            if self._ledger:
                self._ledger.update(session)
            if self._inbox:
                self._inbox.update(session)
            if self._probe and self._has_ledger:
                self._probe.update(session, self._connection.capabilities)
        self._sender.commit()

    def _drain(self, patience_s: float, linger_s: float, on_step: Callable[[], object]) -> None:
        assert self._connection
        delivered, reconnects = self.delivered, 0
        if self._connection.session:
            self._heard_s = time.monotonic()
        while True:
            self._work(_STEP_S)
            on_step()
            quiet_s = time.monotonic() - max(self._heard_s, self._connection.attempted_s)
            if self._connection.is_down:
                if self.delivered == delivered:
                    lost, reconnects = self._connection.last_loss, reconnects + 1
                    if not (lost and (lost.adapted or lost.interrupted)) or reconnects > _MAX_RECONNECTS:
                        return
                delivered = self.delivered
                self._connection.retry_now()
            elif quiet_s >= (linger_s if self._is_idle() else patience_s):
                return

    @property
    def _is_connected(self) -> bool:
        return bool(self._connection and self._connection.session)

    def _is_idle(self) -> bool:
        return self._is_connected and self._sender.is_idle and (not self._inbox or self._inbox.is_idle)

    def _take(self, events: list[Event]) -> None:
        for event in events:
            self._heard_s = time.monotonic()
            match event:
                case Lost():
                    self._forget_connection()
                case Receipt(token=Delivery() as delivery):
                    self._sender.note_receipt(delivery, event.refusal)
                    if self._connection and not event.refusal:
                        self._connection.note_progress()
                case Receipt(topic, None) if self._ledger and topic == self._ledger.topic:
                    self._has_ledger = True
                case Received():
                    self._route(event)

    def _route(self, message: Received) -> None:
        if self._probe:
            self._probe.receive(message)
        if self._status and message.topic == self._status.topic:
            self._status.receive(message.payload)
        elif self._ledger and message.topic == self._ledger.request_topic:
            self._ledger.receive(message.payload)
        elif self._inbox:
            self._inbox.receive(message)

    def _forget_connection(self) -> None:
        self._has_ledger = False
        for part in (self._sender, self._status, self._ledger, self._inbox, self._probe):
            if part:
                part.restart()

    def _report(self) -> None:
        """Logs each change once, however many attempts fail in the same way."""
        state = self.state()
        if state["state"] not in ("off", "connecting") and self._connection:
            line = state["detail"] or f"connected to {self._connection.address}"
            if line != self._reported:
                log.log(logging.WARNING if state["detail"] else logging.INFO, "%s", line)
            self._reported = line
