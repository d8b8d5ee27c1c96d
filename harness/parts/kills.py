"""`kill -9` at seeded moments of a replay."""

import json
import subprocess
import time

from harness.parts.agent import committed, estimates, rows
from harness.parts.command import started, wait_for


def kill_replay(season, db, at_window, delay_s):
    """Kills a replay just after a window's commit, or during its start. Returns whether it was still running."""
    arguments = ("replay", season.log, "--config", season.config, "--db", db)
    with started(*arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: committed(db) >= at_window or process.poll() is not None, 600)
        time.sleep(delay_s)
        seen = committed(db)
        process.kill()
        assert process.wait() in (0, -9)
    assert committed(db) >= seen, "a committed window was lost"
    if db.exists():
        counts = rows(db, "SELECT count(*) FROM windows UNION ALL SELECT count(*) FROM messages WHERE kind = 'summary'")
        assert counts == [(committed(db),)] * 2, "a window is there in part"
    return process.returncode == -9


def outcome(db):
    """All that a replay leaves, but for the database's random id."""
    messages = [json.loads(text) | {"stream": ""} for (text,) in rows(db, "SELECT payload FROM messages ORDER BY id")]
    return estimates(db), messages, rows(db, "SELECT * FROM windows"), rows(db, "SELECT * FROM readings")
