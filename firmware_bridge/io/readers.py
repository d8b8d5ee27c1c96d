"""Which other programs read a serial port. Two readers each get a part of the bytes, and no flag keeps root out.

The service's sandbox hides other users' processes. So pivot-readers.socket runs this file as a script outside it,
which answers with `scan()` as JSON. That is why it imports only the standard library.
"""

import ctypes
import json
import os
import socket
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

HELPER = "/run/pivot-readers.socket"
RESCAN_S = 5.0
_HELPER_S = 10
_IN_OPEN_OR_CLOSE = 0x38


class Reader(NamedTuple):
    """`may_feed_it`: what makes a pseudo-terminal, such as socat, usually holds its far end open without reading."""

    device: str
    pid: int
    name: str
    may_feed_it: bool


def scan() -> list[Reader]:
    """Every terminal that is open for reading, in the processes that this one may look into."""
    readers = []
    for process in Path("/proc").glob("[0-9]*"):
        devices = set()
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):  # the link's own mode is that in which the file was opened
                    if (path := str(link.readlink())).startswith("/dev/") and link.lstat().st_mode & stat.S_IRUSR:
                        devices.add(path)
            name = (process / "comm").read_text(errors="replace").strip()
            makes_terminals = bool(devices & {"/dev/ptmx", "/dev/pts/ptmx"})
            readers += [Reader(path, int(process.name), name, makes_terminals and "/pts/" in path) for path in devices]
    return readers


def other_readers(path: str) -> list[Reader]:
    try:
        with socket.socket(socket.AF_UNIX) as helper:
            helper.settimeout(_HELPER_S)
            helper.connect(HELPER)
            readers = [Reader(*row) for row in json.load(helper.makefile())]
    except (OSError, ValueError):
        readers = scan()
    device = os.path.realpath(path)
    return [reader for reader in readers if reader.device == device and reader.pid != os.getpid()]


class ReaderWatch:
    """A device's other readers. A scan is dear, so it is made again only after somebody has opened or closed it."""

    def __init__(self, path: str) -> None:
        self.readers: list[Reader] = []
        self._path = path
        self._scan_at_s = 0.0
        self._is_stale = True
        libc = ctypes.CDLL(None)
        self._inotify: int = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        libc.inotify_add_watch(self._inotify, os.fsencode(path), _IN_OPEN_OR_CLOSE)

    def update(self, now_s: float) -> None:
        with suppress(OSError):  # nothing has happened, or this user has run out of inotify instances
            self._is_stale |= bool(os.read(self._inotify, 4096))
        if self._is_stale and now_s >= self._scan_at_s:
            self.readers, self._is_stale, self._scan_at_s = other_readers(self._path), False, now_s + RESCAN_S

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._inotify)


if __name__ == "__main__":
    print(json.dumps(scan()))
