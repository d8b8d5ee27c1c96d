"""Each unit's own command line, in a likeness of its sandbox, reporting to a real notification socket."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from edge_agent.cli.collect import command
from harness.parts.agent import Line, log_lines
from harness.parts.broker import Broker
from harness.parts.command import started, wait_for
from harness.seasons.tiny import tiny_season
from tests.support.systemd import SYSTEMD, can_unshare, notify_socket, unit_settings
from tests.systemd.confinement import confinement

FOLDERS = [("StateDirectory", "STATE_DIRECTORY", "var/lib"), ("CacheDirectory", "CACHE_DIRECTORY", "var/cache")]


def service(name, root, notify, **environment):
    """Starts the unit with its folders under `root`, as systemd would."""
    unit = unit_settings(SYSTEMD / f"{name}.service")
    folders = {variable: root / parent / unit[key][0] for key, variable, parent in FOLDERS if key in unit}
    folders["TMPDIR"] = root / "tmp" / name
    for folder in folders.values():
        folder.mkdir(parents=True)
    environment |= folders | {"NOTIFY_SOCKET": notify.address, "WATCHDOG_USEC": "2000000"}
    environment["CREDENTIALS_DIRECTORY"] = credentials = root / "run/credentials" / name
    credentials.mkdir(parents=True)
    password = root / unit["LoadCredential"][0].removeprefix("mqtt-password:/")
    (credentials / "mqtt-password").write_text(password.read_text() if password.exists() else "\n")
    args = [f"{root}{word}" if word.startswith("/") else word for word in unit["ExecStart"][0].split()[1:]]
    return started(*args, env=os.environ | environment, preexec_fn=confinement(unit, folders.values()))


def stops_cleanly(process, notify):
    process.send_signal(signal.SIGTERM)
    wait_for(lambda: notify.heard() and process.poll() is not None)
    return process.returncode == 0 and "STOPPING=1" in notify.heard()


def summaries(db):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute("SELECT count(*) FROM summaries").fetchone()[0]


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("import os; os.nice(1)", "not permitted"),
        ("import socket; socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)", "not permitted"),
        pytest.param(
            "open('file', 'w')",
            "Read-only file system",
            marks=pytest.mark.skipif(not can_unshare(), reason="this user may not make a mount namespace"),
        ),
    ],
)
def test_the_confinement_is_in_force(tmp_path, code, error):
    confine = confinement(unit_settings(SYSTEMD / "pivot-agent.service"), [])
    done = subprocess.run([sys.executable, "-c", code], preexec_fn=confine, cwd=tmp_path, capture_output=True)
    assert error in done.stderr.decode()


def test_agent_and_collector_carry_a_window_from_a_serial_port_to_the_farm(tmp_path):
    season = tiny_season(tmp_path / "etc/pivot-agent", port=str(tmp_path / "gps"))
    captures, farm_db = tmp_path / "var/lib/pivot-agent/captures", tmp_path / "var/lib/pivot-collector/farm.db"
    passwords = {"pivot-agent": "one secret", "pivot-collector": "another"}
    for name, password in passwords.items():
        (tmp_path / "etc" / name / "credentials").mkdir(parents=True)
        (tmp_path / "etc" / name / "credentials/mqtt-password").write_text(f"{password}\n")
    with (
        Broker(tmp_path, users=passwords) as broker,
        Line(tmp_path / "gps") as line,
        notify_socket() as pivot,
        notify_socket() as farm,
    ):
        url = broker.url.replace("127.0.0.1", "localhost")  # a name, since looking one up tries other socket families
        season.configure(f'[mqtt]\nurl = "{url}"\nusername = "pivot-agent"\n[capture]\nfolder = "{captures}"')
        settings = {"PIVOT_AGENT_BROKER": url, "PIVOT_AGENT_USERNAME": "pivot-collector"}
        with (
            service("pivot-agent", tmp_path, pivot) as agent,
            service("pivot-collector", tmp_path, farm, **settings) as collector,
        ):

            def both(message):
                assert (agent.poll(), collector.poll()) == (None, None)
                return [message in notify.heard() for notify in (pivot, farm)] == [True, True]

            wait_for(lambda: both("READY=1"))
            line.send(log_lines(season)[:200])
            wait_for(lambda: both("WATCHDOG=1") and summaries(farm_db))
            assert stops_cleanly(agent, pivot)
            assert stops_cleanly(collector, farm)
    assert list((tmp_path / "var/cache/pivot-agent").glob("masks-*"))
    assert list(captures.iterdir())


@pytest.mark.parametrize("name", ["pivot-agent", "pivot-collector"])
def test_a_bad_setting_exits_with_the_status_that_is_not_restarted(tmp_path, name, capfd):
    (tmp_path / "etc/pivot-agent").mkdir(parents=True)
    (tmp_path / "etc/pivot-agent/pivot.toml").write_text("[pivot]\nlatitud = 49.7")
    with notify_socket() as notify, service(name, tmp_path, notify, PIVOT_AGENT_BROKER="farm:1883") as process:
        assert [str(process.wait())] == unit_settings(SYSTEMD / f"{name}.service")["RestartPreventExitStatus"]
        assert "READY=1" not in notify.heard()
    assert re.search("pivot.latitud:|--broker:", capfd.readouterr().err)


def test_the_collectors_settings_file_names_only_variables_that_it_reads():
    named = set(re.findall(r"^#?([A-Z_]+)=", (SYSTEMD / "collector.env").read_text(), re.MULTILINE))
    assert "PIVOT_AGENT_BROKER" in named
    assert named <= {option.envvar for option in command.params}
