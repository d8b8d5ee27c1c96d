"""Books each window's water on the ground where it fell.

As the pipe goes, the depth is the first of these that is known: none, where a frame or the configuration says dry;
the diary's, unless the machine's flow and speed plainly give another; that of the flow and speed; the default.

A diary's depth, like the default, is the mean of a whole pass, and how it was shared out is known only afterwards.
So whenever the pipe pauses, the pass so far is read back from the journal and booked again, leg by leg. On a steady
pass that changes nothing. On any other the pipeline takes it as a late input.
"""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, Self

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.legs import BAND_SIGMAS, leg_depths
from edge_agent.inputs.rows import MAX_IRRIGATION_MM, IrrigationRow
from edge_agent.inputs.runs import SLACK_S, Diary, Run, best_run
from edge_agent.times import HOUR_S, WINDOW_S
from edge_agent.window import Pipe, Window
from estimator.soil import Array

USUAL_DEPTH_MM = 15.0
USUAL_PASS_S = 36 * HOUR_S
SPOT_M = 12.0  # the width of the ground that a standing pipe wets, two thirds of the way out
SAME_DEPTH = 1.25  # a diary and a machine that are within this ratio agree
SAME_DEPTH_SO_FAR = 1.4  # the same by the speed of the moment, which GPS noise moves by up to a fifth
_HALT_S = SLACK_S + 2 * HOUR_S  # by this long after a run's end, a pipe that stopped has been seen to
_RECENT_WINDOWS = 1500  # ten days: a slow pass, and the rest before the next

Journal = Callable[[float, float], Iterable[Window]]  # the stored windows that end after one time, up to another


class Wetting(NamedTuple):
    """The depth that was set on the ground clockwise from a bearing. One that is not `recorded` is less sure."""

    from_deg: float
    span_deg: float
    depth_mm: float
    recorded: bool


class _Stretch(NamedTuple):
    """A part of a window's sweep within one arc. It has no span where the pipe stood."""

    end_s: int
    from_deg: float
    span_deg: float
    wet_s: float
    run: Run | None
    pipe: Pipe


_Pass = Run | int  # a run in the diary, or else the start of one that only the GPS knows of
_Booking = dict[tuple[int, float], Wetting]  # by a stretch's time and bearing


def mean_depth_mm(wettings: Sequence[Wetting]) -> float:
    if len(wettings) < 2:
        return wettings[0].depth_mm if wettings else 0.0
    return sum(each.depth_mm * each.span_deg for each in wettings) / sum(each.span_deg for each in wettings)


class Irrigation:
    def __init__(self, rows: Iterable[IrrigationRow], config: Config) -> None:
        self.diary = Diary(rows, config)
        self._settings, self._pivot = settings, pivot = config.irrigation, config.pivot
        self._edges_deg = [edge_deg for arc in config.arc for edge_deg in arc.arc_deg]
        self._m2_per_deg = math.pi * pivot.radius_m**2 / 360
        self._configured_rate: float | None = None
        if settings.flow_l_per_s:
            self._configured_rate = settings.flow_l_per_s / self._m2_per_deg  # a litre on a m² is a mm
        elif settings.full_speed_depth_mm and settings.full_speed_hours:
            self._configured_rate = settings.full_speed_depth_mm * pivot.span_deg / (settings.full_speed_hours * HOUR_S)
        self._journal: Journal = lambda _after_s, _until_s: ()
        self._until_s = 0.0
        self._settled: dict[_Pass, _Booking] = {}
        self._recent: deque[tuple[Window, list[_Stretch]]] = deque(maxlen=_RECENT_WINDOWS)

    def with_journal(self, journal: Journal, until_s: float) -> Self:
        informed = copy.copy(self)
        informed._journal, informed._until_s = journal, until_s
        informed._settled, informed._recent = {}, deque(maxlen=_RECENT_WINDOWS)
        return informed

    def wettings(self, window: Window) -> tuple[Wetting, ...]:
        return tuple(map(self._wetting, stretches)) if (stretches := self._stretches(window)) else ()

    def is_revised_by(self, window: Window) -> bool:
        if not self.is_pause(window):
            return False
        passes: list[_Pass | None] = [*self.diary.near(window.start_s, window.end_s, _HALT_S)]
        for before in self._journal(window.start_s - WINDOW_S, window.start_s):
            if before.pipe and not self._configured_rate:
                passes.append(before.pipe.run_start_s)
        for pass_ in filter(None, passes):
            stretches = self._read(pass_, window.end_s)
            booking = self._settle(stretches)
            if any(booking.get(each[:2], self._provisional(each)) != self._wetting(each) for each in stretches):
                return True
        return False

    def _stretches(self, window: Window) -> list[_Stretch]:
        pipe = window.pipe
        if pipe is None or not (pipe.sweep_deg or pipe.wet_s):
            return []
        start_s = window.end_s - max(pipe.sweep_s, WINDOW_S)
        runs = self.diary.near(start_s, window.end_s)
        first_deg, whole_deg = pipe.bearing_deg - max(pipe.sweep_deg, 0.0), abs(pipe.sweep_deg)
        whole_s = pipe.wet_s if pipe.wet_s is not None else pipe.sweep_s * (pipe.wet is not False)
        edges_deg = (*self._edges_deg, *(edge_deg for run in runs for edge_deg in run.arc_deg or ()))
        cuts_deg = sorted({at_deg for edge in edges_deg if 0 < (at_deg := (edge - first_deg) % 360) < whole_deg})
        stretches = []
        for from_deg, to_deg in pairwise((0.0, *cuts_deg, whole_deg)):
            middle_deg = first_deg + (from_deg + to_deg) / 2
            run = best_run(runs, start_s, window.end_s, middle_deg)
            wet_s = whole_s * ((to_deg - from_deg) / whole_deg if cuts_deg else 1)
            if pipe.wet or pipe.wet_s:
                if run and not run.depth_mm and pipe.flow_l_per_s:  # a meter overrules a run noted as dry
                    run = None
            elif not (run and run.arc_deg) and ((runs and not run) or self.diary.is_left_dry(middle_deg)):
                wet_s, run = 0.0, None
            stretches.append(_Stretch(window.end_s, first_deg + from_deg, to_deg - from_deg, wet_s, run, pipe))
        return stretches

    def _wetting(self, stretch: _Stretch) -> Wetting:
        if stretch.end_s <= self._until_s and (pass_ := self._pass_of(stretch)):
            if pass_ not in self._settled:
                self._settled[pass_] = self._settle(self._read(pass_, self._until_s))
            if settled := self._settled[pass_].get(stretch[:2]):
                return settled
        return self._provisional(stretch)

    def _provisional(self, stretch: _Stretch) -> Wetting:
        _, from_deg, span_deg, wet_s, run, pipe = stretch
        if not wet_s or (run and not run.depth_mm):
            return Wetting(from_deg, span_deg, 0.0, True) if span_deg else self._on_the_spot(stretch, 0.0)
        rate = self._rate(pipe)
        if span_deg and (not rate or (run and not self._departs_from(run, rate, pipe))):
            return Wetting(from_deg, span_deg, self._set_mm(stretch), run is not None)
        if span_deg and rate and run and pipe.speed_deg_per_s and pipe.wet_s is None:
            # No frame timed the water, and one window's own travel may be mostly noise or hold a stop.
            return Wetting(from_deg, span_deg, min(rate / pipe.speed_deg_per_s, MAX_IRRIGATION_MM), False)
        rate = rate or self._set_mm(stretch) * (pipe.speed_deg_per_s or self._pivot.span_deg / USUAL_PASS_S)
        if rate * wet_s > MAX_IRRIGATION_MM * span_deg and pipe.wet_s:
            return self._on_the_spot(stretch, rate * wet_s)
        return Wetting(from_deg, span_deg, min(rate * wet_s / span_deg, MAX_IRRIGATION_MM) if span_deg else 0.0, False)

    def _rate(self, pipe: Pipe) -> float | None:
        """The machine's flow, in mm over a degree each second."""
        flow_l_per_s = pipe.litres / pipe.wet_s if pipe.litres and pipe.wet_s else pipe.flow_l_per_s
        return flow_l_per_s / self._m2_per_deg if flow_l_per_s else self._configured_rate

    def _set_mm(self, stretch: _Stretch) -> float:
        if stretch.run:
            return stretch.run.depth_mm
        if self._settings.default_depth_mm is not None:
            return self._settings.default_depth_mm
        # With nothing else to go by, a move that the diary passed over was a dry one.
        is_wet = stretch.pipe.wet or stretch.pipe.wet_s or not self.diary.passes_over(stretch.end_s)
        return USUAL_DEPTH_MM if is_wet else 0.0

    def _departs_from(self, run: Run, rate: float, pipe: Pipe) -> bool:
        """A flow that could not have given the run's depth in the run's time is wrong, or is for another purpose."""
        if not pipe.speed_deg_per_s or _agree(rate / pipe.speed_deg_per_s, run.depth_mm, SAME_DEPTH_SO_FAR):
            return False
        whole_mm = rate * (run.end_s - run.start_s) / self._pivot.span_deg
        return not run.arc_deg and (not run.has_end or _agree(whole_mm, run.depth_mm))

    def _on_the_spot(self, stretch: _Stretch, mm_deg: float) -> Wetting:
        pivot = self._pivot
        span_deg = min(max(math.degrees(SPOT_M / (2 / 3 * pivot.radius_m)), stretch.span_deg), pivot.span_deg)
        from_deg = stretch.from_deg + (stretch.span_deg - span_deg) / 2
        if pivot.span_deg < 360:  # at either end, all of it still counts
            along_deg = (from_deg - pivot.start_deg - pivot.span_deg / 2 + 180) % 360 - 180 + pivot.span_deg / 2
            from_deg = pivot.start_deg + min(max(along_deg, 0), pivot.span_deg - span_deg)
        return Wetting(from_deg, span_deg, mm_deg / span_deg, not mm_deg)

    def _pass_of(self, stretch: _Stretch) -> _Pass | None:
        """None where the flow alone gives the depth, so that there is no mean to share out."""
        return stretch.run or (None if self._rate(stretch.pipe) else stretch.pipe.run_start_s)

    def is_pause(self, window: Window) -> bool:
        """The pipe has halted, or turned round, or begun another circle, or the diary's run has ended."""
        pipe = window.pipe
        if pipe and (pipe.halted or pipe.run_start_s == window.start_s):
            return True
        return any(run.end_s <= window.end_s for run in self.diary.near(window.start_s, window.end_s, 0))

    def _read(self, pass_: _Pass, until_s: float) -> list[_Stretch]:
        """A pass's stretches, up to its last pause. None from windows of a release that did not note the noise."""
        if isinstance(pass_, Run):
            windows = self._stored(pass_.start_s - SLACK_S - 1, min(pass_.end_s + _HALT_S + WINDOW_S - 1, until_s))
        else:
            windows = self._stored(pass_, until_s)
        stretches: list[_Stretch] = []
        paused = 0
        for window, found in windows:
            if found:
                stretches += [each for each in found if self._pass_of(each) == pass_ and each.pipe.noise_deg]
            if len(stretches) > paused and self.is_pause(window):
                paused = len(stretches)
            if isinstance(pass_, int) and window.pipe and window.pipe.run_start_s != pass_:
                break
        return stretches[:paused]

    def _stored(self, after_s: float, until_s: float) -> list[tuple[Window, list[_Stretch]]]:
        """The journal's windows, with their stretches. Each pause reads the whole pass, so the latest are kept."""
        recent = self._recent
        if recent and not recent[0][0].start_s <= after_s <= recent[-1][0].end_s:
            recent.clear()
        kept = [each for each in recent if after_s < each[0].end_s <= until_s]
        windows = self._journal(recent[-1][0].end_s if recent else after_s, until_s)
        new = [(window, self._stretches(window)) for window in windows]
        recent.extend(new)
        return kept + new

    def _settle(self, stretches: list[_Stretch]) -> _Booking:
        """Shares a pass's depth out over its legs."""
        noise_deg = max((each.pipe.noise_deg or 0 for each in stretches), default=0)
        parts = [list(part) for _, part in groupby(stretches, lambda each: bool(each.wet_s))]
        moving: list[_Stretch] = []
        dry_deg = 0.0
        for part in parts:
            part_deg = sum(each.span_deg for each in part)
            # During a dry stop, noise credits a little of the ground that the pipe will cross wet.
            if part[0].wet_s or (part_deg < BAND_SIGMAS * noise_deg and moving and part is not parts[-1]):
                moving += [each for each in part if each.span_deg]
            else:
                dry_deg += part_deg
        if not moving or not (set_mm := self._set_mm(moving[0])):
            return {}
        rates = [(self._rate(each.pipe) or 0.0) if each.wet_s else 1.0 for each in moving]
        span_deg = np.array([each.span_deg for each in moving])
        water = np.array([each.wet_s for each in moving]) * (rates if all(rates) else 1)
        depths = leg_depths(span_deg, water, noise_deg, np.array([bool(each.pipe.wet_s) for each in moving]))
        if all(rates):
            depths_mm = self._reconciled(depths, span_deg, dry_deg, set_mm, moving[0].pipe, rates[0])
        elif np.ptp(depths):
            depths_mm = depths * set_mm * (span_deg.sum() + dry_deg) / (depths @ span_deg)
        else:
            depths_mm = np.full(len(moving), set_mm)
        return {
            each[:2]: Wetting(each.from_deg, each.span_deg, depth_mm, each.run is not None)
            for each, depth_mm in zip(moving, depths_mm.tolist(), strict=True)
        }

    def _reconciled(
        self, machine_mm: Array, span_deg: Array, dry_deg: float, set_mm: float, pipe: Pipe, rate: float
    ) -> Array:
        """The machine's depths, brought into line with the diary's.

        A diary's mean may or may not count ground that was crossed dry. The machine's own total says which.
        """
        wet_deg, pumped = float(span_deg.sum()), float(machine_mm @ span_deg)
        grounds_deg = (wet_deg, wet_deg + dry_deg) if dry_deg > 0.05 * wet_deg else (wet_deg,)
        ground_deg = min(grounds_deg, key=lambda each_deg: abs(set_mm * each_deg - pumped))
        if not np.ptp(machine_mm):
            return np.full(span_deg.size, set_mm * (ground_deg / wet_deg))
        noted = set_mm * ground_deg
        if pipe.wet is None and (hours := self._settings.full_speed_hours) and noted < 0.97 * pumped:
            # A pivot skips ground by crossing it at full speed with the water off, so that is where any lack lies.
            is_fast = machine_mm < 1.15 * rate * hours * HOUR_S / self._pivot.span_deg
            fast = float(machine_mm[is_fast] @ span_deg[is_fast])
            skipped = fast if pumped - noted > 0.6 * fast else pumped - noted  # most of it is, within the errors, all
            if 0 < fast < pumped:
                machine_mm, pumped = np.where(is_fast, machine_mm * (1 - skipped / fast), machine_mm), pumped - skipped
        return machine_mm if pipe.litres or not _agree(noted, pumped) else machine_mm * noted / pumped


def _agree(one: float, other: float, ratio: float = SAME_DEPTH) -> bool:
    return other / ratio <= one <= other * ratio
