"""A table of keys and values, as a mapping."""

from collections.abc import Iterator, MutableMapping

from sqlite_utils import Database

from edge_agent.store.checksums import checksum


class KeyValues(MutableMapping[str, bytes]):
    def __init__(self, db: Database, table: str) -> None:
        self.db = db
        self._table = table

    def __getitem__(self, key: str) -> bytes:
        row = self.db.execute(f"SELECT value FROM checked_{self._table} WHERE key = ?", [key]).fetchone()
        if row is None:
            raise KeyError(key)
        return row[0]

    def __setitem__(self, key: str, value: bytes) -> None:
        # An unchanged value is not written again, which spares the card.
        self.db.execute(
            f"INSERT INTO {self._table} VALUES (?, ?, ?) ON CONFLICT (key) DO UPDATE"
            " SET value = excluded.value, checksum = excluded.checksum WHERE value != excluded.value",
            [key, value, checksum(self._table, key, value)],
        )

    def __delitem__(self, key: str) -> None:
        if not self.db.execute(f"DELETE FROM {self._table} WHERE key = ?", [key]).rowcount:
            raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return iter([key for (key,) in self.db.execute(f"SELECT key FROM checked_{self._table}")])

    def __len__(self) -> int:
        return self.db.table(self._table).count
