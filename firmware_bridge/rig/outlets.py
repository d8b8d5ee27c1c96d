"""Where a log is played to: a pseudo-terminal behind a stable link, or a real serial port."""

import os
import select
import termios
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import serial

UNPLUGGED_S = 0.5
_OPENING_S = 1.0  # many programs discard the input just after they open a port
_LOOK_S = 0.05


class PseudoTerminal:
    """Writes only to a reader that is ready, and returns when all has been read, so that nothing is dropped.

    `beat` is called during every wait, and may raise to end it.
    """

    def __init__(self, link: Path, beat: Callable[[], None]) -> None:
        if os.path.lexists(link) and not (link.is_symlink() and link.readlink().parent == Path("/dev/pts")):
            raise FileExistsError(f"{link} exists, and is not a link to a pseudo-terminal")
        self._link, self._beat = link, beat
        self._ready_at_s = 0.0
        self._plug_in()

    def write(self, data: bytes) -> None:
        """Takes less than the terminal's 4 kB buffer at a time."""
        self.wait_for_reader()
        os.write(self._master, data)
        pause_s = 0.0001
        while self._is_unread() and not self._is_hung_up():
            self._beat()
            time.sleep(pause_s := min(2 * pause_s, _LOOK_S))

    def wait_for_reader(self) -> None:
        while self._is_hung_up() or time.monotonic() < self._ready_at_s:
            self._beat()
            time.sleep(_LOOK_S)
            if self._is_hung_up():
                self._ready_at_s = time.monotonic() + _OPENING_S

    def unplug(self) -> None:
        """The link then leads to a new terminal, as a USB adapter comes back under a new name."""
        self.close()
        time.sleep(UNPLUGGED_S)
        self._plug_in()

    def close(self) -> None:
        with suppress(OSError):
            if str(self._link.readlink()) == self._name:
                self._link.unlink()
        os.close(self._master)

    def _plug_in(self) -> None:
        self._master, slave = os.openpty()
        self._name = os.ttyname(slave)
        self._ready_at_s = time.monotonic() + _OPENING_S
        tty.setraw(slave)
        os.close(slave)
        self._poll = select.poll()
        self._poll.register(self._master, select.POLLIN)
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(self._name)

    def _is_hung_up(self) -> bool:
        return any(events & select.POLLHUP for _, events in self._poll.poll(0))

    def _is_unread(self) -> bool:
        # Holding the reader's end open for longer would hide its going away.
        try:
            slave = os.open(self._name, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the reader has claimed it for itself; the terminal's buffer still holds the writer back
            return False
        try:
            return bool(select.select([slave], [], [], 0)[0])
        finally:
            os.close(slave)


class SerialOutlet:
    """A real port, wired to the board under test. Its baud limits the speed, and a wire has no back-pressure."""

    def __init__(self, device: Path, baud: int) -> None:
        self._serial = serial.Serial(str(device), baud, exclusive=True)

    def write(self, data: bytes) -> None:
        self._serial.write(data)
        try:
            self._serial.flush()
        except termios.error as error:
            raise OSError(*error.args) from None

    def close(self) -> None:
        self._serial.close()


Outlet = PseudoTerminal | SerialOutlet
