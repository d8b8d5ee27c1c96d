"""What the demo prints at its end."""

import shlex
import textwrap
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from edge_agent.bench.demo.folder import CONFIG, DATABASE, LOG, PAGE, TRUTH
from edge_agent.bench.demo.score import Score
from edge_agent.bench.simulation import Scenario
from edge_agent.board.replay import Replayed
from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.link.payloads.summary import Summary
from edge_agent.times import DAY_S, from_iso

SOON_S = 2 * DAY_S
TURNS_SHOWN = 6


def season_text(scenario: Scenario, done: Replayed) -> str:
    days = "1 day" if scenario.days == 1 else f"{scenario.days:g} days"
    return (
        f"Simulated: {days} of {scenario.crop} on a surveyed {scenario.texture}, under a {scenario.radius_m:g} m pivot "
        f"with {len(scenario.radiometers)} radiometers.\n"
        f"The agent placed {done.frames:,} frames, skipped {done.faults.total():,} bad ones, "
        f"and wrote {done.windows:,} summaries."
    )


def score_text(scores: list[Score]) -> str:
    lines = [
        "Water content against the simulated truth, which the agent never saw (m3/m3):",
        "               field mean at the end      points all over the field",
        "  depth        true     estimated         RMSE     inside the 90% interval",
    ]
    lines += [
        f"  0-{depth_cm} cm      {true:.3f}    {estimated:.3f}             {rmse:.3f}    {inside:.0%}"
        for depth_cm, true, estimated, rmse, inside in scores
    ]
    return "\n".join(lines)


def advice_text(summaries: Mapping[float, Summary], zone: ZoneInfo) -> str:
    """A line for each of the last few turns in the advice, and then the latest in full."""

    def moment(time_s: float) -> str:
        local = datetime.fromtimestamp(time_s, zone)
        return f"{local:%a} {local.day:2} {local:%b, %H:%M}"

    turns: list[tuple[str, str]] = []
    for time_s, summary in sorted(summaries.items()):
        advice = summary.advice
        assert advice and summary.water, "the agent's own summaries are whole"
        if summary.water.irrigation_mm:
            turn = words = "The pivot is watering."
        elif advice.water_by is None:
            turn = words = f"No water is needed in the next {FORECAST_DAYS} days."
        else:
            start_s = from_iso(advice.water_by)
            turn = "soon" if start_s - time_s < SOON_S else "later"
            words = f"Water {'now' if start_s <= time_s else f'by {moment(start_s)}'}: {advice.depth_mm:.0f} mm."
        line = f"{moment(time_s)}   {words}"
        if not turns or turn != turns[-1][0]:
            turns.append((turn, line))
    lines = [*(line for _, line in turns[-TURNS_SHOWN:-1]), line]
    assert advice
    if advice.depth_mm:
        run = f"{advice.timer_percent}%, for {advice.run_hours:.0f} hours and {advice.volume_m3:,} m3"
        lines.append(f"Set the timer to {run}.")
    return "\n  ".join(["The advice, as the days went by:", *lines, *textwrap.wrap(advice.reason or "", 76)])


def next_steps_text(folder: Path) -> str:
    return "\n  ".join(
        [
            f"Open {(folder / PAGE).absolute()} for the maps. Then try:",
            f"cd {shlex.quote(str(folder))}",
            f"pivot-agent status --config {CONFIG} --db {DATABASE}",
            f"pivot-agent export plan --db {DATABASE}",
            f"pivot-agent sample {TRUTH} --config {CONFIG} --db {DATABASE} | head",
            f"pivot-agent decode {LOG} | head",
        ]
    )
