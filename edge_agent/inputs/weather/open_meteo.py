"""Recent days and the forecast from Open-Meteo's hourly forecast API, fetched in a thread of its own."""

import json
import queue
import threading
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import urlopen

import numpy as np

from edge_agent.config import Config
from edge_agent.errors import AgentError
from edge_agent.inputs.rows import WeatherRow
from edge_agent.inputs.weather.days import gather_days, weather_row
from edge_agent.times import HOUR_S

PAST_DAYS = 7
FORECAST_DAYS = 9
POLL_S = 6 * HOUR_S
RETRY_S = 900
MAX_BYTES = 1_000_000
_TIMEOUT_S = 30
_VARIABLES = {"et0": "et0_fao_evapotranspiration", "rain": "precipitation", "tmean": "temperature_2m"}


def fetch_open_meteo(config: Config) -> list[WeatherRow]:
    """The answer starts `PAST_DAYS` before today, which tells past from future without the board's clock."""
    pivot, url = config.pivot, config.weather.open_meteo_url
    query = {
        "latitude": f"{pivot.latitude:.3f}",
        "longitude": f"{pivot.longitude:.3f}",
        "hourly": ",".join(_VARIABLES.values()),
        "timezone": pivot.timezone,
        "timeformat": "unixtime",
        "past_days": PAST_DAYS,
        "forecast_days": FORECAST_DAYS,
    }
    try:
        with urlopen(f"{url}{'&' if '?' in url else '?'}{urlencode(query)}", timeout=_TIMEOUT_S) as response:
            hourly = json.loads(response.read(MAX_BYTES))["hourly"]
        end_s, *columns = np.array([hourly[name] for name in ("time", *_VARIABLES.values())], dtype=float)
        if not (np.diff(end_s) == HOUR_S).all():
            raise ValueError
        hour_s = np.full(len(end_s), HOUR_S)
        days = gather_days(end_s, hour_s, dict(zip(_VARIABLES, columns, strict=True)), pivot.zone)
        first_forecast = len(gather_days(end_s[: PAST_DAYS * 24 - 12], hour_s, {}, pivot.zone).dates)
        rows = zip(days.dates, *(days.values[role] for role in _VARIABLES), days.showers, strict=True)
        # The first stamps may close the day before, which they do not cover.
        return [
            weather_row(day, et0_mm, rain_mm, tmean_c, showers, forecast=at >= first_forecast)
            for at, (day, et0_mm, rain_mm, tmean_c, showers) in enumerate(rows)
            if at >= first_forecast - PAST_DAYS
        ]
    except HTTPError as error:
        advice = (
            "It is asked again later." if error.code == 429 or error.code >= 500 else "Check weather.open_meteo_url."
        )
        raise AgentError(f"Open-Meteo refused the request: HTTP {error.code}{_reason(error, url)}. {advice}") from None
    except (OSError, HTTPException) as error:
        cause = getattr(error, "reason", type(error).__name__)  # never the address, which may hold a key
        raise AgentError(f"Open-Meteo cannot be reached: {cause}") from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise AgentError("Open-Meteo's answer is not an hourly forecast. Check weather.open_meteo_url.") from None


def _reason(error: HTTPError, url: str) -> str:
    """Its own words, such as which limit was passed, less any key that they quote."""
    try:
        reason = " ".join(json.loads(error.read(10_000))["reason"].split())
    except (OSError, HTTPException, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return ""
    for _, secret in parse_qsl(urlsplit(url).query):
        reason = reason.replace(secret, "…")
    return f" ({''.join(filter(str.isprintable, reason[:200])).rstrip('.')})"


class OpenMeteoPoller:
    """Leaves each answer, or each failure's message, in `results`."""

    def __init__(self, config: Config) -> None:
        self.results: queue.SimpleQueue[list[WeatherRow] | str] = queue.SimpleQueue()
        self._stop = threading.Event()
        threading.Thread(target=self._poll, args=(config,), name="open-meteo", daemon=True).start()

    def close(self) -> None:
        """Does not wait for a request that is under way."""
        self._stop.set()

    def _poll(self, config: Config) -> None:
        wait_s = 0
        while not self._stop.wait(wait_s):
            try:
                self.results.put(fetch_open_meteo(config))
                wait_s = POLL_S
            except AgentError as error:
                self.results.put(str(error))
                wait_s = RETRY_S
