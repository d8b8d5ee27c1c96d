import functools
import re
import sqlite3
from contextlib import closing

import pytest
from werkzeug import security

from edge_agent.farm.page.layout import Options
from edge_agent.farm.page.server import users
from edge_agent.farm.page.server.app import create_app
from edge_agent.farm.page.server.courier import Courier
from edge_agent.farm.page.server.site import Site
from tests.support.page import PASSWORD


class Phone:
    """A browser without scripts: it opens a form, and sends it back with its hidden fields."""

    def __init__(self, app, address="192.0.2.1"):
        self.app, self.site, self.client = app, app.extensions["site"], app.test_client()
        self.client.environ_base["REMOTE_ADDR"] = address
        self.get, self.post = self.client.get, self.client.post

    def another(self, address="192.0.2.2"):
        return Phone(self.app, address)

    def hidden(self, path):
        return dict(re.findall(r'type="hidden" name="(csrf_token|nonce)" value="(.*?)"', self.get(path).text))

    def submit(self, path, **boxes):
        return self.post(path, data=self.hidden(path) | boxes)

    def press(self, path, **boxes):
        """A button on the main page."""
        return self.post(path, data=self.hidden("/") | boxes)

    def log_in(self, name="ann", password=PASSWORD, path="/login"):
        return self.submit(path, name=name, password=password)


@pytest.fixture
def open_site(monkeypatch):
    """A site with the user ann. Its courier moves only when told to, and its hashes are cheap."""
    monkeypatch.setattr(users, "generate_password_hash", lambda text, _: cheap_hash(text))

    def open_site(db_path, broker=None, user="ann", **settings):
        site = Site(db_path, Options(live=True), courier=Courier(db_path, broker), **settings)
        if user:
            site.users.add(user, PASSWORD)
        return Phone(create_app(site))

    return open_site


cheap_hash = functools.partial(security.generate_password_hash, method="pbkdf2:sha256:1")


@pytest.fixture
def pivot_db(agent, tmp_path):
    """The test's own copy of a real agent's database."""
    with closing(sqlite3.connect(agent[1])) as source, closing(sqlite3.connect(tmp_path / "pivot.db")) as copy:
        source.backup(copy)
    return tmp_path / "pivot.db"
