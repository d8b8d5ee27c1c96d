"""The model and the filter against their references. With no argument, runs every check."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np

from estimator.model.conditions import Physics
from harness.data import reference_data
from harness.references.dense_ekf import centre_cells, compare
from harness.references.extremes import weathered
from harness.references.hydrus import RUNS, misfit
from harness.references.jacobians import SITUATIONS, OneStep, disagreement
from harness.references.lateral import SHAPES, fading_error
from harness.references.soils import every_texture, small_grid
from harness.references.water_balance import season_books


def hydrus():
    yield "HYDRUS-1D: the largest difference at any depth and time"
    for run in RUNS:
        found = misfit(run.name, run.layer_bottoms_m, run.dt_s)
        yield (
            f"  {run.name}, {len(run.layer_bottoms_m)} layers, steps of {run.dt_s} s: "
            f"{found.vwc:.4f} m3/m3 (at most {run.tolerance}), {found.storage_mm:.2f} mm stored"
        )


def balance():
    yield "Water balance: the most that was ever unaccounted for (at most 0.01 mm)"
    grid, rng = small_grid(rings=3, sectors=12), np.random.default_rng(0)
    steps = weathered(grid, Physics(), every_texture(grid, rng), rng, dt_s=3600, spells=10, dry_steps=357)
    worst_mm = np.abs([imbalance_mm for _, _, imbalance_mm in steps]).max()
    yield f"  the model alone, 12 textures, 150 days of droughts and cloudbursts: {worst_mm:.1e} mm"
    totals_mm, imbalance_mm = season_books(reference_data("season"))
    yield f"  with the filter, on the reference season: {imbalance_mm:.1e} mm"
    yield f"    {', '.join(f'{name} {mm:.1f}' for name, mm in totals_mm.items())} mm"


def lateral():
    yield "Lateral flow: the error in its effect, against an analytic solution, at 4, 8 and 16 rings"
    for name, (order, span_deg) in SHAPES.items():
        sectors = 8 if span_deg == 360 else 3
        # The finest grid's centre cells are 6 mm wide. Longer steps would cap the flow between them.
        refinements = [(1, 900), (2, 900), (4, 50)]
        errors = [fading_error(order, span_deg, 4 * finer, sectors * finer, dt_s) for finer, dt_s in refinements]
        yield f"  {name}: {', '.join(f'{error:.1%}' for error in errors)}"


def jacobians():
    yield "The step's Jacobian: the largest relative difference from CasADi's, and from finite differences"
    for situation in SITUATIONS:
        step = OneStep(situation)
        apart = [disagreement(step.by_hand(), other) for other in (step.by_casadi(), step.by_differences())]
        yield f"  {situation}: {apart[0]:.0e}, {apart[1]:.0e}"


def dense():
    yield "The dense EKF: the largest difference in each of the default grid's inner rings, from the centre outward"
    grid = centre_cells(rings=4, sectors=5, layers=10)
    apart = compare(grid, rotations=8, steps_per_rotation=10, dt_s=2 * 3600)
    labels = ["water content", "its sd", "a parameter, in prior sds", "(how far the readings moved the water content)"]
    for label, by_ring in zip(labels, apart, strict=True):
        yield f"  {label}: {', '.join(f'{value:.1e}' for value in by_ring)}"
    control = compare(grid, rotations=2, steps_per_rotation=10, dt_s=2 * 3600, lateral=False)
    yield f"  water content, with lateral flow off in both: {control.vwc.max():.1e}"


CHECKS = {check.__name__: check for check in (hydrus, balance, lateral, jacobians, dense)}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(CHECKS)))
def main(names):
    for name in names or CHECKS:
        for line in CHECKS[name]():
            click.echo(line)


if __name__ == "__main__":
    main()
