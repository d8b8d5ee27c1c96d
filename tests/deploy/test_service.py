"""Each unit's own command line, under its own system call filter, reporting to a real notification socket."""

import ctypes
import errno
import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from edge_agent.cli.collect import command
from tests.support.agent import Line, committed, log_lines
from tests.support.broker import Broker
from tests.support.command import started, wait_for
from tests.support.season import tiny_season
from tests.support.systemd import SYSTEMD, notify_socket, unit_settings

SECCOMP_ALLOW, SECCOMP_ERRNO = 0x7FFF0000, 0x00050000


def system_calls(group):
    listing = subprocess.run(["systemd-analyze", "syscall-filter", group], capture_output=True, text=True, check=True)
    names = [line.strip() for line in listing.stdout.splitlines()[1:] if "#" not in line]
    return {call for name in names for call in (system_calls(name) if name.startswith("@") else [name])}


def confinement(unit):
    """A `preexec_fn` that loads the unit's filter, as systemd would."""
    allow, deny = unit["SystemCallFilter"]
    calls = system_calls(allow).difference(*map(system_calls, deny.removeprefix("~").split()))
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(SECCOMP_ERRNO | getattr(errno, unit["SystemCallErrorNumber"][0])))
    for call in calls:
        seccomp.seccomp_rule_add(rules, SECCOMP_ALLOW, seccomp.seccomp_syscall_resolve_name(call.encode()), 0)
    return lambda: seccomp.seccomp_load(rules)


def service(name, folder, notify, **environment):
    unit = unit_settings(SYSTEMD / f"{name}.service")
    line = unit["ExecStart"][0].replace(f"/etc/{name}", str(folder)).replace(f"/var/lib/{name}", str(folder))
    (folder / "mqtt-password").write_text("\n")  # what the unit gives when there is no password
    environment |= {"NOTIFY_SOCKET": notify.address, "WATCHDOG_USEC": "2000000", "CREDENTIALS_DIRECTORY": str(folder)}
    return started(*line.split()[1:], env=os.environ | environment, preexec_fn=confinement(unit))


def stops_cleanly(process, notify):
    process.send_signal(signal.SIGTERM)
    wait_for(lambda: notify.heard() and process.poll() is not None)
    return process.returncode == 0 and "STOPPING=1" in notify.heard()


def test_the_filter_is_in_force():
    confine = confinement(unit_settings(SYSTEMD / "pivot-agent.service"))
    done = subprocess.run([sys.executable, "-c", "import os; os.nice(1)"], preexec_fn=confine, capture_output=True)
    assert b"PermissionError" in done.stderr


def test_agent_and_collector_carry_a_window_from_a_serial_port_to_the_farm(tmp_path):
    season = tiny_season(tmp_path, port=str(tmp_path / "gps"))
    with Broker(tmp_path) as broker, Line(tmp_path / "gps") as line, notify_socket() as pivot, notify_socket() as farm:
        season.configure(f'[mqtt]\nurl = "{broker.url}"')
        with (
            service("pivot-agent", tmp_path, pivot, CACHE_DIRECTORY=str(tmp_path / "cache")) as agent,
            service("pivot-collector", tmp_path, farm, PIVOT_AGENT_BROKER=broker.url) as collector,
        ):

            def both(message):
                assert (agent.poll(), collector.poll()) == (None, None)
                return [message in notify.heard() for notify in (pivot, farm)] == [True, True]

            wait_for(lambda: both("READY=1"))
            line.send(log_lines(season)[:200])
            wait_for(
                lambda: both("WATCHDOG=1") and committed(tmp_path / "pivot.db") and summaries(tmp_path / "farm.db")
            )
            assert stops_cleanly(agent, pivot)
            assert stops_cleanly(collector, farm)
    assert list((tmp_path / "cache").glob("masks-*"))


def summaries(db):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute("SELECT count(*) FROM summaries").fetchone()[0]


@pytest.mark.parametrize("name", ["pivot-agent", "pivot-collector"])
def test_a_bad_setting_exits_with_the_status_that_is_not_restarted(tmp_path, name):
    (tmp_path / "pivot.toml").write_text("[pivot]\nlatitud = 49.7")
    with notify_socket() as notify, service(name, tmp_path, notify, PIVOT_AGENT_BROKER="farm:1883") as process:
        assert [str(process.wait())] == unit_settings(SYSTEMD / f"{name}.service")["RestartPreventExitStatus"]
        assert "READY=1" not in notify.heard()


def test_the_collectors_settings_file_names_only_variables_that_it_reads():
    named = set(re.findall(r"^#?([A-Z_]+)=", (SYSTEMD / "collector.env").read_text(), re.MULTILINE))
    assert "PIVOT_AGENT_BROKER" in named
    assert named <= {option.envvar for option in command.params}
