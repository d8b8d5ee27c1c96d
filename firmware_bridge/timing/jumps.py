"""Debounces jumps in GPS time. The larger the jump, the more epochs must confirm it."""

import math
from enum import Enum
from itertools import pairwise

from firmware_bridge.timing.epochs import Epoch, Received
from firmware_bridge.timing.reference import TimeReference
from firmware_bridge.timing.utc import DAY_S, HOUR_S, MINUTE_S, SLACK_S, nearest_day_s, nearest_s, only_date_differs

SEASONS_APART_S = 400 * DAY_S
DATE_EVERY_S = 600  # a receiver that sends the date at all repeats it within this
CONTRADICTIONS = 2  # one epoch may itself be the wild one
OUTVOTED_BY = 3  # epochs in a row, after which a lone contradiction is put down to a corrupt line


class Debounce(Enum):
    """A jump needs `epochs` that span `span_s`, or just `epochs_at_end` if the receiver then falls silent."""

    START = 10, 10, 2
    START_OUT_OF_SEASON = 20, 30, 5
    SECONDS = 3, 0, 1
    MINUTES = 8, MINUTE_S, 1
    HOURS = 12, 5 * MINUTE_S, 2
    DAYS = 20, 30 * MINUTE_S, 3
    WHOLE_DAYS = 20, 30 * MINUTE_S, 10  # the hour ran on undisturbed: more like a bad date than a power cut
    AGAINST_MONOTONIC = 20, 6 * HOUR_S, math.inf
    YEARS = 20, DAY_S, math.inf

    def __init__(self, epochs: int, span_s: float, epochs_at_end: float) -> None:
        self.epochs, self.span_s, self.epochs_at_end = epochs, span_s, epochs_at_end


_DOUBTS_THE_DATE = (Debounce.WHOLE_DAYS, Debounce.AGAINST_MONOTONIC, Debounce.YEARS)


def is_usable(epoch: Epoch, time_s: float, last_s: float | None) -> bool:
    """Without a fix a receiver counts from a default or a stale date, so it counts only on a short step forward."""
    return epoch.position is not None or (last_s is not None and 0 <= time_s - last_s <= HOUR_S)


class PendingJump:
    """An unconfirmed jump, of `first` to `time_s`. All that arrives meanwhile is `held`, until it is released."""

    def __init__(self, first: Epoch, time_s: float, reference: TimeReference) -> None:
        self.held: list[Received] = [first]
        self.received_s = first.monotonic_s
        self.is_misdated = False  # `held` has since been given the right date, and must be judged afresh
        self._reference = reference
        self._debounce = _debounce_for(time_s, first.monotonic_s, reference)
        self._port, self._dated = first.port, first.day_s is not None
        self._first_s = self._last_s = time_s
        self._epochs, self._against = 1, 0
        self._first_against: int | None = None  # its place in `held`
        self._outvoted_at = math.inf  # the count of epochs at which it is forgotten
        self._released = False

    @property
    def is_confirmed(self) -> bool:
        return self._epochs >= self._debounce.epochs and self._last_s - self._first_s >= self._debounce.span_s

    @property
    def is_enough_at_end(self) -> bool:
        return self._epochs >= self._debounce.epochs_at_end and not self._against

    @property
    def is_rejected(self) -> bool:
        return self._against >= CONTRADICTIONS

    def add(self, item: Received) -> None:
        self.held.append(item)
        if not isinstance(item, Epoch) or (time_s := self._reference.resolve_s(item, self._last_s)) is None:
            return
        if not self._dated and item.position and only_date_differs(time_s, self._last_s, DATE_EVERY_S):
            self._date_held(time_s)
        elif is_usable(item, time_s, self._last_s) or self._reference.is_continuous(time_s, item.monotonic_s):
            self._count(item, time_s)

    def release(self) -> list[Received]:
        """Gives up what is held. The jump may stay pending."""
        held, self.held, self._first_against, self._released = self.held, [], None, True
        return held

    def split(self) -> tuple[list[Received], list[Received]]:
        """What is held from before the first contradiction, and from there on."""
        at = len(self.held) if self._first_against is None else self._first_against
        return self.held[:at], self.held[at:]

    def confirm(self) -> float:
        """Moves the reference to the oldest epoch still held, and gives that time."""
        epochs = [item for item in self.held if isinstance(item, Epoch)]
        time_s, received_s = self._first_s, None
        if self._released:
            oldest_s = nearest_s(epochs[0].time_of_day_s, self._last_s) if epochs else self._last_s
            time_s, received_s = min(oldest_s, self._last_s), self.received_s
        own_s = [epoch.time_of_day_s for epoch in epochs if epoch.port == self._port][:3]
        self._reference.jump_to(time_s, received_s, ((later - earlier) % DAY_S for earlier, later in pairwise(own_s)))
        return time_s

    def _count(self, epoch: Epoch, time_s: float) -> None:
        self.received_s = epoch.monotonic_s
        if not self._is_supported_by(epoch, time_s):
            self._against += 1
            if self._first_against is None:
                self._first_against = len(self.held) - 1
            # Corruption would hardly hit on the old time, and another receiver is independent evidence.
            is_stray = epoch.port == self._port and not self._reference.is_continuous(time_s, epoch.monotonic_s)
            self._outvoted_at = self._epochs + OUTVOTED_BY if is_stray else math.inf
        elif epoch.day_s is not None or not self._dated or self._debounce not in _DOUBTS_THE_DATE:
            self._epochs += 1
            self._last_s = time_s
            if self._epochs == self._outvoted_at:
                self._against, self._first_against = 0, None
        elif time_s - self._last_s > max(DATE_EVERY_S, 3 * self._reference.usual_step_s):
            self._against += 1  # a GGA cannot vouch for a date, and nothing else has repeated it

    def _is_supported_by(self, epoch: Epoch, time_s: float) -> bool:
        """Any later time shows that a jump forward did not go too far. A further jump is debounced on its own."""
        step_s = time_s - self._last_s
        if time_s < self._first_s - SLACK_S or (self._released and step_s > 2 * HOUR_S):
            return False
        if (gps_s := self._reference.gps_s) is not None:
            forward = self._first_s > gps_s
            return (forward or time_s < gps_s) and not self._reference.is_continuous(time_s, epoch.monotonic_s)
        # At the start, a date that is too early is wrong too. Of two receivers, the earlier is the safer to follow.
        return step_s < DAY_S / 2 or epoch.port != self._port or self._is_real_gap(time_s)

    def _is_real_gap(self, time_s: float) -> bool:
        if self._epochs <= CONTRADICTIONS or time_s - self._last_s >= SEASONS_APART_S:
            return False
        mean_step_s = (self._last_s - self._first_s) / (self._epochs - 1)
        return not only_date_differs(time_s, self._last_s, min(3 * mean_step_s, HOUR_S))

    def _date_held(self, time_s: float) -> None:
        """After a gap, the epochs before the first RMC belong to its day."""
        for item in self.held:
            if isinstance(item, Epoch) and item.day_s is None:
                item.day_s = nearest_day_s(item.time_of_day_s, time_s)
        self.is_misdated = True


def _debounce_for(time_s: float, monotonic_s: float | None, reference: TimeReference) -> Debounce:
    if reference.gps_s is None:
        in_season = abs(time_s - (reference.season_s or time_s)) < SEASONS_APART_S
        return Debounce.START if in_season else Debounce.START_OUT_OF_SEASON
    jump_s = min(abs(time_s - reference.gps_s), abs(time_s - (reference.holdover_s(monotonic_s) or reference.gps_s)))
    if jump_s <= MINUTE_S:
        return Debounce.SECONDS
    if jump_s > SEASONS_APART_S:
        return Debounce.YEARS
    if reference.is_live:
        return Debounce.AGAINST_MONOTONIC
    if only_date_differs(time_s, reference.gps_s, reference.usual_step_s):
        return Debounce.WHOLE_DAYS
    return Debounce.MINUTES if jump_s <= HOUR_S else Debounce.HOURS if jump_s <= DAY_S else Debounce.DAYS
