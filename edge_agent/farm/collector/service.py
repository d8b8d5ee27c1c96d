"""The collector's loop. Messages are committed in batches, and only then acknowledged to the broker.

The broker queues messages for a collector that is away, but nothing rests on that: on each connection, every pivot is
asked how far it has come. After a flood it connects afresh. An overloaded Mosquitto drops packets yet counts them as in
flight, and only a new connection has them sent again and frees their places.
"""

import logging
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path

from edge_agent.config.link import Mqtt
from edge_agent.farm.collector.database import Scrubber, open_mended
from edge_agent.farm.collector.gaps import Gaps
from edge_agent.farm.collector.intake import FILTERS, Intake
from edge_agent.farm.collector.resend import ResendScheduler
from edge_agent.link.connection import Connection
from edge_agent.link.events import ClientOptions, Event, Lost, Publication, Ready, Received
from edge_agent.link.session import Session
from edge_agent.link.topics import Topic, of_every_pivot
from edge_agent.store.connection import is_damage
from edge_agent.times import DAY_S

log = logging.getLogger(__name__)

QUEUE_S = 7 * DAY_S
STEP_S = 0.1
REREAD_EVERY_S = 30.0
BEHIND = 200  # messages in one batch
LULL_S = 1.0
FLOOD, FLOOD_PER_STREAM = 500, 5  # messages with no lull: far more than one window of the whole fleet


class Collector:
    def __init__(
        self, settings: Mqtt, db_path: Path, heartbeat: Callable[[], None] = lambda: None, *, durable: bool = True
    ) -> None:
        self.heard: set[str] = set()  # the pivots that have shown a sign of life, for the caller to take
        self._db_path, self._heartbeat, self._durable = db_path, heartbeat, durable
        self._open()
        [(id_,)] = self._db.execute("SELECT id FROM checked_collector LIMIT 1").fetchall()
        self._connection = Connection(settings, ClientOptions(f"pivot-collector-{id_}", FILTERS, queue_s=QUEUE_S))
        self._problem: str | None = None
        self._own_alerts: list[Event] = []
        self._stored = self._burst = 0
        self._heard_s = self._reread_s = time.monotonic()

    @property
    def summary(self) -> str:
        progress = f"{self._stored:,} messages stored from {self._connection.address}."
        return self._problem or " ".join([progress, *self._connection.broker_problems])

    @property
    def is_connected(self) -> bool:
        return self._connection.session is not None

    def step(self) -> None:
        """Waits a moment for messages, and deals with them."""
        events = self._connection.poll(STEP_S)
        try:
            with self._db.atomic():
                self._take([*events, *self._own_alerts], time.monotonic())
            self._own_alerts.clear()
            self._connection.acknowledge(events)
            if self._flood_has_ended(time.monotonic()):
                self._connection.close()
                self._forget_session()
            elif len(events) < BEHIND:
                with self._db.atomic():
                    if session := self._connection.session:
                        self._ask(session, time.monotonic())
                self._scrubber.step(time.monotonic())
        except sqlite3.DatabaseError as error:
            self._recover(error)

    def raise_alert(self, pivot: str, payload: bytes) -> None:
        """Stores one that the farm itself raises or clears, and publishes it if there is a connection."""
        topic = str(Topic(pivot, "alert"))
        self._own_alerts.append(Received(topic, payload, retained=False, mid=0))
        if session := self._connection.session:
            session.publish(Publication(topic, payload))

    def close(self) -> None:
        self._connection.close()
        self._db.close()

    def _open(self) -> None:
        self._db = open_mended(self._db_path, self._heartbeat, self._durable)
        self._scrubber = Scrubber(self._db, time.monotonic())
        self._forget_session()

    def _forget_session(self) -> None:
        self._resends = ResendScheduler(Gaps(self._db))
        self._intake = Intake(self._db, self._resends, self.heard)

    def _recover(self, error: sqlite3.DatabaseError) -> None:
        """What was not committed was not acknowledged, so a new connection brings it again."""
        if not (is_damage(error) or isinstance(error, sqlite3.OperationalError)):  # full, or locked by another writer
            raise error
        self._connection.close(0.0)
        if is_damage(error):
            self._db.close()
            self._open()
        else:
            self._report(f"the database takes no messages: {error}. They wait at the broker and on the pivots.")
            self._forget_session()
        time.sleep(LULL_S)

    def _take(self, events: list[Event], now_s: float) -> None:
        for event in events:
            match event:
                case Received():
                    self._stored += self._intake.take(event, now_s)
                    self._burst += not event.retained
                    self._heard_s = now_s
                case Ready():
                    self._resends.poll_all(now_s)
                    self._intake.inputs.note_ready()
                    self._intake.statuses.note_ready(set(Gaps(self._db).streams()), now_s)
                    self._report(None)
                case Lost():
                    self._forget_session()
                    if problem := self._connection.problem:
                        self._report(problem)

    def _flood_has_ended(self, now_s: float) -> bool:
        if now_s - self._heard_s <= LULL_S:
            return False
        burst, self._burst = self._burst, 0
        return burst > FLOOD + FLOOD_PER_STREAM * self._resends.stream_count

    def _ask(self, session: Session, now_s: float) -> None:
        if now_s - self._reread_s >= REREAD_EVERY_S:  # an overloaded broker drops these too, but retains the last
            self._reread_s = now_s
            session.subscribe(of_every_pivot("ledger/+"), of_every_pivot("status"))
        intake, retains = self._intake, self._connection.capabilities.retain
        while intake.connected:
            stream = intake.connected.pop()
            if not retains:  # so nothing has waited for it
                self._resends.ask_again(stream, now_s)
                intake.inputs.hand_on(session, stream.pivot)
        intake.inputs.update(session, retains)
        intake.statuses.expire(now_s)
        for request in self._resends.requests(now_s):
            session.publish(request)
            if topic := Topic.parse(request.topic):
                intake.statuses.note_request(topic.pivot, topic.key, now_s)

    def _report(self, problem: str | None) -> None:
        if not problem:
            log.info("collecting from %s", self._connection.address)
            for lack in self._connection.capabilities.lacks():
                log.warning("%s", lack.text)
        elif problem != self._problem:
            log.warning("%s", problem)
        self._problem = problem
