"""Bins events, runs the model on each window, and commits it.

`feed` never touches the database: closed windows wait in a backlog, so a full card or a damaged file loses none of
them. `work` writes windows, their readings, their messages and the binner's state in one transaction, so after a kill
each window is there whole or not at all. Live, that is one window at a time. A backlog goes three hours at once.
"""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from edge_agent.board.pipeline.history import History, Trace
from edge_agent.board.pipeline.remake import remake_messages, remember_memory
from edge_agent.board.pipeline.updates import stored_inputs
from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season import messages
from edge_agent.season.messages import Outgoing
from edge_agent.season.windows.binner import Binner
from edge_agent.store import Store, retention
from edge_agent.store.journal import NOT_RUN
from edge_agent.times import HOUR_S, WINDOW_S
from edge_agent.window import Window
from firmware_bridge.events import Event

Json = dict[str, Any]


@dataclass
class _Batch:
    """What has been worked out, and is not yet stored."""

    windows: list[Window] = field(default_factory=list)
    messages: list[Outgoing] = field(default_factory=list)
    trace: Trace = field(default_factory=Trace)
    memories: dict[int, Json] = field(default_factory=dict)  # at each checkpoint
    binner_state: Json | None = None


class Pipeline:
    def __init__(self, config: Config, store: Store, files: InputFiles) -> None:
        self._config = config
        self._store = store
        self._files = files
        self._history = History(config, store)
        self._progress = store.progress
        self._memory: Json = store.recall("memory") or {}
        self._inputs: Inputs | None = None
        self._catching_up: Iterator[None] | None = self._catch_up()
        self._backlog: deque[tuple[Window, Json]] = deque()
        self._batch: _Batch | None = None
        self.binner = Binner(config, store.recall("binner") or _binner_state_after(self._progress.end_s))
        self.health: Json | None = store.last_status().get("health")

    @property
    def is_busy(self) -> bool:
        return bool(self._backlog or self._batch or self._catching_up)

    @property
    def backlog_with_data(self) -> int:
        """Leaves out the empty windows of a gap, which take little room."""
        return sum(bool(window.health["gps"]["fixes"]) for window, _ in self._backlog)

    @property
    def notices(self) -> list[str]:
        """What is out of date in the inputs, as of the latest data, and what was left out of them."""
        notices = self._inputs.notices(self.binner.latest_s) if self._inputs and self.binner.latest_s else []
        return [*notices, *self._files.warnings]

    def feed(self, events: Iterable[Event]) -> None:
        for window in self.binner.feed(events):
            self._queue(window)

    def end_of_data(self) -> None:
        """Closes the open window early. It stays open in the stored state, so a longer log later completes it."""
        if window := self.binner.peek():
            self._queue(window)

    def inputs_changed(self) -> None:
        self._catching_up = self._catch_up()

    def store_replaced(self) -> None:
        """What is in memory was never on the card, so it stands in for whatever the card lost."""
        self._batch = self._batch or _Batch()
        self._history.forget()
        self.inputs_changed()
        self._commit()

    def report_faults(self, faults: dict[tuple[str, str], str]) -> list[Outgoing]:
        """Raises and clears the alerts that need no window. The next `work` stores them."""
        time_s = self.binner.latest_s or time.time()
        if alerts := messages.board_alerts(self._config, faults, int(time_s), self._progress.stream, self._memory):
            self._batch = self._batch or _Batch()
            self._batch.messages += alerts
        return alerts

    def work(self, duration_s: float = math.inf) -> list[Window]:
        """Catches up with the inputs, then takes one batch from the backlog, and returns it.

        It stops when the time is up, even in a rerun. If the store fails, the next call carries on.
        """
        until_s, taken = time.monotonic() + duration_s, list[Window]()
        try:
            self._commit()
            while self._catching_up and time.monotonic() < until_s:
                if next(self._catching_up, True):
                    self._catching_up = None
            while self._backlog and not self._catching_up:
                self._take(*self._backlog[0])
                taken.append(self._backlog.popleft()[0])
                if time.monotonic() >= until_s or self._ends_batch(taken[-1]):
                    break
            self._commit()
            if taken and self._inputs and self._inputs.is_revised_by(taken[-1]):
                self.inputs_changed()
        except BaseException:
            self._history.forget()
            self.inputs_changed()
            raise
        return taken

    def save_open_window(self) -> None:
        if not self._backlog and not self._batch:
            self._store.remember("binner", self.binner.state(), spare=False)

    def _queue(self, window: Window) -> None:
        self._backlog.append((window, self.binner.state()))
        self.health = window.health

    def _catch_up(self) -> Iterator[None]:
        self._inputs = stored_inputs(self._files, self._store)
        yield from self._history.catch_up(self._inputs)
        yield from remake_messages(self._config, self._store, self._inputs)

    def _take(self, window: Window, binner_state: Json) -> None:
        if window.end_s <= (self._progress.end_s or 0):
            self._complete(window, binner_state)
            return
        assert self._inputs
        stream, seq = self._progress.stream, self._progress.seq + 1
        batch = self._batch = self._batch or _Batch()
        step = self._history.advance(window, self._inputs, batch.trace)
        model = self._history.model
        batch.messages += messages.build(self._config, model, self._inputs, window, step, seq, stream, self._memory)
        batch.windows.append(window)
        batch.binner_state = binner_state
        if window.end_s in batch.trace.checkpoints:
            batch.memories[window.end_s] = deepcopy(self._memory)
        self._progress = self._progress._replace(seq=seq, end_s=window.end_s)

    def _ends_batch(self, window: Window) -> bool:
        """The day's water and a pass's rebooking both read the store, and must not depend on the batching."""
        return bool(
            (self._batch and self._batch.trace.water) or (self._inputs and self._inputs.may_be_revised_by(window))
        )

    def _commit(self) -> None:
        store, batch = self._store, self._batch
        if not batch:
            return
        if any(window.end_s % HOUR_S == 0 for window in batch.windows):
            retention.enforce(store, self._config.storage.max_mb * 1e6)
        with store.db.atomic():
            store.remember("memory", self._memory)
            store.journal.extend([(window, batch.trace.digests[window.end_s]) for window in batch.windows])
            for message in batch.messages:
                store.outbox.add(self._config.pivot.id, self._progress.stream, *message)
            for time_s, memory in batch.memories.items():
                remember_memory(store, time_s, memory)
            if batch.binner_state:
                store.remember("binner", batch.binner_state)
            store.set_progress(self._progress)
            batch.trace.write(store)
        self._batch = None

    def _complete(self, window: Window, binner_state: Json) -> None:
        """A window that was closed early has had its summary, and gets no second one."""
        store = self._store
        is_same = [window] == list(store.journal.windows(window.start_s, window.end_s))
        with store.db.atomic():
            if not is_same:
                store.journal.put(window, NOT_RUN)
                self.inputs_changed()
            store.remember("binner", binner_state)


def _binner_state_after(end_s: int | None) -> Json:
    """With its own state lost, the binner must still go on from the last window."""
    return {"end_s": end_s + WINDOW_S, "latest_s": end_s} if end_s else {}
