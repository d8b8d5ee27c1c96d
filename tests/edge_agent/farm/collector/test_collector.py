import json
import random
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_agent.farm.collector import intake, resend, service, statuses
from edge_agent.farm.collector.gaps import MAX_TRIES, Gaps, Stream
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.link import session
from edge_agent.link.protocol import Ledger
from edge_agent.store.connection import connect
from harness.parts.broker import Broker
from harness.parts.command import started, wait_for
from harness.parts.fleet import START_S, Board, Farm, query, run_until, summary
from harness.parts.proxy import Proxy
from tests.support.inline import inline
from tests.support.systemd import notify_socket

SUMMARY = "pivot/north/summary"


@pytest.fixture
def open_farm(tmp_path, broker):
    def open_farm():
        farm = Farm(tmp_path / "farm.db", url=broker.url)
        run_until(lambda: farm.is_connected, farm)
        return farm

    return open_farm


@pytest.fixture
def farm(open_farm, keep):
    return keep(open_farm())


def no_gaps():
    return Gaps(connect(Path(":memory:"), COLLECTOR))


def upto(last):
    return list(range(1, last + 1))


@pytest.mark.usefixtures("retained_for_wildcards")
def test_what_was_sent_before_the_collector_first_started_is_fetched(board, open_farm, keep):
    board.add_windows(100, maps=True)
    assert board.start().uplink.flush(60)
    farm = keep(open_farm())
    run_until(lambda: farm.seqs() == upto(100) and len(farm.seqs("map")) == 5, board, farm)
    assert farm.query("SELECT * FROM gaps") == []
    first = farm.query("SELECT pivot, seq, time, vwc_0_20 FROM summaries ORDER BY seq LIMIT 1")
    assert first == [("north", 1, "2021-06-03T00:10:00Z", 0.31)]


@pytest.mark.usefixtures("retained_for_wildcards")
def test_the_last_window_of_an_idle_pivot_is_fetched_though_no_ledger_names_it(broker, board, open_farm, keep):
    run_until(lambda: broker.retained("pivot/+/ledger/+"), board.start())
    board.add_windows(1)
    assert board.uplink.flush(60)
    assert broker.retained()[f"pivot/north/ledger/{board.stream}"]["sent_seq"] == 0
    farm = keep(open_farm())
    run_until(lambda: farm.seqs() == [1], board, farm)


@pytest.mark.parametrize("wiped", [False, True])
def test_the_collector_away(broker, board, open_farm, wiped):
    board.add_windows(10)
    with open_farm() as farm:
        run_until(lambda: farm.seqs() == upto(10), board.start(), farm)
    board.add_windows(30, maps=True)
    assert board.uplink.flush(60)
    if wiped:
        broker.restart()
    else:
        board.stop()  # the broker's queue is enough
    with open_farm() as farm:
        run_until(lambda: farm.seqs() == upto(40) and farm.seqs("map") == [18, 36], farm, *[board] * wiped)


def test_a_backlog_that_arrives_whole_is_not_asked_for_twice(broker, board, farm, keep):
    listener = keep(broker.client(SUMMARY))
    board.add_windows(1000, maps=True)
    run_until(lambda: len(farm.seqs()) == 1000 and board.pending == 0, board.start(), farm)
    run_until(lambda: not farm.query("SELECT * FROM gaps"), board, farm)
    assert board.uplink.flush(60)
    listener.settle()
    assert len(listener.messages) == 1000


def test_what_the_broker_dropped_in_a_flood_is_got_from_it_again(tmp_path, keep, monkeypatch):
    monkeypatch.setattr(service, "FLOOD", 5)
    broker = keep(Broker(tmp_path, settings=["max_queued_messages 10"]))
    farm, client = keep(Farm(tmp_path / "farm.db", url=broker.url)), keep(broker.client())
    run_until(lambda: farm.is_connected, farm)
    with monkeypatch.context() as slow:
        slow.setattr(session, "MAX_UNREAD", 0)  # it reads nothing, so the socket fills
        for seq in upto(300):
            client.publish(SUMMARY, summary("north", seq, filler="x" * 50_000))
    assert "being dropped" in broker.log
    run_until(lambda: farm.seqs() == upto(300), farm)


def test_incoming_messages_do_not_hide_that_acknowledgements_have_stopped(tmp_path, broker, keep, monkeypatch, caplog):
    monkeypatch.setattr(session.Session, "_on_publish", lambda *_: None)
    farm, client = keep(Farm(tmp_path / "farm.db", url=broker.url, timeout_s=1)), keep(broker.client())

    def has_hung_up():
        client.publish(SUMMARY, summary("north", 5, stream="a"))
        return "no reply for 1 s" in caplog.text

    run_until(has_hung_up, farm)


def test_a_queue_that_comes_ahead_of_the_subscription_is_acknowledged(tmp_path, keep, monkeypatch):
    broker = keep(Broker(tmp_path, settings=["log_type all"]))
    with Farm(tmp_path / "farm.db", url=broker.url) as farm:
        run_until(lambda: farm.is_connected, farm)
    keep(broker.client()).publish(SUMMARY, summary("north", 1))
    monkeypatch.setattr(session.Session, "_on_unsubscribe", lambda *_: None)  # as if it were a long queue
    with Farm(tmp_path / "farm.db", url=broker.url) as farm:
        run_until(lambda: farm.seqs() == [1] and "Received PUBACK from pivot-collector" in broker.log, farm)


def test_a_missing_map_is_fetched(board, farm):
    run_until(lambda: board.state == "online", board.start(), farm)
    board.add_windows(18, maps=True)
    board.store.outbox.acknowledge([19])  # as if the broker had taken the map and lost it
    run_until(lambda: farm.seqs("map") == [18], board, farm)


@pytest.mark.parametrize("kind", ["alert", "water"])
@pytest.mark.usefixtures("retained_for_wildcards")
def test_a_kind_with_its_own_seq_is_fetched_and_stored_once(broker, board, open_farm, keep, kind):
    for seq in upto(3):
        board.add_alert(seq, kind)
    assert board.start().uplink.flush(60)
    farm = keep(open_farm())
    run_until(lambda: farm.seqs(kind) == upto(3), board, farm)
    for seq in (4, 5):
        board.add_alert(seq, kind)
    board.store.outbox.acknowledge([4])
    board.store.outbox.requeue("north", board.stream, kind, 1, 3)
    board.uplink._sender.rewind()
    run_until(lambda: len(farm.seqs(kind)) >= 5, board, farm)
    assert (farm.seqs(kind), farm.query("SELECT * FROM gaps")) == (upto(5), [])


def test_alerts_of_other_programs_and_of_the_farm_are_stored_once_and_never_asked_for(broker, farm, keep):
    alert = {"schema": 1, "pivot": "north", "id": "a", "kind": "stall", "state": "raised", "time": "2021-06-12T03:20Z"}
    own = alert | {"kind": "silent", "id": "own"}
    client = keep(broker.client("pivot/+/alert"))
    farm.collector.raise_alert("north", json.dumps(own).encode())
    run_until(lambda: client.messages, farm)
    for change in ({}, {"id": "b"}, {"state": "cleared"}, {}, {"state": "odd"}):
        client.publish("pivot/north/alert", alert | change)
    run_until(lambda: farm.query("SELECT 1 FROM refusals"), farm)
    assert (len(farm.seqs("alert")), farm.query("SELECT * FROM streams")) == (4, [])


def test_a_pivot_that_died_while_the_broker_was_down_is_not_left_online(broker, board, open_farm, keep, monkeypatch):
    monkeypatch.setattr(statuses, "REPLY_S", 0.3)
    online = "SELECT payload ->> 'online' FROM statuses"
    board.add_windows(1)
    with open_farm() as farm:
        run_until(lambda: farm.query(online) == [(True,)] and farm.seqs(), board.start(), farm)
    # The board stands still from here, and its will is never published.
    with open_farm() as farm:
        run_until(lambda: farm.query(online) == [(False,)], farm)
    with open_farm() as farm:
        assert farm.query(online) == [(False,)]
        monkeypatch.setattr(statuses, "REPLY_S", 90)
        run_until(lambda: farm.query(online) == [(True,)], board, farm)
        monkeypatch.setattr(statuses, "STATUS_EXPIRY_S", 0.3)
        board.add_windows(1)
        run_until(lambda: len(farm.seqs()) == 2, board, farm)
        run_until(lambda: farm.query(online) == [(False,)], farm)


def test_more_gaps_than_one_request_holds(board, farm):
    board.add_windows(900)
    board.store.outbox.acknowledge(range(1, 900, 2))
    run_until(lambda: farm.seqs() == upto(900), board.start(), farm)


@pytest.mark.usefixtures("retained_for_wildcards")
def test_what_the_pivot_no_longer_holds_is_recorded_and_not_asked_for_again(board, open_farm, keep):
    board.add_windows(40, maps=True)
    assert board.start().uplink.flush(60)
    board.store.db.execute("DELETE FROM messages WHERE seq <= 10 OR seq = 25 OR (kind = 'map' AND seq = 18)")
    farm = keep(open_farm())
    gone = [("map", 18, 18, 1), ("summary", 1, 10, 1), ("summary", 25, 25, 1)]
    gaps = "SELECT kind, first_seq, last_seq, gone FROM gaps ORDER BY 1, 2"
    run_until(lambda: farm.query(gaps) == gone and len(farm.seqs()) == 29, board, farm)
    with connect(farm.db_path, COLLECTOR) as db:
        assert Gaps(db).wanted(Stream("north", board.stream)) == {}


def test_a_message_that_the_farm_cannot_take_is_not_sent_for_ever(board, farm, monkeypatch):
    monkeypatch.setattr(resend, "DOUBLINGS", 0)
    monkeypatch.setattr(resend, "FIRST_WAIT_S", 0.5)
    board.add_windows(3)
    board.store.db.execute("UPDATE messages SET payload = 'damaged' WHERE seq = 2")
    gaps = "SELECT first_seq, tries FROM gaps"
    run_until(lambda: farm.query(gaps) == [(2, MAX_TRIES)], board.start(), farm)
    with connect(farm.db_path, COLLECTOR) as db:
        assert Gaps(db).wanted(Stream("north", board.stream)) == {}


def test_a_retained_request_is_served_once(broker, board, keep):
    client = keep(broker.client(SUMMARY, "pivot/+/ledger/+"))
    board.add_windows(3)
    assert board.start().uplink.flush(60)
    request = {"schema": 1, "pivot": "north", "id": "a", "ranges": {"summary": [[2, 10**15], [2, 3]]}}
    client.publish(f"pivot/north/resend/{board.stream}", request, retain=True)
    run_until(lambda: len(client.bodies(SUMMARY)) == 5, board)
    assert board.uplink.flush(60)
    board.stop()
    assert board.start().uplink.flush(60)
    client.settle()
    assert [body["seq"] for body in client.bodies(SUMMARY)] == [1, 2, 3, 2, 3]
    assert [body.get("gone") for body in client.bodies("pivot/+/ledger/+") if "request" in body] == [None]


def test_a_replaced_board_overwrites_nothing(tmp_path, broker, board, farm, keep):
    board.add_windows(5)
    run_until(lambda: farm.seqs() == upto(5), board.start(), farm)
    board.stop()
    new = keep(Board(tmp_path / "new", url=broker.url))
    new.add_windows(3)
    new.store.outbox.acknowledge([1])
    run_until(lambda: len(farm.seqs()) == 8, new.start(), farm)
    assert dict(farm.query("SELECT stream, count(*) FROM summaries GROUP BY 1")) == {board.stream: 5, new.stream: 3}


def test_an_outside_program_with_duplicates_disorder_and_a_restarted_seq(broker, farm, keep):
    client = keep(broker.client("pivot/+/resend/#"))
    first = [summary("north", seq) for seq in upto(20)]
    second = [summary("north", seq, START_S + 86400) for seq in upto(5)]
    respelt = first[0] | {"time": "2021-06-03T02:10:00+02:00"}
    mixed = [*first, *second] * 2 + [respelt]
    random.Random(1).shuffle(mixed)
    for body in [*mixed, summary("end", 1)]:
        client.publish(f"pivot/{body['pivot']}/summary", body)
    run_until(lambda: farm.seqs(pivot="end"), farm)
    stored = farm.query("SELECT seq, time FROM summaries WHERE pivot = 'north' ORDER BY time")
    assert stored == [(body["seq"], body["time"]) for body in first + second]


def test_an_absurd_seq_costs_one_row_and_hides_no_later_gap(broker, board, farm, keep):
    board.add_windows(2)
    run_until(lambda: farm.seqs() == [1, 2], board.start(), farm)
    keep(broker.client()).publish(SUMMARY, summary("north", 3, stream=board.stream) | {"seq": 2**52})
    run_until(lambda: len(farm.seqs()) == 3, farm)
    assert farm.query("SELECT first_seq, last_seq FROM gaps") == [(3, 2**52 - 1)]
    run_until(lambda: not farm.query("SELECT * FROM gaps"), board, farm)
    board.add_windows(2)
    board.store.outbox.acknowledge([3])
    run_until(lambda: farm.seqs() == [1, 2, 3, 4, 2**52], board, farm)


def test_malformed_and_oversized_messages_are_counted_and_refused(broker, farm, keep):
    good = summary("north", 1)
    changes = [
        *({"seq": seq} for seq in (-1, 1.5, "1", True, None, 2**63, 10**400)),
        *({"time": time} for time in ("noon", 5, "0001-01-01T00:00:00+10:00", "9999-12-31T23:59:59-10:00")),
        *({"vwc_0_20": value} for value in ("wet", {"mean": "0.3"}, {"mean": float("nan")}, {"mean": 31})),
        {"pivot": "south"},
        {"pivot": "\ud800"},
        {"schema": 2},
        {"stream": "a/#"},
        {"attachments": 3},
        {"filler": "x" * 70_000},
    ]
    bad = [(SUMMARY, good | change) for change in changes]
    bad += [(SUMMARY, {key: good[key] for key in good if key != lost}) for lost in ("schema", "pivot", "seq", "time")]
    bad += [(SUMMARY, text) for text in ("", "{", "[]", "null", b"\xff\xfe", "[" * 50_000)]
    bad += [(f"pivot/north/{rest}", "offline") for rest in ("map", "status", "ledger/a", "input/a", "answer/a")]
    bad += [("pivot//summary", good), ("pivot/north/map", good | {"filler": "x" * intake.MAX_ATTACHMENT_BYTES})]
    client = keep(broker.client())
    for topic, body in [*bad, (SUMMARY, good)]:
        assert client.publish(topic, body)
    run_until(farm.seqs, farm)
    assert farm.query("SELECT payload FROM messages") == [(json.dumps(good),)]
    refusals = dict(farm.query("SELECT reason, count FROM refusals"))
    assert sum(refusals.values()) == len(bad)
    assert refusals["summary: larger than 64,000 bytes"] == 1


@pytest.mark.usefixtures("retained_for_wildcards")
def test_ids_stay_text(tmp_path, broker, open_farm, keep):
    pivot = "O'Neil/#+ 50%; DROP TABLE messages; é"
    board = keep(Board(tmp_path, pivot, url=broker.url))
    board.add_windows(3)
    assert board.start().uplink.flush(60)
    farm = keep(open_farm())
    run_until(lambda: farm.seqs(pivot=pivot) == [1, 2, 3], board, farm)
    assert farm.query("SELECT pivot FROM statuses") == [(pivot,)]


def test_a_last_will_keeps_the_figures_and_a_restart_does_not_freshen_them(broker, board, open_farm, keep):
    proxy = keep(Proxy(broker.port))
    board.configure(url=proxy.url)
    board.add_windows(2)
    online = "SELECT payload ->> 'online', payload ->> 'seq' FROM statuses"
    with open_farm() as farm:
        run_until(lambda: farm.query(online) == [(True, 2)], board.start(), farm)
        proxy.cut()
        run_until(lambda: farm.query(online) == [(False, 2)], farm)
        before = farm.query("SELECT * FROM statuses")
    with open_farm() as farm:
        assert farm.query("SELECT * FROM statuses") == before


def test_a_locked_database_delays_messages_and_loses_none(broker, farm, keep, caplog):
    farm.collector._db.execute("PRAGMA busy_timeout = 0")
    with closing(sqlite3.connect(farm.db_path)) as other:
        other.execute("BEGIN IMMEDIATE")
        keep(broker.client()).publish(SUMMARY, summary("north", 1))
        run_until(lambda: "database is locked" in caplog.text, farm)
    run_until(lambda: farm.seqs() == [1], farm)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(1, 40), min_size=1))
def test_the_gaps_are_exactly_what_has_not_arrived(arrivals):
    gaps, stream = no_gaps(), Stream("north", "a")
    resends = resend.ResendScheduler(gaps)
    for seq in arrivals:
        resends.note_message(stream, "summary", seq, [], 0)
    missing = [seq for first, last in gaps.wanted(stream).get("summary", []) for seq in range(first, last + 1)]
    assert missing == sorted(set(upto(max(arrivals))) - set(arrivals))


@pytest.mark.parametrize(("kind", "within_s"), [("summary", 1), ("map", 16)])
def test_a_gap_is_asked_for_well_within_a_minute_and_then_ever_more_rarely(monkeypatch, kind, within_s):
    monkeypatch.undo()
    resends, stream = resend.ResendScheduler(no_gaps()), Stream("north", "a")
    resends.note_message(stream, "summary", 1, [], -10)
    assert [json.loads(each.payload)["ranges"] for each in resends.requests(-5)] == [{}]  # for a fresh ledger
    if kind == "map":
        resends.note_message(stream, "summary", 2, ["map"], 0)
    else:
        resends.note_ledger(Ledger(pivot="north", stream="a", seq=2, sent_seq=2), 0)
    asked = {now_s: json.loads(each.payload)["ranges"] for now_s in range(86400) for each in resends.requests(now_s)}
    assert min(asked) <= within_s
    assert 20 < len(asked) < 40
    assert all(ranges == {kind: [[2, 2]]} for ranges in asked.values())


def test_a_fleet_is_asked_as_fast_as_it_delivers_and_offline_pivots_make_way():
    resends = resend.ResendScheduler(no_gaps())
    for number in range(500):
        resends.note_ledger(Ledger(pivot=f"p{number}", stream="a", seq=100, sent_seq=100), 0)
    assert len(resends.requests(1)) == resend.MAX_AWAITED / 100
    assert resends.requests(1.5) == []
    for seq in upto(100):
        resends.note_message(Stream("p0", "a"), "summary", seq, [], 1.5)
    assert [each.topic for each in resends.requests(2)] == ["pivot/p50/resend/a"]
    asked = {each.topic for now_s in range(3, 60) for each in resends.requests(now_s)}
    assert "pivot/p499/resend/a" in asked


def test_collect_waits_for_its_broker_logs_in_over_tls_and_stops_on_sigterm(tmp_path, keep, certificates, monkeypatch):
    broker = keep(Broker(tmp_path, tls=certificates, users={"farm": "s3cret"}))
    broker.stop()
    (tmp_path / "password").write_text("s3cret\n")
    db, systemd = tmp_path / "new" / "farm.db", keep(notify_socket())
    monkeypatch.setenv("NOTIFY_SOCKET", systemd.address)
    monkeypatch.setenv("PIVOT_AGENT_USERNAME", "farm")
    options = ("--password-file", tmp_path / "password", "--ca-file", certificates.ca)
    process = keep(started("collect", "--broker", broker.url, "--db", db, *options, stderr=subprocess.PIPE))
    assert "Check that the broker is running" in process.stderr.readline()
    assert "READY=1" in systemd.heard()
    broker.start()
    assert "collecting from" in process.stderr.readline()
    keep(broker.client(login=("farm", "s3cret"), tls=certificates)).publish(SUMMARY, summary("north", 7))
    wait_for(lambda: query(db, "SELECT seq FROM summaries") == [(7,)])
    assert "another collector" in inline("collect", "--broker", broker.url, "--db", db, expect=1).stderr
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 0


def test_collect_raises_silent_and_clears_it(tmp_path, broker, keep):
    db, client = tmp_path / "farm.db", keep(broker.client("pivot/+/alert"))
    (tmp_path / "alerts.toml").write_text("silent_after_minutes = 0.03")
    options = ("--db", db, "--alerts", tmp_path / "alerts.toml")
    process = keep(started("collect", "--broker", broker.url, *options, stderr=subprocess.PIPE))
    assert "collecting from" in process.stderr.readline()
    for seq in (1, 2):
        client.publish(SUMMARY, summary("north", seq))
        wait_for(lambda seq=seq: len(client.messages) >= seq)
    stored = "SELECT payload ->> 'kind', payload ->> 'state' FROM messages WHERE kind = 'alert' ORDER BY id LIMIT 2"
    wait_for(lambda: query(db, stored) == [("silent", "raised"), ("silent", "cleared")])
    assert client.messages[0].body["id"] == client.messages[1].body["id"]


def test_collect_refuses_a_database_that_is_not_its_own(tmp_path, broker, board):
    board.release()
    newer, text = tmp_path / "newer.db", tmp_path / "notes.txt"
    with connect(newer, COLLECTOR) as db:
        db.execute("PRAGMA user_version = 99")
    text.write_text("notes " * 100)
    for db, cause in ((board.db_path, "not a collector's"), (newer, "newer release"), (text, "not a database")):
        assert cause in inline("collect", "--broker", broker.url, "--db", db, expect=2).stderr
    assert text.read_text() == "notes " * 100
    refusal = inline("collect", "--broker", "ftp://me:s3cret@127.0.0.1", "--db", newer, expect=2).stderr
    assert "--broker: should look like" in refusal
    assert "s3cret" not in refusal
