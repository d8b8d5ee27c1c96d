import pytest

from edge_agent.board.uplink import refusals
from edge_agent.board.uplink.refusals import Refusals
from edge_agent.link.topics import Topic
from harness.parts.broker import Broker
from harness.parts.fleet import Board, run_until

ALL = "topic readwrite pivot/#\n"


def test_a_refused_topic_waits_without_blocking_the_rest_and_then_goes_in_order(tmp_path, keep):
    broker = keep(Broker(tmp_path, acl=f"topic deny pivot/north/map\n{ALL}"))
    listener, board = keep(broker.client("pivot/#")), keep(Board(tmp_path, url=broker.url))
    board.add_windows(180, maps=True)
    assert not board.start().uplink.flush(60)
    assert board.pending == 10
    assert board.uplink.state() == {
        "state": "refused",
        "detail": "the broker refuses pivot/north/map (Not authorized). Check its ACL and its size limits.",
    }
    board.add_windows(18, maps=True)
    run_until(lambda: len(listener.bodies("pivot/north/summary")) == 198, board)

    broker.set_acl(ALL)
    run_until(lambda: board.pending == 0, board)
    listener.settle()
    assert [body["seq"] for body in listener.bodies("pivot/north/map")] == list(range(18, 199, 18))
    assert len(listener.bodies("pivot/north/summary")) == 198
    assert board.state == "online"


def test_a_backlog_is_not_poured_into_a_closed_topic(tmp_path, keep):
    broker = keep(Broker(tmp_path, acl="topic readwrite pivot/north/status\n", settings=["log_type all"]))
    board = keep(Board(tmp_path, url=broker.url))
    board.add_windows(2000)
    assert not board.start().uplink.flush(60)
    assert board.pending == 2000
    assert 0 < broker.log.count("'pivot/north/summary'") < 130


@pytest.mark.parametrize("limit", ["max_packet_size 5000", "message_size_limit 5000"])
def test_a_message_too_large_for_the_broker_blocks_no_other(tmp_path, keep, limit):
    broker = keep(Broker(tmp_path, settings=[limit]))
    board = keep(Board(tmp_path, url=broker.url))
    board.add_windows(2)
    board.store.outbox.add("north", board.stream, "summary", 3, 0, "x" * 6000)
    board.add_windows(200)
    assert not board.start().uplink.flush(60)
    assert (board.pending, board.state) == (1, "refused")
    board.add_windows(2)
    run_until(lambda: board.pending == 1, board)


@pytest.mark.parametrize("size_bytes", [1300, 14_000])
def test_probes_settle_at_a_tenth_of_the_data_plan(monkeypatch, size_bytes):
    monkeypatch.undo()
    book, topic = Refusals(), Topic("north", "map")
    book.note_refusal(topic, 1, size_bytes, "Not authorized", 0)
    backoff, times_s = book.backoffs[topic], []
    while backoff.due_s < 2 * 86400:
        times_s.append(backoff.due_s)
        backoff.probes += 1
        backoff.wait(backoff.due_s, size_bytes)
    assert times_s[0] < 12 * refusals.FIRST_WAIT_S
    assert 0 < sum(size_bytes for time_s in times_s if time_s > 86400) < 60_000


def test_a_run_of_bad_messages_does_not_hold_their_topic_for_ever(tmp_path, keep, monkeypatch):
    monkeypatch.setattr(refusals, "DOUBLINGS", 1)
    broker = keep(Broker(tmp_path, settings=["max_packet_size 2000"]))
    board = keep(Board(tmp_path, url=broker.url))
    for seq in range(4):
        board.store.outbox.add("north", board.stream, "summary", seq, 0, "x" * 2500)
    assert not board.start().uplink.flush(60)
    board.add_windows(5)
    run_until(lambda: board.pending == 4, board)
