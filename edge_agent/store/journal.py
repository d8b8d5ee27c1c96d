"""The stored windows. With a checkpoint and the farm's inputs, they give the field's state again exactly."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from sqlite_utils import Database

from edge_agent.geometry import turn_deg
from edge_agent.store.checksums import stamped
from edge_agent.times import SEASON_GAP_S, WINDOW_S
from edge_agent.window import Pipe, Sample, Window

NOT_RUN = -1  # an inputs digest that matches none

_SAMPLE_COLUMNS = ", ".join(Sample._fields)
_PAGE_WINDOWS = 144
_ROWS_AT_ONCE = 32  # each statement on a table with a trigger copies the pages that it touches
_END_OF_TIME_S = 2**62


class Journal:
    def __init__(self, db: Database, start_s: int = 0) -> None:
        """Windows up to `start_s` were placed about another pivot point, and are passed over."""
        self._db = db
        self.start_s = start_s

    def put(self, window: Window, inputs_digest: int) -> None:
        """Adds a window, or replaces it."""
        with self._db.atomic():
            self._db.execute("DELETE FROM readings WHERE time_s >= ? AND time_s < ?", [window.start_s, window.end_s])
            self.extend([(window, inputs_digest)])

    def extend(self, windows: list[tuple[Window, int]]) -> None:
        """Adds new windows, each with its inputs digest, in the caller's transaction."""
        rows = [
            (window.end_s, window.pipe and json.dumps(window.pipe._asdict()), json.dumps(window.health), digest)
            for window, digest in windows
        ]
        self._db.conn.executemany("INSERT OR REPLACE INTO windows VALUES (?, ?, ?, ?, ?)", stamped("windows", rows))
        if samples := [sample for window, _ in windows for sample in window.samples]:
            first_id = self._db.execute("SELECT coalesce(max(id), 0) + 1 FROM readings").fetchone()[0]
            readings = stamped("readings", ((id_, *sample) for id_, sample in enumerate(samples, first_id)))
            for at in range(0, len(readings), _ROWS_AT_ONCE):
                some = readings[at : at + _ROWS_AT_ONCE]
                marks = ", ".join(["(?, ?, ?, ?, ?, ?, ?, ?)"] * len(some))
                self._db.conn.execute(f"INSERT INTO readings VALUES {marks}", [*chain.from_iterable(some)])

    def windows(self, after_s: float = 0, until_s: float = _END_OF_TIME_S) -> Iterator[Window]:
        """The windows that end after `after_s`, up to `until_s`. No query stays open, so the caller may write."""
        while rows := self._db.execute(
            "SELECT end_s, pipe, health FROM checked_windows WHERE end_s > ? AND end_s <= ? ORDER BY end_s LIMIT ?",
            [max(after_s, self.start_s), until_s, _PAGE_WINDOWS],
        ).fetchall():
            after_s = rows[-1][0]
            samples = self._samples(rows[0][0] - WINDOW_S, after_s)
            for end_s, pipe, health in rows:
                yield Window(end_s, pipe and Pipe(**json.loads(pipe)), tuple(samples[end_s]), json.loads(health))

    def pipes(self, after_s: float = 0, until_s: float = _END_OF_TIME_S) -> list[Window]:
        """The same windows with their travel alone, which is several times quicker."""
        query = "SELECT end_s, pipe FROM checked_windows WHERE end_s > ? AND end_s <= ? ORDER BY end_s"
        rows = self._db.execute(query, [max(after_s, self.start_s), until_s])
        return [Window(end_s, pipe and Pipe(**json.loads(pipe))) for end_s, pipe in rows]

    def count(self, after_s: float = 0) -> int:
        query = "SELECT count(*) FROM windows WHERE end_s > ?"
        return self._db.execute(query, [max(after_s, self.start_s)]).fetchone()[0]

    def season_start_s(self) -> int:
        """When the latest season's first window starts. Only a winter leaves a gap of days in the journal."""
        query = """SELECT max(end_s) FROM (SELECT end_s, lag(end_s) OVER (ORDER BY end_s) AS before_s FROM windows)
                   WHERE before_s IS NULL OR end_s - before_s > ?"""
        return max((self._db.execute(query, [SEASON_GAP_S]).fetchone()[0] or WINDOW_S) - WINDOW_S, self.start_s)

    def inputs_digests(self, after_s: float) -> dict[int, int]:
        """For each window, a digest of the inputs that the model last ran it with."""
        return dict(self._db.execute("SELECT end_s, inputs_digest FROM checked_windows WHERE end_s > ?", [after_s]))

    def set_inputs_digests(self, digests: dict[int, int]) -> None:
        self._db.conn.executemany(
            "UPDATE windows SET inputs_digest = :digest WHERE end_s = :end_s AND inputs_digest != :digest",
            [{"end_s": end_s, "digest": digest} for end_s, digest in digests.items()],
        )

    def fill_gaps(self, after_s: int, until_s: int) -> None:
        """Makes lost windows again. Sweeps join up, so those on either side tell how far the pipe went between."""
        ends_s = [after_s, *self.inputs_digests(after_s), until_s + WINDOW_S]
        for before_s, next_s in pairwise(ends_s):
            if WINDOW_S < next_s - before_s < SEASON_GAP_S:
                sides = {window.end_s: window for window in self.windows(before_s - 1, next_s)}
                lost_s = range(before_s + WINDOW_S, next_s, WINDOW_S)
                windows = _between(sides.get(before_s), sides.get(next_s), lost_s)
                self.extend([(window, NOT_RUN) for window in windows])

    def _samples(self, start_s: float, end_s: float) -> dict[int, list[Sample]]:
        samples = defaultdict(list)
        for row in self._db.execute(
            f"SELECT {_SAMPLE_COLUMNS} FROM checked_readings WHERE time_s >= ? AND time_s < ? ORDER BY time_s, id",
            [start_s, end_s],
        ):
            samples[int(row[0] // WINDOW_S + 1) * WINDOW_S].append(Sample._make(row))
        return samples


def _between(before: Window | None, after: Window | None, ends_s: range) -> Iterable[Window]:
    health = next((side.health for side in (before, after) if side), {})
    if not (before and (start := before.pipe)):
        return [Window(end_s, health=health) for end_s in ends_s]
    end = after.pipe if after and after.pipe else start._replace(sweep_deg=0.0)
    sweep_deg = round(turn_deg(start.bearing_deg, end.bearing_deg - end.sweep_deg) / len(ends_s), 9)
    pipe = (end if end.sweep_deg else start)._replace(sweep_deg=sweep_deg, sweep_s=WINDOW_S if sweep_deg else 0.0)
    return [
        Window(end_s, pipe._replace(bearing_deg=(start.bearing_deg + number * sweep_deg) % 360), health=health)
        for number, end_s in enumerate(ends_s, 1)
    ]
