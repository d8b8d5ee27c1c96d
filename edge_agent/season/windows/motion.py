"""Infers the pipe's travel, stops and runs from one course a window.

GPS error wanders for minutes, so a parked pipe seems to creep. The pipe is therefore held where it was last seen to
reach, until the course leaves a dead band: a wide one to start or reverse, a narrow one to keep going. All the travel
is then credited at once, so the dead band delays a sweep and never shortens it. The band follows the receiver's own
noise, which shows in the radius, because the true radius cannot change.
"""

import math
from dataclasses import dataclass

from edge_agent.config.machine import Pivot
from edge_agent.geometry import turn_deg
from edge_agent.season.windows.course import RADIUS_SCATTER_M, Course
from edge_agent.times import HOUR_S, WINDOW_S
from edge_agent.window import NEW_RUN_AFTER_S, SLOWEST_TURN_S, Pipe

START_BAND_M, START_BAND_SIGMAS = 4.0, 7.0
GOING_BAND_M, GOING_BAND_SIGMAS = 0.8, 1.5
STOPPED_AFTER_S = HOUR_S
WHOLE_TURN_DEG = 370  # a run that overshoots its start a little is still one run
TOP_SPEED_DEG_PER_S = 360 / (3 * HOUR_S)
_NOISE_MEMORY = 0.02
_RADIUS_MEMORY = 0.1
_SPEED_REACH_SIGMAS = 25  # over so long a stretch, GPS error moves the speed by about 5%


@dataclass
class MotionState:
    """Bearings here are unwrapped, so that a difference is a travel."""

    seen_s: float | None = None  # the last course that was accepted
    seen_deg: float = 0.0
    radius_m: float = 0.0
    noise_m2: float = 1.0
    doubted: bool = False
    reached_deg: float = 0.0  # where the last sweep ended
    reached_s: float = 0.0  # when the pipe was last known to be there
    rest_deg: float = 0.0  # the mean of the courses since then
    rest_count: int = 0
    travelled_s: float = 0.0
    speed_deg_per_s: float = 0.0
    direction: int = 0
    run: int = 0
    run_deg: float = 0.0
    run_start_s: int | None = None
    recent_deg: float = 0.0  # the run's travel and its time, both fading with distance
    recent_s: float = 0.0
    halted: bool = True


class Motion:
    def __init__(self, pivot: Pivot, state: MotionState) -> None:
        self._pivot = pivot
        self.state = state

    def accept(self, course: Course) -> bool:
        """Takes a course as the pipe's position, unless it is a leap that no later window has confirmed."""
        state = self.state
        if state.seen_s is None:
            self._place(course)
            return True
        waited_s = course.first_s - state.seen_s
        leap_deg = abs(turn_deg(state.seen_deg, course.bearing_at(course.first_s)))
        too_fast = leap_deg > course.degrees(self._start_band_m + RADIUS_SCATTER_M) + TOP_SPEED_DEG_PER_S * waited_s
        off_circle = abs(course.radius_m - state.radius_m) > RADIUS_SCATTER_M
        state.doubted = (too_fast or off_circle) and not state.doubted
        if state.doubted:
            return False
        if too_fast:  # no pipe crossed that ground, so none of it was watered
            self._place(course)
            return True
        if off_circle:  # the receiver was moved, or another has taken over
            state.radius_m = course.radius_m
        state.noise_m2 += _NOISE_MEMORY * ((course.radius_m - state.radius_m) ** 2 - state.noise_m2)
        state.radius_m += _RADIUS_MEMORY * (course.radius_m - state.radius_m)
        state.seen_deg += self._travel_deg(course, waited_s)
        state.seen_s = course.last_s
        return True

    def pipe(self, course: Course | None) -> Pipe | None:
        """Closes a window, given its course if that was accepted."""
        state = self.state
        if state.seen_s is None:
            return None
        sweep_deg, sweep_s, was_halted = 0.0, 0.0, state.halted
        if course and self._left_band(course):
            sweep_deg, sweep_s = state.seen_deg - state.reached_deg, max(course.last_s - state.reached_s, WINDOW_S)
            self._travel(sweep_deg, sweep_s, course.last_s)
        elif course:
            self._stand(course)
        speed_is_known = state.recent_deg > _SPEED_REACH_SIGMAS / 2 * self._noise_deg
        return Pipe(
            state.reached_deg % 360,
            sweep_deg,
            sweep_s,
            state.direction,
            state.run,
            speed_deg_per_s=round(state.recent_deg / state.recent_s, 7) if speed_is_known else None,
            noise_deg=round(self._noise_deg, 3),
            run_start_s=state.run_start_s,
            halted=state.halted and not was_halted,
        )

    @property
    def unseen_travel_s(self) -> float:
        """How long a slow pipe may travel before it leaves the dead band."""
        band_rad = self._start_band_m / max(self.state.radius_m, 1)
        return max(band_rad / math.tau * SLOWEST_TURN_S, 3 * WINDOW_S)

    def is_under_way(self, pipe: Pipe | None) -> bool:
        """Noise may still credit a little travel just after a stop, but not at the machine's own speed."""
        return bool(pipe and abs(pipe.sweep_deg) > 0.6 * self.state.speed_deg_per_s * pipe.sweep_s)

    @property
    def _noise_deg(self) -> float:
        return math.degrees(self._start_band_m / START_BAND_SIGMAS / self.state.radius_m)

    @property
    def _start_band_m(self) -> float:
        return max(START_BAND_M, START_BAND_SIGMAS * math.sqrt(self.state.noise_m2))

    @property
    def _going_band_m(self) -> float:
        return max(GOING_BAND_M, GOING_BAND_SIGMAS * math.sqrt(self.state.noise_m2))

    def _place(self, course: Course) -> None:
        state = self.state
        state.seen_s, state.reached_s, state.radius_m = course.last_s, course.first_s, course.radius_m
        state.seen_deg = course.last_deg
        # A log may begin in mid-run, and the travel within its first window counts.
        state.reached_deg = state.rest_deg = course.last_deg - course.speed_deg_per_s * (course.last_s - course.first_s)
        state.rest_count = 0

    def _travel_deg(self, course: Course, waited_s: float) -> float:
        """After a long silence the short way round may not be the way that the pipe went."""
        state = self.state
        if self._pivot.arc_deg:
            middle_deg = self._pivot.start_deg + self._pivot.span_deg / 2
            inside_deg = turn_deg(middle_deg, course.last_deg) - turn_deg(middle_deg, state.seen_deg)
            if waited_s > STOPPED_AFTER_S:
                return inside_deg
        short_deg = turn_deg(state.seen_deg, course.last_deg)
        long_deg = short_deg + 360 * state.direction
        went_back = short_deg * state.direction < -course.degrees(self._start_band_m)
        had_time = abs(long_deg) < 1.5 * state.speed_deg_per_s * waited_s
        return long_deg if went_back and had_time and not self._pivot.arc_deg else short_deg

    def _left_band(self, course: Course) -> bool:
        state = self.state
        going = course.last_s - state.travelled_s <= STOPPED_AFTER_S
        if going and (state.seen_deg - state.reached_deg) * state.direction > course.degrees(self._going_band_m):
            return True
        away_deg = min(abs(state.seen_deg - state.rest_deg), abs(state.seen_deg - state.reached_deg))
        return away_deg > course.degrees(self._start_band_m)

    def _travel(self, sweep_deg: float, sweep_s: float, time_s: float) -> None:
        state = self.state
        direction = 1 if sweep_deg > 0 else -1
        rested = time_s - state.travelled_s > NEW_RUN_AFTER_S
        if rested or direction != state.direction or state.run_deg >= WHOLE_TURN_DEG:
            state.run += 1
            state.run_deg = state.recent_deg = state.recent_s = 0.0
            state.run_start_s = int(time_s // WINDOW_S) * WINDOW_S
        elif self._shows_speed(abs(sweep_deg), sweep_s):
            kept = math.exp(-abs(sweep_deg) / (_SPEED_REACH_SIGMAS * self._noise_deg))
            state.recent_deg, state.recent_s = kept * state.recent_deg + abs(sweep_deg), kept * state.recent_s + sweep_s
        state.halted = False
        state.run_deg += abs(sweep_deg)
        state.direction = direction
        state.speed_deg_per_s += 0.2 * (abs(sweep_deg) / sweep_s - state.speed_deg_per_s)
        state.reached_deg = state.rest_deg = state.seen_deg
        state.rest_count = 1
        state.reached_s = state.travelled_s = time_s

    def _shows_speed(self, sweep_deg: float, sweep_s: float) -> bool:
        """A sweep after a stop or a silence has no sure time, and a short, slow one may be noise after a stop."""
        state = self.state
        is_slow = 3 * sweep_deg * state.recent_s < state.recent_deg * sweep_s
        is_creep = is_slow and sweep_deg < START_BAND_SIGMAS * self._noise_deg
        return not (state.halted or is_creep or sweep_s >= 1.5 * STOPPED_AFTER_S)

    def _stand(self, course: Course) -> None:
        state = self.state
        state.rest_count += 1
        state.rest_deg += (state.seen_deg - state.rest_deg) / state.rest_count
        state.halted = course.last_s - state.travelled_s > STOPPED_AFTER_S
        if state.halted and abs(state.seen_deg - state.rest_deg) <= course.degrees(self._going_band_m):
            state.reached_s = course.last_s
