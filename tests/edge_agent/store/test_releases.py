"""What each release stored still opens, whole.

An archive holds a simulated pivot's files, its agent's and collector's databases, a capture, what `sample` and `decode`
printed for them, and the rest of its log. It is made once, by that release, and never again.
"""

import csv
import re
import shutil
from pathlib import Path

import pytest

from edge_agent.farm.page.server.users import Users
from edge_agent.store import Store, salvage
from harness.data import ROOT
from harness.parts.agent import rows, summary_times
from harness.parts.wear import FILLS, SECTOR_BYTES, garble
from tests.support.inline import inline

ARCHIVES = sorted((ROOT / "tests/data/releases").iterdir())
AGENT = "--config", "pivot.toml", "--db", "pivot.db"
KEPT_COLUMNS = {
    "messages": "id, seq, payload",
    "windows": "end_s, pipe, health",
    "readings": "id, t_sys_k, bearing_deg",
    "snapshots": "time_s, arrays",
    "checkpoints": "time_s, arrays",
}


every_release = pytest.mark.parametrize("_release", ARCHIVES, ids=lambda path: path.name, indirect=True)


@pytest.fixture(autouse=True)
def _release(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)


@every_release
def test_its_estimates_are_read_as_they_were_and_its_season_goes_on():
    printed, stored = inline("sample", "sampled.csv", *AGENT).stdout, Path("sampled.csv").read_text()
    assert list(csv.DictReader(printed.splitlines())) == list(csv.DictReader(stored.splitlines()))
    before = summary_times(Path("pivot.db"))
    inline("replay", "rest.log", *AGENT)
    after = summary_times(Path("pivot.db"))
    assert after[: len(before)] == before != after
    assert [seq for seq, _ in after] == list(range(1, len(after) + 1))
    assert not salvage.problems(Path("pivot.db"))


@every_release
def test_its_collector_has_the_agents_map():
    exported = inline("export", "moisture", "--db", "farm.db").stdout
    assert exported == inline("export", "moisture", "--db", "pivot.db").stdout
    assert len(exported.splitlines()) == 1 + 6 * 8


@pytest.mark.parametrize("_release", ARCHIVES[1:], ids=lambda path: path.name, indirect=True)
def test_since_0_2_0_its_layers_its_water_and_its_users_are_kept_too():
    assert inline("sample", "sampled.csv", *AGENT, "--depth", "0-90").stdout == Path("sampled.csv").read_text()
    assert inline("water", "--db", "farm.db").stdout == inline("water", "--db", "pivot.db").stdout != ""
    assert Users(Path("farm-page.db")).log_in("grower", "a password for tests")


@every_release
def test_its_capture_decodes_as_it_did():
    assert inline("decode", "serial.cap").stdout == Path("decoded.jsonl").read_text() != ""


@pytest.mark.parametrize("_release", ARCHIVES[:1], ids=["0.1.0, which had no checksums"], indirect=True)
@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("where", ["header", "message"])
def test_damage_from_before_the_upgrade_is_found_and_spreads_no_further(where, fill):
    db = Path("pivot.db")
    queries = [f"SELECT {columns} FROM {table}" for table, columns in KEPT_COLUMNS.items()]
    before = [rows(db, query) for query in queries]
    garble(db, 0 if where == "header" else db.read_bytes().rindex(b'"root_zone"') // SECTOR_BYTES, fill)
    with Store.claim(db):
        after = [rows(db, query) for query in queries]
    assert after[1:] == before[1:]
    assert set(after[0]) <= set(before[0])
    assert len(before[0]) - len(after[0]) in ([0] if where == "header" else [1, 2])
    assert salvage.problems(db)


@every_release
def test_its_pivot_point_is_known():
    config = Path("pivot.toml")
    config.write_text(re.sub(r"latitude = \S+", "latitude = 49.9003", config.read_text()))
    assert "pivot point" in inline("replay", "rest.log", *AGENT, expect=2).stderr
