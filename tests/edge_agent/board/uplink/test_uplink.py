import socket
import sqlite3
import threading

import pytest

from edge_agent.board.uplink import sender
from edge_agent.link import session
from edge_agent.link.connection import retry_wait_s
from harness.parts.agent import Line, live, log_lines
from harness.parts.broker import Broker, free_port
from harness.parts.command import wait_for
from harness.parts.fleet import Board, query, run_until
from harness.parts.proxy import Proxy
from harness.seasons.tiny import tiny_season


def seqs(listener, kind="summary"):
    listener.settle()
    return [body["seq"] for body in listener.bodies(f"pivot/+/{kind}")]


def test_thirty_days_offline_arrive_in_order_after_the_current_status(broker, board, keep):
    board.add_windows(30 * 144, maps=True)
    broker.stop()
    run_until(lambda: board.state == "offline", board.start())
    assert board.pending == 4320 + 240
    broker.start()
    listener = keep(broker.client("pivot/#"))
    run_until(lambda: board.pending == 0, board)
    assert seqs(listener) == list(range(1, 4321))
    assert seqs(listener, "map") == list(range(18, 4321, 18))
    first = listener.messages[0]
    assert first.topic == "pivot/north/status"
    assert (first.body["online"], first.body["seq"], first.body["outbox_pending"]) == (True, 4320, 4560)
    run_until(lambda: listener.bodies("pivot/north/status")[-1]["outbox_pending"] < 10, board)


def test_alerts_go_ahead_of_a_backlog(broker, board, keep):
    listener = keep(broker.client("pivot/+/summary", "pivot/+/alert"))
    board.add_windows(150)
    board.add_alert(1)
    board.add_alert(2)
    assert board.start().uplink.flush(60)
    listener.settle()
    assert [m.topic.rpartition("/")[2] for m in listener.messages] == ["alert"] * 2 + ["summary"] * 150


def test_windows_made_during_a_broker_restart_are_sent_once(broker, board, keep):
    run_until(lambda: board.state == "online", board.start())
    for _ in range(3):
        broker.stop()
        board.add_windows(2)
        run_until(lambda: board.state == "offline", board)
        board.step()
        broker.start()
        with broker.client("pivot/#") as listener:
            run_until(lambda: board.pending == 0, board)
            assert seqs(listener) == [board.store.progress.seq - 1, board.store.progress.seq]


def test_a_link_that_keeps_being_cut_loses_nothing(broker, board, keep):
    proxy, listener = keep(Proxy(broker.port)), keep(broker.client("pivot/#"))
    proxy.cut_every_bytes = 100_000
    board.configure(url=proxy.url)
    board.add_windows(300)
    run_until(lambda: board.pending == 0, board.start())
    assert proxy.connections >= 4
    assert list(dict.fromkeys(seqs(listener))) == list(range(1, 301))


def test_a_silently_dropped_connection_is_noticed_by_its_missing_acknowledgements(broker, board, keep, caplog):
    proxy, listener = keep(Proxy(broker.port)), keep(broker.client("pivot/#"))
    board.configure(url=proxy.url, timeout_s=1, keepalive_s=3600)
    run_until(lambda: board.state == "online" and listener.bodies("pivot/+/ledger/+"), board.start())
    proxy.stall()
    board.add_windows(5)
    run_until(lambda: board.pending == 0, board)
    assert "no reply for 1 s" in caplog.text
    assert set(seqs(listener)) == {1, 2, 3, 4, 5}
    assert broker.retained()["pivot/north/status"]["online"] is True  # the old connection's will came first


def test_the_loop_goes_on_while_a_name_look_up_hangs(board, monkeypatch):
    asked, release = threading.Event(), threading.Event()

    def hang(*_):
        asked.set()
        release.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", hang)
    board.add_windows(1)
    run_until(asked.is_set, board.start())
    assert board.state == "connecting"
    assert not board.uplink.flush(0.1)
    board.stop()
    release.set()
    run_until(lambda: board.state == "offline", board.start())
    assert "cannot be looked up" in board.uplink.state()["detail"]


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_the_loop_goes_on_while_a_handshake_hangs(broker, board, keep, scheme):
    proxy = keep(Proxy(broker.port))
    proxy.black_hole = True
    board.configure(url=f"{scheme}://127.0.0.1:{proxy.port}", timeout_s=600)
    board.add_windows(1)
    run_until(lambda: proxy.connections, board.start())
    assert not board.uplink.flush(0.1)
    assert board.state == "connecting"


def test_the_service_reads_its_port_and_stops_cleanly_while_the_link_is_stalled(tmp_path, broker, keep):
    proxy, line = keep(Proxy(broker.port)), keep(Line(tmp_path / "ttyPivot"))
    season, db = tiny_season(tmp_path / "season", days=0.25), tmp_path / "pivot.db"
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", str(line.link)))
    season.configure(f'[mqtt]\nurl = "{proxy.url}"\ntimeout_s = 600')
    with live(season.config, db) as agent:
        agent.until_ports("open", "silent")
        agent.until(lambda: "connected to" in agent.stderr)
        proxy.stall()
        line.send(log_lines(season))
        agent.until_windows(36)
        agent.stop()
    assert proxy.connections == 1
    assert query(db, "SELECT id FROM outbox") == query(db, "SELECT id FROM messages ORDER BY id")


def test_flush_does_not_wait_for_a_broker_that_is_away(board):
    board.configure(url=f"mqtt://127.0.0.1:{free_port()}")
    board.add_windows(1)
    assert not board.start(live=False).uplink.flush(patience_s=3600)
    assert "Connection refused" in board.uplink.state()["detail"]


def test_closing_on_a_stalled_link_keeps_what_was_not_acknowledged(broker, board, keep):
    proxy = keep(Proxy(broker.port))
    board.configure(url=proxy.url, timeout_s=600)
    run_until(lambda: board.state == "online", board.start())
    proxy.stall()
    board.add_windows(3)
    board.step()
    board.stop()
    assert board.pending == 3


def test_a_fault_in_a_callback_costs_only_the_connection(broker, board, monkeypatch, caplog):
    faults, on_publish = [RuntimeError("a bug")], session.Session._on_publish

    def faulty(*args):
        if faults:
            raise faults.pop()
        on_publish(*args)

    monkeypatch.setattr(session.Session, "_on_publish", faulty)
    board.add_windows(3)
    run_until(lambda: board.pending == 0, board.start())
    assert "a bug" in caplog.text


def test_message_ids_may_wrap(broker, board, keep, monkeypatch):
    new_client = session.Session._new_client

    def nearly_used_up(self):
        client = new_client(self)
        client._last_mid = 65_500
        return client

    monkeypatch.setattr(session.Session, "_new_client", nearly_used_up)
    listener = keep(broker.client("pivot/#"))
    board.add_windows(100)
    run_until(lambda: board.pending == 0, board.start())
    assert seqs(listener) == list(range(1, 101))


def test_a_broker_that_takes_one_message_at_a_time(tmp_path, keep):
    broker = keep(Broker(tmp_path, settings=["max_inflight_messages 1"]))
    board = keep(Board(tmp_path, url=broker.url))
    board.add_windows(50)
    assert board.start().uplink.flush(60)


def test_acknowledgements_are_committed_in_batches(board, monkeypatch):
    monkeypatch.setattr(sender, "COMMIT_EVERY_S", 3600)
    board.add_windows(500)
    statements = []
    board.store.db.conn.set_trace_callback(statements.append)
    assert board.start().uplink.flush(60)
    assert 1 <= sum(statement.startswith("COMMIT") for statement in statements) <= 3


def test_a_store_that_cannot_be_written_causes_no_duplicates(broker, board, keep):
    listener = keep(broker.client("pivot/#"))
    board.add_windows(150)
    board.store.db.execute("PRAGMA query_only = ON")
    failures = []

    def all_sent():
        try:
            board.step()
        except sqlite3.OperationalError as error:
            failures.append(error)
        return failures and board.uplink.delivered == 150

    board.start()
    wait_for(all_sent)
    board.store.db.execute("PRAGMA query_only = OFF")
    run_until(lambda: board.pending == 0, board)
    assert seqs(listener) == list(range(1, 151))


def test_it_carries_on_with_a_salvaged_store(broker, board, keep):
    listener = keep(broker.client("pivot/#"))
    board.add_windows(2)
    run_until(lambda: board.pending == 0, board.start())
    board.store.recover(lambda: None)
    board.add_windows(2)
    run_until(lambda: board.pending == 0, board)
    assert seqs(listener) == [1, 2, 3, 4]


def test_without_a_url_messages_wait(tmp_path, keep):
    board = keep(Board(tmp_path))
    board.add_windows(2)
    board.start().step()
    assert not board.uplink.flush(60)
    assert (board.state, board.pending) == ("off", 2)


@pytest.mark.parametrize(
    ("pivot", "level"),
    [("a/b", "a%2Fb"), ("+", "%2B"), ("#3", "%233"), ("50%", "50%25"), ("Süd 40 北", "Süd 40 北"), ("a\tb", "a%09b")],
)
def test_an_id_is_one_level_of_a_topic(tmp_path, broker, keep, pivot, level):
    listener, board = keep(broker.client("#")), keep(Board(tmp_path, pivot, url=broker.url))
    board.add_windows(1)
    assert board.start().uplink.flush(60)
    listener.settle()
    assert [m.body["pivot"] for m in listener.messages if m.topic == f"pivot/{level}/summary"] == [pivot]


@pytest.mark.parametrize(("reached", "bytes_each"), [(False, 60), (True, 3000)])
def test_a_day_of_failed_attempts_fits_the_data_plan(reached, bytes_each):
    now_s = attempts = 0
    while now_s < 86400:
        now_s += 0.85 * retry_wait_s(now_s, reached)
        attempts += 1
    assert attempts * bytes_each < 500_000
    assert retry_wait_s(86400, reached=False) < 60
