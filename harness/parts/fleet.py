"""Pivots and a collector, with real stores and real connections. Only the summaries' figures are made up."""

import json
import sqlite3
import time
from contextlib import ExitStack, closing
from functools import partial

from edge_agent.board.status import build_status
from edge_agent.board.uplink.uplink import Uplink
from edge_agent.config import load_config
from edge_agent.config.link import Mqtt
from edge_agent.farm.collector.service import Collector
from edge_agent.store import Store
from edge_agent.times import WINDOW_S, from_iso, iso

START_S = int(from_iso("2021-06-03T00:00:00Z"))
MAP_EVERY = 18
SUMMARY_BYTES, MAP_BYTES = 1300, 14_000  # as at the default grid

CONFIG = """
[pivot]
id = {id}
latitude = 49.7
longitude = -112.8
radius_m = 290

[[radiometer]]
id = "R1"
port = "absent"
radius_m = 95

[calibration]
a = 0.003
b = 0.88

[grid]
rings = 3
sectors = 4

[mqtt]
"""


def summary(pivot, seq, start_s=START_S, **more):
    """With only the keys that every summary must have."""
    means = {"vwc_0_20": {"mean": 0.31}, "vwc_0_60": {"mean": 0.30}}
    return {"schema": 1, "pivot": pivot, "seq": seq, "time": iso(start_s + seq * WINDOW_S), **means, **more}


def query(db_path, sql, *values):
    with closing(sqlite3.connect(db_path, timeout=30)) as db, db:
        return db.execute(sql, values).fetchall()


class Board(ExitStack):
    """One pivot's computer. `mqtt` holds the keys of that section."""

    def __init__(self, folder, pivot="north", **mqtt):
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self.pivot, self.config_path, self.db_path = pivot, folder / "pivot.toml", folder / "pivot.db"
        self.problems = []
        self.inputs_applied = 0
        self.uplink = None
        self.configure(**mqtt)
        self._claim = self.enter_context(ExitStack())
        self.store = self._claim.enter_context(Store.claim(self.db_path, durable=False))
        self.stream = self.store.progress.stream
        self.callback(self.stop)

    def configure(self, **mqtt):
        keys = "".join(f"{key} = {json.dumps(value, default=str)}\n" for key, value in mqtt.items())
        self.config_path.write_text(CONFIG.format(id=json.dumps(self.pivot)) + keys)
        self.config = load_config(self.config_path)

    def add_windows(self, count, maps=False):
        progress = self.store.progress
        with self.store.db.atomic():
            for seq in range(progress.seq + 1, progress.seq + count + 1):
                body = summary(self.pivot, seq, stream=progress.stream)
                if maps and seq % MAP_EVERY == 0:
                    self._add("summary", body | {"attachments": ["map"]}, SUMMARY_BYTES)
                    self._add("map", body, MAP_BYTES)
                else:
                    self._add("summary", body, SUMMARY_BYTES)
            self.store.remember("progress", progress._replace(seq=seq, end_s=START_S + seq * WINDOW_S))

    def add_alert(self, seq, kind="alert"):
        """Every alert has the same time, as those of one window have."""
        body = summary(self.pivot, 0, stream=self.stream) | {"seq": seq}
        self._add(kind, body | {"id": f"stall-{seq}", "kind": "stall", "state": "raised"}, 300)

    def start(self, live=True):
        status = partial(build_status, self.config, self.store, None, None, self.problems)
        self.uplink = Uplink(self.config, self.store, status, self._apply_input if live else None, live=live)
        return self

    def step(self):
        self.uplink.pump()

    def stop(self):
        if self.uplink:
            self.uplink.close()
        self.uplink = None

    def release(self):
        """Lets go of the database, as an agent that has stopped does."""
        self.stop()
        self._claim.close()

    def command(self, name):
        return name, "--config", self.config_path, "--db", self.db_path

    @property
    def pending(self):
        return query(self.db_path, "SELECT count(*) FROM outbox")[0][0]

    @property
    def state(self):
        return self.uplink.state()["state"]

    def _add(self, kind, body, size_bytes):
        payload = json.dumps(body | {"filler": "x" * (size_bytes - 200)})
        self.store.outbox.add(self.pivot, body["stream"], kind, body["seq"], from_iso(body["time"]), payload)

    def _apply_input(self):
        self.inputs_applied += 1


class Farm(ExitStack):
    """A collector that the test turns by hand."""

    def __init__(self, db_path, **mqtt):
        super().__init__()
        self.db_path = db_path
        self.collector = self.enter_context(closing(Collector(Mqtt(**mqtt), db_path, durable=False)))
        self.step = self.collector.step
        self.query = partial(query, db_path)

    @property
    def is_connected(self):
        return self.collector.is_connected

    def seqs(self, kind="summary", pivot="north"):
        rows = self.query("SELECT seq FROM messages WHERE kind = ? AND pivot = ? ORDER BY seq", kind, pivot)
        return [seq for (seq,) in rows]


def run_until(condition, *parts, timeout_s=90):
    """Turns the boards and farms until `condition()` is true, and returns it. The limit only stops a hang."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        for part in parts:
            part.step()
        time.sleep(0.02)
    return value
