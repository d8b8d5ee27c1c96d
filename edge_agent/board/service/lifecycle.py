"""Signals, the watchdog, and chores that come round."""

import signal
import time

from edge_agent.board.service.notify import Notifier


class Stopped(Exception):
    """Unwinds long work at a point where it is safe to."""


class Lifecycle:
    """A signal only sets a flag, so that it never lands inside a transaction."""

    def __init__(self) -> None:
        self.notifier = Notifier()
        self._stopping = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)

    def beat(self) -> None:
        """Marks real progress."""
        if self._stopping:
            raise Stopped
        self.notifier.alive()

    def _stop(self, *_: object) -> None:
        self._stopping = True


class Timer:
    """Due at first, and then once a period on the monotonic clock."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._next_s = time.monotonic()

    def due(self) -> bool:
        if time.monotonic() < self._next_s:
            return False
        self.restart()
        return True

    def restart(self) -> None:
        self._next_s = time.monotonic() + self._period_s
