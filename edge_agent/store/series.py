"""Named arrays by time: the hourly snapshots and the daily checkpoints. Each row is one `.npz` file."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlite_utils import Database

from edge_agent.store.checksums import checksum

Arrays = dict[str, NDArray[Any]]

_LARGE_BYTES = 1_000_000


def pack(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """To spare the card, a large table goes in single precision, beside those of its rows that need more."""
    stored = dict(arrays)
    for name, values in arrays.items():
        if values.nbytes > _LARGE_BYTES and values.ndim == 2 and values.dtype == np.float64:
            stored[name] = values.astype(np.float32)
            inexact = (stored[name] != values).any(axis=1)
            stored |= {f"{name}:inexact": inexact, f"{name}:exact": values[inexact]}
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **stored)
    return file.getvalue()


def unpack(packed: bytes) -> Arrays:
    with np.load(io.BytesIO(packed)) as file:
        arrays = dict(file)
    for name in [name for name in arrays if f"{name}:exact" in arrays]:
        arrays[name] = arrays[name].astype(np.float64)
        arrays[name][arrays.pop(f"{name}:inexact")] = arrays.pop(f"{name}:exact")
    return arrays


class Series:
    def __init__(self, db: Database, table: str) -> None:
        self._db = db
        self._table = table

    def put(self, time_s: int, packed: bytes) -> None:
        self._db.execute(
            f"INSERT INTO {self._table} VALUES (?, ?, ?) ON CONFLICT (time_s) DO UPDATE"
            " SET arrays = excluded.arrays, checksum = excluded.checksum WHERE arrays != excluded.arrays",
            [time_s, packed, checksum(self._table, time_s, packed)],
        )

    def at(self, time_s: float) -> tuple[int, Arrays] | None:
        """The latest row at or before a time."""
        query = f"SELECT time_s, arrays FROM checked_{self._table} WHERE time_s <= ? ORDER BY time_s DESC LIMIT 1"
        if not (row := self._db.execute(query, [time_s]).fetchone()):
            return None
        return row[0], unpack(row[1])

    def first_s(self) -> int | None:
        row = self._db.execute(f"SELECT time_s FROM checked_{self._table} ORDER BY time_s LIMIT 1").fetchone()
        return row and row[0]

    def clear(self) -> None:
        self._db.execute(f"DELETE FROM {self._table}")

    def drop_after(self, time_s: float) -> None:
        self._drop("time_s > ?", time_s)

    def keep_latest(self, rows: int) -> None:
        self._drop(f"time_s NOT IN (SELECT time_s FROM {self._table} ORDER BY time_s DESC LIMIT ?)", rows)

    def _drop(self, condition: str, parameter: float) -> None:
        """Without zeroing megabytes. If a salvage finds one of these rows again, it has the estimates rerun."""
        self._db.execute("PRAGMA secure_delete = OFF")
        try:
            self._db.execute(f"DELETE FROM {self._table} WHERE {condition}", [parameter])
        finally:
            self._db.execute("PRAGMA secure_delete = ON")
