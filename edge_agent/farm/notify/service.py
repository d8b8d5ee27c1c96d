"""Runs the notifier beside a database, which it only reads."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edge_agent.config.alerts import AlertSettings
from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.notify.channel import Channel
from edge_agent.farm.notify.notifier import Notifier
from edge_agent.farm.notify.queue import NoticeQueue
from edge_agent.store.lock import sole_writer

LOOK_EVERY_S = 2.0
AFTER_FAULT_S = 30.0
LAST_SEND_S = 5.0

log = logging.getLogger(__name__)


@contextmanager
def opened(db_path: Path, settings: AlertSettings) -> Iterator[Notifier]:
    """Its queue is `<name>-notices.db`, beside the database."""
    channels = [Channel(recipient) for recipient in settings.recipient]
    path = db_path.with_name(f"{db_path.stem}-notices.db")
    with sole_writer(path, "notifier"), closing(NoticeQueue(path)) as queue:
        yield Notifier(settings, channels, queue)


def turn(notifier: Notifier, db_path: Path, *, patient: bool = True) -> bool:
    """The database is opened for each look, so a salvaged one is followed."""
    with Archive.open(db_path) as archive:
        notifier.look(archive, time.time())
    return notifier.send(time.time(), patient=patient)


@contextmanager
def notifying(db_path: Path, settings: AlertSettings) -> Iterator[None]:
    """Sends from a thread while the block runs, so that a slow mail server holds nothing else up."""
    if not settings.recipient:
        yield
        return
    stop = threading.Event()

    def run(notifier: Notifier) -> None:
        pause_s = 0.0
        while not stop.wait(pause_s):
            try:
                turn(notifier, db_path)
                pause_s = LOOK_EVERY_S
            except Exception as error:  # a thread that died would leave the grower untold, and no one the wiser
                expected = isinstance(error, AgentError | sqlite3.Error)
                log.error("alerts cannot be sent on for now: %s", error, exc_info=not expected)
                pause_s = AFTER_FAULT_S

    with opened(db_path, settings) as notifier:
        thread = threading.Thread(target=run, args=[notifier], name="notifier", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join(LAST_SEND_S)
