"""Pairs each probe reading with the T_sys that a radiometer saw over the same spot, with the same water in it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from edge_agent.config import Config
from edge_agent.geometry import turn_deg
from edge_agent.inputs.season import Inputs, Probe
from edge_agent.season.field.probes import is_at_sensing_depth
from edge_agent.store.journal import Journal
from edge_agent.times import HOUR_S, MINUTE_S
from edge_agent.window import Sample

ACROSS_TRACK_M = 10.0  # a footprint, and the error of a hand-held GPS
ALONG_TRACK_M = 3.0
WITHIN_S = 3 * HOUR_S  # in which a crop takes under 0.01 m³/m³ from the top 20 cm
SAME_MOMENT_S = 5 * MINUTE_S
SAME_WATER_MM = 1.5

WRONG_DEPTH = "not at the sensing depth"
NO_READING = f"not within {ACROSS_TRACK_M:g} m and {WITHIN_S // HOUR_S} hours of a radiometer's reading"
WETTED = "with rain or irrigation between probe and radiometer"


class Pair(NamedTuple):
    time_s: float
    radiometer: str
    run: int
    t_sys_k: float
    vwc: float


class _Pass(NamedTuple):
    """One radiometer's passage over a probed spot."""

    radius_m: float
    bearing_deg: float
    radiometer: str
    run: int


def pair_probes(config: Config, inputs: Inputs, journal: Journal) -> tuple[list[Pair], Counter[str]]:
    """The latest season's pairs in order of time, and the number of probes left out for each cause."""
    start_s = journal.season_start_s() - WITHIN_S
    probes = inputs.probes_in(start_s, math.inf)
    fitting = {probe for probe in probes if is_at_sensing_depth(probe, config.filter.sensing_depth_m)}
    seen: dict[_Pass, dict[Probe, list[Sample]]] = defaultdict(lambda: defaultdict(list))
    for window in journal.windows(start_s):
        run = window.pipe.run if window.pipe else 0
        for probe in fitting.intersection(inputs.probes_in(window.start_s - WITHIN_S, window.end_s + WITHIN_S)):
            for sample in window.samples:
                if _sees(sample, probe):
                    seen[_Pass(probe.radius_m, probe.bearing_deg, sample.radiometer, run)][probe].append(sample)

    pairs, near, used = [], set[Probe](), set[Probe]()
    for passage, by_probe in seen.items():
        near.update(by_probe)
        comparable = {
            probe: same
            for probe, samples in by_probe.items()
            if (same := list(_with_same_water(probe, samples, inputs, journal)))
        }
        used.update(comparable)
        if comparable:
            pairs.append(_one_pair(passage, comparable))
    left_out = Counter({WRONG_DEPTH: len(set(probes) - fitting), NO_READING: len(fitting - near)})
    return sorted(pairs), left_out + Counter({WETTED: len(near - used)})


def _sees(sample: Sample, probe: Probe) -> bool:
    return (
        abs(sample.radius_m - probe.radius_m) <= ACROSS_TRACK_M
        and abs(math.radians(turn_deg(sample.bearing_deg, probe.bearing_deg))) * sample.radius_m <= ALONG_TRACK_M
        and abs(sample.time_s - probe.time_s) <= WITHIN_S
    )


def _with_same_water(probe: Probe, samples: list[Sample], inputs: Inputs, journal: Journal) -> Iterator[Sample]:
    crossings_s = []
    for window in journal.windows(probe.time_s - WITHIN_S, probe.time_s + WITHIN_S + HOUR_S):
        if (pipe := window.pipe) and inputs.irrigation_mm(window) > SAME_WATER_MM:
            share_since = turn_deg(probe.bearing_deg, pipe.bearing_deg) / pipe.sweep_deg
            if 0 <= share_since <= 1:
                crossings_s.append(window.end_s - share_since * pipe.sweep_s)
    for sample in samples:
        first_s, last_s = sorted([probe.time_s, sample.time_s])
        if last_s - first_s <= SAME_MOMENT_S or not (
            any(first_s <= crossing_s <= last_s for crossing_s in crossings_s)
            or inputs.atmosphere(first_s, last_s).rain_mm > SAME_WATER_MM
        ):
            yield sample


def _one_pair(passage: _Pass, by_probe: dict[Probe, list[Sample]]) -> Pair:
    """A buried probe reads many times in a pass, and a core may be cut in slices. Either is still one comparison."""
    nearest = min(by_probe, key=lambda probe: abs(probe.time_s - fmean(each.time_s for each in by_probe[probe])))
    samples = by_probe[nearest]
    t_sys_k = fmean([sample.t_sys_k for sample in samples], [sample.frames for sample in samples])
    vwc = fmean(probe.vwc for probe in by_probe if abs(probe.time_s - nearest.time_s) <= SAME_MOMENT_S)
    return Pair(nearest.time_s, passage.radiometer, passage.run, t_sys_k, vwc)
