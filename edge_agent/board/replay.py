"""The pipeline on a file, as fast as it goes."""

import gc
import logging
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from edge_agent.board.logs import events_of
from edge_agent.board.pipeline.pipeline import Pipeline
from edge_agent.board.status import build_status
from edge_agent.board.uplink.uplink import Uplink
from edge_agent.config import Config
from edge_agent.errors import AgentError, InputError
from edge_agent.inputs.watcher import InputFiles
from edge_agent.store import Store

FLUSH_PATIENCE_S = 3

log = logging.getLogger(__name__)


class Replayed(NamedTuple):
    new_windows: int
    windows: int
    end_s: int | None
    frames: int
    faults: Counter[str]
    outbox_pending: int


def replay(log_path: Path, config: Config, db_path: Path, on_progress: Callable[[int], None] | None = None) -> Replayed:
    """Carries on from where the database stopped. `on_progress` is told how many of the log's bytes have been read."""
    files = InputFiles(config)
    try:
        # A power cut may undo the last few commits, whole. That is no loss while the log is there to read again.
        with Store.claim(db_path, durable=False) as store, _seldom_collecting():
            return _replay(log_path, config, store, files, on_progress)
    except sqlite3.Error as error:
        raise AgentError(f"{db_path}: {error}. What was committed is safe: mend the cause, and replay again.") from None


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Events and samples hold no cycles, yet they come in such numbers that the collector would take 5% of the time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _replay(
    log_path: Path, config: Config, store: Store, files: InputFiles, on_progress: Callable[[int], None] | None
) -> Replayed:
    pipeline = Pipeline(config, store, files)
    before = store.progress
    frames, faults = 0, Counter[str]()

    def status() -> dict[str, Any]:
        return build_status(config, store, pipeline.health, problems=pipeline.notices, credits=files.credits)

    uplink = Uplink(config, store, status)

    def commit_backlog() -> None:
        nonlocal frames
        while pipeline.is_busy:
            for window in pipeline.work():
                if window.end_s != before.end_s:
                    frames += sum(sample.frames for sample in window.samples)
                    faults.update(window.health["faults"])
            uplink.pump()

    with closing(uplink):
        for events in events_of(log_path, config, before.end_s, on_progress):
            pipeline.feed(events)
            commit_backlog()
        if pipeline.binner.latest_s is None:
            raise InputError(
                f"{log_path}: no GPS date and time in it, so no window. `pivot-agent decode` shows what it has."
            )
        pipeline.end_of_data()
        commit_backlog()
        uplink.flush(FLUSH_PATIENCE_S)
        store.put_status(status() | {"link": uplink.state()})
    after = store.progress
    return Replayed(after.seq - before.seq, after.seq, after.end_s, frames, faults, store.outbox.count())
