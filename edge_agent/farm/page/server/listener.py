"""Listens for browsers, with cheroot."""

import ipaddress
import logging
import socket
import ssl
from pathlib import Path
from typing import Any

from cheroot import wsgi
from cheroot.server import HTTPConnection
from cheroot.ssl.builtin import BuiltinSSLAdapter

from edge_agent.errors import AgentError, InputError

log = logging.getLogger(__name__)

MAX_HEADER_BYTES = 32_000
MAX_BODY_BYTES = 50_000_000  # up to this, a body that is too large is read and dropped, so that a browser shows why
TLS_HANDSHAKE = b"\x16"  # the first byte that a browser sends
USE_HTTPS = b"HTTP/1.0 400 Bad Request\r\nContent-Type: text/plain\r\n\r\nStart the address with https://\n"


class Listener(wsgi.Server):
    """It is listening once made."""

    def __init__(self, host: str, port: int, cert_path: Path | None, key_path: Path | None) -> None:
        super().__init__((host, port), None, 16, "pivot-agent", request_queue_size=64, timeout=30, shutdown_timeout=2)
        self.max_request_header_size, self.max_request_body_size = MAX_HEADER_BYTES, MAX_BODY_BYTES
        if cert_path:
            self.ConnectionClass = _TlsConnection
            try:
                self.ssl_adapter = _Tls(str(cert_path), str(key_path or cert_path), private_key_password="")
            except OSError as error:
                raise InputError(
                    f"{cert_path}: this certificate and its key cannot be used ({error}). "
                    "Give both as PEM files, and the key with no passphrase."
                ) from None
        try:
            self.prepare()
        except (OSError, ValueError) as error:  # ValueError: a host name that cannot be encoded
            raise AgentError(
                f"cannot listen on {host} port {port}: {error}. Choose another --host or --port."
            ) from None

    @property
    def url(self) -> str:
        host, port = self.bind_addr
        return f"{'https' if self.ssl_adapter else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"

    @property
    def on_loopback(self) -> bool:
        return ipaddress.ip_address(self.bind_addr[0]).is_loopback

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        log.log(level if level >= logging.ERROR else logging.DEBUG, msg, exc_info=traceback)


class _Tls(BuiltinSSLAdapter):
    """cheroot shakes hands in the thread that accepts, where one phone that loses its signal holds up every other.

    So this leaves the handshake to `_TlsConnection`, which runs in a worker.
    """

    def wrap(self, sock: socket.socket) -> tuple[ssl.SSLSocket, dict[str, Any]]:
        wrapped = self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        return wrapped, {"wsgi.url_scheme": "https", "HTTPS": "on"}


class _TlsConnection(HTTPConnection):
    def communicate(self) -> bool:
        """Returns whether to keep the connection."""
        if self.socket.version() is None:
            try:
                if socket.socket.recv(self.socket, 1, socket.MSG_PEEK) != TLS_HANDSHAKE:
                    socket.socket.recv(self.socket, MAX_HEADER_BYTES)  # unread bytes would reset the connection
                    socket.socket.sendall(self.socket, USE_HTTPS)
                    return False
                self.socket.do_handshake()
            except OSError:  # as when a phone has not yet accepted the certificate
                return False
        return super().communicate()  # type: ignore[no-untyped-call]
