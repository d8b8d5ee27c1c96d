"""What the demo prints at its end."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge_agent.bench.demo.folder import CONFIG, DATABASE, LOG, PAGE, TRUTH
from edge_agent.bench.demo.score import Score
from edge_agent.bench.simulation import Scenario
from edge_agent.board.replay import Replayed
from edge_agent.link.payloads.advice import FORECAST_DAYS


def season_text(scenario: Scenario, done: Replayed) -> str:
    days = "1 day" if scenario.days == 1 else f"{scenario.days:g} days"
    return (
        f"Simulated: {days} of {scenario.crop} on {scenario.texture}, under a {scenario.radius_m:g} m pivot "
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


def advice_text(summary: dict[str, Any], zone: ZoneInfo) -> str:
    now, advice = summary["time"], summary["advice"]

    def moment(time: str) -> str:
        local = datetime.fromisoformat(time).astimezone(zone)
        return f"{local:%a} {local.day} {local:%b, %H:%M}"

    if advice["water_by"] is None:
        action = f"No water is needed in the next {FORECAST_DAYS} days."
    elif summary["water"]["irrigation_mm"]:
        action = f"The pivot is watering: apply {advice['depth_mm']:.0f} mm on average on the ground ahead."
    else:
        when = "now" if advice["water_by"] <= now else f"by {moment(advice['water_by'])}"
        action = f"Water {when}: {advice['depth_mm']:.0f} mm on average."
    lines = [
        f"Advice on {moment(now)}, the simulated present:",
        action,
        f"The root zone has used {advice['depletion_mm']:.0f} of its {advice['available_mm']:.0f} mm.",
    ]
    if advice["stress_at"]:
        when = "has started" if advice["stress_at"] <= now else f"starts about {moment(advice['stress_at'])}"
        lines.append(f"Without water, stress {when} in the driest sector.")
    return "\n  ".join(lines)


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
