import copy
import json

import pytest

from edge_agent.bench.simulation.scenario import Stall
from edge_agent.config import Config, load_config
from edge_agent.inputs.season import Inputs
from edge_agent.season import alerts
from edge_agent.times import HOUR_S, WINDOW_S, from_iso, iso
from edge_agent.window import Window
from harness.parts.agent import log_lines, replayed, rows
from harness.seasons.tiny import tiny_season

CONFIG = Config(pivot={"id": "north", "latitude": 49.7, "longitude": -112.8, "radius_m": 290})
START_S = int(from_iso("2021-06-12T00:00:00Z"))


def watched(windows):
    """Each window is the GPS's state, a radiometer's, and the hours until a pass is due. Gives minutes and changes."""
    memory, found, heard_s = {}, [], {}
    for number, (gps, radiometer, due_hours) in enumerate(windows, 1):
        end_s, health = START_S + number * WINDOW_S, {}
        for name, state in (("gps", gps), ("R1", radiometer)):
            heard_s[name] = end_s if state in ("ok", "noisy") else heard_s[name]
            health[name] = {"state": state, "age_s": end_s - heard_s[name]}
        window = Window(end_s, health={"gps": health.pop("gps"), "radiometers": health})
        advice = {"water_by": due_hours and iso(end_s + due_hours * HOUR_S)}
        changes = alerts.of_window(CONFIG, Inputs(CONFIG), window, advice, memory)
        found += [(10 * number, change.kind, change.state) for change in changes]
    return found


WELL = [("ok", "ok", None)]


@pytest.mark.parametrize(
    "hour",
    [
        [("silent", "idle", None)] * 2 + [("silent", "silent", None)] * 4,
        [("ok", "idle", None)] * 2 + [("ok", "silent", None)] * 4,
        [("ok", "noisy", None)] * 6,
    ],
)
def test_a_sensor_is_told_of_once_after_an_hour(hour):
    assert watched(WELL + hour[:5] + WELL) == []
    assert watched(WELL + hour + hour[-1:] * 9 + WELL) == [(70, "sensor", "raised"), (170, "sensor", "cleared")]


def test_a_radiometer_may_sleep():
    assert watched(WELL + [("ok", "idle", None)] * 20) == []


def test_a_due_time_that_wavers_gives_one_alert():
    found = watched([("ok", "ok", hours) for hours in (None, 30, 23, 26, 22, 40, 1, 100)])
    assert found == [(30, "due", "raised"), (80, "due", "cleared")]


def test_a_due_pass_says_when_and_why_without_repeating_its_headline():
    advice = {"water_by": iso(START_S), "reason": "Stress is expected on Mon 14 Jun."}
    (due,) = alerts.of_window(CONFIG, Inputs(CONFIG), Window(START_S), advice, {})
    assert due.text == "Start the pivot now. Stress is expected on Mon 14 Jun."


def test_the_card_is_told_of_at_once_and_a_port_after_an_hour():
    memory, faults = {}, {("card_full", ""): "The card is full.", ("port", "/dev/gps"): "It is not there."}
    (card,) = alerts.of_board(CONFIG, faults, START_S, memory)
    before = copy.deepcopy(memory)
    assert alerts.of_board(CONFIG, faults, START_S + HOUR_S - 1, memory) == []
    assert memory == before
    (port,) = alerts.of_board(CONFIG, faults, START_S + HOUR_S, memory)
    assert [(it["kind"], it["id"]) for it in alerts.open_alerts(memory)] == [("storage", card.id), ("sensor", port.id)]
    cleared = alerts.of_board(CONFIG, {}, START_S + HOUR_S, memory)
    assert [(it.seq, it.id, it.state) for it in cleared] == [(3, card.id, "cleared"), (4, port.id, "cleared")]
    assert alerts.of_board(CONFIG, faults, START_S, memory)[0].id != card.id


def test_a_replay_in_pieces_with_a_rerun_sends_each_alert_once(tmp_path):
    season = tiny_season(tmp_path, days=0.5, stalls=(Stall(1, 0.3, 3),))
    query = "SELECT payload FROM messages WHERE kind = 'alert' AND payload LIKE '%stall%' ORDER BY id"
    replayed(season, tmp_path / "whole.db")
    lines, weather = log_lines(season), load_config(season.config).weather.file
    for share in (0.5, 0.62, 1, 1):
        (tmp_path / "part.log").write_bytes(b"".join(lines[: int(share * len(lines))]))
        replayed(season, tmp_path / "pieces.db", tmp_path / "part.log")
        weather.write_text(weather.read_text().replace(",0.0,", ",0.1,", 1))
    whole, pieces = (
        [json.loads(payload) | {"stream": "", "seq": 0} for (payload,) in rows(tmp_path / name, query)]
        for name in ("whole.db", "pieces.db")
    )
    assert [(alert["kind"], alert["state"]) for alert in whole] == [("stall", "raised"), ("stall", "cleared")]
    assert pieces == whole
