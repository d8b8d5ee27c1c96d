"""The clock for a pipeline that commits every window up to the time it is given.

There, one false date in the future would cost the rest of the season. So:

- An epoch that follows on from the last is accepted at once.
- Any other is a pending jump, as is the very first. Events are held while later epochs confirm or contradict it.
  A real gap is then accepted with nothing lost.
- A glitch keeps its position and its frames, at the time that its hour or the monotonic clock gives it.
- While the GPS is silent, the monotonic clock carries time on. It vetoes a jump only after the GPS has kept pace
  with it for a while, because a log may be played in at any speed.
"""

import math
from collections import deque

from firmware_bridge.events import Fault, Reading
from firmware_bridge.timing.clock import Clock
from firmware_bridge.timing.epochs import Arrival, Epoch, Received
from firmware_bridge.timing.jumps import PendingJump, is_usable
from firmware_bridge.timing.reference import TimeReference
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
        self._reference = TimeReference(season_s)
        self._jump: PendingJump | None = None
        self._queue: deque[Received] = deque()
        self._early_glitches: list[Received] = []
        self._frames_since_epoch: dict[str, int] = {}
        self._monotonic_s = -math.inf

    def add(self, item: Received) -> None:
        """Also takes whatever a jump that it settles has put back in the queue."""
        while True:
            if self._jump:
                self._jump.add(item)
                self._decide(self._jump)
            elif isinstance(item, Arrival):
                self._emit_arrival(item)
            else:
                self._check_epoch(item)
            if not self._queue:
                return
            item = self._queue.popleft()

    def pass_time(self, monotonic_s: float) -> None:
        if monotonic_s < self._monotonic_s - SLACK_S:  # captures from either side of a restart
            self.finish()
            self._reference.forget_monotonic()
        self._monotonic_s = monotonic_s
        while self._jump and self._jump.is_enough_at_end and self._silence_s(self._jump) >= SILENCE_S:
            self._confirm(self._jump)
            self._drain()
        if self._jump and self._silence_s(self._jump) >= PATIENCE_S and self._reference.gps_s is not None:
            self._emit_as_glitch(self._jump.release())
        if not (self._jump and self._jump.held) and (holdover_s := self._reference.holdover_s(monotonic_s, SILENCE_S)):
            # Ticks are few and lag, so that a receiver or a paused log that comes back is seldom behind them.
            self._timeline.add_tick((holdover_s - SLACK_S) // TICK_S * TICK_S)

    def finish(self) -> None:
        while jump := self._jump:
            if jump.is_enough_at_end:
                self._confirm(jump)
            else:
                self._reject(jump)
            self._drain()
        self._date_early_glitches(None)

    def _silence_s(self, jump: PendingJump) -> float:
        return 0 if jump.received_s is None else self._monotonic_s - jump.received_s

    def _drain(self) -> None:
        if self._queue:
            self.add(self._queue.popleft())

    def _check_epoch(self, epoch: Epoch) -> None:
        time_s = self._reference.resolve_s(epoch)
        if time_s is not None and self._reference.is_continuous(time_s, epoch.monotonic_s):
            self._accept(epoch, time_s)
        elif time_s is not None and is_usable(epoch, time_s, self._reference.gps_s):
            self._jump = PendingJump(epoch, time_s, self._reference)
            self._decide(self._jump)
        elif self._reference.gps_s is None:
            self._timeline.stamp(epoch, None)

    def _decide(self, jump: PendingJump) -> None:
        if jump.is_misdated:
            self._end_jump(jump.held)
        elif jump.is_rejected:
            self._reject(jump)
        elif jump.is_confirmed:
            self._confirm(jump)
        elif len(jump.held) >= MAX_HELD or self._reference.is_live:
            self._emit_as_glitch(jump.release())

    def _confirm(self, jump: PendingJump) -> None:
        self._date_early_glitches(jump.confirm())
        self._end_jump(jump.held)

    def _reject(self, jump: PendingJump) -> None:
        false, rest = jump.split()
        self._emit_as_glitch(false)
        self._end_jump(rest)

    def _end_jump(self, to_process_again: list[Received]) -> None:
        self._jump = None
        self._queue.extendleft(reversed(to_process_again))

    def _emit_as_glitch(self, items: list[Received]) -> None:
        """Gives out what a pending jump held, as if it were false."""
        for item in items:
            if self._reference.gps_s is None:
                self._early_glitches.append(item)
            elif isinstance(item, Arrival):
                self._emit_arrival(item)
            else:
                self._emit_glitch(item, self._reference.gps_s)
        if len(self._early_glitches) >= MAX_HELD:
            self._date_early_glitches(None)

    def _accept(self, epoch: Epoch, time_s: float) -> None:
        self._reference.step_to(time_s, epoch.monotonic_s)
        self._frames_since_epoch.clear()
        self._timeline.add_epoch(epoch, time_s)

    def _emit_glitch(self, epoch: Epoch, gps_s: float) -> None:
        expected_s = self._reference.holdover_s(epoch.monotonic_s) or gps_s
        time_s = nearest_s(epoch.time_of_day_s, expected_s)
        hour_follows = self._reference.is_continuous(time_s, epoch.monotonic_s)
        if epoch.position and not (hour_follows and time_s == self._reference.resolve_s(epoch)):
            self._timeline.add_untimed(Fault("time_jump", epoch.port), None)
        if hour_follows:
            self._accept(epoch, time_s)
        elif epoch.position:
            self._timeline.add_epoch(epoch, expected_s if self._reference.is_live else gps_s)

    def _date_early_glitches(self, start_s: float | None) -> None:
        """Epochs with a wild date before the first good one are kept, if their hour leads up to it."""
        time_s = None
        for item in self._early_glitches:
            if isinstance(item, Arrival):
                self._timeline.add_untimed(item.event, time_s)
            elif start_s is not None and 0 <= start_s - nearest_s(item.time_of_day_s, start_s) <= HOUR_S:
                time_s = nearest_s(item.time_of_day_s, start_s)
                self._timeline.add_epoch(item, time_s)
            else:
                time_s = None
                self._timeline.stamp(item, None)
        self._early_glitches.clear()

    def _emit_arrival(self, arrival: Arrival) -> None:
        event, reference = arrival.event, self._reference
        time_s = None if arrival.monotonic_s is None else reference.holdover_s(arrival.monotonic_s, SILENCE_S)
        if time_s is None:
            time_s = reference.gps_s
            if isinstance(event, Reading):
                # In a plain or a played log, a silent GPS shows only as more frames than one epoch can have.
                counts = self._frames_since_epoch
                counts[event.radiometer] = count = counts.get(event.radiometer, 0) + 1
                if count > MAX_FRAME_HZ * SLOW_RECEIVER_S and count > MAX_FRAME_HZ * reference.usual_step_s:
                    time_s = None
                elif len(counts) >= MAX_HELD:
                    counts.clear()
        self._timeline.add_untimed(event, time_s)
