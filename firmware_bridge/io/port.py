"""One port, which is opened again for ever, and can say why it is not delivering.

pyserial opens and configures the device. Reading goes straight to the descriptor, where a lost device shows as an
error or as end of file. The port is then closed at once: while it is held, the kernel gives the adapter a new name.
"""

import errno
import fcntl
import os
import termios
from contextlib import suppress
from pathlib import Path

import serial

from firmware_bridge.io.gpsd import SCHEME, GpsdConnection
from firmware_bridge.io.readers import Reader, ReaderWatch

RETRY_S = 1.0
SILENT_S = 180.0  # a receiver may report only every two minutes
_READ_BYTES = 65_536
_BY_ID = Path("/dev/serial/by-id")
_BUSY = (errno.EBUSY, errno.EAGAIN)
_OPEN_ERRORS = (OSError, termios.error, ValueError)  # termios.error is no OSError, and a bad baud is a ValueError


class _Serial(serial.Serial):
    def keep_others_out(self) -> None:
        """pyserial's lock is only advisory. After TIOCEXCL, the kernel lets nobody but root open the port."""
        fcntl.ioctl(self, termios.TIOCEXCL)
        # A pseudo-terminal keeps the flag after a crash, which would lock out the next start unless that is root's.
        if (path := os.ttyname(self.fileno())).startswith("/dev/pts/"):
            try:
                os.close(os.open(path, os.O_WRONLY | os.O_NOCTTY))
            except OSError:
                fcntl.ioctl(self, termios.TIOCNXCL)

    def close(self) -> None:
        if self.is_open:
            with suppress(OSError):
                fcntl.ioctl(self, termios.TIOCNXCL)
        super().close()

    def _reset_input_buffer(self) -> None:
        """pyserial discards what is waiting when it opens a port. Those bytes carry their own time, so are kept."""


class Port:
    def __init__(self, name: str, baud: int, silent_s: float = SILENT_S) -> None:
        self.name = name
        self.device: serial.Serial | GpsdConnection | None = None
        self._state = "absent", "not opened yet"
        self._baud, self._silent_s = baud, silent_s
        self._path = name
        self._stable_path: Path | None = None
        self._watch: ReaderWatch | None = None
        self._lost_bytes = False  # to another reader
        self._retry_at_s = 0.0
        self._heard_s = 0.0

    def state(self) -> tuple[str, str]:
        """A word, and the cause and the fix. A port that is shared is "busy", though it is still read."""
        readers = watch.readers if (watch := self._watch) else []
        if self._state[0] == "busy" and readers:
            return _busy(readers)
        if rivals := [reader for reader in readers if not reader.may_feed_it] or (self._lost_bytes and readers):
            return _busy(rivals)
        return self._state

    def maintain(self, now_s: float) -> None:
        """Opens a closed port, and reopens one that is silent or whose name now leads elsewhere."""
        if now_s < self._retry_at_s:
            return
        self._retry_at_s = now_s + RETRY_S
        if self.device and now_s - self._heard_s >= self._silent_s:
            self._close_device()
            self._open(now_s)
            if self.device:
                self._state = self._why_silent()
        elif self.device and self._is_replaced():
            self.close()
        if not self.device:
            self._open(now_s)
        if self._watch:
            self._watch.update(now_s)

    def read(self, now_s: float) -> bytes:
        """What has arrived. Call it when the device is readable."""
        assert self.device
        try:
            data = os.read(self.device.fileno(), _READ_BYTES)
        except BlockingIOError:  # another reader is in the middle of its turn
            self._lost_bytes = True
            return b""
        except OSError:
            data = b""
        if not data:
            if os.isatty(self.device.fileno()):  # an unplugged port is one no longer, so another reader came first
                self._lost_bytes = True
            else:
                self.close()
                self._state = self._why_closed(errno.ENODEV, "the connection was lost")
            return b""
        if isinstance(self.device, GpsdConnection):
            data = self.device.without_json(data)
        if data:
            self._state, self._heard_s = ("open", ""), now_s
        return data

    def close(self) -> None:
        self._close_device()
        watch, self._watch, self._lost_bytes = self._watch, None, False
        if watch:
            watch.close()

    def _close_device(self) -> None:
        device, self.device = self.device, None
        if device:
            with suppress(*_OPEN_ERRORS):
                device.close()

    def _open(self, now_s: float) -> None:
        try:
            self.device = GpsdConnection(self.name) if self.name.startswith(SCHEME) else self._open_serial()
        except _OPEN_ERRORS as error:
            code = error.args[0] if error.args and isinstance(error.args[0], int) else None
            self._state = self._why_closed(code, os.strerror(code) if code and code > 0 else str(error))
        else:
            self._state, self._heard_s = ("open", ""), now_s
        if self._state[0] in ("absent", "denied"):
            self.close()
        elif not self._watch and not self.name.startswith(SCHEME):
            self._watch = ReaderWatch(self._path)

    def _open_serial(self) -> serial.Serial:
        # An adapter that comes back as ttyUSB1 keeps its link in /dev/serial/by-id.
        self._path = str(self._stable_path) if self._stable_path and self._stable_path.exists() else self.name
        device = _Serial(self._path, self._baud, timeout=0, exclusive=True)
        with suppress(OSError):
            device.keep_others_out()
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
        if code in _BUSY:
            return _busy([])
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
            return "absent", f"{reason}. Check the cable, and name the port by its link in {_BY_ID}, which is stable."
        return "absent", f"cannot be used as a serial port at {self._baud} baud: {reason}"

    def _why_silent(self) -> tuple[str, str]:
        if self.name.startswith(SCHEME):
            return "silent", "gpsd answers, but sends no sentences. Check that it has a receiver."
        return "silent", f"nothing for {self._silent_s:.0f} s. If the device should talk, check its power and wiring."


def _busy(readers: list[Reader]) -> tuple[str, str]:
    names = ", ".join(sorted(f"{reader.name} (process {reader.pid})" for reader in readers))
    return "busy", (
        f"in use by {names or 'another program, often ModemManager or gpsd'}, which takes its data. Stop that program, "
        'or keep it off this port. A GPS that gpsd owns can be read with port = "gpsd://localhost".'
    )
