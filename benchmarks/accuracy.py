"""Scores the estimator on simulated fields, whose physics share nothing with it.

    python -m benchmarks.accuracy                                  the defaults, on 12 fields
    python -m benchmarks.accuracy --quick filter.parameters=none   a setting of the configuration
    python -m benchmarks.accuracy --quick variogram.length_m=90    a figure of edge_agent/season/field/tuning.py
    python -m benchmarks.accuracy --quick model-alone              or no-probes, no-weather, no-radiometers
    python -m benchmarks.accuracy --quick deep-probes              or logger
    python -m benchmarks.accuracy --quick above-noise              masks that allow for the sensor's noise
    python -m benchmarks.accuracy --season season_sunny            a season of the reference data instead

Each argument is one variant, and joins several changes with commas. Seeds below 120 were used to choose the defaults,
so figures to quote come from the others.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pickle
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from edge_agent.bench.simulation import random_scenario, simulate
from edge_agent.bench.simulation.scenario import Logger
from edge_agent.board.logs import windows_of
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from edge_agent.times import HOUR_S
from harness.data import reference_data
from harness.seasons.accuracy import lengthened, read_truth, score
from harness.seasons.variants import changed

# Fewer frames and points than usual, which only saves time. Deep probes are taken and a logger is buried,
# and each is used by one variant. All of the logger's sensors read 0.05 too high, or all too low.
SEASON = {
    "days": 40,
    "frame_period_s": 150,
    "gps_period_s": 150,
    "parked_gps_period_s": 300,
    "field_points": 200,
    "track_spacing_m": 10,
    "truth_period_hours": 50,
    "deep_probes": True,
}
QUICK_GRID = "grid.rings=10,grid.sectors=20"


def windows_in(folder, seed):
    """Simulates the season of a seed, or copies the reference season of a name, unless the folder has it."""
    if not (stored := folder / "windows.pickle").exists():
        if isinstance(seed, str):
            shutil.copytree(reference_data(seed), folder, copy_function=shutil.copyfile)
            folder.chmod(0o755)
        else:
            simulate(random_scenario(seed, **SEASON, logger=Logger(offset_vwc=0.05 * (-1) ** seed)), folder)
        stored.write_bytes(pickle.dumps(list(windows_of(folder / "serial.log.gz", load_config(folder / "pivot.toml")))))
    return pickle.loads(stored.read_bytes())


def run(folder, seed, variant, quick):
    windows, alone = windows_in(folder, seed), "model-alone" in variant
    config, tuning = changed(load_config(folder / "pivot.toml"), f"{QUICK_GRID * quick},{variant}")
    tuning = tuning._replace(above_noise_masks="above-noise" in variant)
    if "no-weather" in variant:
        config = config.changed("weather", file=None)
    inputs, truth = InputFiles(config).inputs(), read_truth(folder, config)

    def is_given(probe):
        if probe.fixed or probe.top_m > 0:
            return ("logger" if probe.fixed else "deep-probes") in variant
        return not alone and "no-probes" not in variant

    inputs = inputs.keeping_probes(is_given)
    if alone or "no-radiometers" in variant:
        windows = [replace(window, samples=()) for window in windows]
    return score(FieldModel(config, tuning), lengthened(windows, HOUR_S) if quick else windows, inputs, truth)


def described(seed):
    if isinstance(seed, str):
        return f"  {seed}"
    field = random_scenario(seed)
    return (
        f"  {seed}: {field.texture}, {field.crop}, {field.radius_m:.0f} m, {field.span_deg:.0f}°, "
        f"{len(field.radiometers)} radiometers, {field.probes_per_run} probes a run"
    )


def show(name, rmse, bias, inside):
    click.echo(
        f"{rmse[0]:.4f} {rmse[1]:.4f}   {bias[0]:+.4f} {bias[1]:+.4f}   {inside[0]:4.0%} {inside[1]:4.0%}   {name}"
    )


@click.command(help="\b\n" + __doc__.replace("\n\n", "\n\n\b\n"))
@click.argument("variants", nargs=-1)
@click.option("--seeds", type=(int, int), default=(120, 132), metavar="FIRST STOP")
@click.option("--season", "seasons", multiple=True, help="A simulated season of the reference data.")
@click.option("--cache", type=Path, help="Keep the simulated fields in this folder.")
@click.option("--quick", is_flag=True, help="Windows of an hour, on 10 × 20 columns.")
@click.option("--each", is_flag=True, help="Print every field's figures.")
def main(variants, seeds, seasons, cache, quick, each):
    click.echo("RMSE 0-20, 0-60  bias             inside 90%")
    with tempfile.TemporaryDirectory() as scratch:
        for variant in variants or ["defaults"]:
            scores = []
            for seed in seasons or range(*seeds):
                scores.append(run((cache or Path(scratch)) / str(seed), seed, variant, quick))
                if each:
                    show(described(seed), *scores[-1])
            show(f"{variant}; worst inside {np.min(scores, axis=0)[2].min():.0%}", *np.mean(scores, axis=0))


if __name__ == "__main__":
    main()
