"""Gathers the sentences of one instant into an epoch.

A receiver reports each instant in several sentences, in any order, and only some carry the date. So an epoch stays
open until a sentence of another instant arrives, and the frames that arrive meanwhile wait behind it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from firmware_bridge.events import Fault, Flow, Reading
from firmware_bridge.timing.utc import nearest_day_s, nearest_s
from firmware_bridge.wire.nmea import Position, Report

SPREAD_S = 2  # the sentences of one instant arrive within this
MAX_WAITING = 1000

Untimed = Reading | Flow | Fault


@dataclass(slots=True)
class Epoch:
    """One instant of one receiver. `day_s` is the midnight before it, where a sentence of its own gave the date."""

    port: str
    time_of_day_s: float
    day_s: int | None
    position: Position | None
    monotonic_s: float | None


@dataclass(slots=True)
class Arrival:
    """Something that carries no time of its own."""

    event: Untimed
    monotonic_s: float | None


Received = Epoch | Arrival


class Epochs:
    """Passes epochs and frames on in their order of arrival."""

    def __init__(self, pass_on: Callable[[Received], None]) -> None:
        self._pass_on = pass_on
        self._open: Epoch | None = None
        self._only_zda = False
        self._invented = False
        self._waiting: list[Arrival] = []
        self._closed: dict[str, Epoch] = {}

    def add_report(self, report: Report, port: str, monotonic_s: float | None) -> None:
        epoch, is_zda = self._open, report.kind == "ZDA"
        if epoch and epoch.time_of_day_s == report.time_of_day_s and epoch.port == port and _same_day(epoch, report):
            epoch.day_s = report.day_s if epoch.day_s is None else epoch.day_s
            epoch.position = report.position or epoch.position
            self._only_zda &= is_zda
            self._invented |= report.invented
            return
        new = Epoch(port, report.time_of_day_s, report.day_s, report.position, monotonic_s)
        closed = self._closed.get(port)
        if closed and closed.time_of_day_s == new.time_of_day_s and _same_day(closed, report):
            # A straggler, parted from its epoch by another port or a wild sentence, adds only what was missing.
            new.position = None if closed.position else new.position
            if not new.position and (new.day_s is None or closed.day_s is not None):
                return
        if not (epoch and self._only_zda and not is_zda and _lend_date(epoch, new)):
            self.close()
        self._open, self._only_zda, self._invented = new, is_zda, report.invented

    def add_untimed(self, event: Untimed, monotonic_s: float | None) -> None:
        if not self._open:
            self._pass_on(Arrival(event, monotonic_s))
            return
        self._waiting.append(Arrival(event, monotonic_s))
        if len(self._waiting) >= MAX_WAITING:
            self.close()

    def close_if_old(self, monotonic_s: float) -> None:
        opened_s = self._open.monotonic_s if self._open else None
        if opened_s is not None and not 0 <= monotonic_s - opened_s < SPREAD_S:
            self.close()

    def close(self) -> None:
        epoch, self._open = self._open, None
        if epoch is None:
            return
        if self._invented:  # before NMEA 2.3 only GGA can say so, while RMC calls the same position valid
            epoch.position = None
        before = self._closed.get(epoch.port)
        is_repeat = before and before.time_of_day_s == epoch.time_of_day_s and _may_match(before.day_s, epoch.day_s)
        if before and is_repeat and before.position:
            self._closed[epoch.port] = replace(epoch, position=before.position)
        else:
            self._closed[epoch.port] = epoch
        self._pass_on(epoch)
        for arrival in self._waiting:
            self._pass_on(arrival)
        self._waiting.clear()


def _same_day(epoch: Epoch, report: Report) -> bool:
    """An RMC with another date is another instant: the log has skipped whole days."""
    return report.kind != "RMC" or _may_match(epoch.day_s, report.day_s)


def _may_match(day_s: int | None, other_day_s: int | None) -> bool:
    return day_s is None or other_day_s is None or day_s == other_day_s


def _lend_date(zda: Epoch, new: Epoch) -> bool:
    """Some receivers stamp ZDA with the coming second. It then dates the epoch beside it, and is no epoch itself."""
    if zda.port != new.port or zda.day_s is None:
        return False
    zda_s = zda.day_s + zda.time_of_day_s
    if abs(nearest_s(new.time_of_day_s, zda_s) - zda_s) > SPREAD_S:
        return False
    if new.day_s is None:
        new.day_s = nearest_day_s(new.time_of_day_s, zda_s)
    return True
