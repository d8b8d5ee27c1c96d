"""What has been entered on the page, kept from the moment that it is typed, with what became of it."""

import json
import logging
from pathlib import Path
from typing import Any

from edge_agent.farm.page.entry import Entry, State
from edge_agent.farm.page.server.database import opened
from edge_agent.times import DAY_S

log = logging.getLogger(__name__)

MAX_LISTED = 200
MAX_DRAFTS = 20
KEPT_S = 400 * DAY_S

# An upload's rows are read only to be sent.
_BRIEF = "id, pivot, user, time_s, form, typed, kind, state, detail, iif(form = 'upload', '{}', body)"


class Entries:
    def __init__(self, path: Path) -> None:
        self._path = path

    def add(self, entry: Entry) -> None:
        """The same id again, as from a double tap, changes nothing."""
        row = entry._replace(typed=json.dumps(entry.typed), body=json.dumps(entry.body))  # type: ignore[arg-type]
        with opened(self._path) as db, db.atomic():
            db.execute(f"INSERT OR IGNORE INTO entries VALUES ({', '.join('?' * len(row))})", row)
            db.execute(
                "DELETE FROM entries WHERE (time_s < ? AND state != 'unsent') OR id IN"
                " (SELECT id FROM entries WHERE state = 'draft' ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                [entry.time_s - KEPT_S, MAX_DRAFTS],
            )

    def get(self, pivot: str, id_: str) -> Entry | None:
        return next(iter(self._select("*", "pivot = ? AND id = ?", pivot, id_)), None)

    def set_state(self, id_: str, state: State, detail: str = "") -> None:
        with opened(self._path) as db, db.atomic():
            db.execute("UPDATE entries SET state = ?, detail = ? WHERE id = ?", [state, detail, id_])

    def delete(self, id_: str) -> None:
        with opened(self._path) as db, db.atomic():
            db.execute("DELETE FROM entries WHERE id = ?", [id_])

    def pending(self) -> list[Entry]:
        """Oldest first."""
        return self._select("*", "state IN ('unsent', 'waiting') ORDER BY rowid") if self._path.exists() else []

    def standing(self, pivot: str) -> list[Entry]:
        """Newest first, less what has been corrected or removed. A removal is listed until the pivot has taken it."""
        entries = self._select(_BRIEF, "pivot = ? AND state != 'draft' ORDER BY rowid DESC LIMIT ?", pivot, MAX_LISTED)
        replaced = {id_ for entry in entries if entry.state != "refused" for id_ in entry.replaces}
        return [
            entry
            for entry in entries
            if entry.id not in replaced and not (entry.form == "removal" and entry.state == "accepted")
        ]

    def _select(self, columns: str, where: str, *values: Any) -> list[Entry]:
        with opened(self._path) as db:
            rows = db.execute(f"SELECT {columns} FROM entries WHERE {where}", values).fetchall()
        entries = []
        for row in rows:
            try:
                entries.append(Entry._make(row)._replace(typed=json.loads(row[5]), body=json.loads(row[9])))
            except (ValueError, TypeError):
                log.warning("the entry %r is damaged, and is passed over", row[0])
        return entries
