"""Tells systemd how the service is doing, as sd_notify(3) does: one datagram of `KEY=value` lines to $NOTIFY_SOCKET.

There is no thread here on purpose. The watchdog is fed only by `alive()`, so a loop that hangs gets restarted.
Without the variable, as on the bench, every call does nothing.
"""

import logging
import os
import socket
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

_LONGEST_INTERVAL_S = 10.0
_FEEDS_PER_TIMEOUT = 4
_START_EXTENSION_US = 300_000_000
_MAX_STATUS_CHARS = 500


class Notifier:
    def __init__(self, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._monotonic_s = monotonic_s
        self._interval_s = _feeding_interval_s()
        self._due_s = -float("inf")
        self._is_ready = False
        self._status: str | None = None
        self._is_failing = False

    def ready(self) -> None:
        self._is_ready = True
        self._due_s = -float("inf")
        self._send("READY=1")

    def alive(self) -> None:
        """Call on real progress, as often as is handy. Before `ready()`, it buys a long catch-up more time."""
        now_s = self._monotonic_s()
        if now_s < self._due_s:
            return
        if self._send("WATCHDOG=1" if self._is_ready else f"EXTEND_TIMEOUT_USEC={_START_EXTENSION_US}"):
            self._due_s = now_s + self._interval_s

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows. It is sent only when it changes."""
        line = " ".join(text.split())[:_MAX_STATUS_CHARS]  # a line break would start another assignment
        if line != self._status and self._send(f"STATUS={line}"):
            self._status = line

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> bool:
        if not self._address:
            return True
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            if not self._is_failing:
                log.warning("systemd's notification socket takes no messages: %s", error)
            self._is_failing = True
        else:
            self._is_failing = False
        return not self._is_failing


def _feeding_interval_s() -> float:
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    if not timeout_us.isdecimal():
        return _LONGEST_INTERVAL_S
    return min(int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT, _LONGEST_INTERVAL_S)
