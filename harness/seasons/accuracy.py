"""Scores `FieldModel` against a simulated season's truth, with no store and no messages."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from edge_agent.season.field.points import estimate_at
from edge_agent.times import WINDOW_S, from_iso
from edge_agent.window import Window


@dataclass(frozen=True)
class LongWindow(Window):
    """Several windows as one, which is cheaper and gives nearly the same figures."""

    length_s: int = WINDOW_S

    @property
    def start_s(self):
        return self.end_s - self.length_s


class Score(NamedTuple):
    """Each has a value for 0-20 cm and one for 0-60 cm."""

    rmse: np.ndarray
    bias: np.ndarray
    inside: np.ndarray  # the share of true values inside the 90% interval


def lengthened(windows, length_s, aligned_to_s=0):
    for end_s, group in groupby(windows, lambda window: window.end_s + (aligned_to_s - window.end_s) % length_s):
        group = list(group)
        pipes = [window.pipe for window in group if window.pipe]
        sweep_deg = sum(pipe.sweep_deg for pipe in pipes)
        pipe = pipes[-1]._replace(sweep_deg=sweep_deg, sweep_s=length_s) if pipes else None
        yield LongWindow(end_s, pipe, tuple(sample for window in group for sample in window.samples), length_s=length_s)


def read_truth(folder, config):
    """By time: radius, bearing and the two true values of each of the field's points."""
    rows = defaultdict(list)
    with (folder / "truth.csv").open() as file:
        for row in csv.DictReader(file):
            if row["where"] == "field":
                place = config.pivot.plane.polar(float(row["lat"]), float(row["lon"]))
                rows[from_iso(row["time"])].append((*place, float(row["true_0_20"]), float(row["true_0_60"])))
    return {round(time_s): np.array(values).T for time_s, values in rows.items()}


def score(model, windows, inputs, truth):
    errors, sds = [], []
    for window in windows:
        model.advance(window, inputs)
        if window.end_s in truth:
            radius_m, bearing_deg, *true = truth[window.end_s]
            estimates = estimate_at(model.snapshot(), radius_m, bearing_deg)
            errors.append(estimates[::2] - true)
            sds.append(estimates[1::2])
    assert len(errors) == len(truth)
    error, sd = np.hstack(errors), np.hstack(sds)
    return Score(np.sqrt((error**2).mean(axis=1)), error.mean(axis=1), (np.abs(error) <= 1.645 * sd).mean(axis=1))
