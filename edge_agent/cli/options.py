"""Options and terminal output that several commands share."""

from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
any_file = click.Path(dir_okay=False, path_type=Path)

config_option = click.option("--config", "config_path", required=True, type=any_file, help="The TOML configuration.")
db_option = click.option("--db", "db_path", required=True, type=any_file, help="The SQLite database.")


def progress_bar(description: str, total: float | None, unit: str) -> "tqdm[Any]":
    """A bar on stderr, shown only on a terminal."""
    return tqdm(desc=description, total=total, unit=unit, unit_scale=unit == "B", disable=None, leave=False)
