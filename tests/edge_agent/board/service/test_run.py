import json
import os
import re
import resource
import sqlite3
import subprocess
from contextlib import closing

import pytest

from edge_agent.config import load_config
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store
from edge_agent.store.connection import PAGE_BYTES
from firmware_bridge.wire.framing import sentence
from harness.parts.agent import Line, committed, estimates, live, log_lines, replayed, rows, summary_times
from harness.parts.broker import Broker
from harness.parts.command import pivot_agent
from harness.parts.proxy import Proxy
from harness.seasons.tiny import tiny_season
from tests.support.systemd import notify_socket

WINDOWS = 36  # that close by themselves in the season's six hours


@pytest.fixture
def line(tmp_path):
    with Line(tmp_path / "ttyPivot") as line:
        yield line


@pytest.fixture
def season(tmp_path, line):
    season = tiny_season(tmp_path / "season", days=0.25)
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", str(line.link)))
    return season


@pytest.fixture
def db(tmp_path):
    return tmp_path / "pivot.db"


@pytest.fixture
def expected(season, tmp_path):
    replayed(season, tmp_path / "replayed.db")
    return estimates(tmp_path / "replayed.db")


def halves(season):
    lines = log_lines(season)
    cut = next(n for n, text in enumerate(lines) if text.startswith(b"$GNRMC,0904"))
    return lines[:cut], lines[cut:]


def test_a_real_receiver_and_frames_reach_mosquitto_sub(shared, tmp_path, line, db):
    log = shared / "data/nmea/bu353s4.log"
    with Broker(tmp_path) as broker:
        (tmp_path / "pivot.toml").write_text(f"""
            pivot = {{id = "hamilton", latitude = -37.786, longitude = 175.3149, radius_m = 200}}
            gps = {{port = "{line.link}"}}
            radiometer = [{{id = "R1", port = "{line.link}", radius_m = 100}}]
            calibration = {{a = 0.003, b = 0.88}}
            grid = {{rings = 4, sectors = 6}}
            mqtt = {{url = "{broker.url}"}}
        """)
        wire = []
        for seq, text in enumerate(log.read_bytes().splitlines(keepends=True)):
            wire += [text, sentence(f"PRADT,R1,{seq},200.0")] if text.startswith(b"$GPRMC") else [text]
        # The log lasts half a minute, so its own sentences, ten minutes on, close the window.
        wire += [
            sentence(re.sub(",030", ",031", text[1:-3], count=1)) for text in log.read_text().split() if "GPRMC" in text
        ]
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-i", "listener", "-c", "-q", "1"]
        listen += ["-t", "pivot/hamilton/summary"]
        subprocess.run([*listen, "-E"], check=True)
        with live(tmp_path / "pivot.toml", db) as agent:
            agent.until_ports("open", "silent")
            line.send(wire)
            summary = json.loads(subprocess.check_output([*listen, "-C", "1", "-W", "90"]))
            agent.stop()
    assert (summary["pivot"], summary["seq"], summary["time"]) == ("hamilton", 1, "2014-12-31T03:10:00Z")
    assert summary["health"]["radiometers"]["R1"]["frames"] >= 20
    prior_vwc = FieldModel(load_config(tmp_path / "pivot.toml")).moisture(0, 0.2)[0].mean()
    assert prior_vwc <= summary["vwc_0_20"]["mean"] < prior_vwc + 0.02  # half a minute of 0.28, on one spot


def test_a_stop_in_mid_window_loses_nothing(season, line, db, expected):
    for half, windows in zip(halves(season), (18, WINDOWS), strict=True):
        with live(season.config, db) as agent:
            agent.until_ports("open", "silent")
            line.send(half)
            agent.until_windows(windows)
            agent.stop()
    assert estimates(db) == expected


def test_it_serves_systemd_and_status_and_refuses_a_second_agent(season, line, db):
    with notify_socket() as systemd:
        environment = os.environ | {"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "1000000"}
        with live(season.config, db, env=environment) as agent:
            agent.until(lambda: {"READY=1", "WATCHDOG=1"} <= set("\n".join(systemd.heard()).split()))
            status = json.loads(pivot_agent("status", "--config", season.config, "--db", db, "--json").stdout)
            assert (status["running"], status["windows"], status["outbox_pending"]) == (True, 0, 0)
            assert "another agent" in pivot_agent("run", "--config", season.config, "--db", db, expect=1).stderr
            systemd.heard()
            agent.stop()
        assert any("STOPPING=1" in message for message in systemd.heard())


def test_a_port_that_is_absent_or_unplugged_is_reported_and_reopened(season, line, db):
    line.unplug()
    with live(season.config, db) as agent:
        for half, windows in zip(halves(season), (18, WINDOWS), strict=True):
            agent.until_ports("absent")
            assert any(str(line.link) in problem for problem in agent.status()["problems"])
            line.plug()
            agent.until_ports("open", "silent")
            line.send(half)
            agent.until_windows(windows)
            line.unplug()
        agent.stop()


def test_a_dead_radiometer_shows_while_the_model_carries_on(season, line, db):
    with live(season.config, db) as agent:
        agent.until_ports("open", "silent")
        line.send(text for text in log_lines(season) if b",R2," not in text)
        agent.until_windows(WINDOWS)
        agent.until(lambda: "Radiometer R2 is silent. Check its power and cable." in agent.status()["problems"])


def test_files_edited_while_it_runs_apply_and_a_bad_one_does_not(season, line, db, expected):
    path = season.folder / "weather.csv"
    weather = path.read_text()
    path.write_text(weather[: weather.index(str(season.scenario.start))])
    first, second = halves(season)
    with live(season.config, db) as agent:
        agent.until_ports("open", "silent")
        line.send(first)
        agent.until_windows(18)
        assert not estimates(db).items() <= expected.items()
        path.write_text(weather)
        agent.until(lambda: estimates(db).items() <= expected.items())
        path.write_text("this is no table")
        agent.until(lambda: any("weather.csv" in problem for problem in agent.status()["problems"]))
        agent.stop()
    with live(season.config, db) as agent:  # the last good data outlasts a restart
        agent.until_ports("open", "silent")
        line.send(second)
        agent.until_windows(WINDOWS)
    assert estimates(db) == expected


def test_a_survey_that_goes_bad_does_not_keep_it_down(season, line, db):
    survey = season.folder / "survey.csv"
    season.config.write_text(season.config.read_text().replace('texture = "loam"', 'survey = "survey.csv"'))
    survey.write_text("lat,lon,sand,clay\n49.9,-111.7,60,10\n49.9005,-111.7,30,30\n")
    for half, windows in zip(halves(season), (18, WINDOWS), strict=True):
        with live(season.config, db) as agent:
            agent.until_ports("open", "silent")
            assert any("survey.csv" in problem for problem in agent.status()["problems"]) == (windows == WINDOWS)
            line.send(half)
            agent.until_windows(windows)
            agent.stop()
        survey.write_text("this is no table")


def test_a_full_disk_is_reported_and_loses_nothing(season, line, db, expected, tmp_path):
    first, second = halves(season)
    with Broker(tmp_path) as broker, broker.client("pivot/#") as farm:
        season.configure(f'[mqtt]\nurl = "{broker.url}"')
        with live(season.config, db) as agent:
            agent.until_ports("open", "silent")
            line.send(first)
            agent.until_windows(18)
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
            line.send(second)
            agent.until(lambda: any("disk full" in str(status) for status in farm.bodies("pivot/tiny/status")))
            agent.until(lambda: any("disk full" in alert["text"] for alert in farm.bodies("pivot/tiny/alert")))
            assert committed(db) == 18
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            agent.until(lambda: len({summary["seq"] for summary in farm.bodies("pivot/tiny/summary")}) == WINDOWS)
            agent.stop()
    assert estimates(db) == expected
    assert [seq for seq, _ in summary_times(db)] == list(range(1, WINDOWS + 1))


def test_a_database_that_goes_bad_under_it_is_salvaged(season, line, db):
    first, second = halves(season)
    with live(season.config, db) as agent:
        agent.until_ports("open", "silent")
        line.send(first)
        agent.until_windows(18)
        [(page,)] = rows(db, "SELECT rootpage FROM sqlite_master WHERE name = 'readings_by_time'")
        with Store.open_beside(db) as store:
            agent.until(lambda: not store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0])
            subprocess.run(
                ["dd", "if=/dev/zero", f"of={db}", f"bs={PAGE_BYTES}", f"seek={page - 1}", "count=1", "conv=notrunc"],
                check=True,
            )
            store.remember("touch", 1)  # another writer's commit empties the agent's page cache
        line.send(second)
        agent.until(lambda: "rows were salvaged" in agent.stderr)
        agent.until_windows(WINDOWS)
        agent.stop()
    assert [seq for seq, _ in summary_times(db)] == list(range(1, WINDOWS + 1))


def test_an_input_from_another_process_and_a_garbled_message_are_dealt_with_live(season, line, db, expected, tmp_path):
    first, _ = halves(season)
    rain = {"rows": [{"date": str(season.scenario.start), "rain_mm": 40}]}
    with Broker(tmp_path) as broker, broker.client("pivot/#") as farm, Proxy(broker.port) as proxy:
        proxy.black_hole = True
        season.configure(f'[mqtt]\nurl = "{proxy.url}"')
        with live(season.config, db) as agent, closing(sqlite3.connect(db)) as card:
            agent.until_ports("open", "silent")
            line.send(first)
            agent.until_windows(18)
            [(original,)] = rows(db, "SELECT payload FROM messages WHERE kind = 'summary' AND seq = 7")
            with card:
                card.execute("UPDATE messages SET payload = replace(payload, '0.', '9.') WHERE payload = ?", [original])
            proxy.black_hole = False
            proxy.cut()
            agent.until(lambda: len({summary["seq"] for summary in farm.bodies("pivot/tiny/summary")}) == 18)
            assert all(each == json.loads(original) for each in farm.bodies("pivot/tiny/summary") if each["seq"] == 7)
            agent.until(lambda: any("set aside" in alert["text"] for alert in farm.bodies("pivot/tiny/alert")))
            assert estimates(db).items() <= expected.items()
            with Store.open_beside(db) as store:
                store.commands.add("gauge", "weather", rain)
            agent.until(lambda: not estimates(db).items() <= expected.items())
            agent.stop()
