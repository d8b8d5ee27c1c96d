"""Raises `silent` for a pivot from which nothing comes, which is the one trouble that a pivot cannot tell of."""

import time
import uuid
from collections.abc import Callable
from pathlib import Path

from edge_agent.farm.archive.database import Archive
from edge_agent.link.payloads.alert import Alert
from edge_agent.times import MINUTE_S, iso

LOOK_EVERY_S = 1.0


class Silence:
    """The wait counts from the collector's start at the earliest, since what came before that is not known."""

    def __init__(self, db_path: Path, after_minutes: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._after_s, self._clock = after_minutes * MINUTE_S, clock
        self._looked_s = clock()
        with Archive.open(db_path) as archive:
            pivots = archive.pivots()
            self._raised = {pivot: it for pivot in pivots for it in archive.open_alerts(pivot) if it.kind == "silent"}
        self._heard_s = {pivot: self._looked_s for pivot in pivots if pivot not in self._raised}

    def heard(self, pivot: str) -> None:
        self._heard_s[pivot] = self._clock()

    def changes(self) -> list[Alert]:
        """The alerts that are raised or cleared now. The caller stores them."""
        now_s = self._clock()
        if now_s - self._looked_s < LOOK_EVERY_S:
            return []
        self._looked_s, changes = now_s, []
        for pivot in [pivot for pivot in self._raised if pivot in self._heard_s or not self._after_s]:
            text = "The pivot is heard from again." if self._after_s else "The pivot's silence is no longer watched."
            cleared = {"state": "cleared", "time": iso(int(time.time())), "text": text}
            changes.append(self._raised.pop(pivot).model_copy(update=cleared))
        for pivot in [pivot for pivot, heard_s in self._heard_s.items() if 0 < self._after_s <= now_s - heard_s]:
            silent_s = now_s - self._heard_s.pop(pivot)
            self._raised[pivot] = Alert(
                pivot=pivot,
                id=f"silent-{uuid.uuid4().hex[:16]}",
                kind="silent",
                state="raised",
                time=iso(int(time.time())),
                since=iso(int(time.time() - silent_s)),
                text="The pivot has stopped reporting, so a stall would go untold. Check its power and its link.",
            )
            changes.append(self._raised[pivot])
        return changes
