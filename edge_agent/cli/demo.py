"""`pivot-agent demo`."""

import logging
from pathlib import Path

import click

from edge_agent.bench.demo import folder as files
from edge_agent.bench.demo import report
from edge_agent.bench.demo.score import score
from edge_agent.bench.simulation import Scenario, simulate
from edge_agent.bench.simulation.scenario import STEP_S
from edge_agent.board.replay import replay
from edge_agent.cli.options import progress_bar, reading_bar
from edge_agent.config import load_config
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page import write_report
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.summary import Summary

PAGE_NOTE = "A demo: this pivot, its soil and its readings are simulated."


@click.command("demo")
@click.option(
    "--out", "--output", "-o", type=Path, metavar="FOLDER", help="Where to leave the files. By default pivot-demo."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Another seed gives another field and weather.")
@click.option("--days", type=click.IntRange(1, 100), default=9, help="How long to simulate. By default 9 days.")
def command(out: Path | None, seed: int, days: int) -> None:
    """Simulate a pivot, run the whole job on its serial bytes, and compare the result with the truth.

    It needs no hardware, broker or set-up. It leaves a page to look at, and a configuration, log and database on which
    to try the other commands. It replaces only files that an earlier demo wrote and that are unchanged.
    """
    logging.getLogger().setLevel(logging.WARNING)  # routine notes would break into the progress bars
    scenario, folder = _scenario(seed, days), files.choose(out)
    with files.filling(folder) as work:
        with progress_bar("Simulating", (scenario.end_s - scenario.start_s) // STEP_S, "step") as bar:
            simulate(scenario, work, bar.update)
        config, db_path = load_config(work / files.CONFIG), work / files.DATABASE
        with reading_bar("Estimating", work / files.LOG) as on_progress:
            done = replay(work / files.LOG, config, db_path, on_progress)
        write_report(db_path, work / files.PAGE, note=PAGE_NOTE, now_s=done.end_s)
        scores = score(work / files.TRUTH, db_path, config.pivot.plane)
        with Archive.open(db_path) as archive:
            summaries = archive.at(config.pivot.id, Summary, archive.times(config.pivot.id, Map, 0))
    paragraphs = (
        report.season_text(scenario, done),
        report.score_text(scores),
        report.advice_text(summaries, config.pivot.zone),
        report.next_steps_text(folder),
    )
    click.echo("\n\n".join(paragraphs))


def _scenario(seed: int, days: int) -> Scenario:
    """A moist field that dries until it needs a pass. Few frames and a coarse grid keep it quick."""
    return Scenario(
        seed=seed,
        days=days,
        pivot_id="demo",
        crop_age_days=45,
        limits_known=True,
        et0_mm=5.2,
        depths_mm=(18,),
        full_speed_hours=14,
        stops_per_run=0,
        first_run_hours=max(24 * min(days, 9) - 54, 1),
        last_start_hours=36,  # so that it ends parked, with the next pass to decide
        dry_run_share=0,
        probes_per_run=12,  # enough to try `calibrate` on
        frame_period_s=120,
        gps_period_s=60,
        truth_period_hours=7,
        closing_fix=False,  # so that its last window has a map and a plan
        more_config="[grid]  # coarser than the default, to be quick\nrings = 12\nsectors = 24\n",
    )
