"""What it takes to believe a time that does not follow on. The larger the jump, the more it takes."""

import math
from enum import Enum
from itertools import pairwise

from firmware_bridge.timing.belief import Belief
from firmware_bridge.timing.epochs import Epoch, Heard
from firmware_bridge.timing.utc import DAY_S, HOUR_S, MINUTE_S, SLACK_S, nearest_day_s, nearest_s, only_date_differs

SEASONS_APART_S = 400 * DAY_S
DATE_EVERY_S = 600  # a receiver that sends the date at all repeats it within this
CONTRADICTIONS = 2  # one epoch may itself be the wild one
OUTVOTED_BY = 3  # epochs in a row, after which a lone contradiction is put down to a corrupt line


class Proof(Enum):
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


_DOUBTS_THE_DATE = (Proof.WHOLE_DAYS, Proof.AGAINST_MONOTONIC, Proof.YEARS)


def may_testify(epoch: Epoch, time_s: float, last_s: float | None) -> bool:
    """Without a fix a receiver counts from a default or a stale date, so it is heard only on a short step forward."""
    return epoch.position is not None or (last_s is not None and 0 <= time_s - last_s <= HOUR_S)


class Trial:
    """The claim that `first` is at `time_s`. All that is heard meanwhile is `held`, until it is released."""

    def __init__(self, first: Epoch, time_s: float, belief: Belief) -> None:
        self.held: list[Heard] = [first]
        self.heard_s = first.monotonic_s
        self.is_misdated = False  # `held` has since been given the right date, and must be judged afresh
        self._belief = belief
        self._proof = _proof_for(time_s, first.monotonic_s, belief)
        self._port, self._dated = first.port, first.day_s is not None
        self._first_s = self._last_s = time_s
        self._epochs, self._against = 1, 0
        self._first_against: int | None = None  # its place in `held`
        self._outvoted_at = math.inf  # the count of epochs at which it is forgotten
        self._released = False

    @property
    def is_proved(self) -> bool:
        return self._epochs >= self._proof.epochs and self._last_s - self._first_s >= self._proof.span_s

    @property
    def is_enough_at_end(self) -> bool:
        return self._epochs >= self._proof.epochs_at_end and not self._against

    @property
    def is_refuted(self) -> bool:
        return self._against >= CONTRADICTIONS

    def hear(self, item: Heard) -> None:
        self.held.append(item)
        if not isinstance(item, Epoch) or (time_s := self._belief.claimed_s(item, self._last_s)) is None:
            return
        if not self._dated and item.position and only_date_differs(time_s, self._last_s, DATE_EVERY_S):
            self._date_held(time_s)
        elif may_testify(item, time_s, self._last_s) or self._belief.leads_to(time_s, item.monotonic_s):
            self._count(item, time_s)

    def release(self) -> list[Heard]:
        """Gives up what is held. The trial may go on."""
        held, self.held, self._first_against, self._released = self.held, [], None, True
        return held

    def split(self) -> tuple[list[Heard], list[Heard]]:
        """What is held from before the first contradiction, and from there on."""
        at = len(self.held) if self._first_against is None else self._first_against
        return self.held[:at], self.held[at:]

    def uphold(self) -> float:
        """Moves the belief to the oldest epoch still held, and gives that time."""
        epochs = [item for item in self.held if isinstance(item, Epoch)]
        time_s, heard_s = self._first_s, None
        if self._released:
            oldest_s = nearest_s(epochs[0].time_of_day_s, self._last_s) if epochs else self._last_s
            time_s, heard_s = min(oldest_s, self._last_s), self.heard_s
        own_s = [epoch.time_of_day_s for epoch in epochs if epoch.port == self._port][:3]
        self._belief.jump_to(time_s, heard_s, ((later - earlier) % DAY_S for earlier, later in pairwise(own_s)))
        return time_s

    def _count(self, epoch: Epoch, time_s: float) -> None:
        self.heard_s = epoch.monotonic_s
        if not self._is_borne_out_by(epoch, time_s):
            self._against += 1
            if self._first_against is None:
                self._first_against = len(self.held) - 1
            # Corruption would hardly hit on the old time, and another receiver is a witness in its own right.
            is_stray = epoch.port == self._port and not self._belief.leads_to(time_s, epoch.monotonic_s)
            self._outvoted_at = self._epochs + OUTVOTED_BY if is_stray else math.inf
        elif epoch.day_s is not None or not self._dated or self._proof not in _DOUBTS_THE_DATE:
            self._epochs += 1
            self._last_s = time_s
            if self._epochs == self._outvoted_at:
                self._against, self._first_against = 0, None
        elif time_s - self._last_s > max(DATE_EVERY_S, 3 * self._belief.usual_step_s):
            self._against += 1  # a GGA cannot vouch for a date, and nothing else has repeated it

    def _is_borne_out_by(self, epoch: Epoch, time_s: float) -> bool:
        """Any later time shows that a jump forward did not go too far. A further jump gets a trial of its own."""
        step_s = time_s - self._last_s
        if time_s < self._first_s - SLACK_S or (self._released and step_s > 2 * HOUR_S):
            return False
        if (gps_s := self._belief.gps_s) is not None:
            forward = self._first_s > gps_s
            return (forward or time_s < gps_s) and not self._belief.leads_to(time_s, epoch.monotonic_s)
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


def _proof_for(time_s: float, monotonic_s: float | None, belief: Belief) -> Proof:
    if belief.gps_s is None:
        in_season = abs(time_s - (belief.season_s or time_s)) < SEASONS_APART_S
        return Proof.START if in_season else Proof.START_OUT_OF_SEASON
    jump_s = min(abs(time_s - belief.gps_s), abs(time_s - (belief.carried_s(monotonic_s) or belief.gps_s)))
    if jump_s <= MINUTE_S:
        return Proof.SECONDS
    if jump_s > SEASONS_APART_S:
        return Proof.YEARS
    if belief.is_live:
        return Proof.AGAINST_MONOTONIC
    if only_date_differs(time_s, belief.gps_s, belief.usual_step_s):
        return Proof.WHOLE_DAYS
    return Proof.MINUTES if jump_s <= HOUR_S else Proof.HOURS if jump_s <= DAY_S else Proof.DAYS
