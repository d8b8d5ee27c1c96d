import json
from types import SimpleNamespace

from jinja2 import Environment, StrictUndefined

from edge_agent.board.uplink import discovery, status
from edge_agent.board.uplink.status import StatusPublisher
from harness.parts.broker import Broker
from harness.parts.command import wait_for
from harness.parts.fleet import Board, run_until, summary
from harness.parts.proxy import Proxy

STATUS = "pivot/north/status"


def test_the_last_will_marks_a_vanished_pivot_offline(broker, board, keep):
    proxy = keep(Proxy(broker.port))
    board.configure(url=proxy.url)
    run_until(lambda: broker.retained().get(STATUS, {}).get("online"), board.start())
    proxy.cut()
    wait_for(lambda: not broker.retained()[STATUS]["online"])
    assert broker.retained()[STATUS] == {"schema": 1, "pivot": "north", "stream": board.stream, "online": False}


def test_a_clean_stop_leaves_the_final_figures(broker, board):
    board.add_windows(3)
    assert board.start().uplink.flush(60)
    board.stop()
    left = wait_for(lambda: not (left := broker.retained()[STATUS])["online"] and left)
    assert (left["seq"], left["outbox_pending"]) == (3, 0)


def test_a_new_problem_is_published(broker, board, keep):
    listener = keep(broker.client(STATUS))
    run_until(lambda: listener.messages, board.start())
    board.problems.append("R1 is silent")
    run_until(lambda: "R1 is silent" in listener.messages[-1].body["problems"], board)


def test_a_replay_neither_ousts_the_service_nor_speaks_over_it(tmp_path, broker, board, keep):
    listener = keep(broker.client("pivot/#"))
    run_until(lambda: listener.bodies(STATUS), board.start())
    with Board(tmp_path / "bench", url=broker.url) as bench:
        bench.add_windows(2)
        assert bench.start(live=False).uplink.flush(60)
    board.step()
    listener.settle()
    assert len(listener.bodies("pivot/north/summary")) == 2
    assert [(each["stream"], each["online"]) for each in listener.bodies(STATUS)] == [(board.stream, True)]
    assert board.state == "online"


def test_a_lone_replay_never_claims_to_be_online(broker, board, keep):
    listener = keep(broker.client(STATUS))
    board.add_windows(2)
    assert board.start(live=False).uplink.flush(60)
    board.stop()
    wait_for(lambda: listener.messages and listener.messages[-1].body["outbox_pending"] == 0)
    assert {each["online"] for each in listener.bodies(STATUS)} == {False}


def statuses_in_a_day(config, status_at):
    sent, clock = [], SimpleNamespace(now_s=0)
    publisher = StatusPublisher(config, lambda: status_at(clock.now_s), live=True)
    start_s = status.time.monotonic()
    for clock.now_s in range(0, 86400, 10):
        publisher.update(SimpleNamespace(publish=sent.append), start_s + clock.now_s)
    return len(sent)


def test_changing_numbers_are_published_hourly_and_a_flapping_sensor_is_rationed(board):
    assert statuses_in_a_day(board.config, lambda s: {"time": str(s), "windows": 1 + s // 600}) == 24
    assert 48 <= statuses_in_a_day(board.config, lambda s: {"problems": ["silent"] * (s // 10 % 2)}) <= 61


def test_home_assistant_is_told_only_when_asked_for(broker, board):
    assert board.start().uplink.flush(60)
    board.stop()
    assert not broker.retained("homeassistant/#")
    board.configure(url=broker.url, home_assistant=True)
    run_until(lambda: len(broker.retained("homeassistant/#")) == 13, board.start())
    sensor = broker.retained()["homeassistant/sensor/north/vwc_0_20/config"]
    assert sensor["state_topic"] == "pivot/north/summary"
    template = Environment(undefined=StrictUndefined).from_string(sensor["value_template"])
    assert template.render(value_json=summary("north", 1)) == "31.0"
    assert template.render(value_json={"vwc_0_20": {"mean": None}}) == "None"


def test_home_assistant_shows_each_open_alert_with_its_text():
    [sensor] = (json.loads(each.payload) for each in discovery.announcements("north") if "alert_stall" in each.topic)
    assert sensor["state_topic"] == sensor["json_attributes_topic"] == STATUS

    def shown(**status):
        keys = ("value_template", "json_attributes_template")
        state, more = (Environment().from_string(sensor[key]).render(value_json=status) for key in keys)
        return state, json.loads(more)["text"]

    alerts = [{"kind": "due", "text": "Water"}, {"kind": "stall", "text": 'It stands at "90°"'}]
    assert shown(seq=1, alerts=alerts) == ("ON", 'It stands at "90°"')
    assert shown(seq=1, alerts=alerts[:1]) == shown(seq=1) == ("OFF", "")
    assert shown(online=False) == ("None", "")


def test_a_change_of_alerts_is_not_rationed(board):
    assert statuses_in_a_day(board.config, lambda s: {"alerts": [{"kind": "stall"}] * (s // 600 % 2)}) == 144


def test_online_expires_at_a_broker_that_crashed_and_forgot_the_will(tmp_path, keep, monkeypatch):
    assert status.REFRESH_S < status.STATUS_EXPIRY_S
    monkeypatch.setattr(status, "STATUS_EXPIRY_S", 4)
    broker = keep(Broker(tmp_path, persistence=True))
    board = keep(Board(tmp_path, url=broker.url))
    run_until(lambda: broker.retained("pivot/+/ledger/+"), board.start())
    broker.crash()
    broker.start()
    assert all(body["online"] for body in broker.retained(STATUS).values())
    wait_for(lambda: list(broker.retained()) == [f"pivot/north/ledger/{board.stream}"])


def test_odd_ids_stay_apart_in_home_assistant():
    first, second = (discovery.announcements(pivot)[0] for pivot in ("a/b", "a+b"))
    assert first.topic.count("/") == 4
    assert first.topic != second.topic
    assert json.loads(first.payload)["unique_id"] != json.loads(second.payload)["unique_id"]
