"""The agent's tables. A released migration is never edited: a change is a new one below it."""

from sqlite_utils import Database, Migrations

from edge_agent.store import checksums
from edge_agent.store.connection import Schema

migrations = Migrations("agent")


@migrations()
def create_tables(db: Database) -> None:
    db.executescript("""
        CREATE TABLE meta (key TEXT PRIMARY KEY, value BLOB NOT NULL);
        CREATE TABLE windows (
            end_s INTEGER PRIMARY KEY, pipe TEXT, health TEXT NOT NULL, inputs_digest INTEGER NOT NULL
        );
        CREATE TABLE readings (
            id INTEGER PRIMARY KEY, time_s REAL NOT NULL, radiometer TEXT NOT NULL, t_sys_k REAL NOT NULL,
            frames INTEGER NOT NULL, radius_m REAL NOT NULL, bearing_deg REAL NOT NULL
        );
        CREATE INDEX readings_by_time ON readings (time_s);
        CREATE TABLE snapshots (time_s INTEGER PRIMARY KEY, arrays BLOB NOT NULL);
        CREATE TABLE checkpoints (time_s INTEGER PRIMARY KEY, arrays BLOB NOT NULL);
        CREATE TABLE messages (
            id INTEGER PRIMARY KEY AUTOINCREMENT, pivot TEXT NOT NULL, stream TEXT NOT NULL, kind TEXT NOT NULL,
            seq INTEGER NOT NULL, time_s INTEGER NOT NULL, payload TEXT NOT NULL
        );
        CREATE INDEX messages_by_kind ON messages (kind, seq);
        CREATE TABLE outbox (id INTEGER PRIMARY KEY);
        CREATE TABLE commands (
            number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
            body TEXT, sent_s REAL NOT NULL
        );
        CREATE TABLE last_good_inputs (key TEXT PRIMARY KEY, value BLOB NOT NULL);
        CREATE TABLE statuses (pivot TEXT PRIMARY KEY, time_s REAL NOT NULL, payload TEXT NOT NULL);
    """)


@migrations()
def add_checksums(db: Database) -> None:
    db.execute("CREATE TABLE spare_meta (key TEXT PRIMARY KEY, value BLOB NOT NULL)")
    checksums.add_to(db, "meta", "spare_meta", "windows", "readings", "snapshots", "checkpoints")
    checksums.add_to(db, "messages", "outbox", "commands", "last_good_inputs", "statuses")


AGENT = Schema("an agent's", int.from_bytes(b"PivA"), migrations, version=2)
