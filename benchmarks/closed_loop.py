"""Waters simulated fields by the agent's advice, by the calendar and by a pyfao56 checkbook, and compares them.

The agent gets each field's serial bytes, its diary and probe readings, and the weather station's record so far. It has
no forecast. The calendar applies 20 mm often enough for a crop at full cover, less the usual rain. The checkbook has
the agent's soil, starting water, threshold, deepest pass and weather. It is run again with the advice's largest margin.
Seeds below 2000 were seen in design. Ctrl-C ends the run with the figures so far.
"""

import contextlib
import os
from collections import defaultdict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np

from edge_agent.bench.simulation import World, random_scenario
from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice.machine import Machine
from edge_agent.season.advice.planner import MAX_MARGIN
from edge_agent.season.field.model import FieldModel
from edge_agent.times import DAY_S
from harness.seasons import steadiness
from harness.seasons.checkbook import checkbook_passes
from harness.seasons.closed_loop import (
    Agent,
    configuration,
    follow_advice,
    follow_calendar,
    follow_schedule,
    true_stress_days,
)

SECTORS = 12
COARSE = {
    "field_points": 8 * SECTORS,
    "track_spacing_m": 30,
    "frame_period_s": 300,
    "gps_period_s": 120,
    "parked_gps_period_s": 300,
    "more_config": f"[grid]\nrings = 6\nsectors = {SECTORS}\n",
}
SOIL_TESTED = {"limits_known": True, "deep_probes": True, "probes_per_run": 4}
CALENDAR_MM = 20
CHECK_EVERY_S = 8 * DAY_S
HEADING = f"{'':12} applied  below roots  runoff  stress days  shortfall  stored   use  rain"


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


def peers(field):
    config = configuration(World(field))
    _, capacity, wilting = (mm / 500 for mm in FieldModel(config).root_zone(0.5)[:3])
    deepest_mm = Machine.configured(config, capacity, None).max_depth_mm
    given = field, capacity.mean(), wilting.mean(), config.filter.start_available, deepest_mm
    peak_mm_per_day = 1.15 * field.et0_mm - field.rain_mm_per_day
    return {
        "calendar": follow_calendar(field, CALENDAR_MM, CALENDAR_MM / peak_mm_per_day),
        "checkbook": follow_schedule(field, checkbook_passes(*given)),
        "with margin": follow_schedule(field, checkbook_passes(*given, MAX_MARGIN)),
    }


def row(name, outcome):
    applied, drained, runoff, stress_days, shortfall, stored, use, rain = outcome
    water = f"{applied:7.0f} {drained:z12.1f} {runoff:7.1f}"
    return f"{name:12} {water} {stress_days:12.2f} {shortfall:z10.1%} {stored:+7.0f} {use:5.0f} {rain:5.0f}"


def describe_forecasts(days):
    """The truth is known to the day, so half a day either way counts as inside."""
    earliest, expected, latest, true = np.array(days).T
    came, foreseen = np.isfinite(true), np.isfinite(expected)
    inside = (np.minimum(earliest, FORECAST_DAYS) - 0.5 <= true) & (true <= latest + 0.5)
    late_days = expected[came & foreseen] - true[came & foreseen]
    return (
        f"Of {foreseen.sum()} forecasts of a sector's stress within the week, {came[foreseen].mean():.0%} came true.\n"
        f"Of {came.sum()} real stresses, {foreseen[came].mean():.0%} were forecast.\n"
        f"Their timing was late by {late_days.mean():+.1f} days on average, and {np.abs(late_days).mean():.1f} out.\n"
        f"The truth was inside the 90% range in {inside.mean():.0%} of {len(true)} checks."
    )


def describe_steadiness(seasons):
    windows, nows = sum(map(len, seasons)), sum(len(steadiness.says_now(each)) for each in seasons)
    cautions = sum("caution" in advice for each in seasons for _, advice in each)
    return (
        f"In {windows} windows, water_by moved by over a day and came back within six hours "
        f"{sum(map(steadiness.flickers, seasons))} times.\n"
        f"It was now in {nows / windows:.0%}, and {sum(map(steadiness.needless_nows, seasons))} times with no stress "
        f"expected. The estimate and the water balance disagreed in {cautions / windows:.0%}."
    )


@click.command(help=__doc__)
@click.option("--seeds", type=int, nargs=2, default=(2000, 2024), show_default=True, help="First, and past the last.")
@click.option("--days", type=click.IntRange(16), default=42, show_default=True)
@click.option("--one-depth", is_flag=True, help="Give the whole field the summary's depth, not the plan's by sector.")
@click.option("--soil-tested", is_flag=True, help="Give the soil's mean limits, and probe to 60 cm at each pass.")
def main(seeds, days, one_depth, soil_tested):
    by_way, forecasts, seasons = defaultdict(list), [], []
    click.echo(HEADING)
    with contextlib.suppress(KeyboardInterrupt):
        for seed in range(*seeds):
            field = random_scenario(seed, days=days, **COARSE | (SOIL_TESTED if soil_tested else {}))
            world = World(field)
            agent, check = Agent(world), ForecastCheck(world)
            outcomes = {"advice": follow_advice(world, agent, not one_depth, check)} | peers(field)
            forecasts += check.days
            seasons.append(agent.summaries)
            click.echo(
                f"{seed}: {field.crop} on {field.texture}, {field.span_deg:.0f}°, "
                f"ET0 {field.et0_mm:.1f} and rain {field.rain_mm_per_day:.1f} mm a day"
            )
            for way, outcome in outcomes.items():
                by_way[way].append(outcome)
                click.echo(row(way, outcome))
    click.echo(f"\nMeans of {len(seasons)} simulated fields, in mm over {days} days\n{HEADING}")
    for way, each in by_way.items():
        click.echo(row(way, np.mean(each, axis=0)))
    for way, each in by_way.items():
        applied, *_, use, rain = np.array(each).T
        for name, ratios in (
            ("applied / (use - rain)", applied / (use - rain)),
            ("(applied + rain) / use", (applied + rain) / use),
        ):
            click.echo(f"{way}, {name}: at most {ratios.max():.2f}, and over 1.25 on {np.sum(ratios > 1.25)} fields")
    click.echo(describe_forecasts(forecasts))
    click.echo(describe_steadiness(seasons))


if __name__ == "__main__":
    main()
