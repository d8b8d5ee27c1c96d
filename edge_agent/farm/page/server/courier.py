"""Takes entries to their pivots, and brings back the answers.

An entry is committed before it is sent, and goes under the same id every time. So a broker that is away, or a restart
of the page, only delays it, and the pivot applies it once.
"""

import logging
import sqlite3
import threading
import time
from pathlib import Path
from typing import cast

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError, InputError
from edge_agent.farm import dispatch
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.entry import Entry, State
from edge_agent.farm.page.server.database import page_db_path
from edge_agent.farm.page.server.entries import Entries
from edge_agent.link.protocol import ANSWER_EXPIRY_S
from edge_agent.store import Store

log = logging.getLogger(__name__)

ANSWER_WAIT_S = 1.5
ROUND_S = 5


class Courier:
    """With no `broker`, the database is the pivot's own, and entries go straight into it."""

    def __init__(self, db_path: Path, broker: Mqtt | None) -> None:
        self._db_path, self._broker = db_path, broker
        self._entries = Entries(page_db_path(db_path))
        self._news = threading.Event()
        self._last_fault = ""

    def start(self) -> None:
        threading.Thread(target=self._run, name="courier", daemon=True).start()

    def wake(self) -> None:
        self._news.set()

    def _run(self) -> None:
        while True:
            self._news.clear()
            try:
                self.deliver()
            except Exception as error:  # whatever it is, the entries are safe, and the next round tries again
                if str(error) != self._last_fault:
                    log.warning("entries are held up: %s", error, exc_info=not isinstance(error, AgentError))
                self._last_fault = str(error)
            self._news.wait(ROUND_S)

    def deliver(self) -> None:
        """One round. An entry that cannot be sent holds back its own pivot's later ones, so they keep their order."""
        faults: dict[str, str] = {}
        for entry in self._entries.pending():
            try:
                if entry.state == "waiting":
                    outcome = self._answer(entry)
                else:
                    outcome = (entry.state, faults[entry.pivot]) if entry.pivot in faults else self._send(entry)
            except (AgentError, sqlite3.Error, OSError) as error:
                faults[entry.pivot] = str(error)
                outcome = entry.state, str(error)
            if outcome != (entry.state, entry.detail):
                log.info("entry %s for %r: %s %s", entry.id, entry.pivot, *outcome)
                self._entries.set_state(entry.id, *outcome)

    def _send(self, entry: Entry) -> tuple[State, str]:
        if self._broker:
            status = dispatch.send(
                self._broker, entry.pivot, entry.kind, entry.body, entry.id, ANSWER_WAIT_S, sent_s=entry.time_s
            )
            return cast(State, status.result), status.detail or ""
        with Store.open_beside(self._db_path) as store:
            try:
                store.commands.add(entry.id, entry.kind, entry.body)
            except InputError as refusal:
                return "refused", str(refusal)
        return "accepted", ""

    def _answer(self, entry: Entry) -> tuple[State, str]:
        with Archive.open(self._db_path) as archive:
            if answer := archive.answers(entry.pivot).get(entry.id):
                return answer.result, answer.detail or ""
        if time.time() - entry.time_s > ANSWER_EXPIRY_S:
            return "refused", "The pivot did not come for it within 30 days."
        return "waiting", ""
