"""The week ahead as a strip: when stress could start, when it should, and when to start the pivot."""

from datetime import timedelta
from typing import NamedTuple

from edge_agent.farm.page.chart import Tick
from edge_agent.farm.page.overview import FORECAST_S, Overview, seconds_or_none
from edge_agent.times import DAY_S

LEAST_LABELLED = 9.0  # a part of a day narrower than this has no room for its name on a phone


class Week(NamedTuple):
    """Positions are percentages of the forecast. Stress that does not come within it starts at 100."""

    days: list[Tick]
    midnights: list[float]
    stress_possible: float
    stress_expected: float
    water_by: float | None


def week_ahead(overview: Overview) -> Week | None:
    """None for old data, whose weekdays would pass for this week's."""
    advice, start_s, clock = overview.advice, overview.time_s, overview.clock
    if advice is None or start_s is None or overview.stale:
        return None

    def at(time_s: float | None) -> float:
        return 100.0 if time_s is None else round(min(max(100 * (time_s - start_s) / FORECAST_S, 0), 100), 2)

    dates = [clock.local(start_s).date() + timedelta(days) for days in range(FORECAST_S // DAY_S + 2)]
    edges = [at(clock.midnight_s(day)) for day in dates]
    expected = at(seconds_or_none(advice.stress_at))
    return Week(
        days=[
            Tick((left + right) / 2, f"{day:%a}")
            for day, left, right in zip(dates, edges, edges[1:], strict=False)
            if right - left >= LEAST_LABELLED
        ],
        midnights=[edge for edge in edges if 0 < edge < 100],
        stress_possible=min(at(seconds_or_none(advice.stress_earliest)), expected),
        stress_expected=expected,
        water_by=None if overview.water_by_s is None else at(overview.water_by_s),
    )
