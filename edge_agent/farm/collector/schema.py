"""The collector's tables. A released migration is never edited: a change is a new one below it."""

from sqlite_utils import Database, Migrations

from edge_agent.store import checksums
from edge_agent.store.connection import Schema

NEW_ID = "INSERT INTO collector (id) VALUES (lower(hex(randomblob(4))))"

migrations = Migrations("collector")


@migrations()
def create_tables(db: Database) -> None:
    db.executescript("""
        CREATE TABLE collector (id TEXT NOT NULL);
        INSERT INTO collector VALUES (lower(hex(randomblob(4))));
        CREATE TABLE messages (
            id INTEGER PRIMARY KEY, pivot TEXT NOT NULL, stream TEXT NOT NULL, kind TEXT NOT NULL,
            seq INTEGER NOT NULL, time_s INTEGER NOT NULL, payload TEXT NOT NULL,
            UNIQUE (pivot, stream, kind, seq, time_s)
        );
        CREATE INDEX messages_by_time ON messages (pivot, kind, time_s);
        CREATE VIEW summaries AS
            SELECT pivot, seq, strftime('%Y-%m-%dT%H:%M:%SZ', time_s, 'unixepoch') AS time, stream,
                json_extract(payload, '$.vwc_0_20.mean') AS vwc_0_20,
                json_extract(payload, '$.vwc_0_60.mean') AS vwc_0_60, payload
            FROM messages WHERE kind = 'summary';
        CREATE TABLE statuses (pivot TEXT PRIMARY KEY, time_s REAL NOT NULL, payload TEXT NOT NULL);
        CREATE TABLE streams (
            pivot TEXT NOT NULL, stream TEXT NOT NULL, top_seq INTEGER NOT NULL, PRIMARY KEY (pivot, stream)
        );
        CREATE TABLE gaps (
            pivot TEXT NOT NULL, stream TEXT NOT NULL, kind TEXT NOT NULL,
            first_seq INTEGER NOT NULL, last_seq INTEGER NOT NULL, tries INTEGER NOT NULL, gone INTEGER NOT NULL,
            PRIMARY KEY (pivot, stream, kind, first_seq)
        );
        CREATE TABLE inputs (
            pivot TEXT NOT NULL, id TEXT NOT NULL, time_s REAL NOT NULL, waiting BLOB, answer TEXT,
            PRIMARY KEY (pivot, id)
        );
        CREATE TABLE refusals (
            reason TEXT PRIMARY KEY, count INTEGER NOT NULL, last_topic TEXT NOT NULL, last_time_s REAL NOT NULL
        );
    """)


@migrations()
def add_checksums_and_numbered_kinds(db: Database) -> None:
    db.executescript("""
        CREATE TABLE new_streams (
            pivot TEXT NOT NULL, stream TEXT NOT NULL, top_seq INTEGER NOT NULL, kind TEXT NOT NULL DEFAULT 'summary',
            PRIMARY KEY (pivot, stream, kind)
        );
        INSERT INTO new_streams (pivot, stream, top_seq) SELECT pivot, stream, top_seq FROM streams;
        DROP TABLE streams;
        ALTER TABLE new_streams RENAME TO streams;
    """)
    checksums.add_to(db, "collector", "messages", "statuses", "streams", "gaps", "inputs", "refusals")


COLLECTOR = Schema("a collector's", int.from_bytes(b"PivC"), migrations, version=2)
