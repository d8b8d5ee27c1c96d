"""The stored windows. With a checkpoint and the farm's inputs, they give the field's state again exactly."""

import json
from collections.abc import Iterator

from sqlite_utils import Database

from edge_agent.times import SEASON_GAP_S, WINDOW_S
from edge_agent.window import Pipe, Sample, Window

_SAMPLE_COLUMNS = ", ".join(Sample._fields)
_PAGE_WINDOWS = 144
_END_OF_TIME_S = 2**62


class Journal:
    def __init__(self, db: Database) -> None:
        self._db = db

    def put(self, window: Window, inputs_digest: int) -> None:
        """Adds a window, or replaces it."""
        pipe = json.dumps(window.pipe._asdict()) if window.pipe else None
        with self._db.atomic():
            self._db.execute(
                "INSERT OR REPLACE INTO windows VALUES (?, ?, ?, ?)",
                [window.end_s, pipe, json.dumps(window.health), inputs_digest],
            )
            self._db.execute("DELETE FROM readings WHERE time_s >= ? AND time_s < ?", [window.start_s, window.end_s])
            self._db.conn.executemany(
                f"INSERT INTO readings ({_SAMPLE_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)", window.samples
            )

    def windows(self, after_s: float = 0, until_s: float = _END_OF_TIME_S) -> Iterator[Window]:
        """The windows that end after `after_s`, up to `until_s`. No query stays open, so the caller may write."""
        while rows := self._db.execute(
            "SELECT end_s, pipe, health FROM windows WHERE end_s > ? AND end_s <= ? ORDER BY end_s LIMIT ?",
            [after_s, until_s, _PAGE_WINDOWS],
        ).fetchall():
            for end_s, pipe, health in rows:
                yield Window(
                    end_s, Pipe(**json.loads(pipe)) if pipe else None, self._samples(end_s), json.loads(health)
                )
            after_s = rows[-1][0]

    def season_start_s(self) -> int:
        """When the latest season's first window starts. Only a winter leaves a gap of days in the journal."""
        query = """SELECT max(end_s) FROM (SELECT end_s, lag(end_s) OVER (ORDER BY end_s) AS before_s FROM windows)
                   WHERE before_s IS NULL OR end_s - before_s > ?"""
        return (self._db.execute(query, [SEASON_GAP_S]).fetchone()[0] or WINDOW_S) - WINDOW_S

    def inputs_digests(self, after_s: float) -> dict[int, int]:
        """For each window, a digest of the inputs that the model last ran it with."""
        return dict(self._db.execute("SELECT end_s, inputs_digest FROM windows WHERE end_s > ?", [after_s]))

    def set_inputs_digests(self, digests: dict[int, int]) -> None:
        self._db.conn.executemany(
            "UPDATE windows SET inputs_digest = :digest WHERE end_s = :end_s AND inputs_digest != :digest",
            [{"end_s": end_s, "digest": digest} for end_s, digest in digests.items()],
        )

    def _samples(self, end_s: int) -> tuple[Sample, ...]:
        rows = self._db.execute(
            f"SELECT {_SAMPLE_COLUMNS} FROM readings WHERE time_s >= ? AND time_s < ? ORDER BY time_s, id",
            [end_s - WINDOW_S, end_s],
        )
        return tuple(map(Sample._make, rows))
