"""One port, which is opened again for ever, and can say why it is not delivering.

pyserial opens and configures the device. Reading goes straight to the descriptor, where a lost device shows as an
error or as end of file. The port is then closed at once: while it is held, the kernel gives the adapter a new name.
"""

import errno
import os
import termios
from contextlib import suppress
from pathlib import Path

import serial

from firmware_bridge.io.gpsd import SCHEME, GpsdConnection

RETRY_S = 1.0
SILENT_S = 180.0  # a receiver may report only every two minutes
_READ_BYTES = 65_536
_BY_ID = Path("/dev/serial/by-id")
_OPEN_ERRORS = (OSError, termios.error, ValueError)  # termios.error is no OSError, and a bad baud is a ValueError


class _Serial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """pyserial discards what is waiting when it opens a port. Those bytes carry their own time, so are kept."""


class Port:
    def __init__(self, name: str, baud: int, silent_s: float = SILENT_S) -> None:
        self.name = name
        self.state, self.detail = "absent", "not opened yet"
        self.device: serial.Serial | GpsdConnection | None = None
        self._baud, self._silent_s = baud, silent_s
        self._path = name
        self._stable_path: Path | None = None
        self._retry_at_s = 0.0
        self._heard_s = 0.0

    def maintain(self, now_s: float) -> None:
        """Opens a closed port, and reopens one that is silent or whose name now leads elsewhere."""
        if now_s < self._retry_at_s:
            return
        self._retry_at_s = now_s + RETRY_S
        if self.device and now_s - self._heard_s >= self._silent_s:
            self.close()
            self._open(now_s)
            if self.device:
                self.state, self.detail = self._why_silent()
        elif self.device and self._is_replaced():
            self.close()
        if not self.device:
            self._open(now_s)

    def read(self, now_s: float) -> bytes:
        """What has arrived. Call it when the device is readable."""
        assert self.device
        try:
            data = os.read(self.device.fileno(), _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:  # unplugged, or another program took the bytes first
            self.close()
            self.state, self.detail = self._why_closed(errno.ENODEV, "the connection was lost")
            return b""
        if isinstance(self.device, GpsdConnection):
            data = self.device.without_json(data)
        if data:
            self.state, self.detail, self._heard_s = "open", "", now_s
        return data

    def close(self) -> None:
        device, self.device = self.device, None
        if device:
            with suppress(*_OPEN_ERRORS):
                device.close()

    def _open(self, now_s: float) -> None:
        try:
            self.device = GpsdConnection(self.name) if self.name.startswith(SCHEME) else self._open_serial()
        except _OPEN_ERRORS as error:
            code = error.args[0] if error.args and isinstance(error.args[0], int) else None
            self.state, self.detail = self._why_closed(code, os.strerror(code) if code and code > 0 else str(error))
        else:
            self.state, self.detail, self._heard_s = "open", "", now_s

    def _open_serial(self) -> serial.Serial:
        # An adapter that comes back as ttyUSB1 keeps its link in /dev/serial/by-id.
        self._path = str(self._stable_path) if self._stable_path and self._stable_path.exists() else self.name
        device = _Serial(self._path, self._baud, timeout=0, exclusive=True)
        with suppress(OSError):
            if Path(self.name).is_symlink():  # already a stable name, and its owner may point it elsewhere
                return device
            self._stable_path = next((link for link in _BY_ID.iterdir() if link.samefile(self._path)), None)
        return device

    def _is_replaced(self) -> bool:
        if not isinstance(self.device, serial.Serial):
            return False
        try:
            return not os.path.samestat(Path(self._path).stat(), os.fstat(self.device.fileno()))
        except OSError:
            return False  # the name has gone, but the device may still deliver

    def _why_closed(self, code: int | None, reason: str) -> tuple[str, str]:
        if self.name.startswith(SCHEME):
            return "absent", f"gpsd does not answer: {reason}. Start it, or correct its address."
        if code in (errno.EACCES, errno.EPERM):
            return "denied", "permission denied. Add the agent's user to the group that owns the port, often dialout."
        holders = _holders(self._path) if code in (errno.EBUSY, errno.EAGAIN, errno.ENODEV) else ""
        if holders or code in (errno.EBUSY, errno.EAGAIN):
            return "busy", _in_use(holders)
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
            return "absent", f"{reason}. Check the cable, and name the port by its link in {_BY_ID}, which is stable."
        return "absent", f"cannot be used as a serial port at {self._baud} baud: {reason}"

    def _why_silent(self) -> tuple[str, str]:
        if self.name.startswith(SCHEME):
            return "silent", "gpsd answers, but sends no sentences. Check that it has a receiver."
        if holders := _holders(self._path):
            return "busy", _in_use(holders)
        return "silent", f"nothing for {self._silent_s:.0f} s. If the device should talk, check its power and wiring."


def _in_use(holders: str) -> str:
    return (
        f"in use by {holders or 'another program, often ModemManager or gpsd'}. Stop it, install the udev rule that "
        'keeps ModemManager away, or read a GPS through gpsd with port = "gpsd://localhost".'
    )


def _holders(path: str) -> str:
    """The other programs that have the device open, as far as this user may see."""
    device, names = Path(os.path.realpath(path)), set()
    with suppress(OSError):
        for process in Path("/proc").iterdir():
            if process.name.isdigit() and int(process.name) != os.getpid():
                with suppress(OSError):
                    if any(link.readlink() == device for link in (process / "fd").iterdir()):
                        names.add(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return ", ".join(sorted(names))
