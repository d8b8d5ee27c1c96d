"""Shows the page live, as a Flask application. It opens the database afresh for each request."""

import gzip
import ipaddress
import logging
import threading
from dataclasses import replace
from pathlib import Path

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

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


def create_app(db_path: Path, options: Options, on_loopback: bool) -> Flask:
    app = Flask(__name__, static_folder=None)
    building = threading.Lock()  # so that a crowd of browsers costs a board one core and one page's memory

    @app.before_request
    def check_host() -> None:
        if on_loopback and not _is_local_name(request.headers.get("Host", "localhost")):
            abort(403, "Open this page as localhost, or by its numeric address.")

    @app.get("/index.html")
    @app.get("/")
    def show() -> Response:
        pivot = request.args.get("pivot") or options.pivot
        with building, Archive.open(db_path) as archive:
            if pivot is not None and (pivot not in archive.pivots() or options.pivot not in (None, pivot)):
                abort(404, "There is no such pivot.")
            page = Page(archive, replace(options, pivot=pivot, live=True))
            response = Response(status=304) if page.version in request.if_none_match else Response(page.html())
        response.set_etag(page.version)
        return response

    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(AgentError, _unavailable)
    app.after_request(_finish)
    return app


def _refusal(error: HTTPException) -> Response:
    return Response(f"{error.description}\n", error.code, mimetype="text/plain")


def _unavailable(error: AgentError) -> Response:
    log.warning("%s", error)
    return Response("The database cannot be read. The server's log says why.\n", 503, mimetype="text/plain")


def _finish(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if response.data and request.accept_encodings["gzip"]:
        response.data, response.content_encoding = gzip.compress(response.data, 3), "gzip"
    return response


def _is_local_name(host: str) -> bool:
    """Another site can point its own name at 127.0.0.1, and so read the page through the grower's browser."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name.lower() == "localhost"
    return True
