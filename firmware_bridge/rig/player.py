"""Plays cues to their outlets, on time and in order."""

import time
from collections.abc import Callable, Iterable, Mapping

from firmware_bridge.rig.outlets import Outlet, PseudoTerminal
from firmware_bridge.rig.script import Cue

_BATCH_BYTES = 2048
_NAP_S = 0.2
_LATE_S = 1.0


def play(cues: Iterable[Cue], outlets: Mapping[str, Outlet], speed: float, beat: Callable[[], None]) -> set[str]:
    """The outlet named "" takes every port that has none of its own. Gives the ports that were in the log."""
    for terminal in outlets.values():
        if isinstance(terminal, PseudoTerminal):
            terminal.wait_for_reader()
    ports = set()
    batch = _Batch()
    origin_s = time.monotonic()
    for cue in cues:
        ports.add(cue.port)
        if not (outlet := outlets.get(cue.port) or outlets.get("")):
            continue
        beat()
        late_s = time.monotonic() - origin_s - cue.at_s / speed
        if late_s > _LATE_S:  # after waiting for a reader, go on at the same pace rather than in a rush
            origin_s += late_s
        elif late_s < 0:
            batch.send()
            while (early_s := origin_s + cue.at_s / speed - time.monotonic()) > 0:
                beat()
                time.sleep(min(early_s, _NAP_S))
        if cue.data:
            batch.add(outlet, cue.data)
        elif isinstance(outlet, PseudoTerminal):
            batch.send()
            outlet.unplug()
    batch.send()
    return ports


class _Batch:
    """Lines in a row for one outlet."""

    def __init__(self) -> None:
        self._outlet: Outlet | None = None
        self._data = b""

    def add(self, outlet: Outlet, data: bytes) -> None:
        if outlet is not self._outlet or len(self._data) >= _BATCH_BYTES:
            self.send()
        self._outlet = outlet
        self._data += data

    def send(self) -> None:
        if self._outlet and self._data:
            self._outlet.write(self._data)
        self._data = b""
