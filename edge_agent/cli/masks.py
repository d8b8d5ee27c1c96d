import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from edge_agent.cli.options import config_option, progress_bar
from edge_agent.config import load_config
from edge_agent.errors import AgentError
from edge_agent.inputs.soil import prior_soil
from edge_agent.season.field.masks import Analysis
from edge_agent.season.field.setup import build_grid
from estimator.grid import Grid
from estimator.selection.analysis import READING_SD, Selection
from estimator.selection.excitation import WETTING_AND_DRYING

NAMES = ("ks", "theta_s", "theta_r", "alpha", "n")


@click.command("masks")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(config_path: Path, as_json: bool) -> None:
    """Find which soil parameters each sector's readings can estimate, and cache the masks.

    `run` and `replay` do this themselves when the masks are missing or stale.

    --json gives the cache's `file`, its `stamp` and what that `depends_on`, `was_up_to_date`, `in_use`, the count of
    `parameters`, and `sectors`. Each sector has `from_deg`, `rank`, `gap_decades`, and for each parameter the number
    of rings in which it is `chosen` and `above_noise`.
    """
    config = load_config(config_path)
    grid = build_grid(config)
    analysis = Analysis(config, grid, prior_soil(config, grid))
    selection = cached = analysis.cached()
    unsaved = None
    if selection is None:
        with progress_bar("sensitivities", len(WETTING_AND_DRYING.rotations), "rotation") as bar:
            selection = analysis.compute(bar.update)
        try:
            analysis.save(selection)
        except OSError as error:
            unsaved = error
    report = {
        "stamp": analysis.stamp,
        "depends_on": analysis.depends_on,
        "file": None if unsaved else str(analysis.path),
        "was_up_to_date": cached is not None,
        "in_use": config.filter.parameters == "selected",
        "parameters": len(NAMES) * grid.columns,
        "sectors": list(_sectors(grid, selection)),
    }
    click.echo(json.dumps(report) if as_json else "\n".join(_lines(report, grid.rings)))
    if unsaved:
        raise AgentError(f"cannot save the masks ({unsaved}); mend that folder, or set CACHE_DIRECTORY to another")


def _sectors(grid: Grid, selection: Selection) -> Iterator[dict[str, Any]]:
    def rings_with(mask: NDArray[np.bool_], sector: int) -> dict[str, int]:
        return dict(zip(NAMES, mask[:, sector :: grid.sectors].sum(axis=1).tolist(), strict=True))

    for sector in range(grid.sectors):
        yield {
            "from_deg": round((grid.start_deg + sector * grid.sector_width_deg) % 360, 2),
            "rank": int(selection.rank[sector]),
            "gap_decades": round(float(selection.gap_decades[sector]), 1),
            "chosen": rings_with(selection.chosen, sector),
            "above_noise": rings_with(selection.above_noise, sector),
        }


def _lines(report: dict[str, Any], rings: int) -> Iterator[str]:
    def listed(counts: dict[str, int]) -> str:
        names = [name if count == rings else f"{name}({count})" for name, count in counts.items() if count]
        return f"{sum(counts.values()):>4} {' '.join(names)}"

    yield f"{'sector':>6} {'from':>6} {'rank':>5} {'gap':>5}  {'chosen':<33} above noise"
    for number, row in enumerate(report["sectors"], 1):
        yield (
            f"{number:>6} {row['from_deg']:>6.1f} {row['rank']:>5} {row['gap_decades']:>5.1f}  "
            f"{listed(row['chosen']):<33} {listed(row['above_noise'])}"
        )
    yield ""
    yield f"Counts are out of the field's {report['parameters']:,} parameters."
    yield f"The gap is in decades. At the full rank of {len(NAMES) * rings}, it is the drop to round-off."
    yield f"A name stands for all {rings} rings, or for the number in brackets. Noise is {READING_SD} m3/m3 a pass."
    if not report["in_use"]:
        yield 'These masks are not in use, because filter.parameters is not "selected".'
    yield "The masks were up to date." if report["was_up_to_date"] else "The masks were missing or stale."
    if report["file"]:
        yield f"They are saved as {report['file']}"
    yield f"Their stamp is {report['stamp']}, from:"
    for name, value in report["depends_on"].items():
        yield f"  {name:<17} {value}"
