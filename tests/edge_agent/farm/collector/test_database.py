import shutil
from functools import partial

import pytest

from edge_agent.farm.collector import database, service
from edge_agent.farm.collector.gaps import Gaps
from edge_agent.store import salvage
from harness.data import ROOT
from harness.parts.fleet import Farm, query, run_until
from harness.parts.wear import garble, garble_text, sectors
from harness.parts.worn_farm import MESSAGES, WornFarm


@pytest.fixture
def worn(tmp_path, keep):
    return keep(WornFarm(tmp_path))


def test_a_garbled_message_is_set_aside_and_fetched_again(worn):
    for text in (b'"seq": 5, "time', b'"seq": 19, "time', b'"id": "stall-1'):
        assert worn.trial(partial(garble_text, text=text)) == (True, False, 1)
        assert salvage.damaged_rows(worn.folder / "trial/farm.db") == {"messages": 1}


def test_the_collector_starts_after_a_garbled_sector(worn):
    """benchmarks/worn_collector.py tries every one."""
    outcomes = [worn.trial(partial(garble, sector=sector, fill="random")) for sector in sectors(worn.db)[::16]]
    assert any(each.salvaged for each in outcomes) and any(each.sent_again for each in outcomes)


def test_damage_under_a_running_collector_is_found_and_mended(worn, keep, monkeypatch):
    monkeypatch.setattr(database, "SCRUB_EVERY_S", 0.05)
    monkeypatch.setattr(database, "SCRUB_ROWS", 4)
    monkeypatch.setattr(service, "LULL_S", 0.05)
    farm = keep(Farm(worn.copy(), url=worn.broker.url))
    run_until(lambda: farm.is_connected, farm)
    garble_text(farm.db_path, b'"seq": 12, "time')
    run_until(lambda: salvage.problems(farm.db_path) and worn.is_whole(farm), worn.board, farm)


def test_a_database_of_the_first_release_opens_whole_and_a_bad_row_in_it_becomes_a_gap(tmp_path):
    shutil.unpack_archive(ROOT / "tests/data/releases/0.1.0.tar.xz", tmp_path)
    path, damaged = tmp_path / "farm.db", shutil.copy(tmp_path / "farm.db", tmp_path / "damaged.db")
    queries = (MESSAGES, "SELECT * FROM summaries", "SELECT id FROM collector", "SELECT pivot, top_seq FROM streams")
    before = [query(path, each) for each in queries]
    database.open_mended(path, lambda: None, durable=False).close()
    assert [query(path, each) for each in queries] == before
    assert not salvage.problems(path)
    assert query(path, "SELECT count(*) FROM messages WHERE checksum IS NULL") == [(0,)]

    query(damaged, "UPDATE messages SET payload = substr(payload, 9) WHERE kind = 'summary' AND seq = 3")
    with database.open_mended(damaged, lambda: None, durable=False) as db:
        assert [Gaps(db).wanted(stream) for stream in Gaps(db).streams()] == [{"summary": [(3, 3)]}]
