import subprocess

from harness.parts.broker import Broker
from harness.parts.command import pivot_agent, started, wait_for
from harness.parts.fleet import Board, query, run_until
from harness.parts.proxy import Proxy
from tests.support.inline import inline


def test_sync_exits_1_while_the_broker_is_away_or_refuses_and_0_once_all_is_sent(tmp_path, keep):
    broker = keep(Broker(tmp_path, acl="topic readwrite pivot/north/status\n"))
    board = keep(Board(tmp_path, url=broker.url))
    board.add_windows(40, maps=True)
    board.release()
    broker.stop()
    assert "Check that the broker is running" in inline(*board.command("sync"), expect=1).stderr
    broker.start()
    assert "pivot/north/summary (Not authorized)" in inline(*board.command("sync"), expect=1).stderr
    assert board.pending == 42

    broker.set_acl("topic readwrite pivot/#\n")
    proxy, listener = keep(Proxy(broker.port)), keep(broker.client("pivot/#"))
    proxy.cut_every_bytes = 60_000
    board.configure(url=proxy.url)
    assert pivot_agent(*board.command("sync")).stdout == "42 sent, 0 waiting\n"
    listener.settle()
    assert next(m.topic for m in listener.messages if not m.retained) == "pivot/north/status"
    assert list(dict.fromkeys(body["seq"] for body in listener.bodies("pivot/north/summary"))) == list(range(1, 41))
    left = broker.retained()["pivot/north/status"]
    assert (left["online"], left["outbox_pending"]) == (False, 0)


def test_sync_with_no_broker_configured(tmp_path, keep):
    board = keep(Board(tmp_path))
    board.add_windows(1)
    board.release()
    assert "mqtt.url" in inline(*board.command("sync"), expect=2).stderr


def test_sync_publishes_the_stored_status_without_the_state_of_a_past_link(broker, board):
    board.store.put_status({"schema": 1, "pivot": "north", "problems": ["R1 is silent"], "link": {"state": "offline"}})
    board.release()
    inline(*board.command("sync"))
    status = broker.retained()["pivot/north/status"]
    assert (status["problems"], "link" in status) == (["R1 is silent"], False)


def test_sync_beside_a_running_agent_leaves_it_online(broker, board, keep):
    listener = keep(broker.client("pivot/#"))
    run_until(lambda: listener.bodies("pivot/north/status"), board.start())
    board.add_windows(5)  # and the agent is too busy to send them
    assert pivot_agent(*board.command("sync")).stdout == "5 sent, 0 waiting\n"
    board.step()
    listener.settle()
    assert board.state == "online"
    assert [body["seq"] for body in listener.bodies("pivot/north/summary")] == [1, 2, 3, 4, 5]
    assert {body["online"] for body in listener.bodies("pivot/north/status")} == {True}


def test_sync_alone_fills_a_new_collector_through_a_wiped_broker(tmp_path, broker, board, keep, monkeypatch):
    monkeypatch.undo()  # the collector keeps its real waits, so `sync` must too
    board.add_windows(40, maps=True)
    assert board.start(live=False).uplink.flush(60)
    board.release()
    broker.restart()
    farm_db = tmp_path / "farm.db"
    listener = keep(broker.client("pivot/+/resend/+"))
    collector = keep(started("collect", "--broker", broker.url, "--db", farm_db, stderr=subprocess.PIPE))
    assert "collecting from" in collector.stderr.readline()
    inline(*board.command("sync"))
    wait_for(lambda: listener.messages)
    inline(*board.command("sync"))  # the request is retained, in case it came too late for the first
    wait_for(lambda: query(farm_db, "SELECT count(*) FROM messages") == [(42,)])
