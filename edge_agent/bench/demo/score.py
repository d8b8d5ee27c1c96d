"""The stored estimates against the simulator's truth. Nothing else in the package reads a truth file."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_agent.bench.sampling import sample
from edge_agent.geometry import Plane
from edge_agent.season.field.points import COLUMNS
from edge_agent.store import Store
from edge_agent.times import from_iso

DEPTHS_CM = (20, 60)
Z_90 = 1.645


class Score(NamedTuple):
    """For the soil down to one depth. The means are the field's at the end; the rest is over all points and times."""

    depth_cm: int
    true_mean: float
    estimated_mean: float
    rmse: float
    inside_90: float


def score(truth_path: Path, db_path: Path, plane: Plane) -> list[Score]:
    """Uses the points that are scattered over the field, most of which no radiometer sees."""
    with truth_path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["where"] == "field"]
    time_s = np.array([from_iso(row["time"]) for row in rows])
    radius_m, bearing_deg = np.array([plane.polar(float(row["lat"]), float(row["lon"])) for row in rows]).T
    with Store.open_readonly(db_path) as store:
        estimates = dict(zip(COLUMNS, sample(store, time_s, radius_m, bearing_deg).values, strict=True))
    last = time_s == time_s.max()

    def down_to(depth_cm: int) -> Score:
        true = np.array([float(row[f"true_0_{depth_cm}"]) for row in rows])
        vwc, sd = estimates[f"vwc_0_{depth_cm}"], estimates[f"sd_0_{depth_cm}"]
        error = np.abs(vwc - true)
        figures = true[last].mean(), vwc[last].mean(), np.sqrt(np.mean(error**2)), np.mean(error <= Z_90 * sd)
        return Score(depth_cm, *map(float, figures))

    return [down_to(depth_cm) for depth_cm in DEPTHS_CM]
