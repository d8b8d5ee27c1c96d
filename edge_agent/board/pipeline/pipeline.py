"""Bins events, runs the model on each window, and commits it.

`feed` never touches the database: closed windows wait in a backlog, so a full card or a damaged file loses none of
them. `commit_next` writes a window, its readings, its messages and the binner's state in one transaction, so after a
kill each window is there whole or not at all.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from edge_agent.board.pipeline.history import History, Trace
from edge_agent.board.pipeline.updates import stored_updates
from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season import messages
from edge_agent.season.windows.binner import Binner
from edge_agent.store import Progress, Store, retention
from edge_agent.times import HOUR_S
from edge_agent.window import Window
from firmware_bridge.events import Event

_NOT_RUN = -1  # an inputs digest that matches none


class _Closed(NamedTuple):
    window: Window
    binner_state: dict[str, Any]


class _Result(NamedTuple):
    progress: Progress
    trace: Trace
    payloads: dict[str, str]


class Pipeline:
    def __init__(
        self, config: Config, store: Store, files: InputFiles, heartbeat: Callable[[], None] = lambda: None
    ) -> None:
        """`heartbeat` is called all through long work, and may raise to end it."""
        self._config = config
        self._store = store
        self._files = files
        self._history = History(config, store, heartbeat)
        self._inputs: Inputs | None = None
        self._backlog: deque[_Closed] = deque()
        self._uncommitted: _Result | None = None
        self.binner = Binner(config, store.recall("binner"))
        self.health: dict[str, Any] | None = store.last_status().get("health")

    @property
    def backlog(self) -> int:
        return len(self._backlog)

    @property
    def backlog_with_data(self) -> int:
        """Leaves out the empty windows of a gap, which take little room."""
        return sum(bool(closed.window.health["gps"]["fixes"]) for closed in self._backlog)

    @property
    def notices(self) -> list[str]:
        """What is out of date in the inputs, as of the latest data."""
        return self._inputs.notices(self.binner.latest_s) if self._inputs and self.binner.latest_s else []

    def feed(self, events: Iterable[Event]) -> None:
        for window in self.binner.feed(events):
            self._backlog.append(_Closed(window, self.binner.state()))
            self.health = window.health

    def end_of_data(self) -> None:
        """Closes the open window early. It stays open in the stored state, so a longer log later completes it."""
        if window := self.binner.peek():
            self._backlog.append(_Closed(window, self.binner.state()))
            self.health = window.health

    def inputs_changed(self) -> None:
        self._inputs = None

    def store_replaced(self) -> None:
        self._inputs = self._uncommitted = None
        self._history.forget()

    def catch_up(self) -> Inputs:
        """Brings the model into step with the journal and the latest inputs, if it is not."""
        if self._inputs is None:
            if self._uncommitted:
                self.store_replaced()
            inputs = self._files.inputs(stored_updates(self._store))
            try:
                self._history.catch_up(inputs)
            except BaseException:
                self._history.forget()
                raise
            self._inputs = inputs
        return self._inputs

    def commit_next(self) -> Window:
        """Commits the backlog's first window. If the store fails, it stays, and a retry does not run it twice."""
        inputs = self.catch_up()
        window, binner_state = self._backlog[0]
        progress = self._store.progress
        if progress.end_s is not None and window.end_s <= progress.end_s:
            self._complete(window, binner_state)
        else:
            self._uncommitted = self._uncommitted or self._run(window, inputs, progress)
            self._commit(window, binner_state, self._uncommitted)
            self._uncommitted = None
        self._backlog.popleft()
        return window

    def save_open_window(self) -> None:
        if not self._backlog:
            self._store.remember("binner", self.binner.state())

    def _run(self, window: Window, inputs: Inputs, progress: Progress) -> _Result:
        progress = Progress(progress.stream, progress.seq + 1, window.end_s)
        trace = Trace()
        step = self._history.advance(window, inputs, trace)
        model = self._history.model
        return _Result(
            progress, trace, messages.build(self._config, model, inputs, window, step, progress.seq, progress.stream)
        )

    def _commit(self, window: Window, binner_state: dict[str, Any], result: _Result) -> None:
        store, progress = self._store, result.progress
        if window.end_s % HOUR_S == 0:
            retention.enforce(store, self._config.storage.max_mb * 1e6)
        with store.db.atomic():
            store.journal.put(window, result.trace.digests[window.end_s])
            result.trace.write(store)
            for kind, payload in result.payloads.items():
                store.outbox.add(self._config.pivot.id, progress.stream, kind, progress.seq, window.end_s, payload)
            store.remember("progress", progress)
            store.remember("binner", binner_state)

    def _complete(self, window: Window, binner_state: dict[str, Any]) -> None:
        """A window that was closed early has had its summary, and gets no second one."""
        store = self._store
        with store.db.atomic():
            if [window] != list(store.journal.windows(window.start_s, window.end_s)):
                store.journal.put(window, _NOT_RUN)
                self.inputs_changed()
            store.remember("binner", binner_state)
