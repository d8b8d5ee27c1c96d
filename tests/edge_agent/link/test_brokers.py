"""Pivot, collector and `send` together, through a relay that has the habits of other brokers."""

import json

import pytest

from edge_agent.board.uplink.check import broker_lacks
from edge_agent.errors import AgentError
from edge_agent.farm import dispatch
from edge_agent.link import quarantine, retained, session
from harness.parts.broker import Broker
from harness.parts.fleet import Board, Farm, run_until
from harness.parts.relay import Relay
from tests.support.inline import inline

RAIN = {"rows": [{"date": "2021-06-03", "rain_mm": 7}]}
STATUS = "pivot/north/status"


@pytest.fixture
def broker(tmp_path, keep):
    """The relay changes Mosquitto's habits, so no other broker stands in here."""
    return keep(Broker(tmp_path))


@pytest.fixture
def relayed(broker, board, keep):
    def relayed(timeout_s=30, **habits):
        relay = keep(Relay(broker.port, **habits))
        board.configure(url=relay.url, timeout_s=timeout_s)
        return relay

    return relayed


def send(board, id_):
    return dispatch.send(board.config.mqtt, "north", "weather", RAIN, id_, 0)


def results(board):
    return {each.id: each.result for each in dispatch.list_inputs(board.config.mqtt, "north")}


def seqs(listener, kind="summary"):
    return sorted({body["seq"] for body in listener.bodies(f"pivot/north/{kind}")})


def told(board):
    return board.uplink.state()["detail"] or ""


@pytest.mark.parametrize("denial", ["puback", "disconnect", "close", "ignore"])
def test_a_topic_that_the_broker_hangs_up_on_blocks_no_other(broker, board, relayed, keep, monkeypatch, denial):
    monkeypatch.setattr(quarantine, "FIRST_WAIT_S", 3600)
    relay = relayed(denied="pivot/+/map", denial=denial, timeout_s=0.5 if denial == "ignore" else 30)
    listener = keep(broker.client("pivot/#"))
    board.add_windows(396, maps=True)
    run_until(lambda: board.pending == 22 and "pivot/north/map" in told(board), board.start())
    run_until(lambda: len(seqs(listener)) == 396, board)
    connections = relay.connections
    board.add_windows(36, maps=True)
    run_until(lambda: len(seqs(listener)) == 432, board)
    assert relay.connections == connections
    run_until(lambda: "pivot/north/map" in str(listener.bodies(STATUS)[-1].get("broker_problems")), board)


def test_what_was_held_back_goes_once_the_rule_is_mended(broker, board, relayed, keep, monkeypatch):
    monkeypatch.setattr(quarantine, "FIRST_WAIT_S", 0.1)
    relay, listener = relayed(denied="pivot/+/map"), keep(broker.client("pivot/#"))
    board.add_windows(72, maps=True)
    run_until(lambda: board.pending == 4 and board.state == "refused", board.start())
    relay.denied = None
    run_until(lambda: seqs(listener, "map") == [18, 36, 54, 72], board)
    run_until(lambda: board.uplink.state() == {"state": "online", "detail": None}, board)


@pytest.mark.parametrize(
    ("habits", "named"),
    [
        ({"denied": STATUS}, "last will"),
        ({"denied": "pivot/+/ledger/+", "denial": "close"}, "pivot/north/ledger"),
        ({"denied": "homeassistant/#", "denial": "disconnect"}, "homeassistant/sensor/north"),
        ({"denied_subscription": "pivot/north/input/+", "denial": "close"}, "a subscription to pivot/north/input"),
        ({"denied_subscription": "pivot/north/input/+"}, "a subscription to pivot/north/input"),
    ],
)
def test_nor_does_any_other_request(broker, board, relayed, habits, named):
    board.configure(url=relayed(**habits).url, home_assistant=True)
    board.add_windows(20, maps=True)
    run_until(lambda: board.pending == 0 and named in told(board), board.start())


def test_a_size_limit_that_is_not_announced_holds_back_only_what_is_too_large(board, relayed):
    relayed(max_bytes=1500, denial="close")
    board.add_windows(2)
    board.store.outbox.add("north", board.stream, "summary", 3, 0, "x" * 1600)
    board.add_windows(50)
    run_until(lambda: board.pending == 1 and board.state == "refused", board.start())


def test_sync_sends_the_rest_and_names_the_topic(board, relayed):
    relayed(denied="pivot/+/map", denial="close")
    board.add_windows(40, maps=True)
    board.release()
    assert "pivot/north/map" in inline(*board.command("sync"), expect=1).stderr
    assert board.pending == 2


def test_send_outlasts_a_passing_refusal(board, relayed):
    relayed(passing_refusals=1)
    send(board, "a")
    assert results(board) == {"a": "waiting"}


def test_inputs_wait_for_a_pivot_though_wildcards_get_no_retained_messages(board, relayed, monkeypatch):
    monkeypatch.setattr(retained, "AT_ONCE", 3)
    relayed(wildcard_retained=False)
    for id_ in "abcde":
        send(board, id_)
    dispatch.withdraw(board.config.mqtt, "north", "c")
    assert results(board) == dict.fromkeys("abde", "waiting")
    board.release()
    inline(*board.command("sync"))
    assert results(board) == dict.fromkeys("abde", "accepted")


def test_there_the_collector_lists_the_inputs_of_other_programs(tmp_path, broker, board, relayed, keep):
    relay = relayed(wildcard_retained=False)
    send(board, "earlier")
    farm = keep(Farm(tmp_path / "farm.db", url=relay.url))
    run_until(lambda: farm.is_connected, farm)
    sent = {"schema": 1, "pivot": "north", "kind": "weather", "time": "2021-06-04T08:00:00Z", "body": RAIN}
    keep(broker.client()).publish("pivot/north/input/other", sent, retain=True)
    index = "pivot/north/resend/inputs"
    run_until(lambda: broker.retained()[index]["inputs"] == ["earlier", "other"], farm)
    run_until(lambda: len(board.store.commands.all()) == 2, board.start())
    run_until(lambda: "wildcard" in str(broker.retained()[STATUS].get("broker_problems")), board)


def test_retained_messages_that_come_late_are_waited_for(tmp_path, broker, board, relayed, keep, monkeypatch):
    monkeypatch.setattr(session, "RETAINED_S", 1.0)
    send(board, "a")
    relay = relayed(retained_delay_s=0.3, suback_delay_s=0.1)
    assert results(board) == {"a": "waiting"}

    listener = keep(broker.client(STATUS))
    run_until(lambda: listener.messages, board.start())
    with Board(tmp_path / "bench", url=relay.url) as bench:
        bench.add_windows(1)
        assert bench.start(live=False).uplink.flush(60)
    listener.settle()
    assert {body["online"] for body in listener.bodies(STATUS)} == {True}


@pytest.mark.parametrize(
    ("habits", "settings", "word"),
    [
        ({"retain_available": False}, [], "retain"),
        ({"max_qos": 0}, [], "QoS"),
        ({}, ["retain_available false", "max_qos 0"], "retain"),
        ({"mqtt5": False}, [], "3.1.1"),
    ],
)
def test_the_link_works_with_what_the_broker_offers(tmp_path, keep, habits, settings, word):
    relay = keep(Relay(keep(Broker(tmp_path, settings=settings)).port, **habits))
    board, farm = keep(Board(tmp_path, url=relay.url)), keep(Farm(tmp_path / "farm.db", url=relay.url))
    run_until(lambda: farm.is_connected, farm)
    assert (send(board, "a").detail is not None) == (word == "retain")
    run_until(lambda: farm.query("SELECT id FROM inputs"), farm)
    board.add_windows(40, maps=True)
    board.store.outbox.acknowledge([7])  # as if the broker had lost it
    run_until(lambda: len(farm.seqs()) == 40 and board.pending == 0 and board.inputs_applied, board.start(), farm)
    assert word in told(board)
    assert word in str(json.loads(farm.query("SELECT payload FROM statuses")[0][0])["broker_problems"])
    if word == "retain":
        with pytest.raises(AgentError, match="does not retain"):
            results(board)


@pytest.mark.parametrize(
    ("habits", "lacks"),
    [
        ({}, []),
        ({"retain_available": False}, [(True, "does not retain")]),
        ({"max_qos": 0}, [(True, "QoS is 0")]),
        ({"wildcard_retained": False}, [(False, "wildcard subscriptions")]),
        ({"mqtt5": False}, [(False, "3.1.1")]),
        ({"denied": "pivot/+/check", "denial": "close"}, [(True, "pivot/north/check")]),
        ({"denied_subscription": "pivot/north/input/+", "denial": "close"}, [(True, "pivot/north/input")]),
    ],
)
def test_the_check_says_what_a_broker_lacks(broker, board, relayed, monkeypatch, habits, lacks):
    monkeypatch.setattr(session, "RETAINED_S", 0.5 if "wildcard_retained" in habits else 60)
    relayed(**habits)
    found = list(broker_lacks(board.config))
    assert [lack.is_fault for lack in found] == [is_fault for is_fault, _ in lacks]
    assert all(words in lack.text for lack, (_, words) in zip(found, lacks, strict=True))
    assert not broker.retained()


def test_messages_on_topics_that_nobody_asked_for_harm_nothing(tmp_path, broker, board, relayed, keep):
    strays = (b"a", b"pivot", b"pivot/north", b"/", b"\xff", b"x/north/input/a", b"pivot/north/summary/a")
    relay = relayed(stray_topics=(*strays, b"pivot/south/input/a", b"pivot/north/input", b"pivot/north/input/a/b"))
    farm = keep(Farm(tmp_path / "farm.db", url=relay.url))
    board.add_windows(2)
    run_until(lambda: farm.seqs() == [1, 2], board.start(), farm)
    assert results(board) == {}
    assert farm.query("SELECT 1 FROM refusals WHERE reason LIKE 'not a topic%' AND count >= ?", len(strays))
    assert relay.connections == 3


def test_a_topic_that_stays_denied_costs_few_connections_a_day(monkeypatch):
    monkeypatch.undo()
    book, request, tries_s = quarantine.Quarantine(), session.Publication("pivot/north/map", b"x"), []
    for now_s in range(0, 2 * 86400, 10):
        monkeypatch.setattr(quarantine, "time", type("Clock", (), {"monotonic": lambda now_s=now_s: now_s}))
        if not book.refusal(request):
            tries_s.append(now_s)
            book.note_loss([request], "Not authorized")
    assert tries_s[1] <= 20
    assert sum(time_s > 86400 for time_s in tries_s) == 6
