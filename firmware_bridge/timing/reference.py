"""The time reference: the last good GPS time, its holdover on the monotonic clock, and what may follow it."""

from collections.abc import Iterable

from firmware_bridge.timing.epochs import Epoch
from firmware_bridge.timing.utc import DAY_S, HOUR_S, SLACK_S, nearest_s, without_rollover_s

DRIFT = 1e-3  # of the board's crystal, generously
PACE_S = 600  # keeping pace with the monotonic clock for this long shows a live receiver, not a played log


class TimeReference:
    """`gps_s` is None until a first time is confirmed. `season_s` is any time in the season."""

    def __init__(self, season_s: float | None) -> None:
        self.season_s = season_s
        self.gps_s: float | None = None
        self.usual_step_s: float = SLACK_S
        self._last_step_s = self._step_before_s = 0.0
        self._received_s: float | None = None  # the monotonic clock at `gps_s`
        self._pace: tuple[float, float] | None = None  # both clocks, when they began to run together

    @property
    def is_live(self) -> bool:
        return self._pace is not None and self.gps_s is not None and self.gps_s - self._pace[0] >= PACE_S

    def resolve_s(self, epoch: Epoch, after_s: float | None = None) -> float | None:
        """The time that an epoch stands for, if it comes after `after_s`, or else after the reference."""
        if epoch.day_s is not None:
            time_s = epoch.day_s + epoch.time_of_day_s
            near_s = self.gps_s or self.season_s or after_s or time_s
            return time_s if -DAY_S < time_s - near_s < DAY_S else without_rollover_s(time_s, near_s)
        after_s = after_s or self.holdover_s(epoch.monotonic_s) or self.gps_s
        # A receiver may have been off for most of a day, but hardly runs an hour backwards.
        return None if after_s is None else nearest_s(epoch.time_of_day_s, after_s + DAY_S / 2 - HOUR_S)

    def holdover_s(self, monotonic_s: float | None, silent_s: float = 0) -> float | None:
        """The reference, carried on by the monotonic clock, once the GPS has been silent for `silent_s`."""
        if monotonic_s is None or self.gps_s is None or self._received_s is None:
            return None
        since_s = monotonic_s - self._received_s
        return self.gps_s + since_s if since_s >= silent_s else None

    def is_continuous(self, time_s: float, monotonic_s: float | None) -> bool:
        """Whether a time follows on, by the receiver's usual step or by the monotonic clock."""
        if self.gps_s is None:
            return False
        step_s = time_s - self.gps_s
        if -SLACK_S <= step_s <= self.usual_step_s:
            return True
        holdover_s = self.holdover_s(monotonic_s)
        return holdover_s is not None and _agree(step_s, holdover_s - self.gps_s)

    def step_to(self, time_s: float, monotonic_s: float | None) -> None:
        """Takes a time that follows on. A second receiver's may be a little behind, and changes nothing."""
        if self.gps_s is None or time_s < self.gps_s:
            return
        if (step_s := time_s - self.gps_s) and not step_s == self._last_step_s == self._step_before_s:
            self._learn_step(step_s)
        self.gps_s, self._received_s = time_s, monotonic_s
        if monotonic_s is None:
            self._pace = None
        elif not (self._pace and _agree(time_s - self._pace[0], monotonic_s - self._pace[1])):
            self._pace = time_s, monotonic_s

    def jump_to(self, time_s: float, monotonic_s: float | None, next_steps_s: Iterable[float]) -> None:
        """Jumps of one size become the usual step. The first time has no jump, so its next steps stand in."""
        for step_s in next_steps_s if self.gps_s is None else [abs(time_s - self.gps_s)]:
            self._learn_step(step_s)
        self.gps_s, self._received_s, self._pace = time_s, monotonic_s, None

    def forget_monotonic(self) -> None:
        self._received_s = self._pace = None

    def _learn_step(self, step_s: float) -> None:
        """The shorter of the last two, so that one gap does not let the next wild time through."""
        self.usual_step_s = max(SLACK_S, 1.5 * min(step_s, self._last_step_s, HOUR_S))
        self._last_step_s, self._step_before_s = step_s, self._last_step_s


def _agree(gps_span_s: float, monotonic_span_s: float) -> bool:
    return abs(gps_span_s - monotonic_span_s) <= SLACK_S + DRIFT * gps_span_s
