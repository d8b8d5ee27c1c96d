"""Keeps `water_by` steady enough to plan a day around.

A date stands until the plan has moved some hours from it. After a large move it may go on, but for six hours it may
not turn back. The history is a list of [when it was last given, the date], with the standing date last.
"""

from typing import NamedTuple

from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.times import DAY_S, HOUR_S

DEADBAND_S = 6 * HOUR_S
LARGE_MOVE_S = 18 * HOUR_S
LOCK_S = 6 * HOUR_S
NEVER_S = 1e12  # JSON has no infinity


class Start(NamedTuple):
    water_by_s: float
    locked: bool
    history: list[list[float]]


def steadied(history: list[list[float]], wanted_s: float, now_s: float) -> Start:
    """`wanted_s` may lie beyond the forecast, so that a date at that edge does not come and go."""
    new_s = round(wanted_s) if wanted_s <= now_s + FORECAST_DAYS * DAY_S else NEVER_S
    if not history:
        return Start(new_s, False, [[now_s, new_s]])
    held_s = max(history[-1][1], now_s)
    earlier = [each for each in history[:-1] if now_s - each[0] <= LOCK_S]
    moves = new_s != held_s and abs(wanted_s - held_s) > DEADBAND_S
    locked = moves and any(
        abs(was_s - held_s) > LARGE_MOVE_S and (was_s > held_s) == (new_s > held_s) for _, was_s in earlier
    )
    history = [*earlier, [now_s, held_s]]
    return Start(new_s, False, [*history, [now_s, new_s]]) if moves and not locked else Start(held_s, locked, history)
