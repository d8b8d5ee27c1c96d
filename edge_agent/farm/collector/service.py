"""The collector's loop. Messages are committed in batches, and only then acknowledged to the broker.

The broker queues messages for a collector that is away, but nothing rests on that: on each connection, every pivot is
asked how far it has come. After a flood it connects afresh. An overloaded Mosquitto drops packets yet counts them as in
flight, and only a new connection has them sent again and frees their places.
"""

import logging
import sqlite3
import time

from sqlite_utils import Database

from edge_agent.config.link import Mqtt
from edge_agent.farm.collector.gaps import Gaps
from edge_agent.farm.collector.intake import FILTERS, Intake
from edge_agent.farm.collector.resend import ResendScheduler
from edge_agent.link.connection import Connection
from edge_agent.link.session import ClientOptions, Event, Lost, Ready, Received, Session
from edge_agent.link.topics import of_every_pivot
from edge_agent.times import DAY_S

log = logging.getLogger(__name__)

QUEUE_S = 7 * DAY_S
STEP_S = 0.1
REREAD_EVERY_S = 30.0
BEHIND = 200  # messages in one batch
LULL_S = 1.0
FLOOD, FLOOD_PER_STREAM = 500, 5  # messages with no lull: far more than one window of the whole fleet


class Collector:
    def __init__(self, settings: Mqtt, db: Database) -> None:
        self._db = db
        [(id_,)] = db.execute("SELECT id FROM collector").fetchall()
        self._connection = Connection(settings, ClientOptions(f"pivot-collector-{id_}", FILTERS, queue_s=QUEUE_S))
        self._problem: str | None = None
        self._burst = 0
        self._heard_s = self._reread_s = time.monotonic()
        self._reset()

    @property
    def summary(self) -> str:
        return self._problem or f"{self._intake.stored:,} messages stored from {self._connection.address}"

    def step(self) -> None:
        """Waits a moment for messages, and deals with them."""
        events = self._connection.poll(STEP_S)
        try:
            with self._db.atomic():
                self._take(events, time.monotonic())
        except sqlite3.OperationalError as error:  # full, or locked by another writer
            self._report(f"the database takes no messages: {error}. They wait at the broker and on the pivots.")
            self._connection.close(0.0)
            self._reset()
            time.sleep(LULL_S)
            return
        self._connection.acknowledge(events)
        if self._flood_has_ended(time.monotonic()):
            self._connection.close()
            self._intake.forget_broker()
        elif (session := self._connection.session) and len(events) < BEHIND:
            self._ask(session, time.monotonic())

    def close(self) -> None:
        self._connection.close()

    def _reset(self) -> None:
        self._resends = ResendScheduler(Gaps(self._db))
        self._intake = Intake(self._db, self._resends)

    def _take(self, events: list[Event], now_s: float) -> None:
        for event in events:
            match event:
                case Received():
                    self._intake.take(event, now_s)
                    self._burst += not event.retained
                    self._heard_s = now_s
                case Ready() if session := self._connection.session:
                    self._resends.poll_all(now_s)
                    for publication in self._intake.lost_inputs():
                        session.publish(publication)
                    self._report(None)
                case Lost():
                    self._intake.forget_broker()
                    self._report(self._connection.problem)

    def _flood_has_ended(self, now_s: float) -> bool:
        if now_s - self._heard_s <= LULL_S:
            return False
        burst, self._burst = self._burst, 0
        return burst > FLOOD + FLOOD_PER_STREAM * self._resends.stream_count

    def _ask(self, session: Session, now_s: float) -> None:
        if now_s - self._reread_s >= REREAD_EVERY_S:  # an overloaded broker drops these too, but retains the last
            self._reread_s = now_s
            session.reread(of_every_pivot("ledger/+"))
            session.reread(of_every_pivot("status"))
        for request in self._resends.requests(now_s):
            session.publish(request)

    def _report(self, problem: str | None) -> None:
        if not problem:
            log.info("collecting from %s", self._connection.address)
        elif problem != self._problem:
            log.warning("%s", problem)
        self._problem = problem
