"""Copies of the agent's or the collector's database, each one plain SQLite file."""

import itertools
import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from edge_agent.errors import AgentError, InputError
from edge_agent.store import salvage
from edge_agent.store.connection import Schema, connect_readonly, explained, read_only
from edge_agent.store.lock import is_claimed, sole_writer


def schema_of(path: Path, schemas: Sequence[Schema]) -> Schema:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    with explained(path), closing(read_only(path)) as connection:
        [(application_id,)] = connection.execute("PRAGMA application_id")
        for schema in schemas:
            if schema.application_id == application_id:
                connect_readonly(path, schema).close()  # refuses a newer release's
                return schema
    raise InputError(f"{path}: this is not a database of pivot-agent's, and it has been left alone.")


def back_up(db_path: Path, target: Path, schema: Schema) -> str | None:
    """Copies one moment of a database, without holding up its writer. Returns what is damaged in it, if anything."""
    if target.exists():
        _check_replaceable(db_path, target, schema)
    with _copy(db_path, target) as copy:
        with explained(db_path), connect_readonly(copy, schema) as db:
            damage = salvage.find_damage(db, schema)
        if damage and target.exists():
            raise AgentError(f"{db_path}: {damage}, so the older {target} is kept. Restart the service to mend it.")
        copy.replace(target)
    return damage


def restore(source: Path, db_path: Path, schema: Schema) -> Path | None:
    """Puts a backup in a database's place. Returns where the database that was there is kept."""
    if db_path.exists() and db_path.samefile(source):
        raise InputError(f"{source}: this is the database itself. Give the backup's name.")
    if is_claimed(db_path):
        raise AgentError(f"{db_path}: the service is using this database. Stop it, then restore.")
    with sole_writer(db_path), _copy(source, db_path) as copy:
        names = (Path(f"{db_path}.replaced-{number}") for number in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        salvage.move(db_path, kept)
        salvage.forget_damage(db_path)
        copy.replace(db_path)
        with explained(db_path):
            salvage.open_whole(db_path, schema)[0].close()
        _hand_to_owner_of_folder(db_path)
    return kept if kept.exists() else None


def _hand_to_owner_of_folder(db_path: Path) -> None:
    """Under sudo the files would be root's, and the service could not write them."""
    folder = db_path.parent.stat()
    if os.geteuid() == 0:
        for path in db_path.parent.iterdir():
            if path.name == db_path.name or path.name.startswith((f"{db_path.name}.", f"{db_path.name}-")):
                os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)


def _check_replaceable(db_path: Path, target: Path, schema: Schema) -> None:
    """Only an earlier backup is overwritten. Unlike a working database, it is not in WAL mode."""
    with suppress(InputError), target.open("rb") as file:
        if file.read(19)[18:] == b"\1" and not target.samefile(db_path) and schema_of(target, [schema]):
            return
    raise InputError(f"{target}: this exists and is not a backup, so it has been left alone. Choose another name.")


@contextmanager
def _copy(source: Path, beside: Path) -> Iterator[Path]:
    """A whole copy under a name of its own, to be renamed, so that a power cut never leaves half a file."""
    copy = Path(f"{beside}.partial")
    try:
        salvage.remove(copy)
        copy.touch()
    except OSError as error:
        raise InputError(f"{beside}: cannot write here ({error.strerror}).") from None
    try:
        with explained(source), closing(read_only(source)) as reader, closing(sqlite3.connect(copy)) as writer:
            if shutil.disk_usage(copy).free < (size := source.stat().st_size):
                raise AgentError(f"{beside}: there is no room here for {size / 1e6:.0f} MB.")
            reader.backup(writer)
            writer.execute("PRAGMA journal_mode = DELETE")
        yield copy
        folder = os.open(beside.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
    finally:
        salvage.remove(copy)
