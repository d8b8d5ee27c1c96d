"""Makes again the unsent messages that a worn card lost, by running a second model through their windows."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edge_agent.board.pipeline.history import CHECKPOINTS_KEPT, History, Trace
from edge_agent.board.pipeline.updates import stored_inputs
from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season import messages
from edge_agent.store import Store, is_claimed
from edge_agent.store.outbox import Outbox
from edge_agent.times import DAY_S, WINDOW_S

log = logging.getLogger(__name__)


def remember_memory(store: Store, time_s: int, memory: dict[str, Any]) -> None:
    """What `messages.build` knew at a checkpoint. It takes the place of one whose checkpoint is gone."""
    store.remember(_memory_key(time_s), [time_s, memory], spare=False)


def remake_messages(config: Config, store: Store, inputs: Inputs) -> Iterator[None]:
    """Yields after each window. A message comes out as it first was, unless an input has been corrected since."""
    outbox, progress = store.outbox, store.progress
    lost = outbox.lost()
    if not lost:
        return
    history = History(config, store)
    is_from_start = store.journal.count() == progress.seq  # else the storage cap has dropped what the model would need
    history.restore(max(lost[0].after_s - WINDOW_S, 0 if is_from_start else store.checkpoints.first_s() or 0))
    start_s = history.time_s or 0
    seq = progress.seq - store.journal.count(start_s)
    remembered_s, memory = store.recall(_memory_key(start_s)) or (None, {})
    if is_guessed := bool(seq) and remembered_s != start_s:
        memory = {}
    made = 0
    for window in store.journal.windows(start_s, lost[-1].until_s):
        seq += 1
        step = history.advance(window, inputs, Trace())
        built = messages.build(config, history.model, inputs, window, step, seq, progress.stream, memory)
        for kind, number, time_s, payload in built:
            place = next((each for each in lost if each.after_s <= window.end_s <= each.until_s), None)
            if place and not outbox.holds(kind, number) and not (is_guessed and kind == "alert"):
                outbox.add(config.pivot.id, progress.stream, kind, number, time_s, payload, place.id)
                lost.remove(place)
                made += 1
        yield
    outbox.acknowledge(each.id for each in lost)
    store.outbox = Outbox(store.db)  # which tells the sender to start again from the oldest
    log.warning("%d damaged messages were made again, and %d could not be", made, len(lost))


def mend(config: Config, db_path: Path) -> None:
    """For a command that sends the outbox. A running agent mends its own database."""
    if db_path.is_file() and not is_claimed(db_path):
        with Store.claim(db_path) as store:
            if store.outbox.lost():
                files = InputFiles(config, store.last_good_inputs, tolerant=True)
                for _ in remake_messages(config, store, stored_inputs(files, store)):
                    pass


def _memory_key(time_s: int) -> str:
    return f"memory/{time_s // DAY_S % (CHECKPOINTS_KEPT + 1)}"
