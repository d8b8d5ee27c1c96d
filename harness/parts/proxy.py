"""A TCP proxy on loopback that misbehaves as a cellular link does, and counts what passes."""

import socket
import threading
from contextlib import suppress


class Proxy:
    """`with Proxy(broker.port) as proxy:`, then connect to `proxy.url`."""

    def __init__(self, target_port, port=0):
        self._target_port = target_port
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.connections = 0
        self.bytes_up = self.bytes_down = 0
        self.chunks_up = self.chunks_down = 0
        self.cut_every_bytes = None  # cuts each connection once its client has sent so much
        self.black_hole = False  # accepts new connections and passes nothing
        self._sockets = []
        self._stalled = set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        shut(self._listener)
        self.cut()
        for each in (self._listener, *self._sockets):
            each.close()

    def cut(self):
        """Closes every connection, and both ends are told."""
        shut(*self._sockets)

    def stall(self):
        """Every present connection swallows its bytes from now on, and neither end is told."""
        self._stalled.update(self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, client):
        self._sockets.append(client)
        self.connections += 1
        if self.black_hole:
            return
        try:
            server = socket.create_connection(("127.0.0.1", self._target_port))
        except OSError:
            shut(client)
            return
        self._sockets.append(server)
        for source, sink in ((client, server), (server, client)):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._carry, args=(source, sink, source is client), daemon=True).start()

    def _carry(self, source, sink, upward):
        carried = 0
        with suppress(OSError):
            while data := source.recv(4096):
                if source in self._stalled:
                    continue
                carried += len(data)
                if upward:
                    self.bytes_up += len(data)
                    self.chunks_up += 1
                    if self.cut_every_bytes and carried > self.cut_every_bytes:
                        break
                else:
                    self.bytes_down += len(data)
                    self.chunks_down += 1
                sink.sendall(data)
        if source not in self._stalled:
            shut(source, sink)


def shut(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
