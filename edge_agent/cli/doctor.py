import logging
import shutil
import sys
import textwrap
from collections import Counter
from pathlib import Path

import click

from edge_agent.board.commissioning.checks.finding import Finding
from edge_agent.board.commissioning.doctor import examine
from edge_agent.cli.options import any_file, config_option
from edge_agent.config import load_config

_COLOURS = {"ok": "green", "warning": "yellow", "fault": "red"}
_LEVEL_WIDTH, _TOPIC_WIDTH = 9, 15


@click.command("doctor")
@config_option
@click.option("--db", "db_path", type=any_file, help="The SQLite database, by which a running agent is found too.")
@click.option(
    "--seconds",
    type=click.FloatRange(1, 7200),
    default=15,
    show_default=True,
    help="The longest to listen to the ports.",
)
def command(config_path: Path, db_path: Path | None, seconds: float) -> None:
    """Check the configuration, input files, ports, fix, frames, disk, database, masks and broker.

    Each fault comes with its mend. Exits 0 with no fault, 1 with any, and 2 if the configuration does not load.
    """
    logging.disable(logging.WARNING)  # what the parts would log comes as findings
    click.get_current_context().call_on_close(lambda: logging.disable(logging.NOTSET))
    counts: Counter[str] = Counter()
    for finding in examine(load_config(config_path), config_path, db_path, seconds):
        counts[finding.level] += 1
        click.echo(_line(finding))
    click.echo(f"\nFaults: {counts['fault']}. Warnings: {counts['warning']}.")
    sys.exit(1 if counts["fault"] else 0)


def _line(finding: Finding) -> str:
    indent = _LEVEL_WIDTH + _TOPIC_WIDTH
    lines = finding.text.splitlines()
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns - indent, 40)
        lines = textwrap.wrap(finding.text, width, break_long_words=False, break_on_hyphens=False)
    level = click.style(finding.level.ljust(_LEVEL_WIDTH), fg=_COLOURS[finding.level])
    return level + finding.topic.ljust(_TOPIC_WIDTH) + f"\n{' ' * indent}".join(lines)
