import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from edge_agent.store import Progress, Store, salvage
from edge_agent.store.connection import PAGE_BYTES
from edge_agent.window import Window

MESSAGES = 600


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "pivot.db"
    with Store.claim(path) as store, store.db.atomic():
        for seq in range(1, MESSAGES + 1):
            store.journal.put(Window(600 * seq), 0)
            store.outbox.add("p", "s", "summary", seq, 600 * seq, f"{seq:>1000}")
        store.remember("progress", Progress("s", MESSAGES, 600 * MESSAGES))
    return path


def overwrite(path, offset, length):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * length)


def salvaged(path):
    damaged = path.read_bytes()
    with Store.claim(path) as store:
        assert store.db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        messages = store.db.execute("SELECT seq, payload FROM outbox JOIN messages USING (id) ORDER BY id").fetchall()
        assert len(messages) + len(store.outbox.lost()) == store.outbox.count()
        assert all(int(payload) == seq for seq, payload in messages)
        assert [copy.read_bytes() for copy in salvage.damaged_copies(path)] == [damaged]
        return [seq for seq, _ in messages], store.progress


def test_bad_pages_cost_only_their_own_rows(path, caplog):
    overwrite(path, 60 * PAGE_BYTES, 3 * PAGE_BYTES)
    seqs, progress = salvaged(path)
    assert MESSAGES - 12 <= len(seqs) < MESSAGES
    assert seqs[-1] == MESSAGES
    assert progress == ("s", MESSAGES, 600 * MESSAGES)
    assert "pivot.db.corrupt-1" in caplog.text


@pytest.mark.parametrize("length", [16, PAGE_BYTES])
def test_a_lost_header_costs_nothing(path, length):
    overwrite(path, 0, length)
    assert len(salvaged(path)[0]) == MESSAGES


def test_a_truncated_file_keeps_its_first_part_and_never_reuses_a_seq(path):
    os.truncate(path, path.stat().st_size // PAGE_BYTES // 2 * PAGE_BYTES)
    seqs, progress = salvaged(path)
    assert MESSAGES // 3 < len(seqs) < MESSAGES
    assert progress.seq == MESSAGES


@pytest.mark.parametrize("table, waiting", [("outbox", MESSAGES), ("windows", 100)])
def test_sent_messages_are_queued_again_only_if_the_outbox_is_damaged(path, table, waiting):
    with Store.claim(path) as store:
        store.db.execute("DELETE FROM outbox WHERE id > 100")
        [(page,)] = store.db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table])
    overwrite(path, (page - 1) * PAGE_BYTES, PAGE_BYTES)
    assert len(salvaged(path)[0]) == waiting


def test_a_file_that_is_all_noise_starts_a_new_stream(path):
    overwrite(path, 0, path.stat().st_size)
    seqs, progress = salvaged(path)
    assert (seqs, progress.seq) == ([], 0)
    assert progress.stream not in ("", "s")


def test_a_power_cut_during_the_salvage_starts_it_again(path):
    overwrite(path, 60 * PAGE_BYTES, PAGE_BYTES)
    beats = [0] * 300
    with pytest.raises(IndexError), Store.claim(path, heartbeat=beats.pop):
        pass
    assert salvage.damaged_copies(path)
    with Store.claim(path) as store:
        assert len(store.outbox.pending(0, MESSAGES)) >= MESSAGES - 4
    assert len(salvage.damaged_copies(path)) == 1


def test_a_lost_root_costs_no_row_and_commits_still_in_the_log_are_kept(path, tmp_path):
    cut = tmp_path / "cut.db"
    with Store.claim(path) as store:
        store.outbox.add("p", "s", "summary", MESSAGES + 1, 0, f"{MESSAGES + 1:>9000}")
        [(page,)] = store.db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'windows'")
        for suffix in ("", "-wal"):
            shutil.copy(f"{path}{suffix}", f"{cut}{suffix}")
        overwrite(cut, (page - 1) * PAGE_BYTES, PAGE_BYTES)
    with closing(sqlite3.connect(cut)) as reader:
        reader.execute("SELECT * FROM meta").fetchall()  # so that closing the agent's connection leaves the log
        with Store.claim(cut) as store:
            assert (store.journal.count(), len(store.outbox.pending(0, 1000))) == (MESSAGES, MESSAGES + 1)
    assert salvage.damaged_copies(cut)
