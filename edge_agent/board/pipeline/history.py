"""Keeps the field model equal to the journal run through today's inputs.

The state is a pure function of a checkpoint, the windows since, and the farm's inputs. So one procedure serves a
restart, a late weather row and a salvaged database alike: drop the checkpoints that the change has outdated, restore
the latest that is left, and run the stored windows again. Each stored window has a digest of the inputs that it was
run with, which shows where the past has changed. Every step commits in an order that a power cut can interrupt.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from edge_agent.board.pipeline import water
from edge_agent.board.pipeline.fingerprint import adopt_pivot_point, check_fingerprint, check_pivot_point
from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.link.payloads.water import WaterDay
from edge_agent.season.field.model import FieldModel, Step
from edge_agent.season.ledger import WaterLedger
from edge_agent.store import Store
from edge_agent.store.series import pack
from edge_agent.times import HOUR_S, WINDOW_S, iso
from edge_agent.window import Window

CHECKPOINTS_KEPT = 10  # one each midnight: a day's weather may come eight days after the day's end

log = logging.getLogger(__name__)


@dataclass
class Trace:
    """What the model leaves behind it, waiting to be stored."""

    digests: dict[int, int] = field(default_factory=dict)
    snapshots: dict[int, bytes] = field(default_factory=dict)
    checkpoints: dict[int, bytes] = field(default_factory=dict)
    water: dict[str | None, WaterDay] = field(default_factory=dict)  # by the day's start

    def write(self, store: Store) -> None:
        with store.db.atomic():
            store.journal.set_inputs_digests(self.digests)
            for time_s, packed in self.snapshots.items():
                store.snapshots.put(time_s, packed)
            for time_s, packed in self.checkpoints.items():
                store.checkpoints.put(time_s, packed)
                store.checkpoints.keep_latest(CHECKPOINTS_KEPT)
            water.publish(store, self.water.values())


class History:
    def __init__(self, config: Config, store: Store) -> None:
        self._config = config
        self._store = store
        self.model = FieldModel(config)
        self._ledger = WaterLedger(config, self.model.grid)
        self.time_s: int | None = None  # of the model's state
        self._is_prior = True
        self._fingerprint = self.model.fingerprint()  # once, since it reads and kriges the survey
        check_pivot_point(store, config)
        check_fingerprint(store, self._fingerprint)

    def advance(self, window: Window, inputs: Inputs, trace: Trace) -> Step:
        if window.start_s != self.time_s:
            if self.time_s is not None:
                log.info("a new season starts at %s, with the soil learned so far", iso(window.start_s))
                self.model.start_season(self.model.state())
            trace.checkpoints[window.start_s] = pack(self.model.state())
            trace.snapshots[window.start_s] = pack(self.model.snapshot())
        self._is_prior = False
        step = self.model.advance(window, inputs)
        self.time_s = window.end_s
        trace.digests[window.end_s] = inputs.digest(window)
        if day := self._ledger.add(window, step, self.model, inputs):
            trace.water[day.time] = day
        if window.end_s % HOUR_S == 0:
            trace.snapshots[window.end_s] = pack(self.model.snapshot())
        if self._ends_local_day(window):
            trace.checkpoints[window.end_s] = pack(self.model.state())  # the ledger's day has just closed
        return step

    def catch_up(self, inputs: Inputs) -> Iterator[None]:
        """Brings the model to the end of the journal, from as far back as the inputs have changed.

        It yields after each window, so that the service can read its ports meanwhile, or give the rerun up.
        """
        self._adopt_settings()
        changed_s, end_s = self._first_change_s(inputs), self._store.progress.end_s
        if changed_s is not None:
            log.info("the inputs have changed from %s on, so the model runs again from there", iso(changed_s))
            self._store.checkpoints.drop_after(changed_s)
        elif self.time_s == end_s:
            return
        self.restore(end_s or 0)
        trace = Trace()
        if self.time_s and not self._store.snapshots.at(self.time_s):  # it was set aside as damaged
            trace.snapshots[self.time_s] = pack(self.model.snapshot())
        for window in self._store.journal.windows(self.time_s or 0):
            self.advance(window, inputs, trace)
            if trace.checkpoints or window.end_s == end_s:
                trace.write(self._store)
                trace = Trace()
            yield

    def forget(self) -> None:
        """Marks the model as out of step with the store."""
        self.time_s = -1

    def restore(self, time_s: float) -> None:
        """Goes back to the latest checkpoint up to that time, or else to the prior."""
        self._ledger = WaterLedger(self._config, self.model.grid)
        if checkpoint := self._store.checkpoints.at(time_s):
            self.time_s, state = checkpoint
            self.model.restore(state)
            self._is_prior = False
        else:
            self.time_s = None
            if not self._is_prior:
                self.model = FieldModel(self._config)

    def _first_change_s(self, inputs: Inputs) -> int | None:
        since_s = self._store.checkpoints.first_s()
        if since_s is None:
            return None
        digests = self._store.journal.inputs_digests(since_s)
        for window in self._store.journal.pipes(since_s):
            if digests[window.end_s] != inputs.digest(window):
                return window.start_s
        return None

    def _adopt_settings(self) -> None:
        """The next crop must not be run over the last one's days, and its roots may need a deeper grid."""
        store, planted = self._store, [crop.planted for crop in self._config.crops]
        fingerprint = self._fingerprint | {"planted": " ".join(map(str, planted))}
        stored = store.recall("fingerprint") or fingerprint
        end_s = store.progress.end_s or 0
        last_day = self._local_time(end_s).date()
        replanted = stored["planted"] != fingerprint["planted"] and all(day and day > last_day for day in planted)
        with store.db.atomic():
            if (replanted or stored["depth"] != fingerprint["depth"]) and (checkpoint := store.checkpoints.at(end_s)):
                log.warning("the crop has changed: the soil's water starts afresh, and the learned soil is kept")
                self.model.start_season(checkpoint[1])
                self.forget()
                store.checkpoints.clear()
                store.checkpoints.put(end_s, pack(self.model.state()))
            store.remember("fingerprint", fingerprint)
            adopt_pivot_point(store, self._config)

    def _ends_local_day(self, window: Window) -> bool:
        return self._local_time(window.end_s - 1).date() != self._local_time(window.end_s + WINDOW_S - 1).date()

    def _local_time(self, time_s: int) -> datetime:
        return datetime.fromtimestamp(time_s, self._config.pivot.zone)
