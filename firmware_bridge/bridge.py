"""The parser: bytes in, timed events out, and no I/O.

    bytes ─▶ Framer (one a port) ─▶ GPS reports and frames ─▶ Epochs ─▶ Clock ─▶ events

No input raises an exception, and every buffer on the way is capped.
"""

from collections import defaultdict
from collections.abc import Sequence

from firmware_bridge.events import Chunk, Event, Fault, Flow, Reading
from firmware_bridge.timing.clock import Clock, ReceiverClock
from firmware_bridge.timing.epochs import Epochs
from firmware_bridge.timing.trusted import TrustedClock
from firmware_bridge.wire.frames import FRAME_PREFIXES, read_frame
from firmware_bridge.wire.framing import Framer, Piece, cause_of
from firmware_bridge.wire.lines import LineFormat, read_line
from firmware_bridge.wire.nmea import Report, is_gps, read_report


class Bridge:
    """By default times are as the receiver sent them. Pass a `TrustedClock` for times that a season can rest on."""

    def __init__(self, clock: TrustedClock | None = None, line_formats: Sequence[LineFormat] = ()) -> None:
        self._clock: Clock = clock or ReceiverClock()
        self._line_formats = line_formats
        self._epochs = Epochs(self._clock.add)
        self._framers: defaultdict[str, Framer] = defaultdict(Framer)

    def feed(self, chunk: Chunk) -> list[Event]:
        """The events that are now settled. The latest epoch, and the frames behind it, wait for the next."""
        if chunk.monotonic_s is not None:
            self._pass_time(chunk.monotonic_s)
        self._add(self._framers[chunk.port].feed(chunk.data), chunk.port, chunk.monotonic_s)
        return self._clock.take()

    def idle(self, monotonic_s: float) -> list[Event]:
        """Live only: all bytes up to this time, by the clock that stamps the chunks, have been fed."""
        self._pass_time(monotonic_s)
        return self._clock.take()

    def finish(self) -> list[Event]:
        """The stream has ended: gives up whatever was waiting for more."""
        for port, framer in self._framers.items():
            self._add(framer.finish(), port, None)
        self._epochs.close()
        self._clock.finish()
        return self._clock.take()

    def _pass_time(self, monotonic_s: float) -> None:
        self._epochs.close_if_old(monotonic_s)
        self._clock.pass_time(monotonic_s)

    def _add(self, pieces: list[Piece], port: str, monotonic_s: float | None) -> None:
        add_report, add_untimed = self._epochs.add_report, self._epochs.add_untimed
        for kind, data in pieces:
            found: Report | Reading | Flow | Fault | None
            try:
                if kind != "sentence":
                    found = self._read_scrap(kind, data, port)
                elif (text := data.decode("ascii"))[:7] in FRAME_PREFIXES:
                    found = read_frame(text, port)
                else:
                    found = read_report(text) if is_gps(text) else read_line(self._line_formats, text, port)
            except ValueError:
                found = Fault("malformed", port)
            if isinstance(found, Report):
                add_report(found, port, monotonic_s)
            elif found:
                add_untimed(found, monotonic_s)

    def _read_scrap(self, kind: str, data: bytes, port: str) -> Reading | Fault:
        if kind != "line":
            return Fault(kind, port)
        return read_line(self._line_formats, data.decode(errors="replace"), port) or Fault(cause_of(data), port)
