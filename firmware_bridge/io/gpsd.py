"""A GPS that gpsd owns, named as the port `gpsd://host:port/device`.

gpsd is asked for NMEA, which it passes through from an NMEA receiver and makes up for a binary one. Its own JSON
lines are left out, so the rest of the bridge sees an ordinary serial line.
"""

import json
import re
import socket
from urllib.parse import urlsplit

SCHEME = "gpsd://"
_DEFAULT_PORT = 2947
_CONNECT_S = 2
_MAX_LINE_BYTES = 16_384
_JSON_LINE = re.compile(rb'^\{"class":.*\n', re.MULTILINE)


def check_port_name(name: str) -> str:
    """Raises a ValueError that says how to mend it."""
    if not name.isprintable() or name != name.strip() or ("://" in name and not name.startswith(SCHEME)):
        raise ValueError('use a device path such as "/dev/ttyUSB0", or "gpsd://localhost:2947"')
    if name.startswith(SCHEME):
        try:
            _address(name)
        except ValueError:
            raise ValueError('write gpsd\'s address as "gpsd://localhost:2947"') from None
    return name


def _address(name: str) -> tuple[str, int]:
    url = urlsplit(name)
    return (url.hostname or "localhost").encode("idna").decode(), url.port or _DEFAULT_PORT


class GpsdConnection:
    def __init__(self, name: str) -> None:
        device = urlsplit(name).path.rstrip("/")
        watch = {"enable": True, "nmea": True} | ({"device": device} if device else {})
        self._socket = socket.create_connection(_address(name), _CONNECT_S)
        self._tail = b""
        try:
            self._socket.sendall(f"?WATCH={json.dumps(watch, separators=(',', ':'))};\n".encode())
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def without_json(self, data: bytes) -> bytes:
        """The whole lines so far that are not gpsd's own."""
        lines, newline, tail = (self._tail + data).rpartition(b"\n")
        self._tail = tail[:_MAX_LINE_BYTES]
        return _JSON_LINE.sub(b"", lines + newline)

    def close(self) -> None:
        self._socket.close()
