import csv
import logging
import math
import sys
from pathlib import Path

import click
import numpy as np

from edge_agent.bench.sampling import Sampled, sample
from edge_agent.board.pipeline.fingerprint import check_fingerprint
from edge_agent.cli.options import config_option, db_option, existing_file
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.points import Points, read_points
from edge_agent.season.field.points import COLUMNS
from edge_agent.season.field.setup import fingerprint
from edge_agent.store import Store

log = logging.getLogger(__name__)


@click.command("sample")
@click.argument("points_path", metavar="POINTS", type=existing_file)
@config_option
@db_option
def command(points_path: Path, config_path: Path, db_path: Path) -> None:
    """Print POINTS (time, lat, lon and any other columns) with vwc_0_20, sd_0_20, vwc_0_60 and sd_0_60 added.

    Each is the estimate at the last whole hour, from the readings up to then. The four are left empty for a point
    with no time or place, outside the field, or more than a day from any stored estimate. Works beside a running agent.
    """
    config = load_config(config_path)
    points = read_points(points_path, config)
    places = map(config.pivot.plane.polar, points.lat_deg.tolist(), points.lon_deg.tolist())
    radius_m, bearing_deg = np.array(list(places)).reshape(-1, 2).T
    with Store.open_readonly(db_path) as store:
        check_fingerprint(store, fingerprint(config))
        if store.snapshots.first_s() is None:
            raise InputError(f"{db_path}: no estimates yet. `pivot-agent replay` or `run` makes them.")
        sampled = sample(store, points.time_s, radius_m, bearing_deg)
    _print(points, sampled)
    for count, what in (
        (sampled.incomplete, "without a time or a place, and left empty"),
        (sampled.outside, "outside the field, and left empty"),
        (sampled.out_of_time, "more than a day from any stored estimate, and left empty"),
        (sampled.stale, "over an hour from the stored estimate that was used"),
    ):
        if count:
            log.warning("%d of %d points: %s", count, len(points.rows), what)


def _print(points: Points, sampled: Sampled) -> None:
    """Estimates that the file already has are replaced."""
    kept = [place for place, name in enumerate(points.header) if name not in COLUMNS]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*(points.header[place] for place in kept), *COLUMNS])
    for row, values in zip(points.rows, sampled.values.T.tolist(), strict=True):
        estimates = ("" if math.isnan(value) else f"{value:.4f}" for value in values)
        writer.writerow([*(row[place] for place in kept), *estimates])
