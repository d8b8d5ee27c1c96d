"""Inputs that the farm sent, each kept once under its id."""

import json
from typing import Any, NamedTuple

from sqlite_utils import Database

from edge_agent.errors import InputError
from edge_agent.inputs.updates import Update, parse_update

MAX_TOTAL_BYTES = 5_000_000  # years of daily inputs


class Command(NamedTuple):
    id: str
    kind: str
    body: dict[str, Any]
    sent_s: float


class Commands:
    def __init__(self, db: Database) -> None:
        self._db = db

    def add(self, id_: str, kind: str, body: dict[str, Any], sent_s: float) -> bool:
        """Returns whether it is new. Past the cap, the oldest inputs lose their rows but keep their ids."""
        text = json.dumps(body, separators=(",", ":"), sort_keys=True)
        if known := self._db.execute("SELECT kind, body FROM commands WHERE id = ?", [id_]).fetchone():
            if known not in ((kind, text), (kind, None)):
                raise InputError("this id was already used for another input. Send it with a new id.")
            return False
        with self._db.atomic():
            self._db.execute(
                "INSERT INTO commands (id, kind, body, sent_s) VALUES (?, ?, ?, ?)", [id_, kind, text, sent_s]
            )
            self._db.execute(
                "UPDATE commands SET body = NULL WHERE number IN (SELECT number FROM ("
                " SELECT number, sum(length(body)) OVER (ORDER BY number DESC) AS bytes"
                " FROM commands WHERE body NOT NULL) WHERE bytes > ?)",
                [MAX_TOTAL_BYTES],
            )
        return True

    def all(self) -> list[Command]:
        """In the order sent, because a broker hands over waiting inputs in any order, and a correction must win."""
        query = "SELECT id, kind, body, sent_s FROM commands WHERE json_valid(body) ORDER BY sent_s, number"
        return [Command(id_, kind, json.loads(body), sent_s) for id_, kind, body, sent_s in self._db.execute(query)]

    def updates(self) -> list[Update]:
        return [parse_update(command.kind, command.body) for command in self.all()]
