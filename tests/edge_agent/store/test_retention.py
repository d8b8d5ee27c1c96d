import pytest

from edge_agent.store import Store, retention
from edge_agent.store.connection import WAL_LIMIT_BYTES
from edge_agent.window import Sample, Window

DAY = 86400
KINDS = {
    "old snapshots": f"snapshots WHERE time_s < {4 * DAY}",
    "old sent maps": f"messages WHERE kind = 'map' AND time_s < {2 * DAY}",
    "old readings": f"readings WHERE time_s < {4 * DAY}",
    "old sent summaries": f"messages WHERE kind = 'summary' AND time_s < {2 * DAY}",
    "spare checkpoints": f"checkpoints WHERE time_s < {6 * DAY}",
    "unsent maps": f"outbox JOIN messages USING (id) WHERE kind = 'map' AND time_s < {6 * DAY}",
    "unsent summaries": f"outbox JOIN messages USING (id) WHERE kind = 'summary' AND time_s < {5 * DAY}",
}


@pytest.fixture
def store(tmp_path):
    """Six days, of which the first two were sent and the last two can be run again."""
    with Store.claim(tmp_path / "pivot.db", durable=False) as store:
        with store.db.atomic():
            for seq, end_s in enumerate(range(600, 6 * DAY + 1, 600), 1):
                samples = tuple(Sample(end_s - 30.0 * n, "R1", 200.5, 1, 95.0, 1.5) for n in range(20, 0, -1))
                store.journal.put(Window(end_s, None, samples), 0)
                store.outbox.add("p", "s", "summary", seq, end_s, "x" * 1300)
                if end_s % 10800 == 0:
                    store.outbox.add("p", "s", "map", seq, end_s, "x" * 15000)
                    store.snapshots.put(end_s, bytes(20000))
                if end_s % DAY == 0 and end_s >= 4 * DAY:
                    store.checkpoints.put(end_s, bytes(200_000))
            store.db.execute("DELETE FROM outbox WHERE id IN (SELECT id FROM messages WHERE time_s < ?)", [2 * DAY])
        yield store


def counts(store):
    return {kind: store.db.execute(f"SELECT count(*) FROM {rows}").fetchone()[0] for kind, rows in KINDS.items()}


def test_each_kind_goes_only_when_those_before_it_are_gone(store):
    whole = counts(store)
    for cap_bytes in range(5_000_000, 500_000, -100_000):
        retention.enforce(store, WAL_LIMIT_BYTES + cap_bytes)
        assert retention._room(store)[0] <= cap_bytes
        left = counts(store)
        touched = [kind for kind in KINDS if left[kind] < whole[kind]]
        assert touched == list(KINDS)[: len(touched)]
        assert not any(left[kind] for kind in touched[:-1])
    assert touched == list(KINDS)
    assert store.db.execute("SELECT max(seq) FROM messages WHERE kind = 'summary'").fetchone() == (6 * 144,)


def test_a_card_filled_by_others_costs_only_old_history(store, monkeypatch):
    whole = counts(store)
    monkeypatch.setattr(retention, "DISK_RESERVE_BYTES", 10**18)
    retention.enforce(store, 1e9)
    kept = ("spare checkpoints", "unsent maps", "unsent summaries")
    assert counts(store) == {kind: whole[kind] if kind in kept else 0 for kind in KINDS}
