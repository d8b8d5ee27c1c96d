import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from edge_agent.store import Store
from edge_agent.window import Window
from harness.data import ROOT
from harness.parts.agent import rows
from harness.parts.kills import outcome
from harness.parts.wear import garble_text
from tests.support.inline import inline


@pytest.fixture(autouse=True)
def _pivot(tmp_path, monkeypatch):
    shutil.unpack_archive(ROOT / "tests/data/releases/0.1.0.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)


def test_a_new_board_carries_the_season_on_from_a_backup():
    assert "every row verified" in inline("backup", "copy.db", "--db", "pivot.db").stdout
    inline("restore", "copy.db", "--db", "new/pivot.db")
    for db in ("pivot.db", "new/pivot.db"):
        inline("replay", "rest.log", "--config", "pivot.toml", "--db", db)
    assert outcome(Path("new/pivot.db")) == outcome(Path("pivot.db"))


def test_beside_a_running_agent_a_backup_has_what_is_committed_and_a_restore_is_refused():
    with Store.claim(Path("pivot.db")) as store:
        store.journal.put(Window(600), 0)
        with store.db.atomic():
            store.journal.put(Window(1200), 0)
            inline("backup", "copy.db", "--db", "pivot.db")
        assert "Stop it" in inline("restore", "copy.db", "--db", "pivot.db", expect=1).stderr
    assert rows(Path("copy.db"), "SELECT end_s FROM windows WHERE end_s < 9999") == [(600,)]
    assert [path.name for path in Path().glob("copy.db*")] == ["copy.db"]
    assert "pivot.db.replaced-1" in inline("restore", "copy.db", "--db", "pivot.db").stdout
    assert rows(Path("pivot.db.replaced-1"), "SELECT count(*) FROM windows WHERE end_s < 9999") == [(2,)]


def test_the_collectors_database_is_served_too():
    inline("backup", "copy.db", "--db", "farm.db")
    inline("restore", "copy.db", "--db", "other.db")
    assert (
        inline("export", "moisture", "--db", "other.db").stdout
        == inline("export", "moisture", "--db", "farm.db").stdout
    )


@pytest.mark.parametrize("target", ["pivot.db", "farm.db", "weather.csv"])
def test_only_an_earlier_backup_is_overwritten(target):
    before = Path(target).read_bytes()
    assert "left alone" in inline("backup", target, "--db", "pivot.db", expect=2).stderr
    assert Path(target).read_bytes() == before
    for _ in range(2):
        inline("backup", "copy.db", "--db", "pivot.db")


def test_a_damaged_database_does_not_replace_a_good_backup_and_its_own_is_mended():
    with Store.claim(Path("pivot.db")):
        inline("backup", "good.db", "--db", "pivot.db")
    garble_text(Path("pivot.db"), b'"vwc_0_60":{"mean":0.2')
    assert "is kept" in inline("backup", "good.db", "--db", "pivot.db", expect=1).stderr
    assert "damaged" in inline("backup", "bad.db", "--db", "pivot.db").stderr
    assert "1 in messages" in inline("restore", "bad.db", "--db", "new.db").stderr


def test_what_is_no_backup_replaces_nothing():
    with closing(sqlite3.connect(shutil.copy("pivot.db", "newer.db"))) as newer:
        newer.execute("PRAGMA user_version = 99")
    Path("cut.db").write_bytes(Path("pivot.db").read_bytes()[:9000])
    before = Path("pivot.db").read_bytes()
    for source in ("weather.csv", "newer.db", "cut.db", "pivot.db"):
        assert source in inline("restore", source, "--db", "pivot.db", expect=2).stderr
    assert Path("pivot.db").read_bytes() == before
