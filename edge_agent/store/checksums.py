"""A checksum in every row. SQLite checks the structure of its pages, and not what a row holds.

Each connection gets temporary triggers, which stamp every row that is written, and for each table a temporary view,
`checked_<table>`, which verifies every row that is read. Nothing of this is in the file but the column, so any SQLite
program can still read it. A row with no checksum is from release 0.1.0, and is judged by its form.
"""

import io
import json
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlite_utils import Database

_DOUBLE = struct.Struct("<d")
_TEXT = b"t"
_NOT_TEXT = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")


class Column(NamedTuple):
    name: str
    type: str
    not_null: bool
    default: Any
    is_rowid: bool


class Table:
    """A `row` has a value for each of `columns`, in their order, the checksum included."""

    def __init__(self, name: str, columns: Sequence[Column]) -> None:
        self.name = name
        self.columns = columns
        self.names = [column.name for column in columns]
        self.checksum_at = self.names.index("checksum") if "checksum" in self.names else len(columns)

    def data(self, row: Sequence[Any]) -> list[Any]:
        return [*row[: self.checksum_at], *row[self.checksum_at + 1 :]]

    def stored_checksum(self, row: Sequence[Any]) -> Any:
        return row[self.checksum_at] if self.checksum_at < len(row) else None

    def is_intact(self, row: Sequence[Any]) -> bool:
        if (stored := self.stored_checksum(row)) is not None:
            return stored == checksum(self.name, *self.data(row))
        try:
            return all(_is_well_formed(self.name, *pair) for pair in zip(self.columns, row, strict=True))
        except Exception:  # each parser has its own ways to fail on noise
            return False


def add_to(db: Database, *tables: str) -> None:
    """For a migration."""
    for table in tables:
        db.execute(f"ALTER TABLE {table} ADD COLUMN checksum INTEGER")


def checksum(table: str, *values: Any) -> int:
    """This is a stored format. A NULL adds nothing, so a later migration may add a column that starts as NULL."""
    crc = zlib.crc32(table.encode())
    for place, value in enumerate(values):
        if value is None:
            continue
        if type(value) is str:
            value = _TEXT + value.encode(errors="surrogateescape")
        elif type(value) is not bytes:
            value = _DOUBLE.pack(value + 0.0)  # SQLite may store 2.0 as 2, and -0.0 as 0
        crc = zlib.crc32(value, crc ^ place)
    return crc - 2**31  # a signed value takes four bytes


def stamped(table: str, rows: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """Whole rows with their checksums last. A trigger would write each twice, which matters for many or large rows."""
    return [(*row, checksum(table, *row)) for row in rows]


def tables_of(db: Database) -> dict[str, Table]:
    columns: dict[str, list[Column]] = {}
    for table, name, type_, not_null, default, is_rowid in db.execute("""
        SELECT t.name, c.name, c.type, c."notnull", c.dflt_value,
            c.type = 'INTEGER' AND c.pk = 1 AND (SELECT max(pk) FROM pragma_table_info(t.name)) = 1
        FROM sqlite_master AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table' AND t.name NOT LIKE '%sqlite%'
    """).fetchall():
        value = default and db.execute(f"SELECT {default}").fetchone()[0]
        columns.setdefault(table, []).append(Column(name, type_, not_null, value, is_rowid))
    return {table: Table(table, each) for table, each in columns.items()}


def install(db: Database, tables: Mapping[str, Table], *, writer: bool) -> None:
    """A reader's views leave a bad row out. A writer's raise an error, since it must not build on a missing row."""
    db.conn.text_factory = _decode
    db.conn.create_function("row_checksum", -1, checksum)
    db.conn.create_function("is_intact", -1, lambda table, *row: tables[table].is_intact(row))
    db.conn.create_function("raise_damage", 0, _raise_damage)
    found = tables_of(db)
    for name, table in tables.items():
        present = found[name].names if name in found else []  # a reader may have an earlier release's file
        columns = ", ".join(each if each in present else f"NULL AS {each}" for each in table.names)
        source = f"(SELECT {columns} {f'FROM {name}' if present else 'WHERE 0'})"
        check = f"is_intact('{name}', {_arguments(table.names)})"
        check = f"iif({check}, 1, raise_damage())" if writer else check
        # A subquery is tested last, as this must be: given `kind = 'map'`, SQLite takes that for any row's kind.
        db.conn.execute(f"CREATE TEMP VIEW checked_{name} AS SELECT * FROM {source} WHERE (SELECT {check})")
        if writer and "checksum" in present:
            _create_triggers(db, table, check)


def _create_triggers(db: Database, table: Table, check: str) -> None:
    """A row is verified before an update, which would otherwise give a garbled row a good checksum."""
    name, data = table.name, table.data(table.names)
    stamp = f"UPDATE {name} SET checksum = row_checksum('{name}', {_arguments(data)}) WHERE rowid = new.rowid"
    update = f"UPDATE OF {', '.join(data)} ON {name} WHEN new.checksum IS old.checksum"
    for trigger in (
        f"{name}_inserted AFTER INSERT ON {name} WHEN new.checksum IS NULL BEGIN {stamp}; END",
        f"{name}_updating BEFORE {update} BEGIN SELECT {check} FROM {name} WHERE rowid = old.rowid; END",
        f"{name}_updated AFTER {update} BEGIN {stamp}; END",
    ):
        db.conn.execute(f"CREATE TEMP TRIGGER {trigger}")


def _arguments(columns: Sequence[str]) -> str:
    """Text goes as marked bytes, because sqlite3 will not hand a function text that is not UTF-8."""
    return ", ".join(f"iif(typeof({each}) = 'text', CAST('t' || {each} AS BLOB), {each})" for each in columns)


def _decode(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


def _raise_damage() -> None:
    raise OverflowError  # becomes SQLITE_TOOBIG, the one error that a function can choose


def _is_npz(blob: bytes) -> bool:
    return zipfile.ZipFile(io.BytesIO(blob)).testzip() is None


_FORMS: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(("payload", "pipe", "health", "body", "answer"), lambda text: json.loads(text) is not None),
    "value": zlib.decompress,
    "checkpoints.arrays": lambda blob: _is_npz(blob) and b"radiometers.npy" in blob,
    "snapshots.arrays": lambda blob: _is_npz(blob) and b"radiometers.npy" not in blob,
    "t_sys_k": lambda value: 1 < value < 1000,
    "radius_m": lambda value: 0.01 < value < 10_000,
    "bearing_deg": lambda value: 0 <= value <= 360,
}


def _is_well_formed(table: str, column: Column, value: Any) -> bool:
    if value is None:
        return not column.not_null
    if column.type == "TEXT":
        value = (value.encode() if isinstance(value, str) else value.removeprefix(_TEXT)).decode()
        if _NOT_TEXT.search(value):
            return False
    elif not isinstance(value, bytes | str if column.type == "BLOB" else int | float):
        return False
    form = _FORMS.get(f"{table}.{column.name}") or _FORMS.get(column.name)
    return not form or bool(form(value))
