"""Options and terminal output that several commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
any_file = click.Path(dir_okay=False, path_type=Path)

log_argument = click.argument("log_path", metavar="LOG", type=click.Path(exists=True, path_type=Path))
config_option = click.option("--config", "config_path", required=True, type=any_file, help="The TOML configuration.")
db_option = click.option("--db", "db_path", required=True, type=any_file, help="The SQLite database.")


def progress_bar(description: str, total: float | None, unit: str) -> "tqdm[Any]":
    """A bar on stderr, shown only on a terminal."""
    return tqdm(desc=description, total=total, unit=unit, unit_scale=unit == "B", disable=None, leave=False)


@contextmanager
def reading_bar(description: str, log_path: Path) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of the log's bytes that have been read."""
    files = log_path.iterdir() if log_path.is_dir() else [log_path]
    with progress_bar(description, sum(file.stat().st_size for file in files) or None, "B") as bar:

        def advance(read_bytes: int) -> None:
            bar.update(read_bytes - bar.n)

        yield advance
