"""What is wrong with the machine: `stall`, `stopped` and `no_water`.

A flow frame says whether water is on, and where there is none the diary does. A diary's times are rounded, so it is
believed only well inside a row. A pipe has good reasons to pause at the end of a pass, so there it gets longer.
"""

from collections.abc import Container

from edge_agent.config import Config
from edge_agent.geometry import turn_deg
from edge_agent.inputs.season import Inputs
from edge_agent.season.alerts.register import Memory, Trouble, Troubles, on_clock
from edge_agent.times import DAY_S, HOUR_S, MINUTE_S, WINDOW_S
from edge_agent.window import Pipe

WET_STAND_S = 12 * MINUTE_S  # a pump runs on a little after a stop, and fills the pipe before a start
END_STAND_S = 30 * MINUTE_S  # at the very end of a pass, where the machine may be reversing
END_DEG, NEAR_END_DEG = 3.0, 10.0
DIARY_EARLY_S = 70 * MINUTE_S  # a row may start this long before the pipe does
DIARY_LATE_S = 40 * MINUTE_S  # and end this long after it stops
DIARY_LATE_AT_END_S = 2 * HOUR_S
PARKED_AFTER_S = DAY_S
PARKING_PLACES = 4


class Machine:
    """One window's view of the machine. `kept` is updated in place."""

    def __init__(self, config: Config, inputs: Inputs, pipe: Pipe, now_s: int, kept: Memory) -> None:
        self._config, self._inputs, self._pipe, self._now_s, self._kept = config, inputs, pipe, now_s, kept

    def troubles(self, raised: Container[str]) -> Troubles:
        self._follow_pass()
        self._follow_water()
        pipe = self._pipe
        if pipe.moving and self._has_lost_water("no_water" in raised):
            text = "The pipe has moved with no water since {since}, to {bearing}°. Check the pump and the supply."
            trouble = Trouble("no_water", self._kept["wet_since_s"], text, "The pipe is no longer moving dry.")
        elif not pipe.moving and self._is_stalled("stall" in raised):
            text = "The pipe has stood at {bearing}° since {since}, with the water on. Stop the pump."
            trouble = Trouble("stall", pipe.since_s, text, "The pipe no longer stands with the water on.")
        elif not pipe.moving and self._is_stopped_short():
            text = "The pipe stopped part of the way round at {since}, at {bearing}°. Check that the water is off."
            trouble = Trouble("stopped", pipe.since_s, text, "The pipe has moved on, or its stop is explained.")
        else:
            return {}
        since = on_clock(trouble.since_s, self._config.pivot.zone)
        return {trouble.kind: trouble._replace(text=text.format(bearing=round(pipe.bearing_deg) % 360, since=since))}

    def _follow_pass(self) -> None:
        """Learns where the pipe is parked: where it was first seen, ends a whole turn, or is left for a day."""
        pipe, kept = self._pipe, self._kept
        kept.setdefault("parks_deg", [pipe.bearing_deg])
        kept["turned_deg"] = kept.get("turned_deg", 0.0) + pipe.sweep_deg
        if pipe.moving:
            return
        turned_deg, kept["turned_deg"] = kept["turned_deg"], 0.0
        whole_turns = abs(turned_deg) > 180 and abs(turn_deg(0, turned_deg)) <= NEAR_END_DEG
        if whole_turns or pipe.sure_s - pipe.since_s >= PARKED_AFTER_S:
            others = [deg for deg in kept["parks_deg"] if abs(turn_deg(deg, pipe.bearing_deg)) > END_DEG]
            kept["parks_deg"] = [*others, pipe.bearing_deg][-PARKING_PLACES:]

    def _follow_water(self) -> None:
        """Notes since when the frames have said what they say, and which run they alone have shown to be a wet one."""
        pipe, kept = self._pipe, self._kept
        if pipe.wet != kept.get("wet"):
            kept["wet"], kept["wet_since_s"] = pipe.wet, pipe.frame_s and min(pipe.frame_s, self._now_s - WINDOW_S // 2)
        if not pipe.moving or pipe.wet:
            kept["wet_run"] = pipe.run if pipe.moving and self._diary(self._now_s) is None else None

    def _is_stalled(self, raised: bool) -> bool:
        pipe = self._pipe
        if raised:
            return bool(self._diary(self._now_s)) if pipe.wet is None else pipe.wet
        if pipe.wet is False:
            return False
        least_s = END_STAND_S if self._from_end_deg <= END_DEG else WET_STAND_S
        if pipe.wet:
            until_s, wet_since_s = min(pipe.sure_s, pipe.frame_s or 0), self._kept["wet_since_s"]
            return until_s - pipe.since_s >= least_s and until_s - wet_since_s >= WET_STAND_S
        late_s = DIARY_LATE_AT_END_S if self._from_end_deg <= NEAR_END_DEG else DIARY_LATE_S
        first_s, last_s = max(pipe.since_s, pipe.sure_s - DIARY_EARLY_S), max(self._now_s, pipe.since_s + late_s)
        times_s = range(int(last_s), int(first_s) - 1, -WINDOW_S)
        return pipe.sure_s - pipe.since_s >= least_s and all(map(self._diary, times_s))

    def _is_stopped_short(self) -> bool:
        """A row that holds the stop, or ends a little before it, says what the water did."""
        pipe = self._pipe
        if pipe.wet is not None or self._from_end_deg <= NEAR_END_DEG:
            return False
        return all(self._diary(pipe.since_s - ago_s) is None for ago_s in (0, DIARY_EARLY_S))

    def _has_lost_water(self, raised: bool) -> bool:
        pipe = self._pipe
        if pipe.wet is not False or raised:
            return pipe.wet is False
        if min(pipe.sure_s, pipe.frame_s or 0) - max(pipe.since_s, self._kept["wet_since_s"]) < WINDOW_S:
            return False
        said = {self._diary(self._now_s + ahead_s) for ahead_s in (-DIARY_EARLY_S, 0, DIARY_LATE_S)}
        return said == {True} or (said == {None} and self._kept.get("wet_run") == pipe.run)

    @property
    def _from_end_deg(self) -> float:
        """How far the pipe is from the nearest place at which a pass may end."""
        ends_deg = (*self._kept["parks_deg"], *self._config.arc_edges_deg)
        return min(abs(turn_deg(deg, self._pipe.bearing_deg)) for deg in ends_deg)

    def _diary(self, time_s: float) -> bool | None:
        return self._inputs.diary_says_wet(time_s, self._pipe.bearing_deg)
