import pytest

from edge_agent.board.service.notify import Notifier
from tests.support.systemd import notify_socket


@pytest.fixture(params=[False, True], ids=["path", "abstract"])
def systemd(request, monkeypatch):
    with notify_socket(abstract=request.param) as receiver:
        monkeypatch.setenv("NOTIFY_SOCKET", receiver.address)
        monkeypatch.setenv("WATCHDOG_USEC", "8000000")
        yield receiver


def test_a_service_life(systemd):
    notifier = Notifier()
    notifier.alive()
    notifier.ready()
    notifier.alive()
    notifier.status("42 windows")
    notifier.stopping()
    assert systemd.heard() == [
        "EXTEND_TIMEOUT_USEC=300000000",
        "READY=1",
        "WATCHDOG=1",
        "STATUS=42 windows",
        "STOPPING=1",
    ]


@pytest.mark.parametrize(("timeout_us", "feeds"), [("8000000", 10), ("600000000", 2), ("", 2), ("soon", 2)])
def test_the_watchdog_is_fed_four_times_a_timeout_and_at_least_every_ten_seconds(
    systemd, monkeypatch, timeout_us, feeds
):
    monkeypatch.setenv("WATCHDOG_USEC", timeout_us)
    notifier = Notifier(monotonic_s=iter(step / 4 for step in range(80)).__next__)
    notifier.ready()
    for _ in range(80):
        notifier.alive()
        heard = systemd.heard()
    assert heard.count("WATCHDOG=1") == feeds


def test_a_status_stays_one_line_and_is_not_repeated(systemd):
    notifier = Notifier()
    notifier.status("R1 is silent\nSTOPPING=1")
    notifier.status("R1 is silent\nSTOPPING=1")
    assert systemd.heard() == ["STATUS=R1 is silent STOPPING=1"]


def test_a_full_socket_does_not_block_and_a_missed_feed_is_tried_again_at_once(systemd, caplog):
    notifier = Notifier(monotonic_s=lambda: 0.0)
    notifier.ready()
    for number in range(2000):
        notifier.status(str(number))
    notifier.alive()
    assert "WATCHDOG=1" not in systemd.heard()
    assert len(caplog.records) == 1
    notifier.alive()
    assert systemd.heard()[-1] == "WATCHDOG=1"


@pytest.mark.parametrize(("name", "warnings"), [(None, 0), ("gone", 1)])
def test_without_systemd_the_service_carries_on(monkeypatch, tmp_path, caplog, name, warnings):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / name) if name else "")
    notifier = Notifier()
    notifier.ready()
    notifier.alive()
    notifier.stopping()
    assert len(caplog.records) == warnings
