"""Ports, on real pseudo-terminals and Debian's gpsd."""

import errno
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import serial

from firmware_bridge import Bridge, Fault, Fix
from firmware_bridge.io import port as port_module
from firmware_bridge.io import ports as ports_module
from firmware_bridge.io import readers
from firmware_bridge.io.ports import Ports
from harness.parts.broker import free_port
from harness.parts.command import wait_for
from tests.support.wire import NOON_S, Adapter, gga, gpsd, is_system_admin, only, rmc

NOBODY = 65534
needs_root = pytest.mark.skipif(not is_system_admin(), reason="only root may open a port that is claimed")


@pytest.fixture
def link(tmp_path):
    return tmp_path / "ttyUSB0"


@pytest.fixture
def open_ports(monkeypatch):
    monkeypatch.setattr(port_module, "RETRY_S", 0.05)
    monkeypatch.setattr(readers, "RESCAN_S", 0.05)
    with ExitStack() as stack:
        yield lambda *names, **options: stack.enter_context(
            closing(Ports({str(name): 115200 for name in names}, **options))
        )


def detail_once(ports, name, state):
    return wait_for(lambda: (now := ports.states()[str(name)])["state"] == state and now)["detail"]


def receive(ports, size):
    chunks = []
    wait_for(lambda: chunks.extend(ports.read(0.01)) or sum(len(chunk.data) for chunk in chunks) >= size)
    return chunks


def assert_delivers(ports, name, adapter):
    detail_once(ports, name, "open")
    adapter.send(b"hello\n")
    assert [(chunk.port, chunk.data) for chunk in receive(ports, 6)] == [(str(name), b"hello\n")]


def test_a_port_that_is_absent_and_then_unplugged_again_and_again_is_reopened(link, open_ports):
    ports = open_ports(link)
    for _ in range(3):
        assert "Check the cable" in detail_once(ports, link, "absent")
        adapter = Adapter(link)
        assert_delivers(ports, link, adapter)
        adapter.unplug()


def test_what_was_sent_before_the_port_opened_is_kept(link, open_ports):
    Adapter(link).send(b"early\n")
    assert receive(open_ports(link), 6)[0].data == b"early\n"


def test_one_dead_port_does_not_hold_up_another(link, tmp_path, open_ports):
    adapter = Adapter(link)
    (tmp_path / "file").touch()
    ports = open_ports(tmp_path / "none", tmp_path / "file", link)
    assert_delivers(ports, link, adapter)
    assert "cannot be used as a serial port" in detail_once(ports, tmp_path / "file", "absent")


def test_a_link_that_now_leads_to_another_device_is_followed(link, open_ports):
    Adapter(link)
    ports = open_ports(link)
    link.unlink()
    new = Adapter(link)
    assert wait_for(lambda: new.send(b"new\n") or ports.read(0.05))[0].data.startswith(b"new\n")


def test_an_adapter_that_comes_back_under_another_name_is_found_by_its_id(tmp_path, open_ports, monkeypatch):
    monkeypatch.setattr(port_module, "_BY_ID", tmp_path)
    first = Adapter(tmp_path / "usb-FTDI-if00")
    name = first.link.readlink()
    ports = open_ports(name)
    assert_delivers(ports, name, first)
    first.link.unlink()
    second = Adapter(first.link)
    assert second.link.readlink() != name
    first.link = tmp_path / "gone"
    first.unplug()
    assert wait_for(lambda: second.send(b"new\n") or ports.read(0.05))[0].port == str(name)


def test_a_silent_port_is_said_to_be_and_still_heard(link, open_ports):
    adapter = Adapter(link)
    ports = open_ports(link, silent_s=0.3)
    assert "power and wiring" in detail_once(ports, link, "silent")
    wait_for(lambda: adapter.send(b"awake\n") or ports.read(0.05))


def test_a_port_that_another_program_has_grabbed_names_it(link, open_ports):
    adapter = Adapter(link)
    grab = "import serial, sys; port = serial.Serial(sys.argv[1], exclusive=True); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", grab, link], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        ports = open_ports(link)
        assert f"(process {other.pid})" in detail_once(ports, link, "busy")
    assert_delivers(ports, link, adapter)


def test_so_does_one_that_shares_it_without_locking_for_as_long_as_it_does(link, open_ports):
    adapter = Adapter(link)
    earlier = os.open(link, os.O_RDONLY | os.O_NOCTTY)
    with subprocess.Popen(["sleep", "600"], stdin=earlier) as other:
        os.close(earlier)
        ports = open_ports(link)
        try:
            assert f"sleep (process {other.pid})" in detail_once(ports, link, "busy")
        finally:
            other.kill()
    assert_delivers(ports, link, adapter)


@needs_root
def test_root_cannot_be_kept_out_but_is_named_when_it_comes_later(link, open_ports):
    adapter, ports = Adapter(link), open_ports(link)
    assert_delivers(ports, link, adapter)
    with subprocess.Popen(["sh", "-c", 'exec sleep 600 <"$0"', link]) as other:
        try:
            assert f"(process {other.pid})" in detail_once(ports, link, "busy")
        finally:
            other.kill()


@needs_root
def test_other_users_are_kept_out_until_the_port_is_closed(link, open_ports):
    def complaint():
        command = ["head", "-c0", link.resolve()]
        return subprocess.run(command, user=NOBODY, capture_output=True, text=True, env={"LC_ALL": "C"}).stderr

    Adapter(link)
    link.resolve().chmod(0o666)
    ports = open_ports(link)
    assert "busy" in complaint()
    ports.close()
    assert not complaint()


def test_a_killed_agent_does_not_lock_the_next_out_of_a_pseudo_terminal(link):
    Adapter(link)
    link.resolve().chmod(0o666)
    code = f"""
import os, sys
from firmware_bridge.io.port import Port
if os.geteuid() == 0:
    os.setuid({NOBODY})
(port := Port(sys.argv[1], 9600)).maintain(0)
os._exit(port.state()[0] != "open")"""
    for _ in range(2):
        subprocess.run([sys.executable, "-c", code, link.resolve()], check=True)


@pytest.mark.parametrize(
    "holds", ["os.open(sys.argv[1], os.O_WRONLY)", "os.openpty(), os.open(sys.argv[1], os.O_RDWR)"]
)
def test_a_program_that_only_writes_to_a_port_or_feeds_it_is_no_rival(link, open_ports, holds):
    adapter = Adapter(link)
    code = f"import os, sys; {holds}; print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", code, link], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        ports = open_ports(link)
        assert_delivers(ports, link, adapter)
        assert ports.states()[str(link)]["state"] == "open"


def test_a_forbidden_port_names_the_group(link, open_ports, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)  # the tests may run as root, whom nothing is forbidden
    assert "dialout" in detail_once(open_ports(link), link, "denied")


@pytest.mark.parametrize("is_played", [True, False])
def test_a_stalled_caller_loses_nothing_and_only_a_real_wires_time_runs_on(link, open_ports, monkeypatch, is_played):
    skipped_s = [0]
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped_s), sleep=time.sleep)
    monkeypatch.setattr(ports_module, "time", clock)
    monkeypatch.setattr(ports_module, "WIRE_FILL_S", 60 * is_played)
    monkeypatch.setattr(ports_module, "MAX_QUEUE_BYTES", 50_000)
    adapter, lines = Adapter(link), [b"%999d\n" % number for number in range(300)]
    ports = open_ports(link)
    sender = threading.Thread(target=lambda: [adapter.send(line) for line in lines], daemon=True)
    sender.start()
    wait_for(lambda: ports._queued_bytes >= 50_000)
    assert sender.is_alive()
    with ports._changed:  # the reader has let go of this, so it is waiting
        skipped_s.append(1000)
    first = ports.read(10)
    now_s, rest = ports.now_s, receive(ports, 300_000 - sum(len(chunk.data) for chunk in first))
    assert b"".join(chunk.data for chunk in first + rest) == b"".join(lines)
    assert first[-1].monotonic_s <= now_s <= rest[0].monotonic_s
    assert (rest[-1].monotonic_s < 1000) == is_played


def test_a_gps_is_read_through_gpsd_which_may_come_and_go(link, open_ports):
    adapter, bridge, events = Adapter(link), Bridge(), []
    number = free_port()
    name = f"gpsd://127.0.0.1:{number}"
    ports = open_ports(name)
    seconds = iter(range(100_000))

    def has_fixes():
        time_s = NOON_S + next(seconds)
        adapter.send(rmc(time_s) + gga(time_s))
        events.extend(event for chunk in ports.read(0.05) for event in bridge.feed(chunk))
        return len(only(Fix, events)) >= 3

    for _ in range(2):
        assert "gpsd does not answer" in detail_once(ports, name, "absent")
        with gpsd(adapter, number):
            wait_for(has_fixes)
        fix = only(Fix, events)[-1]
        assert (fix.port, fix.lat_deg) == (name, pytest.approx(49.7254535))
        assert NOON_S <= fix.time_s < NOON_S + next(seconds)
        assert not only(Fault, events)
        events.clear()
