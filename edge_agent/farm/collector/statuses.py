"""Keeps each pivot's latest status, and does not take a retained `online` on trust.

A broker that crashes forgets the last wills. So a pivot is presumed offline when it leaves the first request of a
connection unanswered, or says nothing for as long as a status lasts. Its next message undoes that.
"""

import json
import math
import time
from typing import Any

from sqlite_utils import Database

from edge_agent.link.protocol import STATUS_EXPIRY_S, Presence

REPLY_S = 30.0
_PRESUMED = {"online": False, "presumed_offline": True}


class Statuses:
    """It lasts for one session."""

    def __init__(self, db: Database) -> None:
        self._sql = db.conn.execute
        self._deadlines_s: dict[str, float] = {}
        self._heard: set[str] = set()  # and not presumed offline since
        self._to_poll: set[tuple[str, str | None]] = set()

    def take(self, presence: Presence, payload: bytes, retained: bool, now_s: float) -> None:
        status: dict[str, Any] = json.loads(payload)
        last = _as_sent(self._read(presence.pivot))
        if presence.online is False and "seq" not in status and last.get("stream") == presence.stream:
            status = last | status  # a last will, which holds no figures
        if not (retained and status == last):  # or a restart would make old news look fresh
            row = [presence.pivot, time.time(), _compact(status)]
            self._sql("INSERT OR REPLACE INTO statuses (pivot, time_s, payload) VALUES (?, ?, ?)", row)
        self._deadlines_s.setdefault(presence.pivot, now_s + STATUS_EXPIRY_S)

    def note_ready(self, streams: set[tuple[str, str | None]], now_s: float) -> None:
        for pivot, stream in self._sql("SELECT pivot, json_extract(payload, '$.stream') FROM checked_statuses"):
            self._deadlines_s[pivot] = now_s + STATUS_EXPIRY_S
            self._to_poll |= {(pivot, stream)} & streams

    def note_request(self, pivot: str, stream: str | None, now_s: float) -> None:
        if (pivot, stream) in self._to_poll:
            self._to_poll.remove((pivot, stream))
            self._deadlines_s[pivot] = min(self._deadlines_s.get(pivot, math.inf), now_s + REPLY_S)

    def note_heard(self, pivot: str, now_s: float) -> None:
        self._deadlines_s[pivot] = now_s + STATUS_EXPIRY_S
        if pivot not in self._heard:
            self._heard.add(pivot)
            if (status := self._read(pivot)).get("presumed_offline"):
                self._update(pivot, _as_sent(status))

    def expire(self, now_s: float) -> None:
        for pivot in [pivot for pivot, deadline_s in self._deadlines_s.items() if deadline_s < now_s]:
            del self._deadlines_s[pivot]
            self._heard.discard(pivot)
            if (status := self._read(pivot)).get("online") is True:
                self._update(pivot, status | _PRESUMED)

    def _read(self, pivot: str) -> dict[str, Any]:
        row = self._sql("SELECT payload FROM checked_statuses WHERE pivot = ?", [pivot]).fetchone()
        return json.loads(row[0]) if row else {}

    def _update(self, pivot: str, status: dict[str, Any]) -> None:
        self._sql("UPDATE statuses SET payload = ? WHERE pivot = ?", [_compact(status), pivot])


def _as_sent(status: dict[str, Any]) -> dict[str, Any]:
    sent = {key: value for key, value in status.items() if key != "presumed_offline"}
    return sent | {"online": True} if status.get("presumed_offline") else sent


def _compact(status: dict[str, Any]) -> str:
    return json.dumps(status, separators=(",", ":"))
