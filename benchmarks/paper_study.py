"""The paper's simulated study (its section 4): `rank` finds what can be estimated, and `filters` estimates it.

Taken from the paper: a field of 290 m by 0.3 m in 30 × 40 × 10 nodes, 6-minute steps for five days, its first heads,
irrigation, ET and noise, a sensing depth of 0.1 m, 30 readings a step, and a first guess 10-15% too large.

Chosen here, where the paper is silent or cannot be followed:
- Its soil maps are not published as numbers, so the truth is a smooth random field around its tabulated soil.
- The pivot crosses a sector a step, as in its sensitivity analysis, and not at its 0.011 m/s, which would be under
  three turns in all. That makes six turns a day, of which the first two water, and 900 readings a sector.
- `filters` runs on 2 × 10 × 10 nodes, in steps of 24 minutes, so that the paper's dense filter fits beside ours.
- Errors in per cent are relative to the true value, node by node.
- "Fitting" priors are the size of the first guess's errors. The paper's own are those of its real case: 340 for a
  head, 6 for a parameter, and 10 for each at every step, in raw units.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import replace
from itertools import pairwise

import click
import numpy as np
from tqdm import tqdm

from estimator.filter.field import FieldFilter, Observation, Weather
from estimator.filter.kriging import Variogram
from estimator.filter.unknowns import Priors
from estimator.grid import Grid
from estimator.model.conditions import Physics
from estimator.model.richards import Richards
from estimator.model.roots import UNSTRESSED
from estimator.model.transforms import PARAMETERS, shift_soil, to_head, to_state
from estimator.selection.analysis import PLAUSIBLE_SD, READING_SD, relative, select
from estimator.selection.excitation import WETTING_AND_DRYING, Excitation, Rotation
from estimator.selection.masks import sensing_weights
from estimator.selection.projection import projected_norms
from estimator.selection.sensitivity import Sensitivities, reading_sensitivities
from estimator.soil import Soil, water_content
from harness.references.paper_filter import PaperFilter
from harness.references.sensitivity import excited_readings
from harness.references.soils import PAPER_SOIL, spread

GRID = Grid(290.0, 30, 40, tuple(np.linspace(0.03, 0.3, 10)))
SMALL = replace(GRID, rings=2, sectors=10)
PHYSICS = Physics(UNSTRESSED)
WEIGHTS = sensing_weights(GRID, 0.1)
ET_MM = np.array([1.5, 1.9, 0.6, 0.8, 2.4]) * np.linspace(0.75, 0.96, 5)
HEAD_NOISE_M, READING_NOISE = 1e-6, 0.01
PRIORS = Priors(
    soil_sd=(0.125, 0.125, 0.125, 0.125, 0.4),  # 12.5% of n is 40% of n − 1
    texture_sd=(0.0,) * 5,
    follow_reach_m=np.inf,  # the soil is the same at every depth
    applied_sd=0.0,
    use_sd=0.0,
    start_sd=0.125,
    drift_per_day=0.0,
    model_sd_per_root_day=1e-4,
    exchange_sd_per_root_day=0.0,
)
SEEDS = 3


def five_days(steps_per_turn):
    turns = [Rotation(1.8 * (turn < 2), et_mm / 6, resting_steps=0) for et_mm in ET_MM for turn in range(6)]
    return Excitation(tuple(turns), 4 * 3600 / steps_per_turn, steps_per_turn, start_head_m=-1.425, root_depth_m=0.3)


def true_soil(grid, rng):
    """Each offset is a sum of waves some 300 m long."""
    waves, phases = rng.normal(0, 1 / 70, (5, 50, 2)), rng.uniform(0, 2 * np.pi, (5, 50, 1))
    smooth = np.cos(waves @ np.array(grid.centre_east_north_m) + phases).sum(axis=1) / 5
    return shift_soil(spread(PAPER_SOIL, grid), smooth * PLAUSIBLE_SD[:, None] / 2)


def describe(selection):
    shares = zip(PARAMETERS, selection.above_noise.mean(axis=1), strict=True)
    click.echo(
        f"  column by column, as `masks` does it: rank {selection.rank.min()} to {selection.rank.max()}\n"
        f"  above a noise of {READING_SD} m3/m3: {selection.above_noise.sum() / GRID.sectors:.0f} a sector; of the "
        f"cells, {', '.join(f'{name} {share:.0%}' for name, share in shares)}"
    )


def describe_with_lateral_flow(soil, excitation):
    """One sector's matrix by finite differences of the whole model, with its two neighbours' parameters too.

    Column by column, a sector has only 150 parameters to choose from. This can find that it should have more.
    """
    wedge = replace(GRID, sectors=3, span_deg=3 * GRID.sector_width_deg)
    ring, sector = np.divmod(np.arange(wedge.columns), wedge.sectors)
    soil, physics = soil.take(ring * GRID.sectors + sector), replace(PHYSICS, tolerance=1e-6)

    def readings(offsets):
        return excited_readings(wedge, physics, shift_soil(soil, offsets), WEIGHTS, excitation)[sector == 1]

    vwc, rings = readings(np.zeros((5, 1))), np.arange(wedge.rings)
    matrix = np.zeros((3, wedge.rings, vwc.size, 5))  # sector, ring, reading, parameter
    for side, third, parameter in tqdm(list(np.ndindex(3, 3, 5)), desc="differences", disable=None, leave=False):
        offsets = np.zeros((5, wedge.columns))
        offsets[parameter] = 1e-4 * ((sector == side) & (ring % 3 == third))  # rings three apart hardly interact
        slopes = (readings(offsets) - readings(-offsets)) / 2e-4
        for source in rings[third::3]:
            matrix[side, source, :, parameter] = (slopes * (abs(rings - source) <= 1)[:, None]).ravel()
    n = soil.n[0].reshape(wedge.rings, -1).T.ravel()
    scaled = np.hstack(relative(Sensitivities(vwc.ravel(), matrix.reshape(n.size, -1, 5)), n))
    decades = np.log10(np.linalg.svdvals(scaled))
    gaps, first = -np.diff(decades), np.argsort(-projected_norms(scaled[None])[0])[:150]
    click.echo(
        f"  one sector with lateral flow: the first 150 singular values span {decades[0] - decades[149]:.1f} decades, "
        f"and the gap after them is {gaps[149]:.1f}\n"
        f"    the widest gap is {gaps.max():.1f}, after number {gaps.argmax() + 1}; "
        f"{np.count_nonzero(first // 150 == 1)} of the first 150 parameters chosen are the measured cells' own"
    )


class Ours:
    """The product's filter, behind the same calls as the paper's."""

    def __init__(self, model, head_m, guess, movable):
        self._field = FieldFilter(model, guess, water_content(head_m, guess), movable, PRIORS, Variogram())
        self._field.set_measured(np.ones(SMALL.columns, dtype=bool))  # every cell is read, so none is kriged

    head_m = property(lambda self: to_head(self._field.state))
    soil = property(lambda self: self._field.soil)

    def correct(self, read, depth_weights, readings, variance):
        self._field.correct(
            [Observation(each, depth_weights, readings[each], variance) for each in np.flatnonzero(read)]
        )

    def predict(self, forcing, dt_s, _read_next):
        self._field.forecast(forcing, dt_s)
        self._field.propagate(Weather(0.0, *forcing), np.zeros(SMALL.columns), 0.0, dt_s)


def filters_of(model, head_m, guess, days):
    selection = select(SMALL, reading_sensitivities(SMALL, PHYSICS, guess, WEIGHTS, days), guess.n[0], 0.0)
    every = np.ones_like(selection.chosen)
    masks = {"none": ~every, "all": every, "selected": selection.chosen, "above noise": selection.above_noise}
    filters = {f"ours, {case}": Ours(model, head_m, guess, mask) for case, mask in masks.items()}
    is_head = np.arange(SMALL.layers + 5)[:, None] < SMALL.layers
    fitting = (0.125 * np.vstack([head_m, np.array(guess)[:, 0]])) ** 2
    for priors, variances in {
        "fitting priors": (fitting, np.where(is_head, HEAD_NOISE_M**2, 0.0)),
        "its own priors": (np.where(is_head, 340.0, 6.0), 10.0),
    }.items():
        for name in ("none", "all", "selected", "selected, wiped"):
            case, _, wipe = name.partition(", ")
            filters[f"the paper's, {priors}, {name}"] = PaperFilter(model, head_m, guess, case, *variances, bool(wipe))
    return filters


def estimate(seed, same_sign):
    """Each filter's mean error over the five days: heads and parameters in per cent, and water content."""
    rng, days, model = np.random.default_rng(seed), five_days(SMALL.sectors), Richards(SMALL, PHYSICS)
    soil = true_soil(SMALL, rng)
    errors = rng.uniform(0.1, 0.15, (5, SMALL.columns)) * (1 if same_sign else rng.choice([-1, 1], (5, SMALL.columns)))
    guess = Soil(*(member * (1 + error) for member, error in zip(soil, errors, strict=True)))
    head_m, pond_m = rng.uniform(-1.5, -1.35, soil.n.shape), np.zeros(SMALL.columns)
    filters = filters_of(model, head_m * rng.uniform(1.1, 1.15, head_m.shape), guess, days)
    found, vwc = {name: [] for name in filters}, water_content(head_m, soil)
    steps = list(days.steps(days.passing_step(np.arange(SMALL.columns) % SMALL.sectors, SMALL.sectors)))
    for (_, read, forcing), (_, read_next, _) in tqdm(list(pairwise(steps)), disable=None, leave=False):
        readings = WEIGHTS @ vwc + rng.normal(0, READING_NOISE, SMALL.columns)
        state, pond_m, vwc, *_ = model.step(to_state(head_m), pond_m, soil, forcing, days.dt_s)
        head_m = to_head(state) + rng.normal(0, HEAD_NOISE_M, state.shape)
        for name, each in filters.items():
            each.correct(read, WEIGHTS, readings, READING_NOISE**2)
            each.predict(forcing, days.dt_s, read_next)
            misses = 100 * (each.head_m / head_m - 1), 100 * (np.array(each.soil) / soil - 1)
            misses += (water_content(each.head_m, each.soil) - vwc,)
            found[name].append([np.sqrt(np.mean(miss**2)) for miss in misses])
    return {name: np.mean(rows, axis=0) for name, rows in found.items()}


@click.group(help=__doc__)
def main():
    pass


@main.command()
def rank():
    rng = np.random.default_rng(0)
    guess = Soil(*(member * rng.uniform(1.1, 1.15, GRID.columns) for member in true_soil(GRID, rng)))
    click.echo("Estimable parameters a sector. The paper: 150 of 6,000, with a gap of 5.8 decades.")
    for label, days in [("Its five days", five_days(steps_per_turn=4)), ("The days of `masks`", WETTING_AND_DRYING)]:
        click.echo(label)
        describe(select(GRID, reading_sensitivities(GRID, PHYSICS, guess, WEIGHTS, days), guess.n[0], 0.0))
        describe_with_lateral_flow(guess, days)


@main.command()
@click.option("--random-signs", is_flag=True, help="Guess each parameter too large or too small, not all too large.")
def filters(random_signs):
    click.echo("The paper's errors of the heads: 26.29% with none, 24.19% with all and 16.60% with the selected.")
    click.echo(f"heads %  soil %   m3/m3   (the mean of {SEEDS} seeds; then each seed's heads)")
    runs = [estimate(seed, not random_signs) for seed in range(SEEDS)]
    for name in runs[0]:
        heads, parameters, vwc = np.array([run[name] for run in runs]).T
        click.echo(f"{heads.mean():7.1f} {parameters.mean():7.1f} {vwc.mean():7.4f}   {name}: {heads.round(1)}")


if __name__ == "__main__":
    main()
