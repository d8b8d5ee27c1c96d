"""Gathers the sentences of one instant into an epoch.

A receiver reports each instant in several sentences, in any order, and only some carry the date. So an epoch stays
open until a sentence of another instant arrives, and the frames that arrive meanwhile wait behind it.
"""

from dataclasses import replace

from firmware_bridge.clock import EPOCH_SPREAD_S, Arrival, Clock, Epoch, Untimed, day_start_s, nearest_s, time_of_day_s
from firmware_bridge.wire.nmea import Report

MAX_WAITING = 1000


class Epochs:
    """Hands epochs and frames to the clock in their order of arrival."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._open: Epoch | None = None
        self._only_zda = False
        self._invented = False
        self._waiting: list[Arrival] = []
        self._closed: dict[str, Epoch] = {}

    def add_report(self, report: Report, port: str, monotonic_s: float | None) -> None:
        new = Epoch(port, time_of_day_s(*report.clock), day_start_s(report.day), report.position, monotonic_s)
        epoch = self._open
        if epoch and _same_instant(epoch, new, report.kind):
            epoch.day_s = new.day_s if epoch.day_s is None else epoch.day_s
            epoch.position = new.position or epoch.position
            self._only_zda &= report.kind == "ZDA"
            self._invented |= report.invented
            return
        if (closed := self._closed.get(port)) and _same_instant(closed, new, report.kind):
            # A straggler, parted from its epoch by another port or a wild sentence, adds only what was missing.
            new = replace(new, position=None if closed.position else new.position)
            if not new.position and (new.day_s is None or closed.day_s is not None):
                return
        if not (epoch and self._only_zda and report.kind != "ZDA" and _lend_date(epoch, new)):
            self.close()
        self._open, self._only_zda, self._invented = new, report.kind == "ZDA", report.invented

    def add_untimed(self, event: Untimed, monotonic_s: float | None) -> None:
        if not self._open:
            self._clock.add(Arrival(event, monotonic_s))
            return
        self._waiting.append(Arrival(event, monotonic_s))
        if len(self._waiting) >= MAX_WAITING:
            self.close()

    def close_if_old(self, monotonic_s: float) -> None:
        opened_s = self._open and self._open.monotonic_s
        if opened_s is not None and not 0 <= monotonic_s - opened_s < EPOCH_SPREAD_S:
            self.close()

    def close(self) -> None:
        epoch, self._open = self._open, None
        if epoch is None:
            return
        if self._invented:  # before NMEA 2.3 only GGA can say so, while RMC calls the same position valid
            epoch.position = None
        before = self._closed.get(epoch.port)
        continued = before and _same_instant(before, epoch, "RMC") and before.position
        self._closed[epoch.port] = replace(epoch, position=continued) if continued else epoch
        self._clock.add(epoch)
        for arrival in self._waiting:
            self._clock.add(arrival)
        self._waiting.clear()


def _same_instant(epoch: Epoch, new: Epoch, kind: str) -> bool:
    """An RMC with another date is another instant: the log has skipped whole days."""
    if epoch.time_of_day_s != new.time_of_day_s or epoch.port != new.port:
        return False
    return kind != "RMC" or new.day_s is None or epoch.day_s in (None, new.day_s)


def _lend_date(zda: Epoch, new: Epoch) -> bool:
    """Some receivers stamp ZDA with the coming second. It then dates the epoch beside it, and is no epoch itself."""
    if zda.port != new.port or zda.day_s is None:
        return False
    zda_s = zda.day_s + zda.time_of_day_s
    time_s = nearest_s(new.time_of_day_s, zda_s)
    if abs(time_s - zda_s) > EPOCH_SPREAD_S:
        return False
    if new.day_s is None:
        new.day_s = round(time_s - new.time_of_day_s)
    return True
