"""Builds what a receiver and its radiometers would send."""

import os
import shutil
import subprocess
import tty
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from firmware_bridge import Chunk
from firmware_bridge.io.capture import RotatingCapture
from firmware_bridge.wire.framing import sentence

NOON_S = datetime(2021, 6, 3, 12, tzinfo=UTC).timestamp()
HERE = "4943.52721,N,11247.92356,W"


def _utc(time_s, pattern):
    return datetime.fromtimestamp(round(time_s, 2), UTC).strftime(pattern)


def hour_of(time_s):
    return _utc(time_s, "%H%M%S.%f")[:9]


def position_of(lat_deg, lon_deg):
    """For the north-west quarter of the globe."""
    return f"{int(lat_deg):02d}{lat_deg % 1 * 60:09.6f},N,{int(-lon_deg):03d}{-lon_deg % 1 * 60:09.6f},W"


def rmc(time_s, position=HERE, status="A"):
    return sentence(f"GNRMC,{hour_of(time_s)},{status},{position},0.02,,{_utc(time_s, '%d%m%y')},,,D")


def gga(time_s, position=HERE, quality=1):
    return sentence(f"GNGGA,{hour_of(time_s)},{position},{quality},12,0.8,888.0,M,-17.0,M,,")


def zda(time_s):
    return sentence(f"GNZDA,{hour_of(time_s)},{_utc(time_s, '%d,%m,%Y')},00,00")


def frame(seq=1, t_sys_k=200.0, radiometer="R1"):
    return sentence(f"PRADT,{radiometer},{seq},{t_sys_k}")


def epochs(times_s):
    """An RMC, a GGA and a frame at each time."""
    return b"".join(rmc(time_s) + gga(time_s) + frame(seq) for seq, time_s in enumerate(times_s))


def parse(bridge, *chunks):
    """All the events of a stream. Bytes are taken as a plain log's."""
    events = [event for chunk in chunks for event in bridge.feed(Chunk("", chunk) if type(chunk) is bytes else chunk)]
    return events + bridge.finish()


def write_capture(folder, chunks, max_bytes=1e8):
    """The files that the service would keep."""
    capture = RotatingCapture(folder, max_bytes)
    for chunk in chunks:
        capture.write(chunk)
    capture.close()
    return sorted(folder.iterdir())


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


class Adapter:
    """A pseudo-terminal behind a link, as a USB serial adapter is behind its udev name."""

    def __init__(self, link):
        self.link = link
        self.master, slave = os.openpty()
        tty.setraw(slave)
        link.symlink_to(os.ttyname(slave))
        os.close(slave)

    def send(self, data):
        os.write(self.master, data)

    def unplug(self):
        self.link.unlink(missing_ok=True)
        os.close(self.master)


def is_system_admin():
    """Whether this process has CAP_SYS_ADMIN, which root in a container may lack."""
    return bool(int(Path("/proc/self/status").read_text().split("CapEff:")[1].split()[0], 16) >> 21 & 1)


@contextmanager
def gpsd(adapter, number):
    """Debian's gpsd, on loopback, owning the adapter."""
    device = adapter.link.resolve()
    device.chmod(0o666)  # gpsd gives up root
    command = [shutil.which("gpsd") or "/usr/sbin/gpsd", "-N", "-n", "-b", "-S", str(number), device]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
