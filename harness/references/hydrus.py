"""Runs the model on the problems in harness/references/hydrus_cases, and compares it with HYDRUS-1D's answers."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator.grid import Grid, graded_layers
from estimator.model.conditions import Forcing, Physics
from estimator.model.richards import Richards
from estimator.model.roots import UNSTRESSED, Feddes
from estimator.model.transforms import to_state
from estimator.soil import Soil
from harness.references.soils import DAY_S

FOLDER = Path(__file__).with_name("hydrus_cases")


class Run(NamedTuple):
    name: str
    layer_bottoms_m: tuple[float, ...]
    dt_s: float
    tolerance: float


RUNS = [
    Run("pivot_paper_soil", graded_layers(40, 0.6), 900, 0.002),
    Run("pivot_paper_soil", graded_layers(10, 0.6), 600, 0.01),
    Run("layered_drydown_storm", tuple(np.linspace(0.005, 0.6, 120)), 1800, 0.01),
    Run("celia_1990", (1e-4, *np.linspace(0.005, 0.995, 199), 1 - 1e-4, 1.0), 300, 0.01),  # thin where heads are held
]


class Misfit(NamedTuple):
    """The largest differences, over every depth and time that HYDRUS reports."""

    vwc: float
    storage_mm: float
    uptake_mm: float
    drainage_mm: float
    runoff_mm: float


def misfit(name, layer_bottoms_m, dt_s):
    case = json.loads((FOLDER / name / "case.json").read_text())
    expected = np.loadtxt(FOLDER / name / "expected.csv", delimiter=",", skiprows=1)
    grid = Grid(100.0, 1, 1, layer_bottoms_m)
    model, soil = Richards(grid, _physics(case)), _soil(case, grid)
    state, pond_m = np.full((grid.layers, 1), to_state(case["initial"]["head_m"])), np.zeros(1)
    totals_m, differences = np.zeros(3), []
    for row, forcing in zip(expected, _forcings(name, case, dt_s), strict=True):
        for _ in range(round(case["output"]["every_d"] * DAY_S / dt_s)):
            step = model.step(state, pond_m, soil, forcing, dt_s)
            assert not step.reset.any()
            state, pond_m = step.state, step.pond_m
            totals_m += [step.transpiration_m[0], step.drainage_m[0], step.runoff_m[0]]
        vwc = np.interp(case["output"]["depths_m"], grid.node_depth_m, step.vwc[:, 0])
        storage_mm = 1000 * grid.thickness_m @ step.vwc[:, 0]
        differences.append([np.abs(vwc - row[6:]).max(), storage_mm - row[1], *(1000 * totals_m - row[3:6])])
    return Misfit(*np.abs(differences).max(axis=0).tolist())


def _physics(case):
    if case["top"]["type"] == "head":
        return Physics(lateral=False, top_head_m=case["top"]["head_m"], bottom_head_m=case["bottom"]["head_m"])
    heads = case["root_uptake"]["feddes"]
    feddes = Feddes(heads["h3_m"], heads["h4_m"], (heads["h1_m"], heads["h2_m"])) if heads else UNSTRESSED
    return Physics(feddes, dry_head_m=case["top"]["min_head_m"], max_pond_m=case["top"]["max_head_m"], lateral=False)


def _soil(case, grid):
    rows = [
        [layer["ks_m_per_d"] / DAY_S, layer["theta_s"], layer["theta_r"], layer["alpha_per_m"], layer["n"]]
        for layer in case["layers"]
    ]
    horizon = np.searchsorted([layer["bottom_m"] for layer in case["layers"]], grid.node_depth_m)
    return Soil(*np.array(rows)[horizon].T[..., None])


def _forcings(name, case, dt_s):
    """One for each row of the expected values."""
    if case["top"]["type"] == "head":
        return [Forcing()] * round(case["duration_d"] / case["output"]["every_d"])
    rates_mm_per_day = np.loadtxt(FOLDER / name / "forcing.csv", delimiter=",", skiprows=1)[:, 1:]
    return [Forcing(*rates / 1000 * dt_s / DAY_S, case["root_uptake"]["depth_m"]) for rates in rates_mm_per_day]
