"""The clock for a pipeline that commits every window up to the time it is given.

There, one false date in the future would cost the rest of the season. So:

- An epoch that follows on from the last is believed at once.
- Any other opens a trial, as does the very first. Events are held while later epochs bear it out or contradict it.
  A real gap is then believed with nothing lost.
- A false epoch keeps its position and its frames, at the time that its hour or the monotonic clock gives it.
- While the GPS is silent, the monotonic clock carries time on. It vetoes a jump only after the GPS has kept pace
  with it for a while, because a log may be played in at any speed.
"""

import math
from collections import deque

from firmware_bridge.events import Fault, Reading
from firmware_bridge.timing.belief import Belief
from firmware_bridge.timing.clock import Clock
from firmware_bridge.timing.epochs import Arrival, Epoch, Heard
from firmware_bridge.timing.jumps import Trial, may_testify
from firmware_bridge.timing.utc import HOUR_S, MINUTE_S, SLACK_S, nearest_s

SILENCE_S = 10  # a shorter pause may be the player's or the scheduler's, so it does not move the clock
TICK_S = 10 * MINUTE_S  # while the GPS is silent, on the UTC marks at which windows end
PATIENCE_S = 600  # the longest that a silent receiver's jump holds events
MAX_HELD = 40_000  # over half an hour at the highest rates
MAX_FRAME_HZ = 3
SLOW_RECEIVER_S = 120  # between its epochs


class TrustedClock(Clock):
    """Times that never decrease. `season_s` is any time in the season, to undo a week rollover."""

    def __init__(self, season_s: float | None = None) -> None:
        super().__init__()
        self._belief = Belief(season_s)
        self._trial: Trial | None = None
        self._queue: deque[Heard] = deque()
        self._false_starts: list[Heard] = []
        self._frames_since_epoch: dict[str, int] = {}
        self._monotonic_s = -math.inf

    def add(self, item: Heard) -> None:
        self._take_up(item)
        self._drain()

    def pass_time(self, monotonic_s: float) -> None:
        if monotonic_s < self._monotonic_s - SLACK_S:  # captures from either side of a restart
            self.finish()
            self._belief.forget_monotonic()
        self._monotonic_s = monotonic_s
        while self._trial and self._trial.is_enough_at_end and self._silence_s(self._trial) >= SILENCE_S:
            self._believe(self._trial)
            self._drain()
        if self._trial and self._silence_s(self._trial) >= PATIENCE_S and self._belief.gps_s is not None:
            self._overrule(self._trial.release())
        if not (self._trial and self._trial.held) and (carried_s := self._belief.carried_s(monotonic_s, SILENCE_S)):
            # Ticks are few and lag, so that a receiver or a paused log that comes back is seldom behind them.
            self._timeline.add_tick((carried_s - SLACK_S) // TICK_S * TICK_S)

    def finish(self) -> None:
        while trial := self._trial:
            if trial.is_enough_at_end:
                self._believe(trial)
            else:
                self._reject(trial)
            self._drain()
        self._date_false_starts(None)

    def _silence_s(self, trial: Trial) -> float:
        return 0 if trial.heard_s is None else self._monotonic_s - trial.heard_s

    def _drain(self) -> None:
        while self._queue:
            self._take_up(self._queue.popleft())

    def _take_up(self, item: Heard) -> None:
        if self._trial:
            self._trial.hear(item)
            self._rule_on(self._trial)
        elif isinstance(item, Arrival):
            self._give_arrival(item)
        else:
            self._judge(item)

    def _judge(self, epoch: Epoch) -> None:
        time_s = self._belief.claimed_s(epoch)
        if time_s is not None and self._belief.leads_to(time_s, epoch.monotonic_s):
            self._accept(epoch, time_s)
        elif time_s is not None and may_testify(epoch, time_s, self._belief.gps_s):
            self._trial = Trial(epoch, time_s, self._belief)
            self._rule_on(self._trial)
        elif self._belief.gps_s is None:
            self._timeline.stamp(epoch, None)

    def _rule_on(self, trial: Trial) -> None:
        if trial.is_misdated:
            self._end_trial(trial.held)
        elif trial.is_refuted:
            self._reject(trial)
        elif trial.is_proved:
            self._believe(trial)
        elif len(trial.held) >= MAX_HELD or self._belief.is_live:
            self._overrule(trial.release())

    def _believe(self, trial: Trial) -> None:
        self._date_false_starts(trial.uphold())
        self._end_trial(trial.held)

    def _reject(self, trial: Trial) -> None:
        false, rest = trial.split()
        self._overrule(false)
        self._end_trial(rest)

    def _end_trial(self, to_hear_again: list[Heard]) -> None:
        self._trial = None
        self._queue.extendleft(reversed(to_hear_again))

    def _overrule(self, items: list[Heard]) -> None:
        """Gives out what a trial held, as if its jump were false."""
        for item in items:
            if self._belief.gps_s is None:
                self._false_starts.append(item)
            elif isinstance(item, Arrival):
                self._give_arrival(item)
            else:
                self._give_false_epoch(item, self._belief.gps_s)
        if len(self._false_starts) >= MAX_HELD:
            self._date_false_starts(None)

    def _accept(self, epoch: Epoch, time_s: float) -> None:
        self._belief.step_to(time_s, epoch.monotonic_s)
        self._frames_since_epoch.clear()
        self._timeline.add_epoch(epoch, time_s)

    def _give_false_epoch(self, epoch: Epoch, gps_s: float) -> None:
        expected_s = self._belief.carried_s(epoch.monotonic_s) or gps_s
        time_s = nearest_s(epoch.time_of_day_s, expected_s)
        hour_follows = self._belief.leads_to(time_s, epoch.monotonic_s)
        if epoch.position and not (hour_follows and time_s == self._belief.claimed_s(epoch)):
            self._timeline.stamp(Fault("time_jump", epoch.port), None)
        if hour_follows:
            self._accept(epoch, time_s)
        elif epoch.position:
            self._timeline.add_epoch(epoch, expected_s if self._belief.is_live else gps_s)

    def _date_false_starts(self, start_s: float | None) -> None:
        """Epochs with a wild date before the first good one are kept, if their hour leads up to it."""
        time_s = None
        for item in self._false_starts:
            if isinstance(item, Arrival):
                self._timeline.add_untimed(item.event, time_s)
            elif start_s is not None and 0 <= start_s - nearest_s(item.time_of_day_s, start_s) <= HOUR_S:
                time_s = nearest_s(item.time_of_day_s, start_s)
                self._timeline.add_epoch(item, time_s)
            else:
                time_s = None
                self._timeline.stamp(item, None)
        self._false_starts.clear()

    def _give_arrival(self, arrival: Arrival) -> None:
        event, time_s = arrival.event, self._belief.carried_s(arrival.monotonic_s, SILENCE_S)
        if time_s is None and not (isinstance(event, Reading) and self._outlasts_the_gps(event.radiometer)):
            time_s = self._belief.gps_s
        self._timeline.add_untimed(event, time_s)

    def _outlasts_the_gps(self, radiometer: str) -> bool:
        """In a plain or a played log, a silent GPS shows only as more frames than one epoch can have."""
        counts = self._frames_since_epoch
        if len(counts) >= MAX_HELD:
            counts.clear()
        counts[radiometer] = count = counts.get(radiometer, 0) + 1
        return count > MAX_FRAME_HZ * max(SLOW_RECEIVER_S, self._belief.usual_step_s)
