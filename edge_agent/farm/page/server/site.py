"""What the live page's views share."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import abort, current_app, g, redirect, request
from flask_wtf.csrf import generate_csrf

from edge_agent.config import Config
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.entry import Visitor
from edge_agent.farm.page.layout import Options, render_page
from edge_agent.farm.page.server.courier import Courier
from edge_agent.farm.page.server.database import page_db_path
from edge_agent.farm.page.server.entries import Entries
from edge_agent.farm.page.server.users import Users


@dataclass(frozen=True)
class Site:
    """`courier` is None where entries have no way to a pivot. A `private` site shows nothing before a login."""

    db_path: Path
    options: Options
    config: Config | None = None
    courier: Courier | None = None
    private: bool = False

    @cached_property
    def users(self) -> Users:
        return Users(page_db_path(self.db_path))

    @cached_property
    def entries(self) -> Entries:
        return Entries(page_db_path(self.db_path))

    def check_pivot(self, archive: Archive, pivot: str) -> None:
        if pivot not in archive.pivots() or self.options.pivot not in (None, pivot):
            abort(404, "There is no such pivot.")


def current_site() -> Site:
    return current_app.extensions["site"]


def visitor() -> Visitor | None:
    """None while the site has no user."""
    if not g.has_users:
        return None
    site = current_site()
    return Visitor(g.user, generate_csrf(), site.courier is not None, site.entries.standing if g.user else lambda _: [])


def require_login() -> None:
    if not g.user:
        query = f"?{urlencode(request.args)}" if request.args else ""
        page = request.path[1:] if request.method != "POST" and request.endpoint != "show" else ""
        abort(redirect("./login?" + urlencode({"next": page + query}), 303))


def form_page(template: str, fault: str = "", **values: Any) -> str:
    return render_page(f"forms/{template}", current_site().options, visitor=visitor(), fault=fault, **values)
