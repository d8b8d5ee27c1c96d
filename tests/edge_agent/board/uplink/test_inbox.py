import json
import re
import subprocess

import pytest

from edge_agent.board.pipeline.updates import stored_updates
from edge_agent.errors import InputError
from edge_agent.farm import dispatch
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.inputs.updates import parse_update, read_update
from edge_agent.link.protocol import MAX_INPUT_BYTES
from edge_agent.store import Store, commands
from edge_agent.store.connection import connect
from harness.parts.agent import estimates, live, replayed
from harness.parts.command import started
from harness.parts.fleet import Farm, run_until
from harness.seasons.tiny import tiny_season
from tests.support.inline import inline

WEATHER = "date,et0_mm,rain_mm,tmean_c\n2021-06-03,5.1,{rain_mm},18\n"


@pytest.fixture
def weather_file(tmp_path):
    path = tmp_path / "weather.csv"
    path.write_text(WEATHER.format(rain_mm=7))
    return path


@pytest.fixture
def body(weather_file):
    def body(rain_mm=7):
        weather_file.write_text(WEATHER.format(rain_mm=rain_mm))
        return read_update("weather", weather_file, None)

    return body


def envelope(body, **changes):
    return {"schema": 1, "pivot": "north", "kind": "weather", "time": "2021-06-04T08:00:00Z", "body": body} | changes


def results(board):
    return {status.id: status.result for status in dispatch.list_inputs(board.config.mqtt, "north")}


def test_send_prints_the_answer_of_a_pivot_that_is_online(broker, board, weather_file, body):
    board.start()
    options = ("--broker", broker.url, "--pivot", "north", "--wait", 90)
    with started("send", "weather", weather_file, *options, stdout=subprocess.PIPE) as process:
        run_until(lambda: process.poll() is not None, board)
        assert (process.returncode, json.loads(process.stdout.read())["result"]) == (0, "accepted")
    assert stored_updates(board.store) == [parse_update("weather", body())]
    assert board.inputs_applied == 1
    run_until(lambda: not broker.retained("pivot/+/input/+"), board)


def test_an_input_waits_for_an_offline_pivot_and_its_answer_can_be_seen_later(board, weather_file):
    board.release()
    sent = inline("send", "weather", weather_file, "--config", board.config_path, "--wait", 0, "--id", "june-3")
    assert json.loads(sent.stdout)["result"] == "waiting"
    assert results(board) == {"june-3": "waiting"}
    inline(*board.command("sync"))
    listed = json.loads(inline("send", "--list", "--config", board.config_path).stdout)
    assert listed == json.loads(sent.stdout) | {"result": "accepted"}
    with Store.open_readonly(board.db_path) as store:
        assert len(stored_updates(store)) == 1


def test_weather_sent_late_to_the_running_service_gives_the_estimates_of_weather_on_time(tmp_path, broker):
    """With ET, because rain that is sent for today has fallen by now, whereas a file's is spread over the day."""
    season, on_time, late = tiny_season(tmp_path / "season", days=0.25), tmp_path / "on-time.db", tmp_path / "late.db"
    replayed(season, late)
    weather, sent = season.folder / "weather.csv", tmp_path / "sent.csv"
    mild, hot_day = weather.read_text(), f"{season.scenario.start},9.0,0,25"
    weather.write_text(re.sub(f"{season.scenario.start},.*", hot_day, mild))
    replayed(season, on_time)
    assert estimates(late) != estimates(on_time)

    weather.write_text(mild)
    sent.write_text(f"date,et0_mm,rain_mm,tmean_c\n{hot_day}\n")
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", str(tmp_path / "absent")))
    season.configure(f'[mqtt]\nurl = "{broker.url}"')
    with live(season.config, late) as agent:
        agent.until(lambda: "connected to" in agent.stderr)
        assert '"accepted"' in inline("send", "weather", sent, "--config", season.config, "--wait", 90).stdout
        agent.until(lambda: estimates(late) == estimates(on_time))


@pytest.mark.usefixtures("retained_for_wildcards")
def test_a_retained_or_repeated_input_applies_once(broker, board, body, keep):
    client = keep(broker.client("pivot/north/answer/+"))
    for times in (1, 2, 3):
        client.publish("pivot/north/input/a", envelope(body()), retain=True)
        run_until(lambda times=times: len(client.messages) >= times, board.start())
        board.stop()
    assert {each["result"] for each in client.bodies("#")} == {"accepted"}
    assert (board.inputs_applied, len(stored_updates(board.store))) == (1, 1)


def test_a_correction_wins_whatever_the_order_of_arrival(broker, board, body, keep):
    client = keep(broker.client())
    run_until(lambda: board.state == "online", board.start())
    client.publish("pivot/north/input/correction", envelope(body(12), time="2021-06-04T09:00:00Z"))
    client.publish("pivot/north/input/first", envelope(body(7)))
    run_until(lambda: len(stored_updates(board.store)) == 2, board)
    assert stored_updates(board.store) == [parse_update("weather", body(rain_mm)) for rain_mm in (7, 12)]


@pytest.mark.usefixtures("retained_for_wildcards")
def test_bad_inputs_are_answered_with_the_cause_and_change_nothing(broker, board, body, keep):
    bad = {
        "text": ("rain", "not JSON"),
        "kind": (envelope(body(), kind="valve"), "kind"),
        "rows": (envelope({"rows": [{"date": "soon"}]}), "date"),
        "time": (envelope(body(), time="noon"), "ISO 8601"),
        "pivot": (envelope(body(), pivot="south"), "another pivot"),
        "large": (envelope(body(), filler="x" * MAX_INPUT_BYTES), "larger than"),
        "used": (envelope(body(99)), "already used"),
    }
    board.store.commands.add("used", "weather", body(), 0)
    client = keep(broker.client("pivot/north/answer/+"))
    client.publish("pivot/north/input/withheld", "x" * 5 * MAX_INPUT_BYTES, retain=True)
    for id_, (payload, _) in bad.items():
        client.publish(f"pivot/north/input/{id_}", payload, retain=True)
    run_until(lambda: len(client.messages) == len(bad), board.start())
    for answer in client.bodies("#"):
        assert answer["result"] == "refused"
        assert bad[answer["id"]][1] in answer["detail"]
    assert (board.inputs_applied, len(stored_updates(board.store))) == (0, 1)


def test_the_collector_restores_an_input_that_a_wiped_broker_lost(tmp_path, broker, board, body, keep):
    farm, client = keep(Farm(tmp_path / "farm.db", url=broker.url)), keep(broker.client())
    run_until(lambda: farm.is_connected, farm)
    for id_ in ("kept", "withdrawn"):
        assert dispatch.send(board.config.mqtt, "north", "weather", body(), id_, 0).result == "waiting"
    waiting = "SELECT id FROM inputs WHERE waiting NOT NULL ORDER BY id"
    run_until(lambda: len(farm.query(waiting)) == 2, farm)
    client.publish("pivot/north/input/withdrawn", "", retain=True)
    run_until(lambda: farm.query(waiting) == [("kept",)], farm)
    broker.restart()
    run_until(
        lambda: farm.query("SELECT answer ->> 'result' FROM inputs WHERE id = 'kept'") == [("accepted",)],
        board.start(),
        farm,
    )
    assert results(board) == {"kept": "accepted"}


@pytest.mark.parametrize("sender", ["send", "another program"])
def test_an_input_withdrawn_unseen_by_the_collector_stays_withdrawn(tmp_path, broker, board, body, keep, sender):
    waiting = "SELECT id FROM inputs WHERE waiting NOT NULL"
    with Farm(tmp_path / "farm.db", url=broker.url) as farm:
        run_until(lambda: farm.is_connected, farm)
        for id_ in ("kept", "withdrawn"):
            if sender == "send":
                dispatch.send(board.config.mqtt, "north", "weather", body(), id_, 0)
            else:
                keep(broker.client()).publish(f"pivot/north/input/{id_}", envelope(body()), retain=True)
        run_until(lambda: len(farm.query(waiting)) == 2, farm)
    with connect(farm.db_path, COLLECTOR) as db, db.atomic():
        db.execute("UPDATE collector SET id = 'new'")  # as if the broker had dropped its queue
    for exit_code in (0, 2):
        inline("send", "--withdraw", "withdrawn", "--config", board.config_path, expect=exit_code)
    farm = keep(Farm(farm.db_path, url=broker.url))
    run_until(lambda: farm.query(waiting) == [("kept",)], farm)
    assert results(board) == {"kept": "waiting"}


def test_a_replay_leaves_inputs_for_the_pivot_itself(board, body):
    dispatch.send(board.config.mqtt, "north", "weather", body(), "a", 0)
    assert board.start(live=False).uplink.flush(60)
    assert results(board) == {"a": "waiting"}


def test_send_refuses_what_a_pivot_would(broker, board, weather_file):
    with pytest.raises(InputError, match="at most 500,000"):
        dispatch.send(board.config.mqtt, "north", "weather", {"rows": ["x" * MAX_INPUT_BYTES]}, None, 0)
    inline("send", "probes", weather_file, "--config", board.config_path, expect=2)
    assert broker.retained() == {}
    broker.stop()
    assert "broker" in inline("send", "weather", weather_file, "--config", board.config_path, expect=1).stderr


def test_past_the_cap_old_inputs_are_forgotten_but_never_applied_again(board, body, monkeypatch):
    monkeypatch.setattr(commands, "MAX_TOTAL_BYTES", 2.5 * len(json.dumps(body(), separators=(",", ":"))))
    for rain_mm in range(1, 5):
        assert board.store.commands.add(str(rain_mm), "weather", body(rain_mm), rain_mm)
    assert stored_updates(board.store) == [parse_update("weather", body(rain_mm)) for rain_mm in (3, 4)]
    assert not board.store.commands.add("1", "weather", body(1), 1)
