import json
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from edge_agent.board.pipeline.remake import mend
from edge_agent.store import Store, salvage
from harness.parts.agent import estimates, replayed, rows
from harness.parts.kills import outcome
from harness.parts.wear import FILLS, WornAgent, garble, garble_text, sectors
from tests.support.inline import inline


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    return WornAgent(tmp_path_factory.mktemp("worn"))


def spoil(db, *changes):
    """From outside, as a card does: no trigger renews the checksum."""
    with closing(sqlite3.connect(db)) as other, other:
        for change in changes:
            assert other.execute(f"UPDATE {change}").rowcount


def test_it_carries_on_whichever_sector_is_garbled(worn):
    """benchmarks/worn_card.py tries them all."""
    some = sectors(worn.db)[:: len(sectors(worn.db)) // 11]
    outcomes = [worn.trial(partial(garble, sector=sector, fill=FILLS[n % 3])) for n, sector in enumerate(some)]
    assert not any(each.messages_lost for each in outcomes)
    assert sum(each.noticed for each in outcomes) > len(some) / 2


@pytest.mark.parametrize("text", [b'"vwc_0_60":{"mean":0.2', b"inputs_digest INTEGER", b"t_sys_k"])
def test_one_flipped_bit_in_a_message_or_the_schema_is_seen_and_costs_nothing(worn, text):
    result = worn.trial(partial(garble_text, text=text))
    assert (result.messages_lost, result.messages_changed, result.noticed) == (0, 0, True)


@pytest.mark.parametrize(
    "change",
    [
        "meta SET value = x'00'",
        "checkpoints SET arrays = x'00'",
        "outbox SET id = id + 1000 WHERE id = 3",
        "statuses SET payload = CAST(x'ff00' AS TEXT)",
        "messages SET kind = 'summery' WHERE seq IN (1, 5, 6, 13)",
    ],
)
def test_what_the_other_rows_allow_is_made_again_exactly(worn, change):
    result = worn.trial(lambda db: spoil(db, change))
    assert result.rows_set_aside
    assert (result.salvaged, result.messages_lost, result.messages_changed) == (False, 0, 0)


def test_a_lost_window_gets_its_sweep_from_its_neighbours(worn):
    db = worn.copy()
    with Store.open_readonly(db) as store:
        window = list(store.journal.windows())[8]
    spoil(db, f"windows SET pipe = '' WHERE end_s = {window.end_s}")
    with Store.claim(db) as store:
        [made] = store.journal.windows(window.start_s, window.end_s)
    assert made.pipe[:2] == pytest.approx(window.pipe[:2]) and window.pipe.sweep_deg > 1
    assert made.samples == window.samples != ()


def test_a_garbled_reading_is_never_read_and_is_reported(worn):
    db = worn.copy()
    spoil(db, "readings SET t_sys_k = 111 WHERE id = 2")
    with Store.open_readonly(db) as store:
        assert 111 not in [sample.t_sys_k for window in store.journal.windows() for sample in window.samples]
    mend(worn.config, db)
    status = json.loads(inline("status", "--config", worn.config_path, "--db", db, "--json").stdout)
    assert status["damaged_rows"] == 1
    assert "1 in readings" in status["problems"][0]


def test_messages_and_estimates_of_an_earlier_day_are_made_again(season, db, reference):
    replayed(season, db)
    spoil(db, "messages SET payload = '{}' WHERE kind = 'summary' AND seq = 170", "snapshots SET arrays = x'00'")
    replayed(season, db)
    assert salvage.damaged_rows(db)["messages"] == 1
    assert estimates(db) == estimates(reference)
    assert outcome(db)[1] == outcome(reference)[1]


def test_a_damaged_outbox_does_not_send_the_whole_season_again(worn):
    db = worn.copy()
    with Store.claim(db) as store:
        store.outbox.acknowledge(range(10))
        store.set_progress(store.progress)
    waiting = rows(db, "SELECT id FROM outbox")
    spoil(db, "outbox SET checksum = 0 WHERE id = 12")
    mend(worn.config, db)
    assert rows(db, "SELECT id FROM outbox") == waiting
