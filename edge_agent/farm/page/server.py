"""Shows the page live. It answers GET and HEAD for the page alone, and opens the database afresh each time.

Pages are built one at a time, so a crowd of browsers costs a board one core and one page's memory.
"""

import gzip
import ipaddress
import logging
import socket
import sys
import threading
from dataclasses import replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qs

from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.document import Options, Page

log = logging.getLogger(__name__)

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",  # the one rule that the page cannot state for itself
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class PageServer(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, host: str, port: int, db_path: Path, options: Options) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.db_path, self.options = db_path, replace(options, live=True)
        self.building = threading.Lock()
        super().__init__((host, port), _Handler)

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    @property
    def on_loopback(self) -> bool:
        return ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a browser that leaves early is no fault
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 30

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if self.server.on_loopback and not _is_local_name(self.headers.get("Host", "localhost")):
            self._refuse(HTTPStatus.FORBIDDEN, f"Open this page as {self.server.url}")
        elif path not in ("/", "/index.html"):
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        else:
            try:
                self._show(parse_qs(query).get("pivot", [self.server.options.pivot])[0])
            except AgentError as error:
                log.warning("%s", error)
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, "The database cannot be read. The server's log says why.")

    do_HEAD = do_GET

    def _show(self, pivot: str | None) -> None:
        options = self.server.options
        with self.server.building, Archive.open(self.server.db_path) as archive:
            known = pivot is None or (pivot in archive.pivots() and options.pivot in (None, pivot))
            page = Page(archive, replace(options, pivot=pivot)) if known else None
            etag = f'"{page.version}"' if page else ""
            html = page.html() if page and self.headers.get("If-None-Match") != etag else ""
        if not known:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such pivot.")
        else:
            self._send(HTTPStatus.OK if html else HTTPStatus.NOT_MODIFIED, "text/html", html, {"ETag": etag})

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, "text/plain", reason + "\n", {})

    def _send(self, status: HTTPStatus, media_type: str, text: str, headers: dict[str, str]) -> None:
        body = text.encode()
        if body and "gzip" in self.headers.get("Accept-Encoding", ""):
            body, headers = gzip.compress(body, 3), headers | {"Content-Encoding": "gzip"}
        if body:
            headers = headers | {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(body))}
        self.send_response(status)
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)


def _is_local_name(host: str) -> bool:
    """Another site can point its own name at 127.0.0.1, and so read the page through the grower's browser."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name.lower() == "localhost"
    return True
