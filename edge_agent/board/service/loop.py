"""The service: one plain loop that reads, commits, and sends.

Other threads only fill queues, one for the ports and one for the broker, so the watchdog is fed from here alone, and
only when the loop really turns. When the store fails, the loop goes on reading and reporting, and tries it again.
"""

import logging
import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from edge_agent.board.pipeline.pipeline import Pipeline
from edge_agent.board.serial_setup import open_ports
from edge_agent.board.service.faults import BoardFaults
from edge_agent.board.service.intake import Intake
from edge_agent.board.service.lifecycle import Lifecycle, Stopped, Timer
from edge_agent.board.service.survey import with_good_survey
from edge_agent.board.status import build_status
from edge_agent.board.uplink.uplink import Uplink
from edge_agent.config import Config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.store import Store, retention
from edge_agent.store.connection import is_damage
from edge_agent.times import iso

TURN_S = 0.5
SAVE_EVERY_S = 55  # what a power cut can cost
HOUSEKEEPING_EVERY_S = 2
RETRY_STORE_S = 5
LAST_COMMITS_S = 4  # of the 10 s that a stop may take
READ_AHEAD_WINDOWS = 12  # a log played fast waits in the ports' queue, where it slows the sender
MAX_HELD_WINDOWS = 2000  # two weeks in memory while the store fails; after that, a gap

log = logging.getLogger(__name__)


def serve(config: Config, db_path: Path, lifecycle: Lifecycle) -> None:
    """Runs until a signal asks it to stop."""
    with suppress(Stopped), ExitStack() as stack:
        store = _claim_with_retries(
            lambda: stack.enter_context(Store.claim(db_path, heartbeat=lifecycle.beat)), lifecycle
        )
        ports = stack.enter_context(closing(open_ports(config)))
        intake = stack.enter_context(closing(Intake(config, ports, store.progress.end_s)))
        # Once it has run, a bad file must not keep the agent down after a power cut.
        config, problems = with_good_survey(config, db_path)
        files = InputFiles(config, tolerant=store.progress.seq > 0, memory=store.last_good_inputs)
        stack.callback(files.close)
        files.start_polling()
        Service(config, store, files, intake, lifecycle, problems).run()


def _claim_with_retries(claim: Callable[[], Store], lifecycle: Lifecycle) -> Store:
    """A card too full to open the database on may have room later."""
    complain = Timer(600)
    while True:
        try:
            return claim()
        except (sqlite3.OperationalError, OSError) as error:
            if complain.due():
                log.error("the database cannot be opened (%s); trying again until it can", error)
                lifecycle.notifier.ready()
                lifecycle.notifier.status(f"the database cannot be opened: {error}")
        for _ in range(round(RETRY_STORE_S / TURN_S)):
            lifecycle.beat()
            time.sleep(TURN_S)


class Service:
    def __init__(
        self, config: Config, store: Store, files: InputFiles, intake: Intake, lifecycle: Lifecycle, problems: list[str]
    ) -> None:
        """`problems` were found at start, and stand until the next."""
        self._start_problems = problems
        self._config = config
        self._store = store
        self._files = files
        self._intake = intake
        self._lifecycle = lifecycle
        self._pipeline = Pipeline(config, store, files)
        self._faults = BoardFaults(store.path)
        self._commands_revision = store.commands.revision()
        self._store_fault: str | None = None
        self._retry = Timer(RETRY_STORE_S)
        self._save = Timer(SAVE_EVERY_S)
        self._housekeeping = Timer(HOUSEKEEPING_EVERY_S)
        self._logged_problems: list[str] = []
        self._stored_status: dict[str, Any] = {}
        self._uplink = Uplink(config, store, self._status, lambda: None, live=True)

    def run(self) -> None:
        log.info("running, with %d windows stored", self._store.progress.seq)
        self._lifecycle.notifier.ready()
        with closing(self._uplink):
            with suppress(Stopped):
                while True:
                    self._lifecycle.beat()
                    self._read()
                    if not self._store_fault or self._retry.due():
                        self._guarded(self._work)
                    self._guarded(self._uplink.pump)
                    if self._housekeeping.due():
                        self._guarded(self._housekeep)
            self._lifecycle.notifier.stopping()
            self._guarded(self._finish)

    def _read(self) -> None:
        pipeline = self._pipeline
        held = pipeline.backlog_with_data
        if self._store_fault or held < READ_AHEAD_WINDOWS:
            events = self._intake.read(0 if pipeline.is_busy and not self._store_fault else TURN_S)
            if held < MAX_HELD_WINDOWS:
                pipeline.feed(events)

    def _work(self) -> None:
        if self._store_fault:
            retention.enforce(self._store, self._config.storage.max_mb * 1e6)
        if self._pipeline.work(TURN_S):
            self._save.restart()  # a window's commit has just saved the open one
        if self._save.due() or self._store_fault:
            self._pipeline.save_open_window()
        if self._store_fault:
            self._store.put_status(self._status())  # proves that a write goes through
            self._store_fault, self._stored_status = None, {}

    def _finish(self) -> None:
        self._pipeline.feed(self._intake.finish())
        until_s = time.monotonic() + LAST_COMMITS_S
        while self._pipeline.is_busy and time.monotonic() < until_s:
            self._pipeline.work(TURN_S)
        self._pipeline.save_open_window()
        self._store.put_status(self._status())

    def _housekeep(self) -> None:
        """Reports before it writes, so that a failing store can still be told of."""
        status = self._status()
        if status["problems"] != self._logged_problems:
            for problem in (problem for problem in status["problems"] if problem not in self._logged_problems):
                log.warning("%s", problem)
            if not status["problems"]:
                log.info("all is well again")
            self._logged_problems = status["problems"]
        self._lifecycle.notifier.status("; ".join([f"{status['windows']} windows", *status["problems"]]))
        self._raise_alerts(status["ports"])
        revision = self._store.commands.revision()  # inputs come from the uplink, and from other processes
        if self._files.refresh() or revision != self._commands_revision:
            self._pipeline.inputs_changed()
        self._commands_revision = revision
        status |= {"link": self._uplink.state(), "outbox_pending": 0}  # the count is read afresh, and spares a write
        if status != self._stored_status and not self._store_fault:
            self._store.put_status(status | {"outbox_pending": self._store.outbox.count()})
            self._stored_status = status

    def _raise_alerts(self, ports: dict[str, dict[str, str]]) -> None:
        faults = self._faults.now(ports, self._store_fault)
        for kind, *_, payload in [] if faults is None else self._pipeline.report_faults(faults):
            if self._store_fault:  # the outbox gets it only once it is over
                self._uplink.publish_now(kind, payload)

    def _status(self) -> dict[str, Any]:
        problems = [*filter(None, [self._store_fault]), *self._intake.problems(), *self._files.problems]
        problems += [*self._start_problems, *self._pipeline.notices]
        binner = self._pipeline.binner
        if self._intake.has_time and binner.is_behind and binner.latest_s:
            problems.append(
                f"The GPS's time is before {iso(binner.latest_s)}, where this database ends, so it is ignored."
            )
        ports = self._intake.ports.states()
        return build_status(self._config, self._store, self._pipeline.health, ports, problems, self._files.credits)

    def _guarded(self, work: Callable[[], object]) -> None:
        try:
            try:
                work()
            except sqlite3.DatabaseError as error:
                if not is_damage(error):
                    raise
                self._store.recover(self._lifecycle.beat)
                self._pipeline.store_replaced()
                self._stored_status = {}
        except sqlite3.OperationalError as error:
            self._store_fault = (
                f"The database cannot be written ({error}), so windows wait in memory. Is the disk full?"
            )
