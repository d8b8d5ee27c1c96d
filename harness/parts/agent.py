"""Replays in this process, a live agent on a pseudo-terminal, and what their databases hold."""

import gzip
import hashlib
import os
import signal
import subprocess
import tty
from contextlib import contextmanager

from edge_agent.board.replay import replay
from edge_agent.config import load_config
from edge_agent.store import Store
from harness.parts.command import started, wait_for


def replayed(season, db, log=None):
    return replay(log or season.log, load_config(season.config), db)


def log_lines(season):
    return gzip.decompress(season.log.read_bytes()).splitlines(keepends=True)


def rows(db, query, *parameters):
    with Store.open_readonly(db) as store:
        return store.db.execute(query, parameters).fetchall()


def estimates(db):
    """A digest of every stored snapshot and checkpoint, by table and time."""
    digests = {}
    with Store.open_readonly(db) as store:
        for table in ("snapshots", "checkpoints"):
            for (time_s,) in store.db.execute(f"SELECT time_s FROM {table}").fetchall():
                _, arrays = getattr(store, table).at(time_s)
                digests[table, time_s] = hashlib.sha1(b"".join(a.tobytes() for a in arrays.values())).hexdigest()
    return digests


def summary_times(db):
    return rows(db, "SELECT seq, time_s FROM messages WHERE kind = 'summary' ORDER BY id")


def committed(db):
    if not db.exists():
        return 0
    with Store.open_readonly(db) as store:
        return store.progress.seq


class Line:
    """A pseudo-terminal under a stable name, as udev gives an adapter."""

    def __init__(self, link):
        self.link = link
        self._ends = ()

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.link.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def offer(self, data):
        """Never waits, as a UART does not. Returns how many bytes found no room."""
        os.set_blocking(self._ends[0], False)
        try:
            return len(data) - os.write(self._ends[0], data)
        except BlockingIOError:
            return len(data)

    def send(self, lines):
        with open(self._ends[0], "wb", closefd=False) as wire:
            wire.writelines(lines)


class Live:
    def __init__(self, process, db, stderr_path):
        self.process = process
        self.db = db
        self._stderr_path = stderr_path

    @property
    def stderr(self):
        return self._stderr_path.read_text()

    def status(self):
        with Store.open_readonly(self.db) as store:
            return store.last_status()

    def until(self, condition):
        def holds():
            assert self.process.poll() is None, self.stderr
            return condition()

        return wait_for(holds)

    def until_ports(self, *states):
        def ports_are():
            ports = self.status().get("ports")
            return ports and all(port["state"] in states for port in ports.values())

        self.until(lambda: "running, with" in self.stderr and ports_are())

    def until_windows(self, count):
        self.until(lambda: committed(self.db) >= count)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.stderr
        assert "Traceback" not in self.stderr


@contextmanager
def live(config, db, **options):
    """`pivot-agent run`. Its log comes through `cat`, so that a limit on the agent's file sizes does not cut it."""
    stderr_path = db.with_suffix(".stderr")
    if db.exists():
        with Store.open_beside(db) as store:
            store.db.execute("DELETE FROM statuses")  # so that `until_ports` does not see the last run's
    with (
        stderr_path.open("w") as stderr,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=stderr) as relay,
        started("run", "--config", config, "--db", db, stderr=relay.stdin, **options) as process,
    ):
        yield Live(process, db, stderr_path)
