"""Listens to the serial ports until every device has been heard, or the time is up."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import closing

from edge_agent.board.serial_setup import line_formats, open_ports
from edge_agent.config import Config
from firmware_bridge import Bridge, Chunk, Event, Fault, Fix, Flow, Reading
from firmware_bridge.wire.framing import Framer

_TURN_S = 0.25
_LEAST_S = 2.0  # time for a radiometer that is not configured to speak up
_ENOUGH = 3  # so that a median outvotes one wild value


class Heard:
    """A tally of what the ports delivered."""

    def __init__(self, config: Config) -> None:
        self.seconds = 0.0
        self.flows = 0
        # By port.
        self.ports: dict[str, dict[str, str]] = {}
        self.received_bytes: Counter[str] = Counter()
        self.sentences: Counter[str] = Counter()
        self.readings: Counter[str] = Counter()
        self.skipped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.fixes: dict[str, list[Fix]] = {}
        # By radiometer.
        self.t_sys_k: dict[str, list[float]] = {}
        self.rejected: dict[str, Counter[str]] = {}

        self._bridge = Bridge(line_formats=line_formats(config))
        self._framers: defaultdict[str, Framer] = defaultdict(Framer)

    def feed(self, chunk: Chunk) -> None:
        self.received_bytes[chunk.port] += len(chunk.data)
        # A receiver with no fix gives no events, yet its sentences show that the line is sound.
        pieces = self._framers[chunk.port].feed(chunk.data)
        self.sentences[chunk.port] += sum(kind == "sentence" for kind, _ in pieces)
        self._count(self._bridge.feed(chunk))

    def finish(self) -> None:
        self._count(self._bridge.finish())

    def frames(self, radiometer: str) -> int:
        return len(self.t_sys_k.get(radiometer, ())) + self.rejected.get(radiometer, Counter()).total()

    def _count(self, events: Iterable[Event]) -> None:
        for event in events:
            match event:
                case Fix():
                    self.fixes.setdefault(event.port, []).append(event)
                case Reading():
                    self.t_sys_k.setdefault(event.radiometer, []).append(event.t_sys_k)
                    self.readings[event.port] += 1
                case Flow():
                    self.flows += 1
                case Fault(radiometer=str(radiometer)):
                    self.rejected.setdefault(radiometer, Counter())[event.cause] += 1
                case Fault():
                    self.skipped[event.port][event.cause] += 1


def gps_ports(config: Config) -> list[str]:
    own = [radiometer.port for radiometer in config.radiometer if radiometer.own_gps]
    return list(dict.fromkeys(filter(None, [config.gps.port, *own])))


def listen(config: Config, most_s: float) -> Heard:
    heard = Heard(config)
    started_s = time.monotonic()
    with closing(open_ports(config)) as ports:
        heard.ports = ports.states()
        while heard.seconds < most_s and _is_worth_waiting(config, heard):
            for chunk in ports.read(_TURN_S):
                heard.feed(chunk)
            heard.seconds, heard.ports = time.monotonic() - started_s, ports.states()
    heard.finish()
    return heard


def _is_worth_waiting(config: Config, heard: Heard) -> bool:
    if not any(port["state"] in ("open", "silent") for port in heard.ports.values()):
        return False
    return (
        heard.seconds < _LEAST_S
        or not heard.fixes
        or any(len(heard.fixes.get(port, ())) < _ENOUGH for port in gps_ports(config))
        or any(heard.frames(radiometer.id) < _ENOUGH for radiometer in config.radiometer)
        or bool(config.flow.port and not heard.flows)
    )
