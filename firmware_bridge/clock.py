"""Every assumption about time.

Time comes from the GPS, never from the board's own calendar. `ReceiverClock` repeats what the receiver says.
`TrustedClock` is for a pipeline that commits every window up to the time it is given, so that a false date in the
future would cost the rest of the season. Its times never decrease, and it works like this:

- An epoch that follows on from the last, by the receiver's usual step or by the monotonic clock, is believed at once.
- Any other opens a trial, as does the very first. Events are held while later epochs bear it out or contradict it.
  The larger the jump, the more it takes. A real gap is then believed with nothing lost.
- A false epoch keeps its position and its frames, at the time that its hour or the monotonic clock gives it.
- While the GPS is silent, the monotonic clock carries time on. It vetoes a jump only after the GPS has kept pace
  with it for a while, because a log may be played in at any speed.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from firmware_bridge.events import Event, Fault, Fix, Flow, Reading, Tick

HOUR_S = 3600
DAY_S = 86_400
ROLLOVER_S = 1024 * 7 * DAY_S  # GPS sends its week number in ten bits
EPOCH_SPREAD_S = 2  # the sentences of one instant arrive within this
SLACK_S = 5  # receivers, and the ports that they are read from, differ by this much
SILENCE_S = 10  # a shorter pause may be the player's or the scheduler's, so it does not move the clock
DRIFT = 1e-3  # of the board's crystal, generously
PACE_S = 600  # keeping pace with the monotonic clock for this long shows a live receiver
PATIENCE_S = 600  # the longest that a silent receiver's jump holds events, and that a late event is kept
SEASONS_APART_S = 400 * DAY_S
MAX_FRAME_HZ = 3
MAX_HELD = 40_000  # over half an hour at the highest rates


class Proof(NamedTuple):
    """A jump needs `epochs` that span `span_s`, or just `epochs_at_end` if the receiver then falls silent."""

    epochs: int
    span_s: float
    epochs_at_end: float


START = Proof(10, 10, 2)
START_OUT_OF_SEASON = Proof(20, 30, 5)
STUMBLE = Proof(3, 0, 1)  # up to a minute
PAUSE = Proof(8, 60, 1)  # up to an hour
HOURS = Proof(12, 300, 2)
DAYS = Proof(20, 1800, 3)
WHOLE_DAYS = Proof(20, 1800, 10)  # the hour ran on undisturbed: more like a bad date than a power cut
AGAINST_MONOTONIC = Proof(20, 6 * HOUR_S, math.inf)
YEARS = Proof(20, DAY_S, math.inf)
DOUBTS_THE_DATE = (WHOLE_DAYS, AGAINST_MONOTONIC, YEARS)
CONTRADICTIONS = 2  # one epoch may itself be the wild one

Untimed = Reading | Flow | Fault


class Arrival(NamedTuple):
    event: Untimed
    monotonic_s: float | None


@dataclass(slots=True)
class Epoch:
    """One instant of one receiver. `day_s` is the midnight before it, where a sentence of its own gave the date."""

    port: str
    time_of_day_s: float
    day_s: int | None
    position: tuple[float, float] | None
    monotonic_s: float | None


def time_of_day_s(hour: int, minute: int, second: float) -> float:
    """A leap second is squeezed into the last hundredth of its minute, so that time goes on in order."""
    return hour * HOUR_S + minute * 60 + (second if second < 60 else 59.99 + (second - 60) / 100)


def day_start_s(day: date | None) -> int | None:
    return None if day is None else (day.toordinal() - 719_163) * DAY_S  # the ordinal of 1970-01-01


def nearest_s(time_of_day_s: float, near_s: float) -> float:
    """Dates a time of day by the nearest day, which also carries a GGA over midnight."""
    return round((near_s - time_of_day_s) / DAY_S) * DAY_S + time_of_day_s


class Clock:
    """Gives each epoch and frame its time. A frame takes that of the epoch before it."""

    def __init__(self) -> None:
        self._events: list[Event] = []

    def add(self, item: Epoch | Arrival) -> None:
        raise NotImplementedError

    def pass_time(self, monotonic_s: float) -> None:
        """Everything that arrived before this has been added, but for an epoch that is still open."""

    def finish(self) -> None:
        """Nothing more is coming."""

    def take(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _emit(self, item: Epoch | Untimed, time_s: float | None) -> None:
        if isinstance(item, Reading):
            self._events.append(Reading(time_s, item.radiometer, item.seq, item.t_sys_k, item.port))
        elif isinstance(item, Flow):
            self._events.append(Flow(time_s, item.pressure_kpa, item.flow_l_per_s, item.port))
        elif isinstance(item, Fault):
            self._events.append(item)
        elif item.position:
            self._events.append(Fix(time_s, *item.position, item.port))
        elif time_s is not None:
            self._events.append(Tick(time_s))


class ReceiverClock(Clock):
    """The date as the receiver last sent it, right or wrong."""

    _time_s: float | None = None

    def add(self, item: Epoch | Arrival) -> None:
        if isinstance(item, Arrival):
            self._emit(item.event, self._time_s)
            return
        if item.day_s is not None:
            self._time_s = item.day_s + item.time_of_day_s
        elif self._time_s is not None:
            self._time_s = nearest_s(item.time_of_day_s, self._time_s)
        self._emit(item, self._time_s)


@dataclass
class _Trial:
    """A claim that the time is `first_s`, and the epochs heard since."""

    first_s: float
    last_s: float
    proof: Proof
    port: str
    dated: bool
    heard_s: float | None
    epochs: int = 1
    against: int = 0
    released: bool = False
    held: list[Epoch | Arrival] = field(default_factory=list)
    first_against: int | None = None  # its place in `held`

    @property
    def is_enough_at_end(self) -> bool:
        return self.epochs >= self.proof.epochs_at_end and not self.against


class TrustedClock(Clock):
    """`season_s` is any time in the season, to undo a week rollover."""

    def __init__(self, season_s: float | None = None) -> None:
        super().__init__()
        self._season_s = season_s
        self._gps_s: float | None = None  # the last time believed
        self._heard_s: float | None = None  # the monotonic clock at that moment
        self._given_s = -math.inf  # the latest time given out
        self._steps_s = deque([0.0, 0.0], maxlen=2)
        self._pace: tuple[float, float] | None = None  # both clocks, when they began to run together
        self._monotonic_s = -math.inf
        self._fixed_s: dict[str, float] = {}
        self._frames: Counter[str] = Counter()
        self._trial: _Trial | None = None
        self._false_starts: deque[Epoch | Arrival] = deque()
        self._queue: deque[Epoch | Arrival] = deque()

    def add(self, item: Epoch | Arrival) -> None:
        self._queue.append(item)
        self._drain()

    def pass_time(self, monotonic_s: float) -> None:
        if monotonic_s < self._monotonic_s - SLACK_S:  # captures from either side of a restart
            self.finish()
            self._heard_s = self._pace = None
        self._monotonic_s = monotonic_s
        while (trial := self._trial) and trial.heard_s is not None and monotonic_s - trial.heard_s >= SILENCE_S:
            if trial.is_enough_at_end:
                self._believe(trial)
                self._drain()
                continue
            if monotonic_s - trial.heard_s >= PATIENCE_S and self._gps_s is not None:
                self._release(trial)
            break
        if not (trial and trial.held) and (carried_s := self._carried_s(monotonic_s, SILENCE_S)):
            # Ticks lag, so that a receiver which comes back on time is not already behind them.
            tick_s = float(math.floor(carried_s - SLACK_S))
            if tick_s > self._given_s:
                self._given_s = tick_s
                self._events.append(Tick(tick_s))

    def finish(self) -> None:
        while trial := self._trial:
            if trial.is_enough_at_end:
                self._believe(trial)
            else:
                self._reject(trial)
            self._drain()
        self._date_false_starts(None)

    def _drain(self) -> None:
        while self._queue:
            item = self._queue.popleft()
            if self._trial:
                self._hear(self._trial, item)
            elif isinstance(item, Arrival):
                self._give_frame(item)
            else:
                self._judge(item)

    def _judge(self, epoch: Epoch) -> None:
        time_s = self._claimed_s(epoch, self._gps_s)
        if time_s is not None and self._follows(time_s, epoch.monotonic_s):
            self._accept(epoch, time_s)
        elif time_s is not None and _may_testify(epoch, time_s, self._gps_s):
            proof, dated = self._proof_for(time_s, epoch.monotonic_s), epoch.day_s is not None
            self._trial = _Trial(time_s, time_s, proof, epoch.port, dated, epoch.monotonic_s, held=[epoch])
            if self._is_live():
                self._release(self._trial)
        elif self._gps_s is None:
            self._emit(epoch, None)

    def _claimed_s(self, epoch: Epoch, last_s: float | None) -> float | None:
        if epoch.day_s is None:  # a receiver may have been off for most of a day, but hardly runs an hour backwards
            last_s = self._carried_s(epoch.monotonic_s) or last_s if last_s == self._gps_s else last_s
            return None if last_s is None else nearest_s(epoch.time_of_day_s, last_s + DAY_S / 2 - HOUR_S)
        time_s = epoch.day_s + epoch.time_of_day_s
        near_s = self._gps_s or self._season_s or last_s or time_s
        return time_s + round((near_s - time_s) / ROLLOVER_S) * ROLLOVER_S

    def _usual_step_s(self) -> float:
        return max(SLACK_S, 1.5 * min(*self._steps_s, HOUR_S))

    def _follows(self, time_s: float, monotonic_s: float | None) -> bool:
        if self._gps_s is None:
            return False
        step_s = time_s - self._gps_s
        if -SLACK_S <= step_s <= self._usual_step_s():
            return True
        carried_s = self._carried_s(monotonic_s)
        return carried_s is not None and abs(time_s - carried_s) <= SLACK_S + DRIFT * step_s

    def _carried_s(self, monotonic_s: float | None, after_s: float = 0) -> float | None:
        if self._gps_s is None or self._heard_s is None or monotonic_s is None:
            return None
        return self._gps_s + monotonic_s - self._heard_s if monotonic_s - self._heard_s >= after_s else None

    def _is_live(self) -> bool:
        return self._pace is not None and self._gps_s is not None and self._gps_s - self._pace[0] >= PACE_S

    def _proof_for(self, time_s: float, monotonic_s: float | None) -> Proof:
        if self._gps_s is None:
            return START if abs(time_s - (self._season_s or time_s)) < SEASONS_APART_S else START_OUT_OF_SEASON
        jump_s = min(abs(time_s - self._gps_s), abs(time_s - (self._carried_s(monotonic_s) or self._gps_s)))
        if jump_s <= 60:
            return STUMBLE
        if jump_s > SEASONS_APART_S:
            return YEARS
        if self._is_live():
            return AGAINST_MONOTONIC
        if _only_date_differs(time_s, self._gps_s, self._usual_step_s()):
            return WHOLE_DAYS
        return PAUSE if jump_s <= HOUR_S else HOURS if jump_s <= DAY_S else DAYS

    def _hear(self, trial: _Trial, item: Epoch | Arrival) -> None:
        trial.held.append(item)
        if isinstance(item, Epoch) and (time_s := self._claimed_s(item, trial.last_s)) is not None:
            if not trial.dated and item.position and _only_date_differs(time_s, trial.last_s, PATIENCE_S):
                self._date_held(trial, time_s)
                return
            if _may_testify(item, time_s, trial.last_s) or self._follows(time_s, item.monotonic_s):
                self._count(trial, item, time_s)
        if trial.against >= CONTRADICTIONS:
            self._reject(trial)
        elif trial.epochs >= trial.proof.epochs and trial.last_s - trial.first_s >= trial.proof.span_s:
            self._believe(trial)
        elif len(trial.held) >= MAX_HELD or self._is_live():
            self._release(trial)

    def _count(self, trial: _Trial, epoch: Epoch, time_s: float) -> None:
        trial.heard_s = epoch.monotonic_s
        if not self._bears_out(trial, epoch, time_s):
            trial.against += 1
            trial.first_against = len(trial.held) - 1 if trial.first_against is None else trial.first_against
        elif epoch.day_s is not None or not trial.dated or trial.proof not in DOUBTS_THE_DATE:
            trial.epochs += 1
            trial.last_s = time_s
        elif time_s - trial.last_s > PATIENCE_S:  # a GGA cannot vouch for a date, and nothing else has repeated it
            trial.against += 1

    def _bears_out(self, trial: _Trial, epoch: Epoch, time_s: float) -> bool:
        """Any later time shows that a jump forward did not go too far. A further jump gets a trial of its own."""
        step_s = time_s - trial.last_s
        if time_s < trial.first_s - SLACK_S or (trial.released and step_s > 2 * HOUR_S):
            return False
        if self._gps_s is not None:
            forward = trial.first_s > self._gps_s
            return (forward or time_s < self._gps_s) and not self._follows(time_s, epoch.monotonic_s)
        # At the start, a date that is too early is wrong too. Of two receivers, the earlier is the safer to follow.
        gap_is_real = trial.epochs > CONTRADICTIONS and not _only_date_differs(time_s, trial.last_s, HOUR_S)
        return step_s < DAY_S / 2 or (gap_is_real and step_s < SEASONS_APART_S) or epoch.port != trial.port

    def _date_held(self, trial: _Trial, time_s: float) -> None:
        """After a gap, the epochs before the first RMC belong to its day."""
        for item in trial.held:
            if isinstance(item, Epoch) and item.day_s is None:
                item.day_s = round(nearest_s(item.time_of_day_s, time_s) - item.time_of_day_s)
        self._reopen(trial.held)

    def _believe(self, trial: _Trial) -> None:
        time_s, heard_s = trial.first_s, None
        if trial.released:  # go on from the oldest epoch still held
            held_s = (nearest_s(item.time_of_day_s, trial.last_s) for item in trial.held if isinstance(item, Epoch))
            time_s, heard_s = min(next(held_s, trial.last_s), trial.last_s), trial.heard_s
        self._date_false_starts(time_s)
        self._steps_s.append(abs(time_s - (self._gps_s or time_s)))
        self._gps_s, self._heard_s, self._pace = time_s, heard_s, None
        self._reopen(trial.held)

    def _reject(self, trial: _Trial) -> None:
        split = len(trial.held) if trial.first_against is None else trial.first_against
        trial.held, rest = trial.held[:split], trial.held[split:]
        self._release(trial)
        self._reopen(rest)

    def _reopen(self, items: list[Epoch | Arrival]) -> None:
        self._trial = None
        self._queue.extendleft(reversed(items))

    def _release(self, trial: _Trial) -> None:
        """Gives out what was held as if the jump were false. The trial may go on."""
        held, trial.held, trial.first_against, trial.released = trial.held, [], None, True
        if self._gps_s is None:
            self._false_starts.extend(held)
            if len(self._false_starts) >= MAX_HELD:
                self._date_false_starts(None)
            return
        for item in held:
            if isinstance(item, Arrival):
                self._give_frame(item)
                continue
            expected_s = self._carried_s(item.monotonic_s) or self._gps_s
            time_s = nearest_s(item.time_of_day_s, expected_s)
            follows = self._follows(time_s, item.monotonic_s)
            if item.position and not (follows and time_s == self._claimed_s(item, self._gps_s)):
                self._events.append(Fault("time_jump", item.port))
            if follows:
                self._accept(item, time_s)
            elif item.position:
                self._give_epoch(item, expected_s if self._is_live() else self._gps_s)

    def _date_false_starts(self, start_s: float | None) -> None:
        """Epochs with a wild date before the first good one are kept, if their hour leads up to it."""
        time_s = None
        while self._false_starts:
            item = self._false_starts.popleft()
            if isinstance(item, Arrival):
                self._emit(item.event, time_s)
            elif start_s is not None and 0 <= start_s - nearest_s(item.time_of_day_s, start_s) <= HOUR_S:
                self._give_epoch(item, nearest_s(item.time_of_day_s, start_s))
                time_s = self._given_s
            else:
                self._emit(item, time_s := None)

    def _accept(self, epoch: Epoch, time_s: float) -> None:
        assert self._gps_s is not None
        if time_s > self._gps_s:
            self._steps_s.append(time_s - self._gps_s)
        if time_s >= self._gps_s:
            self._gps_s, self._heard_s = time_s, epoch.monotonic_s
            self._time_pace(time_s, epoch.monotonic_s)
        self._frames.clear()
        self._give_epoch(epoch, time_s)

    def _time_pace(self, time_s: float, monotonic_s: float | None) -> None:
        if monotonic_s is None:
            self._pace = None
            return
        since_s, since_monotonic_s = self._pace or (math.inf, 0)
        if not self._pace or abs(time_s - since_s - monotonic_s + since_monotonic_s) > SLACK_S + DRIFT * (
            time_s - since_s
        ):
            self._pace = time_s, monotonic_s

    def _give_epoch(self, epoch: Epoch, time_s: float) -> None:
        if self._advance(time_s, epoch.port) and self._fixed_s.get(epoch.port) != self._given_s:
            if epoch.position:
                self._fixed_s[epoch.port] = self._given_s
            self._emit(epoch, self._given_s)

    def _give_frame(self, arrival: Arrival) -> None:
        event = arrival.event
        time_s = self._carried_s(arrival.monotonic_s, SILENCE_S)
        if time_s is None and not self._outnumbers_epochs(event):
            time_s = self._gps_s
        if time_s is None or isinstance(event, Fault):
            self._emit(event, None)
        elif self._advance(time_s, event.port):
            self._emit(event, self._given_s)

    def _outnumbers_epochs(self, event: Untimed) -> bool:
        """A plain log has no monotonic clock. There, more frames than one epoch can have show a silent GPS."""
        if self._heard_s is not None or not isinstance(event, Reading) or len(self._frames) > MAX_HELD:
            return False
        self._frames[event.radiometer] += 1
        return self._frames[event.radiometer] > MAX_FRAME_HZ * max(120, self._usual_step_s())

    def _advance(self, time_s: float, port: str) -> bool:
        """A little behind, time stands still until the receiver catches up. Far behind, its data is refused."""
        if time_s < self._given_s - PATIENCE_S:
            self._events.append(Fault("time_behind", port))
            return False
        self._given_s = max(self._given_s, time_s)
        return True


def _may_testify(epoch: Epoch, time_s: float, last_s: float | None) -> bool:
    """Without a fix a receiver counts from a default or a stale date, so it is heard only on a short step forward."""
    return epoch.position is not None or (last_s is not None and 0 <= time_s - last_s <= HOUR_S)


def _only_date_differs(time_s: float, last_s: float, step_s: float) -> bool:
    return abs(time_s - last_s) > DAY_S / 2 and (time_s - last_s + SLACK_S) % DAY_S <= step_s + SLACK_S
