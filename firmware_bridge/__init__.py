"""Serial bytes in, timed events out: GPS fixes, radiometer readings and flow.

The names here are public and stay. Ports, captures and the rig are reached through the `pivot-agent` command.
"""

from firmware_bridge.bridge import Bridge
from firmware_bridge.events import Chunk, Event, Fault, Fix, Flow, Reading, Tick
from firmware_bridge.io.logs import LogError, read_log
from firmware_bridge.timing.trusted import TrustedClock
from firmware_bridge.wire.lines import LineFormat

__all__ = [
    "Bridge",
    "Chunk",
    "Event",
    "Fault",
    "Fix",
    "Flow",
    "LineFormat",
    "LogError",
    "Reading",
    "Tick",
    "TrustedClock",
    "read_log",
]
