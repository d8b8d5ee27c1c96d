import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from sqlite_utils import Migrations

from edge_agent.errors import AgentError, InputError
from edge_agent.store import Store, is_claimed, series
from edge_agent.store.connection import connect, is_damage
from edge_agent.store.schema import AGENT, create_tables
from edge_agent.window import Pipe, Sample, Window

WINDOW = Window(
    1200,
    Pipe(10.5, -1.25, 600.0, -1, 3, True, 55.0),
    (Sample(600.0, "R'); DROP TABLE readings; --", 200.125, 3, 95.0, 11.0), Sample(1199.5, "Ř2", 190.0, 1, 9.0, 0.1)),
    {"faults": {"checksum": 2}},
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a field?#.db"


def test_a_window_comes_back_as_it_went_in(path):
    with Store.claim(path) as store:
        for window in (Window(600), WINDOW, WINDOW, Window(1800)):
            store.journal.put(window, 0)
    with Store.open_readonly(path) as store:
        assert list(store.journal.windows()) == [Window(600), WINDOW, Window(1800)]
        assert list(store.journal.windows(600, 1200)) == [WINDOW]


def test_the_agent_leaves_pandas_unloaded_even_where_it_is_installed(tmp_path):
    (tmp_path / "pandas.py").write_text("Timestamp = float")
    code = "import sys, edge_agent.board.replay; assert 'pandas' not in sys.modules; import pandas"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_a_second_agent_is_refused_even_by_another_name(path, tmp_path):
    (tmp_path / "alias.db").symlink_to(path)
    with Store.claim(path):
        assert is_claimed(path)
        with pytest.raises(AgentError, match="another agent"), Store.claim(tmp_path / "alias.db"):
            pass
    assert not is_claimed(path)


def test_a_reader_never_stops_the_writer(path):
    with Store.claim(path) as store, closing(sqlite3.connect(path)) as reader:
        reader.execute("BEGIN")
        assert reader.execute("SELECT count(*) FROM windows").fetchone() == (0,)
        store.journal.put(WINDOW, 0)
        assert list(store.journal.windows()) == [WINDOW]


def test_a_later_release_migrates_and_then_this_one_refuses(path):
    with Store.claim(path) as store:
        store.journal.put(WINDOW, 0)
    later = Migrations("agent")
    later()(create_tables)
    later(name="add_note")(lambda db: db.table("windows").add_column("note", str))
    with connect(path, AGENT._replace(migrations=later, version=AGENT.version + 1)) as db:
        assert db.execute("SELECT end_s, note FROM windows").fetchall() == [(1200, None)]
    before = path.read_bytes()
    for opened in (Store.claim, Store.open_beside, Store.open_readonly):
        with pytest.raises(InputError, match="newer release"), opened(path):
            pass
    assert path.read_bytes() == before


def test_other_peoples_files_are_left_alone(tmp_path):
    (tmp_path / "weather.csv").write_text("date,et0_mm\n2021-06-01,5.0\n" * 9)
    with closing(sqlite3.connect(tmp_path / "accounts.db")) as other:
        other.execute("CREATE TABLE invoices (total)")
    for path in (tmp_path / "weather.csv", tmp_path / "accounts.db"):
        before = path.read_bytes()
        with pytest.raises(InputError, match="left alone"), Store.claim(path):
            pass
        assert path.read_bytes() == before


def test_a_missing_database_is_not_created_by_looking(path):
    with pytest.raises(InputError, match="no such database"), Store.open_beside(path):
        pass
    assert not path.exists()


@pytest.mark.parametrize("order", [("typo", "fix"), ("fix", "typo")])
def test_a_replaced_input_is_gone_in_whichever_order_they_come(path, order):
    bodies = {"typo": {"rows": [1]}, "fix": {"rows": [2], "replaces": ["typo"]}}
    with Store.claim(path) as store:
        for id_ in (*order, *order):
            store.commands.add(id_, "weather", bodies[id_])
        assert [command.id for command in store.commands.all()] == ["fix"]


def test_an_update_cannot_give_a_garbled_row_a_good_checksum(path):
    with Store.claim(path) as store, closing(sqlite3.connect(path)) as card:
        store.journal.put(WINDOW, 0)
        with card:
            card.execute("UPDATE windows SET health = '{}'")
        for use in (lambda: store.journal.set_inputs_digests({1200: 5}), lambda: list(store.journal.windows())):
            with pytest.raises(sqlite3.DatabaseError) as raised:
                use()
            assert is_damage(raised.value)


def test_a_row_that_a_query_passes_over_is_not_taken_for_damaged(path):
    with Store.claim(path) as store:
        for seq, kind in enumerate(("summary", "map", "alert")):
            store.outbox.add("north", "s", kind, seq, 600, kind)
        assert store.outbox.first_pending("north", "map").payload == "map"
        assert [message.payload for message in store.outbox.pending(0, 9, "alert")] == ["alert"]
        assert store.db.execute("SELECT kind FROM checked_messages WHERE payload = 'map'").fetchall() == [("map",)]


def test_a_large_table_is_stored_exactly_and_in_half_the_space_where_single_precision_holds_it():
    table = np.random.default_rng(0).normal(size=(1000, 200))
    table[100:] = table[100:].astype(np.float32)
    packed = series.pack({"table": table, "small": table[0]})
    assert len(packed) < 0.65 * table.nbytes
    found = series.unpack(packed)
    assert found.keys() == {"table", "small"} and found["table"].tobytes() == table.tobytes()


def test_windows_are_still_flushed_after_a_status_that_is_not(tmp_path):
    with Store.claim(tmp_path / "pivot.db") as store:
        store.put_status({"pivot": "north"})
        assert store.db.execute("PRAGMA synchronous").fetchone()[0] == 2  # FULL
