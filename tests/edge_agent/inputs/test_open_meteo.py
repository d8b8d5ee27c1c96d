"""Open-Meteo, played by a server on loopback that answers as its API is documented to."""

import json
import threading
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from edge_agent.errors import AgentError
from edge_agent.inputs.watcher import InputFiles
from edge_agent.inputs.weather import open_meteo
from edge_agent.inputs.weather.open_meteo import fetch_open_meteo
from harness.parts.command import wait_for

TODAY = date(2021, 6, 10)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.queries.append(query := dict(parse_qsl(urlsplit(self.path).query)))
        status, body = self.server.answer or (200, json.dumps(self.forecast(query)))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def forecast(self, query):
        """Hours from local midnight, each closing the one before. It rains 6 mm from 14:00 to 15:00 every day."""
        past_days = int(query["past_days"])
        start = datetime.fromisoformat(f"{self.server.today - timedelta(past_days)}")
        start_s = int(start.replace(tzinfo=ZoneInfo(query["timezone"])).timestamp())
        hours = range(24 * (past_days + int(query["forecast_days"])))
        known = {
            "temperature_2m": [18.0 for _ in hours],
            "precipitation": [6.0 * (hour % 24 == 15) for hour in hours],
            "et0_fao_evapotranspiration": [0.5 * (8 < hour % 24 <= 18) for hour in hours],
        }
        assert query["timeformat"] == "unixtime"
        hourly = {name: known[name] for name in query["hourly"].split(",")}
        return {"hourly": {"time": [start_s + 3600 * hour for hour in hours], **hourly}}

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.queries, server.answer, server.today = [], None, TODAY
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def config(configure, server, save):
    save(f"date,et0_mm,rain_mm\n{TODAY - timedelta(2)},4,1\n")
    url = f"http://127.0.0.1:{server.server_port}/v1/forecast?apikey=SECRET"
    return configure(f'[weather]\nfile = "table.csv"\nopen_meteo = true\nopen_meteo_url = "{url}"')


@pytest.mark.parametrize("today", [TODAY, date(2021, 3, 16), date(2021, 11, 9)])  # the clocks change in the last two
def test_it_gives_a_week_past_and_the_forecast_in_local_days(config, server, today):
    server.today = today
    rows = fetch_open_meteo(config)
    assert [(row.date, row.forecast) for row in rows] == [(today + timedelta(at), at >= 0) for at in range(-7, 9)]
    assert {(row.et0_mm, row.rain_mm, row.tmean_c) for row in rows} == {(5, 6, 18)}
    assert rows[0].showers == ((14 * 3600, 15 * 3600, 6),)
    [query] = server.queries
    assert (query["latitude"], query["longitude"], query["apikey"]) == ("49.700", "-112.800", "SECRET")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((400, '{"error": true, "reason": "The key SECRET is invalid"}'), r"HTTP 400 \(The key … is invalid"),
        ((429, '{"error": true, "reason": "Daily API request limit exceeded."}'), "429 .Daily API.*asked again"),
        ((429, "<html>Too many</html>"), r"HTTP 429\. It is asked again"),
        ((200, "<html>Log in to this network</html>"), "not an hourly forecast"),
        ((200, '{"hourly": {"time": [0, 3600]}}'), "not an hourly forecast"),
        ((200, "[]"), "not an hourly forecast"),
    ],
)
def test_a_bad_answer_is_named_without_the_key(config, server, answer, cause):
    server.answer = answer
    with pytest.raises(AgentError, match=cause) as raised:
        fetch_open_meteo(config)
    assert "SECRET" not in str(raised.value)


def test_the_agent_retries_keeps_what_it_got_and_prefers_the_farms_own_file(config, server, monkeypatch):
    monkeypatch.setattr(open_meteo, "RETRY_S", 0.05)
    server.answer, memory = (503, ""), {}
    files = InputFiles(config, memory)
    assert not files.credits
    assert not server.queries  # a replay never asks
    files.start_polling()
    try:
        wait_for(lambda: files.refresh() or files.problems)
        assert "HTTP 503" in files.problems[0]
        server.answer = None
        wait_for(files.refresh)
    finally:
        files.close()
    assert not files.problems
    for agent in (files, InputFiles(config, memory)):
        assert agent.credits == ["Weather data by Open-Meteo.com (CC BY 4.0)"]
        days = [agent.inputs().day(TODAY + timedelta(at)) for at in (-2, -1, 0)]
        assert [(day.rain_mm, day.source) for day in days] == [(1, "measured"), (6, "measured"), (6, "forecast")]
        assert days[0].tmean_c == approx(18)
