"""The receiving end of systemd's notification protocol, on a real Unix socket, and the shipped units."""

import functools
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

SYSTEMD = Path(__file__).resolve().parents[2] / "systemd"
PRIVATE = ["unshare", "--map-root-user", "--mount"]


class NotifySocket:
    def __init__(self, receiver, address):
        self.address = address  # the value for $NOTIFY_SOCKET
        self._receiver = receiver
        self._heard = []

    def heard(self):
        """Every datagram so far. The kernel queues only a few, so poll while a service runs."""
        while True:
            try:
                self._heard.append(self._receiver.recv(4096, socket.MSG_DONTWAIT).decode())
            except BlockingIOError:
                return list(self._heard)


@contextmanager
def notify_socket(abstract=False):
    # Not under tmp_path, which can pass the 108 bytes that a socket's address holds.
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        address = f"@pivot-agent-test-{uuid.uuid4()}" if abstract else f"{folder}/notify"
        receiver.bind(address.replace("@", "\0", 1) if abstract else address)
        yield NotifySocket(receiver, address)


@functools.cache
def can_unshare():
    return not subprocess.run([*PRIVATE, "mount", "-t", "tmpfs", "none", "/run"], capture_output=True).returncode


def unit_settings(path):
    """Each key of a unit file, with every value that it is given."""
    settings = {}
    for line in path.read_text().splitlines():
        if "=" in line and not line.startswith("#"):
            key, value = line.split("=", 1)
            settings.setdefault(key, []).append(value)
    return settings
