"""Scores the estimator on simulated fields, whose physics share nothing with it.

    python -m benchmarks.accuracy                                  the defaults, on 16 fields
    python -m benchmarks.accuracy filter.parameters=none           a setting of the configuration
    python -m benchmarks.accuracy --quick variogram.length_m=90    a figure of edge_agent/field/tuning.py

Each argument is one variant, and joins several changes with commas. Seeds 0 to 15 were used to choose the defaults, so
figures to quote come from other seeds.
"""

import argparse
import ast
import csv
import os
import pickle
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from edge_agent.config import load_config
from edge_agent.field.model import FieldModel
from edge_agent.field.points import estimate_at
from edge_agent.field.tuning import Tuning
from edge_agent.inputs.current import InputFiles
from edge_agent.simulation import random_scenario, simulate
from edge_agent.times import DAY_S, HOUR_S, from_iso
from edge_agent.windows.reader import windows_of
from edge_agent.windows.record import Window

DAYS = 36
SCORED_FROM_DAY = 10


@dataclass(frozen=True)
class Hour(Window):
    """Six windows as one, for `--quick`."""

    @property
    def start_s(self):
        return self.end_s - HOUR_S


def hours(windows):
    groups = defaultdict(list)
    for window in windows:
        groups[-(-window.end_s // HOUR_S) * HOUR_S].append(window)
    for end_s, group in groups.items():
        pipes = [window.pipe for window in group if window.pipe]
        pipe = pipes[-1]._replace(sweep_deg=sum(each.sweep_deg for each in pipes), sweep_s=HOUR_S) if pipes else None
        yield Hour(end_s, pipe, tuple(sample for window in group for sample in window.samples))


def field_of(seed, cache):
    """A simulated season's folder and windows, made once."""
    folder = cache / str(seed)
    if not (folder / "truth.csv").exists():
        simulate(random_scenario(seed, days=DAYS), folder)
    if not (stored := folder / "windows.pickle").exists():
        stored.write_bytes(pickle.dumps(list(windows_of(folder / "serial.log.gz", load_config(folder / "pivot.toml")))))
    return folder, pickle.loads(stored.read_bytes())


def truth_of(folder, config):
    """By time: radius, bearing and the two true values of each of the field's points."""
    rows = defaultdict(list)
    with (folder / "truth.csv").open() as file:
        for row in csv.DictReader(file):
            if row["where"] == "field":
                place = config.pivot.plane.polar(float(row["lat"]), float(row["lon"]))
                rows[from_iso(row["time"])].append((*place, float(row["true_0_20"]), float(row["true_0_60"])))
    return {time_s: np.array(values).T for time_s, values in rows.items()}


def changed(config, variant):
    """The configuration and the tuning with a variant's changes made."""
    tuning = Tuning()
    for section, key, text in re.findall(r"(\w+)\.(\w+)=(\(.*?\)|[^,]+)", variant):
        value = text if text.islower() and text.isalpha() else ast.literal_eval(text)
        if hasattr(tuning, section):
            tuning = tuning._replace(**{section: replace(getattr(tuning, section), **{key: value})})
        else:
            config = config.model_copy(update={section: getattr(config, section).model_copy(update={key: value})})
    return config, tuning


def score(folder, windows, variant):
    """RMSE, bias and the share inside the 90% interval, at each depth: (3, 2)."""
    config, tuning = changed(load_config(folder / "pivot.toml"), variant)
    inputs, model, truth = InputFiles(config).inputs(), FieldModel(config, tuning), truth_of(folder, config)
    errors, sds = [], []
    for window in windows:
        model.advance(replace(window, samples=()) if "no readings" in variant else window, inputs)
        if window.end_s in truth and window.end_s >= windows[0].start_s + SCORED_FROM_DAY * DAY_S:
            radius_m, bearing_deg, *true = truth[window.end_s]
            estimates = estimate_at(model.snapshot(), radius_m, bearing_deg)
            errors.append(estimates[::2] - true)
            sds.append(estimates[1::2])
    error, sd = np.hstack(errors), np.hstack(sds)
    return np.array([np.sqrt((error**2).mean(axis=1)), error.mean(axis=1), (np.abs(error) <= 1.645 * sd).mean(axis=1)])


def line(name, rmse, bias, inside):
    return f"{rmse[0]:.4f} {rmse[1]:.4f}   {bias[0]:+.4f} {bias[1]:+.4f}   {inside[0]:4.0%} {inside[1]:4.0%}   {name}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("variants", nargs="*", default=["defaults"])
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 116), metavar=("FIRST", "STOP"))
    parser.add_argument("--cache", type=Path, help="keep the simulated fields in this folder")
    parser.add_argument("--quick", action="store_true", help="step by the hour")
    parser.add_argument("--each", action="store_true", help="print every field's figures")
    options = parser.parse_args()
    print("RMSE 0-20, 0-60    bias            inside 90%")
    with tempfile.TemporaryDirectory() as scratch:
        for variant in options.variants:
            scores = []
            for seed in range(*options.seeds):
                folder, windows = field_of(seed, options.cache or Path(scratch))
                scores.append(score(folder, list(hours(windows)) if options.quick else windows, variant))
                if options.each:
                    print(line(f"  seed {seed}", *scores[-1]), flush=True)
            print(line(variant, *np.mean(scores, axis=0)), flush=True)


if __name__ == "__main__":
    main()
