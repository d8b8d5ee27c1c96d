"""End to end, in Chromium at a phone's size, with every part a real process."""

from contextlib import ExitStack, contextmanager

import pytest

from edge_agent.config import load_config
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.server.database import page_db_path
from edge_agent.farm.page.server.users import Users
from edge_agent.link.payloads.summary import Summary
from edge_agent.store import Store
from harness.parts.agent import Line, live, log_lines
from harness.parts.broker import Broker, Certificates
from harness.parts.command import started, wait_for
from harness.seasons.tiny import tiny_season
from tests.support.page import PASSWORD, served, text
from tests.support.systemd import SYSTEMD, unit_settings
from tests.systemd.confinement import confinement


@pytest.fixture
def phone(tab):
    tab.set_viewport_size({"width": 390, "height": 760})
    return tab


def sign_in(phone):
    phone.get_by_label("Name").fill("ann")
    phone.get_by_label("Password").fill(PASSWORD)
    phone.get_by_role("button", name="Sign in").tap()
    phone.wait_for_url(lambda url: "/login" not in url)


def save(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    phone.get_by_role("button", name="Save").tap()
    phone.locator(".entries li").first.filter(has_text="Accepted").wait_for()


def latest(db):
    if not db.exists():
        return None
    with Archive.open(db) as archive:
        message = archive.latest("tiny", Summary)
    return message and message.body


@contextmanager
def running_pivot(folder, more_config=""):
    """An agent that has had three hours on a real line. Yields its season, and a call that gives it twenty minutes."""
    season = tiny_season(folder / "pivot", days=0.25, rain_mm_per_day=0, first_run_hours=99)
    lines = log_lines(season)
    cut, end = (next(n for n, it in enumerate(lines) if it.startswith(at)) for at in (b"$GNRMC,0904", b"$GNRMC,0924"))
    with Line(folder / "tty") as line:
        config = season.config.read_text().replace("[crop]\n", "[crop]\ndepletion_fraction = 0.3\n")
        season.config.write_text(config.replace("/dev/ttyUSB0", str(line.link)) + more_config)
        with live(season.config, folder / "pivot.db") as agent:
            agent.until_ports("open", "silent")
            line.send(lines[:cut])
            agent.until_windows(18)
            yield season, lambda: line.send(lines[cut:end])
            agent.stop()


def advice_at(db, seq):
    return wait_for(lambda: (summary := latest(db)) and summary.seq >= seq and summary.advice)


def enter_rain(phone, season):
    phone.get_by_role("link", name="Rain").tap()
    phone.get_by_role("radio", name="inches").check()
    phone.get_by_label("Rain in the gauge").fill("1.5")
    phone.get_by_role("radio", name="Another day").tap()
    phone.get_by_label("Date").fill(str(season.scenario.start))
    save(phone)


def test_rain_typed_on_the_farms_page_changes_the_pivots_advice(phone, tmp_path):
    tls, db = Certificates(tmp_path / "tls"), tmp_path / "farm.db"
    Users(page_db_path(db)).add("ann", PASSWORD)
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(tmp_path))
        stack.enter_context(started("collect", "--broker", broker.url, "--db", db))
        season, run_on = stack.enter_context(running_pivot(tmp_path, f'\n[mqtt]\nurl = "{broker.url}"\n'))
        before = advice_at(db, 18)
        https = "--tls-cert", tls.server_cert, "--tls-key", tls.server_key
        confine = confinement(unit_settings(SYSTEMD / "pivot-page.service"), [tmp_path])
        _, url = stack.enter_context(served(db, "--broker", broker.url, "--private", *https, preexec_fn=confine))
        phone.goto(url.replace("127.0.0.1", "localhost"))
        sign_in(phone)
        assert text(phone, "h1").startswith("Water by")
        headline = text(phone, "h1")

        enter_rain(phone, season)
        assert text(phone, ".entries li").startswith("Rain, 1.50 in on Wed 5 Jun 2024 Accepted.")
        run_on()
        after = advice_at(db, 20)
        assert after.depletion_mm < before.depletion_mm - 10
        assert after.water_by is None or after.water_by > before.water_by
        phone.reload()
        phone.get_by_role("radio", name="mm").check()
        assert text(phone, "h1") != headline
        assert f"{after.depletion_mm:.0f} mm of" in text(phone, ".answer .figures")


def test_on_the_pivot_with_no_broker_a_tapped_profile_is_stored_and_can_be_removed(phone, pivot_db, agent):
    Users(page_db_path(pivot_db)).add("ann", PASSWORD)

    def in_force():
        with Store.open_readonly(pivot_db) as store:
            return [row for command in store.commands.all() for row in command.body["rows"]]

    with served(pivot_db) as (_, url):
        phone.goto(url)
        phone.get_by_role("link", name="Probe", exact=True).tap()
        sign_in(phone)
        side = phone.locator(".disc").bounding_box()["width"]
        phone.locator(".disc").tap(
            position={"x": 0.5 * side, "y": (0.5 + 0.47 / 2) * side}
        )  # halfway out, to the south
        phone.get_by_role("radio", name="inches").check()
        assert float(phone.get_by_label("From the pivot point").input_value()) == pytest.approx(197, abs=4)
        phone.get_by_label("12–24 in").fill("27")
        save(phone)
        (row,) = in_force()
        assert (row["depth_top_cm"], row["depth_bottom_cm"], row["vwc"]) == (30, 60, 0.27)
        assert load_config(agent[0].config).pivot.plane.polar(row["lat"], row["lon"]) == pytest.approx(
            (60, 180), abs=1.5
        )

        phone.once("dialog", lambda question: question.accept())
        phone.get_by_role("button", name="Remove").tap()
        phone.locator(".entries li").wait_for(state="detached")
        wait_for(lambda: not in_force())
