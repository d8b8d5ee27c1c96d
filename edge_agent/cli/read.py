"""`pivot-agent read`."""

import csv
import logging
import math
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from edge_agent.cli.options import any_file
from edge_agent.config import load_config
from edge_agent.inputs.soil.survey import read_survey
from edge_agent.inputs.updates import KINDS, as_table, read_input
from edge_agent.tables.table import Parsed

log = logging.getLogger(__name__)


@click.command()
@click.argument("kind", type=click.Choice((*KINDS, "survey"), case_sensitive=False))
@click.argument("file", type=any_file)
@click.option("--config", "config_path", type=any_file, help="The pivot's configuration: its place, zone and loggers.")
def command(kind: str, file: Path, config_path: Path | None) -> None:
    """Print FILE as the agent reads it, as CSV in metric units and UTC.

    On stderr it says which column and unit it took for what, and what it left out.
    """
    config = load_config(config_path) if config_path else None
    if kind != "survey":
        parsed = read_input(kind, file, config)
        show(file, parsed, as_table(kind, parsed.rows))
    elif config:
        survey = read_survey(file, config)
        rows = ((*sample[:4], 100 * sample.sand, 100 * sample.clay) for sample in survey.rows)
        cells = (["" if math.isnan(value) else str(round(value, 7)) for value in row] for row in rows)
        show(file, survey, [["lat", "lon", "depth_top_cm", "depth_bottom_cm", "sand_pct", "clay_pct"], *cells])
    else:
        raise click.UsageError("a survey needs --config, to tell which samples are this field's")


def show(file: Path, parsed: Parsed[object], table: Iterable[list[str]]) -> None:
    for note in filter(None, [*parsed.notes, parsed.credit]):
        log.info("%s", note)
    for warning in parsed.warnings:
        log.warning("%s: %s", file, warning)
    csv.writer(sys.stdout, lineterminator="\n").writerows(table)
