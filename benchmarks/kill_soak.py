"""Kills replays with SIGKILL at seeded moments, and compares each finished database with one left alone."""

import random
import tempfile
from pathlib import Path

import click

from tests.support.agent import committed
from tests.support.command import pivot_agent
from tests.support.kills import kill_replay, outcome
from tests.support.season import tiny_season

KILLS_A_DATABASE = 20


@click.command(help=__doc__)
@click.option("--kills", default=200, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(kills, seed):
    moments = random.Random(seed)
    with tempfile.TemporaryDirectory() as scratch:
        season = tiny_season(Path(scratch), days=4, line_noise=0.01)

        def finish(db):
            pivot_agent("replay", season.log, "--config", season.config, "--db", db)
            return outcome(db)

        expected = finish(season.folder / "alone.db")
        windows = committed(season.folder / "alone.db")
        landed = databases = 0
        while landed < kills:
            databases += 1
            db = season.folder / f"killed-{databases}.db"
            for at_window in sorted(moments.sample(range(windows), KILLS_A_DATABASE)):
                if moments.random() < 0.2:  # while it starts, checks the database or runs the last day again
                    landed += kill_replay(season, db, 0, moments.uniform(0, 3))
                else:
                    landed += kill_replay(season, db, at_window, moments.uniform(0, 0.03))
            if finish(db) != expected:
                raise click.ClickException(f"database {databases} differs from the one left alone")
            click.echo(f"{landed} kills, {databases} databases: all the same as one left alone")


if __name__ == "__main__":
    main()
