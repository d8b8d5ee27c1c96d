"""The sentences that explain the advice. They name no depths, to suit millimetres and inches alike.

One goes out in every summary, so the usual ones are short.
"""

from datetime import datetime, timedelta

import numpy as np

from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice.balance import Balance
from edge_agent.season.advice.outlook import HORIZON_DAYS, Mask
from edge_agent.season.advice.planner import Planner

HELD = "The advice has only just changed, so it stands for a few hours, though the latest data point back again."
TOLERATED_GAP = 0.1  # of the available water


def reason(planner: Planner, part: Mask, now: datetime, is_due: bool) -> str:
    outlook = planner.outlook
    if not outlook.growing[part].any():
        return "No irrigated crop is growing here."
    stress_days = float(outlook.stress_days()[part].min())
    if not is_due and stress_days > FORECAST_DAYS:
        if not outlook.growing[part, -1].any():
            return "The soil holds enough water to see the crop out."
        return "With no more watering, the crop is not expected to be stressed this week."

    day = now + timedelta(min(stress_days, HORIZON_DAYS))
    when = f"{day:%a} {day.day} {day:%b}"
    stress = f"Stress is expected on {when}" if stress_days else "The driest ground is past the stress threshold"
    first = np.flatnonzero(part)[planner.start_days[part].argmin()]
    if not is_due:
        rains = (np.diff(outlook.net_use_mm[first]) < 0).any()
        return f"{stress}, but {'rain is expected before a pass could help' if rains else 'no pass would help'}."
    if stress_days and planner.behind[first]:
        return f"The pivot cannot keep up with the crop's use, so it must start early: stress is expected on {when}."
    hours = round(24 * float(planner.travel_days[first]))
    allowed = [f"{hours} hours' travel"] if hours > 1 else []
    if planner.has_margin[first]:
        allowed.append("a margin")
    return f"{stress}; the start allows {' and '.join(allowed)}." if stress_days and allowed else f"{stress}."


def caution(balance: Balance, available_mm: float) -> str | None:
    if abs(balance.gap_mm) <= TOLERATED_GAP * available_mm:
        return None
    side = "drier" if balance.gap_mm > 0 else "wetter"
    return f"The estimate is {side} than the water balance allows, so the advice follows the balance. Probe the soil."
