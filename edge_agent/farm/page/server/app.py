"""The application. It opens its databases afresh for each request, so a user who is added counts at once."""

import gzip
import ipaddress
import logging
import threading
from dataclasses import replace

from flask import Flask, Request, Response, abort, g, request, session
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.document import Page
from edge_agent.farm.page.layout import render_page
from edge_agent.farm.page.server import entry_pages
from edge_agent.farm.page.server.login import login_pages
from edge_agent.farm.page.server.site import Site, current_site, require_login, visitor
from edge_agent.farm.page.server.users import LOGIN_LASTS_S

log = logging.getLogger(__name__)

MAX_UPLOAD_BYTES = 5_000_000
MAX_FORM_BYTES = 20_000

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",  # the one rule that the page cannot state for itself
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def create_app(site: Site, *, local_names_only: bool = False) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["site"], app.session_interface = site, _Cookies()
    app.config.update(
        PERMANENT_SESSION_LIFETIME=LOGIN_LASTS_S,
        SESSION_COOKIE_NAME="pivot-agent",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        WTF_CSRF_SSL_STRICT=False,  # it asks for a referrer, which the page forbids
        WTF_CSRF_TIME_LIMIT=None,  # a form may lie open in a pocket
    )
    building = threading.Lock()  # so that a crowd of browsers costs a board one core and one page's memory

    @app.before_request
    def admit() -> None:
        if local_names_only and not _is_local_name(request.headers.get("Host", "localhost")):
            abort(403, "Open this page as localhost or by its numeric address, or start it with --behind-proxy.")
        g.user = site.users.holder(session["token"]) if "token" in session else None
        request.max_content_length = MAX_UPLOAD_BYTES if g.user and request.path == "/upload" else MAX_FORM_BYTES
        if not g.has_users and site.private:
            abort(503, "This page is private, and has no user yet. Add one with `pivot-agent user add`.")
        if not g.has_users and request.method not in ("GET", "HEAD"):
            abort(405, description="This page is read-only.")
        if not g.has_users and request.endpoint != "show":
            abort(404, "There is no such page.")

    @app.get("/index.html")
    @app.get("/")
    def show() -> Response:
        if site.private:
            require_login()
        pivot = request.args.get("pivot") or site.options.pivot
        with building, Archive.open(site.db_path) as archive:
            if pivot is not None:
                site.check_pivot(archive, pivot)
            page = Page(archive, replace(site.options, pivot=pivot), visitor())
            response = Response(status=304) if page.version in request.if_none_match else Response(page.html())
        response.set_etag(page.version)
        return response

    CSRFProtect(app)
    app.register_blueprint(login_pages())
    app.register_blueprint(entry_pages.pages)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(AgentError, _unavailable)
    app.after_request(_finish)
    return app


class _Cookies(SecureCookieSessionInterface):
    """With no user there is no key, and so no cookie. A users' file that cannot be read leaves the page read-only."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        try:
            key = current_site().users.cookie_key()
        except AgentError as error:
            log.warning("%s", error)
            key = None
        g.has_users = key is not None
        app.secret_key = key or app.secret_key
        return super().open_session(app, request) if key else None

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def _refusal(error: HTTPException) -> Response:
    reason = error.description
    if isinstance(error, RequestEntityTooLarge):
        reason = f"That is too large. A file may have up to {MAX_UPLOAD_BYTES // 1_000_000} MB."
    elif isinstance(error, CSRFError):
        reason = "This form is out of date, so nothing was saved. Open it again, with cookies allowed."
    return Response(render_page("refusal.html", current_site().options, reason=reason), error.code)


def _unavailable(error: AgentError) -> Response:
    log.warning("%s", error)
    reason = "The database cannot be used. The server's log says why."
    return Response(render_page("refusal.html", current_site().options, reason=reason), 503)


def _finish(response: Response) -> Response:
    response.headers.update(_HEADERS)
    # Only the large page, which repeats nothing that a request chose: the size of a reply could betray its token.
    if request.endpoint == "show" and response.data and request.accept_encodings["gzip"]:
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
