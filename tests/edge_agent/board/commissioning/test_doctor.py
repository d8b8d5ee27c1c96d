"""doctor on real ports, databases and a real broker, and beside a running agent."""

import os
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from edge_agent.board.commissioning.checks.sandbox import check_sandbox
from edge_agent.board.commissioning.checks.settings import check_configuration, check_inputs
from edge_agent.board.commissioning.checks.storage import check_disk
from edge_agent.board.commissioning.doctor import examine
from edge_agent.board.commissioning.template import render
from edge_agent.config import load_config
from harness.parts.agent import Line, live, log_lines, replayed
from harness.parts.broker import Broker, free_port
from harness.parts.command import started, wait_for
from harness.seasons.tiny import tiny_season
from tests.support.inline import inline
from tests.support.machine import make_config


@pytest.fixture
def season(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    season = tiny_season(tmp_path, first_run_hours=0)
    port = load_config(season.config).gps.port
    season.config.write_text(season.config.read_text().replace(port, str(tmp_path / "gps")))
    return season


def found(season, topic):
    findings = examine(load_config(season.config), season.config, season.folder / "pivot.db", 1)
    return [f"{finding.level}: {finding.text}" for finding in findings if finding.topic == topic]


def levels(report):
    return [tuple(line.split()[:2]) for line in report.splitlines()[:-2]]


def test_a_sound_installation_passes(season, tmp_path):
    with Broker(tmp_path) as broker, started("play", season.log, "--link", tmp_path / "gps", "--speed", 600):
        season.configure(f'[mqtt]\nurl = "{broker.url}"')
        inline("masks", "--config", season.config)
        wait_for((tmp_path / "gps").exists)
        report = inline("doctor", "--config", season.config, "--db", tmp_path / "pivot.db", "--seconds", 90).stdout
        assert not broker.retained()
    passed = {topic for level, topic in levels(report) if level == "ok"}
    assert passed == {"configuration", "inputs", "port", "fix", "frames", "disk", "database", "masks", "broker"}
    assert not (tmp_path / "pivot.db").exists()


def test_every_fault_is_reported_in_one_run_and_no_secret_is(season, tmp_path):
    season.configure(f'[mqtt]\nurl = "mqtt://me:hunter2@127.0.0.1:{free_port()}"')
    (tmp_path / "weather.csv").write_text("date,et0_mm,rain_mm\n2021-06-03,4,very\n")
    (tmp_path / "pivot.db").write_bytes(bytes(range(256)) * 64)
    done = inline("doctor", "--config", season.config, "--db", tmp_path / "pivot.db", expect=1)
    faults = [topic for level, topic in levels(done.stdout) if level == "fault"]
    assert faults == ["inputs", "port", "database", "broker"]
    assert "pivot-agent masks" in done.stdout
    assert "hunter2" not in done.stdout + done.stderr


def test_a_configuration_that_does_not_load(season):
    season.configure("[storage]\nmax_md = 100")
    assert "max_mb" in inline("doctor", "--config", season.config, expect=2).stderr


def test_beside_a_running_agent_it_reports_the_agents_view(season, tmp_path):
    db = tmp_path / "pivot.db"
    with Line(tmp_path / "gps") as line, live(season.config, db, stdout=subprocess.DEVNULL) as agent:
        agent.until_ports("open")
        assert "No window has closed" in found(season, "service")[-1]
        line.send(log_lines(season)[:300])
        agent.until_windows(3)
        assert found(season, "port") == [f"ok: {tmp_path / 'gps'} is open"]
        assert [text[:11] for text in found(season, "frames")] == ["ok: R1 sent", "ok: R2 sent"]
        line.unplug()
        agent.until_ports("absent")
        assert any(text.startswith("fault") and "Check the cable" in text for text in found(season, "service"))
        agent.stop()


def test_a_database_that_is_sound_then_outgrown_then_damaged(season, tmp_path):
    db = tmp_path / "pivot.db"
    windows = replayed(season, db).windows
    assert found(season, "database")[0].startswith(f"ok: {windows} windows")
    assert found(season, "masks") == ["ok: up to date"]

    season.config.write_text(season.config.read_text().replace("rings = 6", "rings = 7"))
    assert "pivot-agent rebuild" in found(season, "database")[0]
    assert "stale" in found(season, "masks")[0]

    with db.open("r+b") as file:
        file.seek(db.stat().st_size // 8192 * 4096)
        file.write(b"\xff" * 40960)
    damaged = db.read_bytes()
    (finding,) = found(season, "database")
    assert finding.startswith("fault") and "salvages" in finding
    assert db.read_bytes() == damaged


def test_a_card_too_small_for_the_cap(tmp_path):
    too_much_mb = shutil.disk_usage(tmp_path).total / 1e6 + 100
    (finding,) = check_disk(make_config(storage={"max_mb": too_much_mb}), tmp_path / "new" / "pivot.db")
    assert finding.level == "warning" and "storage.max_mb" in finding.text


def test_a_capture_folder_that_cannot_be_written(tmp_path):
    folder = "/proc/self" if os.geteuid() == 0 else "/"
    findings = check_disk(make_config(capture={"folder": f"{folder}/captures"}), tmp_path / "pivot.db")
    assert [finding.text.split()[0] for finding in findings if finding.level == "fault"] == [folder]


@pytest.mark.parametrize(
    ("sections", "start"),
    [
        ({"weather": {"file": "/srv/weather.csv"}, "gps": {"port": "gpsd://localhost"}}, "ok"),
        ({"capture": {"folder": "/var/lib/pivot-agent/captures"}, "gps": {"port": "/dev/ttyUSB0"}}, "ok"),
        ({"capture": {"folder": "/media/stick"}}, "warning capture.folder is read-only"),
        ({"capture": {"folder": "/etc/pivot-agent/captures"}}, "warning capture.folder is read-only"),
        ({"capture": {"folder": "/tmp/captures"}}, "fault capture.folder is in /tmp"),
        ({"weather": {"file": "/home/pi/weather.csv"}}, "fault weather.file is in /home"),
        ({"soil": {"survey": "/etc/pivot-agent/../../root/survey.csv"}}, "fault soil.survey is in /root"),
        ({"radiometer": [{"id": "R1", "radius_m": 9, "port": "/tmp/r1"}]}, "fault radiometer[1].port is in /tmp"),
    ],
)
def test_paths_that_the_sandbox_keeps_from_the_service(sections, start):
    (finding,) = check_sandbox(make_config(**sections), Path("/etc/pivot-agent"), Path("/var/lib/pivot-agent"))
    assert f"{finding.level} {finding.text}".startswith(start)


def test_the_sandbox_is_checked_only_for_the_installed_service(season, tmp_path, monkeypatch):
    (tmp_path / "weather.csv").unlink()
    (tmp_path / "weather.csv").symlink_to("/home/pi/weather.csv")
    assert found(season, "sandbox") == []
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    (finding,) = found(season, "sandbox")
    assert finding.startswith("fault: weather.file is in /home")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_an_unedited_configuration_is_pointed_out(tmp_path, encoding, newline):
    path = tmp_path / "pivot.toml"
    path.write_text(render({"pivot": {"id": "mine"}}, [{}]), encoding, newline=newline)
    _, marks, zone = (finding.text for finding in check_configuration(load_config(path), path))
    assert "pivot.latitude" in marks and "pivot.id" not in marks
    assert "pivot.timezone" in zone


@pytest.mark.parametrize(("age_days", "warnings"), [(3, 0), (30, 1)])
def test_stale_weather(tmp_path, age_days, warnings):
    day = datetime.now(UTC).date() - timedelta(age_days)
    (tmp_path / "weather.csv").write_text(f"date,et0_mm,rain_mm,tmean_c\n{day},4,0,15\n")
    config = make_config(weather={"file": tmp_path / "weather.csv"}, irrigation={"default_depth_mm": 12})
    assert [finding.level for finding in check_inputs(config)] == ["ok"] + ["warning"] * warnings


def test_a_pivot_with_only_a_gps_has_no_fault(season, tmp_path):
    pivot = load_config(season.config).pivot
    place = ["--latitude", pivot.latitude, "--longitude", pivot.longitude, "--radius", pivot.radius_m]
    inline("init", "--config", season.config, "--force", "--no-radiometer", "--port", tmp_path / "gps", *place)
    with Line(tmp_path / "gps") as line:
        line.send([sentence for sentence in log_lines(season)[:40] if not sentence.startswith(b"$PRAD")])
        report = inline("doctor", "--config", season.config, "--db", tmp_path / "pivot.db").stdout
    assert "with no radiometer" in report and ("ok", "fix") in levels(report)
