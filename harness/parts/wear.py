"""A worn card: one sector of a database garbled, and what must hold once the agent has started on it."""

import json
import random
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_agent.board.commissioning.checks.storage import check_database
from edge_agent.board.replay import replay
from edge_agent.board.status import stored_status
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.store import Store, salvage
from edge_agent.store.schema import AGENT
from harness.parts.agent import log_lines
from harness.seasons.tiny import tiny_season

SECTOR_BYTES = 512
FILLS = ("random", "zeros", "ones")


def garble(path, sector, fill):
    noise = {"random": random.Random(sector).randbytes(SECTOR_BYTES), "zeros": b"\0", "ones": b"\xff"}[fill]
    with path.open("r+b") as file:
        file.seek(sector * SECTOR_BYTES)
        file.write((noise * SECTOR_BYTES)[:SECTOR_BYTES])


def garble_text(path, text, nth=0):
    """Changes one bit of a text in the file, which leaves every page well formed."""
    content = bytearray(path.read_bytes())
    places = [at for at in range(len(content)) if content.startswith(text, at)]
    content[places[nth] + len(text) - 1] ^= 1
    path.write_bytes(content)


def sectors(path):
    return range(path.stat().st_size // SECTOR_BYTES)


class Outcome(NamedTuple):
    noticed: bool  # by doctor, before the start
    rows_set_aside: int
    salvaged: bool
    messages_lost: int
    messages_changed: int  # made again, or made later, from fewer rows
    vwc_error: float  # the most that any summary's mean differs from the undamaged run's


class WornAgent:
    """Two hours on four cells, with no broker. Each trial garbles a copy, and replays another half hour on it."""

    def __init__(self, folder, more_config="[grid]\nrings = 1\nsectors = 4\nlayers = 4\n"):
        self.folder = Path(folder)
        settings = {"days": 0.125, "frame_period_s": 120, "first_run_hours": 0.2, "more_config": more_config}
        season = tiny_season(self.folder, **settings)
        self.config_path, self.config = season.config, load_config(season.config)
        lines = log_lines(season)
        start, cut, end = (
            next(n for n, line in enumerate(lines) if line.startswith(b"$GNRMC," + time))
            for time in (b"06", b"0804", b"0834")
        )
        self.first, self.rest = self.folder / "first.log", self.folder / "rest.log"
        self.first.write_bytes(b"".join(lines[start:cut]))
        self.rest.write_bytes(b"".join(lines[cut:end]))
        self.db = self.folder / "whole.db"
        replay(self.first, self.config, self.db)
        with Store.open_beside(self.db) as store:
            store.commands.add("gauge", "weather", {"rows": [{"date": "2020-01-01", "rain_mm": 3}]})
        self._expected = None

    def copy(self):
        shutil.rmtree(self.folder / "trial", ignore_errors=True)
        (self.folder / "trial").mkdir()
        return Path(shutil.copy(self.db, self.folder / "trial/pivot.db"))

    def trial(self, damage):
        """Raises unless the agent carries on, with a database that is whole again and no garbled message."""
        if not self._expected:
            self._expected = self._carry_on(self.copy())
        damage(db := self.copy())
        noticed = True
        with suppress(InputError):  # "corrupt, or not a database"
            noticed = any(finding.level == "fault" for finding in check_database(self.config, db))
            with Store.open_readonly(db) as store:
                stored_status(self.config, store)
        found, expected = self._carry_on(db), self._expected
        with Store.open_readonly(db) as store:
            assert salvage.find_damage(store.db, AGENT) is None
            status = stored_status(self.config, store)
        assert found.keys() <= expected.keys() and max(found) == max(expected)
        assert bool(status["problems"]) == noticed, "doctor and the status disagree"
        changed = [key for key in found if found[key] != expected[key]]
        assert noticed or not changed, "damage went unseen"
        summaries = [key for key in changed if key[1] == "summary"]
        errors = [found[key]["vwc_0_20"]["mean"] - expected[key]["vwc_0_20"]["mean"] for key in summaries]
        return Outcome(
            noticed,
            status["damaged_rows"],
            bool(salvage.damaged_copies(db)),
            len(expected) - len(found),
            len(changed),
            float(np.abs([0, *errors]).max()),
        )

    def _carry_on(self, db):
        """What waits to be sent, by time and kind."""
        replay(self.rest, self.config, db)
        with Store.open_readonly(db) as store:
            waiting = store.outbox.pending(0, 1000)
            assert len(waiting) == store.outbox.count(), "the outbox is stuck"
        bodies = [(message.kind, json.loads(message.payload)) for message in waiting]
        return {(body["time"], kind, body["seq"]): body for kind, body in bodies}
