"""Signing in and out, with a limit on wrong passwords."""

import logging
import math
import re
import threading
import time

from flask import Blueprint, g, redirect, request, session
from flask.typing import ResponseReturnValue

from edge_agent.farm.page.server.site import current_site, form_page
from edge_agent.farm.page.server.users import MAX_NAME, PASSWORD_LENGTH
from edge_agent.times import MINUTE_S

log = logging.getLogger(__name__)

FAILURES_LAST_S = 15 * MINUTE_S
MAX_FAILURES_BY_ADDRESS = 5
MAX_FAILURES_BY_NAME = 20  # higher, so that one stranger cannot lock the grower out


class Failures:
    """The recent wrong passwords. A right one forgives nothing, or one user could guess at another's for ever."""

    def __init__(self) -> None:
        self._recent: list[tuple[float, str, str]] = []

    def add(self, address: str, name: str, now_s: float) -> None:
        self._recent.append((now_s, address, name.casefold()))

    def wait_s(self, address: str, name: str, now_s: float) -> float:
        self._recent = [failure for failure in self._recent if failure[0] > now_s - FAILURES_LAST_S]
        by_address = [time_s for time_s, other, _ in self._recent if other == address]
        by_name = [time_s for time_s, _, other in self._recent if other == name.casefold()]
        barring = by_address[: 1 - MAX_FAILURES_BY_ADDRESS] + by_name[: 1 - MAX_FAILURES_BY_NAME]
        return max(barring) + FAILURES_LAST_S - now_s if barring else 0


def login_pages() -> Blueprint:
    pages, failures = Blueprint("login", __name__), Failures()
    checking = threading.Lock()  # keeps the count exact, and scrypt to 32 MB

    @pages.route("/login", methods=["GET", "POST"])
    def log_in() -> ResponseReturnValue:
        if request.method != "POST":
            return redirect(_next()) if g.user else form_page("login.html", name="")
        name, address = request.form.get("name", "").strip()[: MAX_NAME + 1], request.remote_addr or ""
        with checking:
            if wait_s := failures.wait_s(address, name, time.monotonic()):
                fault = f"Too many wrong passwords. Try again in {math.ceil(wait_s / MINUTE_S)} min."
                return form_page("login.html", name=name, fault=fault), 429, {"Retry-After": str(math.ceil(wait_s))}
            token = current_site().users.log_in(name, request.form.get("password", "")[: PASSWORD_LENGTH[1] + 1])
            if token is None:
                failures.add(address, name, time.monotonic())
                log.warning("a wrong name or password came from %s", address)
                return form_page("login.html", name=name, fault="That name and password do not match."), 403
        session.clear()
        session["token"], session.permanent = token, True
        return redirect(_next(), 303)

    @pages.post("/logout")
    def log_out() -> ResponseReturnValue:
        current_site().users.log_out(session.get("token", ""))
        session.clear()
        return redirect("./", 303)

    return pages


def _next() -> str:
    """Only ever one of this site's own pages."""
    wanted = request.args.get("next", "")
    return "./" + (wanted if re.fullmatch(r"[a-z]*(\?[\w%=&+.~*-]*)?", wanted, re.ASCII) else "")
