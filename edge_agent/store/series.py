"""Named arrays by time: the hourly snapshots and the daily checkpoints. Each row is one `.npz` file."""

import io
import logging
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlite_utils import Database

from edge_agent.times import iso

Arrays = dict[str, NDArray[Any]]

log = logging.getLogger(__name__)


def pack(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    return file.getvalue()


class Series:
    def __init__(self, db: Database, table: str) -> None:
        self._db = db
        self._table = table

    def put(self, time_s: int, packed: bytes) -> None:
        self._db.execute(
            f"INSERT INTO {self._table} VALUES (?, ?)"
            " ON CONFLICT (time_s) DO UPDATE SET arrays = excluded.arrays WHERE arrays != excluded.arrays",
            [time_s, packed],
        )

    def at(self, time_s: float) -> tuple[int, Arrays] | None:
        """The latest row at or before a time. One that fails its checksum is passed over for the one before."""
        while row := self._db.execute(
            f"SELECT time_s, arrays FROM {self._table} WHERE time_s <= ? ORDER BY time_s DESC LIMIT 1", [time_s]
        ).fetchone():
            try:
                with np.load(io.BytesIO(row[1])) as file:
                    return row[0], dict(file)
            except (zipfile.BadZipFile, ValueError, EOFError, OSError, NotImplementedError):
                log.warning("the row of %s at %s is damaged, and is passed over", self._table, iso(row[0]))
                time_s = row[0] - 1
        return None

    def first_s(self) -> int | None:
        return self._db.execute(f"SELECT min(time_s) FROM {self._table}").fetchone()[0]

    def drop_after(self, time_s: float) -> None:
        self._db.execute(f"DELETE FROM {self._table} WHERE time_s > ?", [time_s])

    def keep_latest(self, rows: int) -> None:
        latest = f"SELECT time_s FROM {self._table} ORDER BY time_s DESC LIMIT ?"
        self._db.execute(f"DELETE FROM {self._table} WHERE time_s NOT IN ({latest})", [rows])
