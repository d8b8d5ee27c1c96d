"""The page's own small database, beside the one that it shows. It exists only once a user has been added."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database, Migrations

from edge_agent.errors import AgentError
from edge_agent.store.connection import Schema, connect

migrations = Migrations("page")


@migrations()
def create_tables(db: Database) -> None:
    db.executescript("""
        CREATE TABLE secret (key BLOB NOT NULL);
        CREATE TABLE users (name TEXT PRIMARY KEY COLLATE NOCASE, password_hash TEXT NOT NULL);
        CREATE TABLE logins (token_hash BLOB PRIMARY KEY, user TEXT NOT NULL COLLATE NOCASE, time_s REAL NOT NULL);
        CREATE TABLE entries (
            id TEXT PRIMARY KEY, pivot TEXT NOT NULL, user TEXT NOT NULL, time_s REAL NOT NULL, form TEXT NOT NULL,
            typed TEXT NOT NULL, kind TEXT NOT NULL, state TEXT NOT NULL, detail TEXT NOT NULL, body TEXT NOT NULL
        );
        CREATE INDEX entries_by_pivot ON entries (pivot, time_s);
    """)


PAGE = Schema("the page's", int.from_bytes(b"PivP"), migrations, version=1)


def page_db_path(db_path: Path) -> Path:
    return db_path.with_name(f"{db_path.stem}-page.db")


@contextmanager
def opened(path: Path) -> Iterator[Database]:
    try:
        if not path.exists():
            path.touch(0o600)  # it holds the key that signs cookies
        with connect(path, PAGE) as db:
            yield db
    except (sqlite3.Error, PermissionError) as error:
        raise AgentError(f"{path}: {error}. Run this as the user who owns the database's folder.") from None
