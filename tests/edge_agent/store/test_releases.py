"""What each release stored still opens, whole.

An archive holds a simulated pivot's files, its agent's and collector's databases, a capture, what `sample` and `decode`
printed for them, and the rest of its log. It is made once, by that release, and never again.
"""

import shutil
from pathlib import Path

import pytest

from harness.data import ROOT
from harness.parts.agent import summary_times
from tests.support.inline import inline

ARCHIVES = sorted((ROOT / "tests/data/releases").iterdir())
AGENT = "--config", "pivot.toml", "--db", "pivot.db"


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name, autouse=True)
def _release(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)


def test_its_estimates_are_read_as_they_were_and_its_season_goes_on():
    assert inline("sample", "sampled.csv", *AGENT).stdout == Path("sampled.csv").read_text()
    before = summary_times(Path("pivot.db"))
    inline("replay", "rest.log", *AGENT)
    after = summary_times(Path("pivot.db"))
    assert after[: len(before)] == before != after
    assert [seq for seq, _ in after] == list(range(1, len(after) + 1))
    assert not list(Path().glob("*.corrupt-*"))


def test_its_collector_has_the_agents_map():
    exported = inline("export", "moisture", "--db", "farm.db").stdout
    assert exported == inline("export", "moisture", "--db", "pivot.db").stdout
    assert len(exported.splitlines()) == 1 + 6 * 8


def test_its_capture_decodes_as_it_did():
    assert inline("decode", "serial.cap").stdout == Path("decoded.jsonl").read_text() != ""
