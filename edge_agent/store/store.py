"""The agent's database, as its parts.

There are three ways in. `Store.claim` is for the one agent that writes windows. `Store.open_beside` is for a command
that writes a little beside it, and `Store.open_readonly` for one that only looks.
"""

import json
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from sqlite_utils import Database

from edge_agent.store import salvage
from edge_agent.store.commands import Commands
from edge_agent.store.connection import connect, connect_readonly, explained, unflushed
from edge_agent.store.journal import NOT_RUN, Journal
from edge_agent.store.keyvalue import KeyValues
from edge_agent.store.lock import sole_writer
from edge_agent.store.outbox import Outbox
from edge_agent.store.schema import AGENT
from edge_agent.store.series import Series
from edge_agent.times import WINDOW_S


class Progress(NamedTuple):
    """How far the agent has come. A new database has a new `stream`, so its `seq` is never taken for an old one's."""

    stream: str
    seq: int = 0
    end_s: int | None = None


class Store:
    def __init__(self, path: Path, db: Database) -> None:
        self.path = path
        self.last_good_inputs = KeyValues(db, "last_good_inputs")
        self._attach(db)

    def _attach(self, db: Database) -> None:
        self.db = db
        self._meta, self._spare = KeyValues(db, "meta"), KeyValues(db, "spare_meta")
        self.journal = Journal(db, self.recall("journal_start_s") or 0)
        self.snapshots = Series(db, "snapshots")
        self.checkpoints = Series(db, "checkpoints")
        self.outbox = Outbox(db)
        self.commands = Commands(db)
        self.last_good_inputs.db = db

    @classmethod
    @contextmanager
    def claim(cls, path: Path, *, durable: bool = True, heartbeat: Callable[[], None] = lambda: None) -> Iterator[Self]:
        """Creates the database, or checks and mends it. A second agent is refused."""
        with sole_writer(path):
            db, damage = salvage.open_whole(path, AGENT, durable, heartbeat)
            with closing(cls(path, db)) as store:
                store._mend(damage)
                yield store

    @classmethod
    @contextmanager
    def open_beside(cls, path: Path) -> Iterator[Self]:
        with cls.open_readonly(path), connect(path, AGENT) as db:
            yield cls(path, db)

    @classmethod
    @contextmanager
    def open_readonly(cls, path: Path) -> Iterator[Self]:
        with explained(path), connect_readonly(path, AGENT) as db:
            yield cls(path, db)

    def recover(self, heartbeat: Callable[[], None]) -> None:
        """Mends a database that proved damaged while in use. Only `last_good_inputs` may be held across it."""
        self.close()
        db, damage = salvage.open_whole(self.path, AGENT, heartbeat=heartbeat)
        self._attach(db)
        self._mend(damage)

    def close(self) -> None:
        self.db.close()

    def recall(self, key: str) -> Any:
        """What `remember` stored, or None."""
        packed = self._meta.get(key) or self._spare.get(key)
        return packed and json.loads(zlib.decompress(packed))

    def remember(self, key: str, value: Any, *, spare: bool = True) -> None:
        """Nothing could make these values again, so each has a spare copy, in another page."""
        packed = zlib.compress(json.dumps(value, separators=(",", ":")).encode())
        # A row that keeps its size is overwritten in place. One that does not moves, which dirties twice the pages.
        self._meta[key] = packed.ljust(len(self._meta.get(key, b"")), b"\0")
        if spare:
            self._spare[key] = packed

    @property
    def progress(self) -> Progress:
        return Progress(*self.recall("progress") or [""])

    def set_progress(self, progress: Progress) -> None:
        self.remember("progress", progress)
        self.remember("first_unsent", self.outbox.first_id())

    def start_journal_at(self, start_s: int) -> None:
        self.remember("journal_start_s", start_s)
        self.journal.start_s = start_s

    def put_status(self, status: dict[str, Any]) -> None:
        with unflushed(self.db):
            self.db.execute("DELETE FROM statuses")
            self.db.execute(
                "INSERT INTO statuses (pivot, time_s, payload) VALUES (?, ?, ?)",
                [status["pivot"], time.time(), json.dumps(status)],
            )

    def last_status(self) -> dict[str, Any]:
        row = self.db.execute("SELECT payload FROM checked_statuses").fetchone()
        return json.loads(row[0]) if row else {}

    def _mend(self, damage: set[str]) -> None:
        """Makes good what the other rows can. Estimates and messages need the model, so the pipeline does those."""
        if not self._spare:  # release 0.1.0 kept none, and its salvage left gaps in the journal
            damage = damage | {"meta", "windows"}
        if not self.progress.stream:
            seq, end_s = self.db.execute(
                "SELECT max(seq), max(coalesce(max(time_s), 0), coalesce((SELECT max(end_s) FROM windows), 0))"
                " FROM messages WHERE kind = 'summary'"
            ).fetchone()
            self.remember("progress", Progress(secrets.token_hex(4), seq or 0, end_s or None))
        if not damage:
            return
        with self.db.atomic():
            self._meta.update(dict(self._spare) | dict(self._meta))
            self._spare.update(self._meta)
            self.outbox.mend(requeue_from_id=(self.recall("first_unsent") or 0) if "outbox" in damage else None)
            first_s = self.checkpoints.first_s()
            if "windows" in damage:
                [(start_s,)] = self.db.execute("SELECT min(end_s) - ? FROM windows", [WINDOW_S])
                if starts_s := list(filter(None, [start_s, first_s])):
                    self.journal.fill_gaps(min(starts_s), self.progress.end_s or 0)
            if first_s and damage & {"snapshots", "checkpoints"}:
                self.journal.set_inputs_digests({first_s + WINDOW_S: NOT_RUN})
        salvage.mark_mended(self.path)
