"""Inputs that the farm sent, each kept once under its id. One that was replaced or dropped keeps only its id."""

import json
import time
from typing import Any, NamedTuple

from sqlite_utils import Database

from edge_agent.errors import InputError

MAX_TOTAL_BYTES = 5_000_000  # years of daily inputs


class Command(NamedTuple):
    id: str
    kind: str
    body: dict[str, Any]
    sent_s: float


class Commands:
    def __init__(self, db: Database) -> None:
        self._db = db

    def __contains__(self, id_: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM checked_commands WHERE id = ?", [id_]).fetchone())

    def add(self, id_: str, kind: str, body: dict[str, Any], sent_s: float | None = None) -> bool:
        """Returns whether it changes anything. With no `sent_s` it comes after all others, whatever the clock says."""
        db, text = self._db, json.dumps(body, separators=(",", ":"), sort_keys=True)
        known = db.execute("SELECT kind, body FROM checked_commands WHERE id = ?", [id_]).fetchone()
        if known and known[1] is not None and known != (kind, text):
            raise InputError("this id was already used for another input. Send it with a new id.")
        if sent_s is None:
            sent_s = max(time.time(), db.execute("SELECT coalesce(max(sent_s), 0) FROM commands").fetchone()[0])
        before = self.revision()
        with db.atomic():
            insert = "INSERT INTO commands (id, kind, body, sent_s) VALUES (?, ?, ?, ?) ON CONFLICT (id) DO"
            db.execute(f"{insert} NOTHING", [id_, kind, text, sent_s])
            for replaced in body.get("replaces", ()):  # it may be yet to come
                db.execute(f"{insert} UPDATE SET body = NULL", [replaced, kind, None, sent_s])
            db.execute(  # past the cap the oldest go, and first a logger's probes, which are bulky
                "UPDATE commands SET body = NULL WHERE number IN (SELECT number FROM ("
                " SELECT number, sum(length(body)) OVER (ORDER BY kind = 'probes' AND id != ?, number DESC) AS bytes"
                " FROM commands WHERE body NOT NULL) WHERE bytes > ?)",
                [id_, MAX_TOTAL_BYTES],
            )
        return self.revision() != before

    def all(self) -> list[Command]:
        """In the order sent, because a broker hands over waiting inputs in any order, and a correction must win."""
        query = "SELECT id, kind, body, sent_s FROM checked_commands WHERE body NOT NULL ORDER BY sent_s, number"
        return [Command(id_, kind, json.loads(body), sent_s) for id_, kind, body, sent_s in self._db.execute(query)]

    def revision(self) -> tuple[int, int]:
        """Changes whenever `all()` does, whichever process wrote."""
        return self._db.execute("SELECT count(*), total(typeof(body) = 'null') FROM commands").fetchone()
