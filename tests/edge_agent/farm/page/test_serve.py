"""`report` and `serve`, as real commands."""

import http.client
import signal
import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from edge_agent.farm.archive.database import Archive
from edge_agent.link.payloads.summary import Summary
from edge_agent.times import WINDOW_S
from harness.parts.command import pivot_agent
from tests.support.farm import NOW_S, summary, water_map
from tests.support.inline import inline
from tests.support.page import served


def ask(url, path="/", method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_report_writes_one_file_and_prints_its_path(agent, tmp_path):
    season, db = agent
    done = pivot_agent("report", "--db", db, "--config", season.config, "--units", "inches", cwd=tmp_path)
    assert done.stdout == "report.html\n"
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    assert (tmp_path / "report.html").read_text().startswith('<!doctype html>\n<html lang="en" data-units="in">')


def test_report_refuses_what_is_not_its_database_and_spares_what_is(farm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farm.add_pivot()
    (tmp_path / "notes.db").write_text("not a database at all, only some words")
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE t (x)")
    for args, message in [
        (["--db", "absent.db"], "no such database"),
        (["--db", "notes.db"], "not a database"),
        (["--db", "other.db"], "not an agent's or a collector's database"),
        (["--db", "farm.db", "--pivot", "south"], "no pivot 'south'. Give --pivot one of: 'north'"),
        (["--db", "farm.db", "-o", "farm.db"], "left alone"),
        (["--db", "farm.db", "-o", "no/such/folder.html"], "cannot write here"),
    ]:
        assert message in inline("report", *args, expect=2).stderr
    assert not {"absent.db", "report.html"} & {path.name for path in tmp_path.iterdir()}
    farm.db.execute("PRAGMA user_version = 99")
    assert "newer release" in inline("report", "--db", farm.path, expect=2).stderr


def test_the_server_only_reads_and_only_shows_the_page(farm):
    farm.add_pivot("north")
    farm.add_pivot("a/b & c")
    with served(farm.path) as (process, url):
        assert url.startswith("http://127.0.0.1:")
        assert 'href="?pivot=a%2Fb+%26+c"' in ask(url)[1]
        assert "Field map" in ask(url, "/?pivot=a%2Fb+%26+c")[1]
        assert ask(url, method="HEAD") == (200, "")
        assert ask(url, "/?pivot=south")[0] == 404
        assert ask(url, "/farm.db")[0] == ask(url, "/../farm.db")[0] == 404
        assert ask(url, method="POST")[0] == 405
        assert ask(url, Host="elsewhere.example")[0] == 403
        assert "cannot listen" in inline("serve", "--db", farm.path, "--port", urlsplit(url).port, expect=1).stderr

        farm.db.execute("BEGIN IMMEDIATE")
        assert ask(url)[0] == 200
        farm.db.execute("ROLLBACK")

        farm.path.rename(farm.path.with_name("away.db"))
        assert ask(url)[0] == 503
        farm.path.with_name("away.db").rename(farm.path)
        assert ask(url)[0] == 200
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_an_open_archive_holds_no_lock_on_the_writer(farm):
    farm.add_pivot()
    farm.db.execute("PRAGMA busy_timeout = 0")
    with Archive.open(farm.path) as archive:
        assert archive.latest("north", Summary).time_s == NOW_S
        farm.add("north", "summary", summary(), NOW_S + WINDOW_S)
        assert farm.db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            archive._db.execute("DELETE FROM messages")


def test_a_served_page_takes_in_news_and_keeps_the_readers_choices(farm, tab):
    farm.add_pivot()
    with served(farm.path) as (process, url):
        tab.clock.install()
        tab.goto(url)
        tab.locator(".map").get_by_role("radio", name="Root zone").check()
        tab.get_by_role("slider").press("Home")
        farm.add("north", "summary", summary(None), NOW_S + WINDOW_S)
        farm.add("north", "map", water_map(), NOW_S + WINDOW_S)
        tab.clock.fast_forward(30_000)
        tab.get_by_role("heading", name="No water needed").wait_for()
        assert tab.locator(".map").get_by_role("radio", name="Root zone").is_checked()
        assert tab.evaluate("[document.activeElement.value, document.activeElement.max]") == ["0", "2"]

        process.kill()
        process.wait()
        tab.clock.fast_forward(30_000)
        tab.get_by_text("The server is not answering").wait_for()
