"""The cost of a replay, on one thread: against the paper's dense product, against the cells, and against the days."""

import gzip
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import click

from benchmarks.processes import cost_of
from harness.data import reference_data

DENSE_STATES = 7650


def dense_product_s():
    import numpy as np  # late, because a child's peak memory starts from its parent's

    a, p = np.random.default_rng(0).random((2, DENSE_STATES, DENSE_STATES))
    started_s = time.process_time()
    a @ p @ a.T
    return time.process_time() - started_s


@click.command(help=__doc__)
@click.argument("season", default=lambda: reference_data("season"), type=click.Path(exists=True, path_type=Path))
def main(season):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for path in season.iterdir():
            shutil.copyfile(path, folder / path.name)
        with gzip.open(folder / "serial.log.gz") as log, (folder / "short.log").open("wb") as short:
            lines = sum(1 for _ in log)
            log.seek(0)
            short.writelines(next(log) for _ in range(lines // 10))
        (folder / "fine.toml").write_text(
            (folder / "pivot.toml").read_text() + "\n[grid]\nrings = 100\nsectors = 120\n"
        )

        def replay(log, config):
            """With a new database and no masks, so that everything is counted."""
            run = folder / f"{log}-{config}"
            command = ("replay", folder / log, "--config", folder / config, "--db", run / "pivot.db")
            return cost_of(sys.executable, "-m", "edge_agent", *command, cache=run)

        whole = replay("serial.log.gz", "pivot.toml")
        short = replay("short.log", "pivot.toml")
        fine = replay("short.log", "fine.toml")
    dense_s = dense_product_s()
    click.echo(f"one dense product: {dense_s:.1f} s")
    click.echo(f"the season: {whole.cpu_s:.1f} s, which is {whole.cpu_s / dense_s:.2f} dense products")
    click.echo(f"its peak memory: {whole.peak_mb:.0f} MB; over its first tenth, {short.peak_mb:.0f} MB")
    click.echo(f"ten times the days: {whole.cpu_s / short.cpu_s:.1f} times the time")
    click.echo(f"ten times the cells: {fine.cpu_s / short.cpu_s:.1f} times the time, {fine.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
