"""Rain that is reported during its own day has already fallen.

A day's total with no timing is otherwise spread over the whole day, so that a gauge read at noon would count only half.
"""

from collections.abc import Sequence
from datetime import tzinfo

from edge_agent.inputs.rows import WeatherRow
from edge_agent.inputs.weather.days import day_start_s
from edge_agent.times import DAY_S

KEPT_READINGS = 400

Sightings = dict[str, int]  # for a day and its rain, the second of that day at which it was first known; 0 if before


def with_sighting(seen: Sightings, rows: Sequence[WeatherRow], now_s: float | None, zone: tzinfo) -> Sightings:
    """Only a source's last day can be under way. `now_s` is the data's own time."""
    last = max((row for row in rows if not row.forecast), key=lambda row: row.date, default=None)
    if not last or not last.rain_mm or last.showers or _name(last) in seen:
        return seen
    since_s = max(round((now_s or 0) - day_start_s(last.date, zone)), 0)
    return dict(sorted({**seen, _name(last): since_s}.items())[-KEPT_READINGS:]) if since_s < DAY_S else seen


def timed(row: WeatherRow, seen: Sightings) -> WeatherRow:
    until_s = 0 if row.showers or row.forecast else seen.get(_name(row))
    return row.model_copy(update={"showers": ((0, until_s, row.rain_mm),)}) if until_s else row


def _name(row: WeatherRow) -> str:
    return f"{row.date} {row.rain_mm}"
