"""The agent's database, as its parts.

There are three ways in. `Store.claim` is for the one agent that writes windows. `Store.open_beside` is for a command
that writes a little beside it, and `Store.open_readonly` for one that only looks.
"""

import json
import secrets
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from sqlite_utils import Database

from edge_agent.errors import AgentError, InputError
from edge_agent.store import salvage
from edge_agent.store.commands import Commands
from edge_agent.store.connection import connect, connect_readonly, is_damage
from edge_agent.store.journal import Journal
from edge_agent.store.keyvalue import KeyValues
from edge_agent.store.lock import sole_writer
from edge_agent.store.outbox import Outbox
from edge_agent.store.schema import AGENT
from edge_agent.store.series import Series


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
        self.journal = Journal(db)
        self.snapshots = Series(db, "snapshots")
        self.checkpoints = Series(db, "checkpoints")
        self.outbox = Outbox(db)
        self.commands = Commands(db)
        self.last_good_inputs.db = db
        self._meta = KeyValues(db, "meta")

    @classmethod
    @contextmanager
    def claim(cls, path: Path, *, durable: bool = True, heartbeat: Callable[[], None] = lambda: None) -> Iterator[Self]:
        """Creates the database or checks it, salvaging a damaged one. A second agent is refused."""
        with ExitStack() as stack:
            stack.enter_context(sole_writer(path))
            store = cls(path, salvage.open_whole(path, durable, heartbeat))
            stack.callback(store.close)
            store._begin_stream()
            yield store

    @classmethod
    @contextmanager
    def open_beside(cls, path: Path) -> Iterator[Self]:
        with cls.open_readonly(path), _explained(path), connect(path, AGENT) as db:
            yield cls(path, db)

    @classmethod
    @contextmanager
    def open_readonly(cls, path: Path) -> Iterator[Self]:
        with _explained(path), connect_readonly(path, AGENT) as db:
            yield cls(path, db)

    def recover(self, heartbeat: Callable[[], None]) -> None:
        """Replaces a database that proved damaged while in use. Only `last_good_inputs` may be held across it."""
        self.close()
        salvage.rescue(self.path, heartbeat)
        self._attach(connect(self.path, AGENT))
        self._begin_stream()

    def close(self) -> None:
        self.db.close()

    def recall(self, key: str) -> Any:
        """What `remember` stored, or None where it is absent or fails its checksum."""
        try:
            return json.loads(zlib.decompress(self._meta[key]))
        except (KeyError, zlib.error):
            return None

    def remember(self, key: str, value: Any) -> None:
        self._meta[key] = zlib.compress(json.dumps(value, separators=(",", ":")).encode())

    @property
    def progress(self) -> Progress:
        return Progress(*self.recall("progress") or [""])

    def put_status(self, status: dict[str, Any]) -> None:
        with self.db.atomic():
            self.db.execute("DELETE FROM statuses")
            self.db.execute("INSERT INTO statuses VALUES (?, ?, ?)", [status["pivot"], time.time(), json.dumps(status)])

    def last_status(self) -> dict[str, Any]:
        row = self.db.execute("SELECT payload FROM statuses").fetchone()
        return json.loads(row[0]) if row else {}

    def _begin_stream(self) -> None:
        if not self.progress.stream:
            seq, end_s = self.db.execute(
                "SELECT (SELECT max(seq) FROM messages), (SELECT max(end_s) FROM windows)"
            ).fetchone()
            self.remember("progress", Progress(secrets.token_hex(4), seq or 0, end_s))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if is_damage(error):
            raise InputError(f"{path}: {error}. If this is the agent's, its next start salvages it.") from None
        raise AgentError(f"{path}: {error}") from None
