"""The paper's simulated study (its section 4), beside its table.

Taken from the paper: a field of 290 m by 0.3 m in 30 × 40 × 10 nodes, 6-minute steps for five days, its first heads,
irrigation, ET and noise, a sensing depth of 0.1 m, 30 readings a step, and a first guess 10-15% too large.

Chosen here, where the paper is silent or cannot be followed:
- Its soil maps are not published as numbers, so the truth is a smooth random field around its tabulated soil.
- The pivot crosses a sector a step, as in its sensitivity analysis, and not at its 0.011 m/s, which would be under
  three turns in all. That makes six turns a day, of which the first two water, and 900 readings a sector.
- Errors in per cent are relative to the true value, node by node.
- The filter's priors are the size of the first guess's errors.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import replace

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
from harness.references.sensitivity import excited_readings
from harness.references.soils import PAPER_SOIL, spread

GRID = Grid(290.0, 30, 40, tuple(np.linspace(0.03, 0.3, 10)))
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
PAPER = {"1 states only": "26.29    n/a  26.29", "2 all": "24.19  14.20  24.00", "3 selected": "16.60  13.90  16.44"}


def five_days(steps_per_turn):
    turns = [Rotation(1.8 * (turn < 2), et_mm / 6, resting_steps=0) for et_mm in ET_MM for turn in range(6)]
    return Excitation(tuple(turns), 4 * 3600 / steps_per_turn, steps_per_turn, start_head_m=-1.425, root_depth_m=0.3)


def true_soil(rng):
    """Each offset is a sum of waves some 300 m long."""
    waves, phases = rng.normal(0, 1 / 70, (5, 50, 2)), rng.uniform(0, 2 * np.pi, (5, 50, 1))
    smooth = np.cos(waves @ np.array(GRID.centre_east_north_m) + phases).sum(axis=1) / 5
    return shift_soil(spread(PAPER_SOIL, GRID), smooth * PLAUSIBLE_SD[:, None] / 2)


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


def estimate(cases, soil, guess, excitation, rng):
    """Each case's mean error over the five days: heads, parameters and both in per cent, and water content."""
    model, sector = Richards(GRID, PHYSICS), np.arange(GRID.columns) % GRID.sectors
    head_m, pond_m = rng.uniform(-1.5, -1.35, soil.n.shape), np.zeros(GRID.columns)
    start_vwc, vwc = water_content(head_m * rng.uniform(1.1, 1.15, head_m.shape), guess), water_content(head_m, soil)
    filters = {name: FieldFilter(model, guess, start_vwc, mask, PRIORS, Variogram()) for name, mask in cases.items()}
    errors = {name: [] for name in cases}
    for field in filters.values():
        field.set_measured(np.ones(GRID.columns, dtype=bool))  # every cell is read, so none is kriged
    steps = list(excitation.steps(excitation.passing_step(sector, GRID.sectors)))
    for _, passed, forcing in tqdm(steps, desc="filtering", disable=None, leave=False):
        readings = WEIGHTS @ vwc + rng.normal(0, READING_NOISE, GRID.columns)
        observations = [Observation(each, WEIGHTS, readings[each], READING_NOISE**2) for each in np.flatnonzero(passed)]
        state, pond_m, vwc, *_ = model.step(to_state(head_m), pond_m, soil, forcing, excitation.dt_s)
        head_m = to_head(state) + rng.normal(0, HEAD_NOISE_M, state.shape)
        for name, field in filters.items():
            field.correct(observations)
            field.forecast(forcing, excitation.dt_s)
            field.propagate(Weather(0.0, *forcing), np.zeros(GRID.columns), 0.0, excitation.dt_s)
            heads = 100 * (to_head(field.state) / head_m - 1).ravel()
            parameters = 100 * np.ravel([found[0] / true[0] - 1 for found, true in zip(field.soil, soil, strict=True)])
            misses = [heads, parameters, np.concatenate([heads, parameters]), field.vwc - vwc]
            errors[name].append([np.sqrt(np.mean(each**2)) for each in misses])
    return {name: np.mean(rows, axis=0) for name, rows in errors.items()}


def tabulate(title, errors):
    click.echo(f"\n{title}\n{'RMSE':<14} {'heads %':>7} {'soil %':>6} {'both %':>6} {'m3/m3':>7}   the paper's")
    for name, (heads, parameters, both, vwc) in errors.items():
        click.echo(f"{name:<14} {heads:7.2f} {parameters:6.2f} {both:6.2f} {vwc:7.4f}   {PAPER.get(name, '')}")


@click.command(help=__doc__)
def main():
    rng = np.random.default_rng(0)
    soil = true_soil(rng)
    guess = Soil(*(member * rng.uniform(1.1, 1.15, GRID.columns) for member in soil))

    click.echo("Estimable parameters a sector. The paper: 150 of 6,000, with a gap of 5.8 decades.")
    selections = []
    for label, excitation in [
        ("Its five days", five_days(steps_per_turn=4)),
        ("The days of `masks`", WETTING_AND_DRYING),
    ]:
        click.echo(label)
        selections.append(
            select(GRID, reading_sensitivities(GRID, PHYSICS, guess, WEIGHTS, excitation), guess.n[0], 0.0)
        )
        describe(selections[-1])
        describe_with_lateral_flow(guess, excitation)

    every, selection = np.ones((5, GRID.columns), dtype=bool), selections[0]
    cases = dict(zip(PAPER, [~every, every, selection.chosen], strict=True)) | {"above noise": selection.above_noise}
    excitation = five_days(steps_per_turn=GRID.sectors)
    tabulate("Every parameter guessed 10-15% too large, as in the paper", estimate(cases, soil, guess, excitation, rng))

    # Too large a θs holds more water and too large an n less, so the paper's errors partly cancel.
    errors = rng.uniform(0.1, 0.15, (5, GRID.columns)) * rng.choice([-1, 1], (5, GRID.columns))
    guess = Soil(*(member * (1 + error) for member, error in zip(soil, errors, strict=True)))
    cases = {"states only": ~every, "all": every}
    tabulate("Each guessed 10-15% too large or too small, at random", estimate(cases, soil, guess, excitation, rng))


if __name__ == "__main__":
    main()
