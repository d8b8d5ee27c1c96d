"""Serial bytes in, timed events out: GPS fixes, radiometer readings and flow.

bridge = Bridge()
for chunk in read_log(path):
    events = bridge.feed(chunk)
events = bridge.finish()
"""

from firmware_bridge.bridge import Bridge
from firmware_bridge.events import Chunk, Event, Fault, Fix, Flow, Reading, Tick
from firmware_bridge.io.capture import RotatingCapture
from firmware_bridge.io.logs import LogError, read_log
from firmware_bridge.io.ports import Ports
from firmware_bridge.timing.trusted import TrustedClock

__all__ = [
    "Bridge",
    "Chunk",
    "Event",
    "Fault",
    "Fix",
    "Flow",
    "LogError",
    "Ports",
    "Reading",
    "RotatingCapture",
    "Tick",
    "TrustedClock",
    "read_log",
]
