import csv
import logging
import math
import re
import sys
from pathlib import Path

import click
import numpy as np

from edge_agent.bench.sampling import Sampled, sample
from edge_agent.board.pipeline.fingerprint import check_fingerprint, check_pivot_point
from edge_agent.cli.options import config_option, db_option, existing_file
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.points import Points, read_points
from edge_agent.season.field.points import HOURLY_DEPTHS, Depths, column_names
from edge_agent.season.field.setup import build_grid, fingerprint
from edge_agent.store import Store

log = logging.getLogger(__name__)


def _depths(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[Depths]:
    depths = []
    for text in texts:
        match = re.fullmatch(r"\s*([0-9]{1,4})\s*[-–]\s*([0-9]{1,4})\s*", text)
        if not match or int(match[1]) >= int(match[2]):
            raise click.BadParameter(f"{text!r} is not two depths in whole centimetres, the upper first, as in 0-90")
        depths.append((int(match[1]), int(match[2])))
    return [each for each in dict.fromkeys(depths) if each not in HOURLY_DEPTHS]


@click.command("sample")
@click.argument("points_path", metavar="POINTS", type=existing_file)
@config_option
@db_option
@click.option(
    "--depth",
    "depths",
    multiple=True,
    metavar="TOP-BOTTOM",
    callback=_depths,
    help="Also add vwc_TOP_BOTTOM and sd_TOP_BOTTOM for these depths in cm, as of the last third UTC hour. Repeatable.",
)
def command(points_path: Path, config_path: Path, db_path: Path, depths: list[Depths]) -> None:
    """Print POINTS (time, lat, lon and any other columns) with vwc_0_20, sd_0_20, vwc_0_60 and sd_0_60 added.

    Each is the estimate at the last whole hour, from the readings up to then. The four are left empty for a point
    with no time or place, outside the field, or more than a day from any stored estimate. Works beside a running agent.
    """
    config = load_config(config_path)
    grid_cm = round(100 * build_grid(config).layer_bottoms_m[-1])
    for top_cm, bottom_cm in depths:
        if bottom_cm > grid_cm:
            raise InputError(
                f"--depth {top_cm}-{bottom_cm}: the grid ends at {grid_cm} cm, just below the crop's roots"
            )
    points = read_points(points_path, config)
    places = map(config.pivot.plane.polar, points.lat_deg, points.lon_deg)
    radius_m, bearing_deg = np.fromiter(places, (float, 2)).T
    with Store.open_readonly(db_path) as store:
        check_pivot_point(store, config)
        check_fingerprint(store, fingerprint(config))
        if store.snapshots.first_s() is None:
            raise InputError(f"{db_path}: no estimates yet. `pivot-agent replay` or `run` makes them.")
        sampled = sample(store, points.time_s, radius_m, bearing_deg, depths)
    _print(points, sampled, column_names([*HOURLY_DEPTHS, *depths]))
    for count, what in (
        (sampled.incomplete, "without a time or a place, and left empty"),
        (sampled.outside, "outside the field, and left empty"),
        (sampled.out_of_time, "more than a day from any stored estimate, and left empty"),
        (sampled.stale, "over an hour from the stored estimate that was used"),
        (
            sampled.without_layers,
            "left empty for --depth, since release 0.1.0 stored only 0-20 and 0-60 cm, or an earlier crop's grid was "
            "shallower. `pivot-agent rebuild` works them out",
        ),
    ):
        if count:
            log.warning("%d of %d points: %s", count, len(points.rows), what)


def _print(points: Points, sampled: Sampled, names: tuple[str, ...]) -> None:
    """Estimates that the file already has are replaced."""
    kept = [place for place, name in enumerate(points.header) if name not in names]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*(points.header[place] for place in kept), *names])
    for row, values in zip(points.rows, sampled.values.T, strict=True):
        estimates = ("" if math.isnan(value) else f"{value:.4f}" for value in values.tolist())
        writer.writerow([*(row[place] for place in kept), *estimates])
