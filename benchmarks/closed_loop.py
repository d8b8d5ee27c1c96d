"""Waters simulated fields by the agent's advice, and by the calendar, and compares what happens in them.

The agent gets each field's serial bytes, its diary and probe readings, and the weather station's record so far. It has
no forecast. Seeds 0 to 7 and 200 to 209 were used in designing the advice, so the figures come from others.
"""

import os
from collections import defaultdict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np

from edge_agent.bench.simulation import World, random_scenario
from edge_agent.season.advice.result import FORECAST_DAYS
from edge_agent.times import DAY_S
from harness.seasons.closed_loop import Agent, follow_advice, follow_calendar, true_stress_days

SECTORS = 12
COARSE = {
    "field_points": 8 * SECTORS,
    "track_spacing_m": 30,
    "frame_period_s": 300,
    "gps_period_s": 120,
    "parked_gps_period_s": 300,
    "more_config": f"[grid]\nrings = 6\nsectors = {SECTORS}\n",
}
CALENDAR_MM = 20
CHECK_EVERY_S = 8 * DAY_S
HEADING = f"{'':34} applied  below roots  runoff  stress days  shortfall  stored"


class ForecastCheck:
    """Now and then, lets a copy of the field go unwatered, to see when its stress really starts."""

    def __init__(self, world):
        self._world, self._next_s = world, world.time_s + CHECK_EVERY_S
        self.days = []  # earliest, expected, latest and true, for each sector at each check

    def __call__(self, plan):
        if self._world.time_s >= self._next_s:
            self._next_s += CHECK_EVERY_S
            keys = ("stress_earliest_days", "stress_in_days", "stress_latest_days")
            forecast = [[np.inf if day is None else day for day in plan[key]] for key in keys]
            self.days += zip(*forecast, true_stress_days(self._world, SECTORS, FORECAST_DAYS), strict=True)


def outcomes(scenario):
    """What each way of watering does to one field, and the checks of the stress forecast."""
    world = World(scenario)
    check = ForecastCheck(world)
    advised = follow_advice(world, Agent(world), on_look=check)
    world = World(scenario)
    results = {"advice, by sector": advised, "advice, one depth": follow_advice(world, Agent(world), by_sector=False)}
    # The first calendar meets the crop's use at full cover, less the usual rain. The second has hindsight.
    peak_mm_per_day = 1.15 * scenario.et0_mm - scenario.rain_mm_per_day
    results["calendar, for full cover"] = follow_calendar(scenario, CALENDAR_MM, CALENDAR_MM / peak_mm_per_day)
    passes = max(round(advised.applied_mm / CALENDAR_MM), 1)
    results["calendar, with the advice's water"] = follow_calendar(
        scenario, advised.applied_mm / passes, scenario.days / passes
    )
    return results, check.days


def row(name, outcome):
    applied, drained, runoff, stress_days, shortfall, stored = outcome
    water = f"{applied:7.0f} {drained:z12.1f} {runoff:7.1f}"
    return f"{name:34} {water} {stress_days:12.1f} {shortfall:z10.1%} {stored:+7.0f}"


def describe_forecasts(days):
    """The truth is known to the day, so half a day either way counts as inside."""
    earliest, expected, latest, true = np.array(days).T
    came, both = np.isfinite(true), np.isfinite(true) & np.isfinite(expected)
    inside = (np.minimum(earliest, FORECAST_DAYS) - 0.5 <= true) & (true <= latest + 0.5)
    late_days = expected[both] - true[both]
    return (
        f"{len(true)} forecasts for a sector: the truth was inside the 90% range in {inside.mean():.0%}, "
        f"before it in {np.mean(~inside & (true < earliest)):.0%} and after it in {np.mean(true > latest + 0.5):.0%}.\n"
        f"Stress came within the week in {came.sum()}, and was expected in {both.sum()} of those, "
        f"{np.abs(late_days).mean():.1f} days out on average (bias {late_days.mean():+.1f}). "
        f"It was expected and did not come in {np.sum(np.isfinite(expected) & ~came)}."
    )


@click.command(help=__doc__)
@click.option("--seeds", type=int, nargs=2, default=(300, 312), show_default=True, help="The first, and past the last.")
@click.option("--days", type=click.IntRange(16), default=42, show_default=True)
def main(seeds, days):
    by_way, forecasts = defaultdict(list), []
    click.echo(HEADING)
    for seed in range(*seeds):
        field = random_scenario(seed, days=days, **COARSE)
        results, checked = outcomes(field)
        forecasts += checked
        click.echo(
            f"{seed}: {field.crop} on {field.texture}, {field.span_deg:.0f}°, "
            f"ET0 {field.et0_mm:.1f} and rain {field.rain_mm_per_day:.1f} mm a day"
        )
        for way, outcome in results.items():
            by_way[way].append(outcome)
            click.echo(row(way, outcome))
    click.echo(f"\nMeans of {len(range(*seeds))} simulated fields, in mm over {days} days\n{HEADING}")
    for way, each in by_way.items():
        click.echo(row(way, np.mean(each, axis=0)))
    click.echo(describe_forecasts(forecasts))


if __name__ == "__main__":
    main()
