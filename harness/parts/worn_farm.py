"""A collector's database with one sector garbled, and what must hold once the collector has started on it."""

import shutil
from contextlib import ExitStack
from typing import NamedTuple

from edge_agent.farm import dispatch
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.store import salvage
from edge_agent.store.connection import connect_readonly
from harness.parts.broker import Broker
from harness.parts.fleet import Board, Farm, query, run_until

MESSAGES = "SELECT pivot, stream, kind, seq, time_s, payload FROM messages ORDER BY kind, seq"


class Outcome(NamedTuple):
    reported: bool
    salvaged: bool
    sent_again: int


class WornFarm(ExitStack):
    """One pivot's three hours, with a map, an alert and an input. The pivot stays connected, to be asked again."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.db = folder, folder / "whole.db"
        self.broker = self.enter_context(Broker(folder))
        self.board = board = self.enter_context(Board(folder / "board", url=self.broker.url))
        board.add_windows(19, maps=True)
        board.add_alert(1)
        self.expected = query(board.db_path, MESSAGES)
        dispatch.send(board.config.mqtt, "north", "weather", {"rows": [{"date": "2021-06-03", "rain_mm": 7}]}, "a", 0)
        with Farm(self.db, url=self.broker.url) as farm:
            run_until(lambda: self.is_whole(farm), board.start(), farm)
        assert board.uplink.flush(60)

    def is_whole(self, farm):
        others = (
            "SELECT 1 FROM statuses, inputs WHERE payload ->> 'pivot' = 'north' AND answer ->> 'result' = 'accepted'"
        )
        return farm.query(MESSAGES) == self.expected and farm.query(others) and not farm.query("SELECT 1 FROM gaps")

    def copy(self, source=None):
        shutil.rmtree(self.folder / "trial", ignore_errors=True)
        (self.folder / "trial").mkdir()
        return shutil.copy(source or self.db, self.folder / "trial/farm.db")

    def trial(self, damage):
        """Raises unless the collector starts, and again holds every message byte for byte."""
        damage(db := self.copy())
        delivered = self.board.uplink.delivered
        with Farm(db, url=self.broker.url) as farm:
            run_until(lambda: self.is_whole(farm), self.board, farm)
        with connect_readonly(db, COLLECTOR) as mended:
            assert salvage.find_damage(mended, COLLECTOR) is None
        assert self.board.uplink.flush(60)
        sent_again = self.board.uplink.delivered - delivered
        assert salvage.problems(db) or not sent_again, "damage went unreported"
        return Outcome(bool(salvage.problems(db)), bool(salvage.damaged_copies(db)), sent_again)
