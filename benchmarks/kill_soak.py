"""Kills the agent with SIGKILL at seeded moments.

Each killed replay is finished, and compared with one left alone. Then `run` is killed at true speed, to see how many
seconds of readings are lost, and is sent SIGTERM while it catches up through a month, to see how soon it exits.
"""

import random
import re
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import click

from edge_agent.store import Store
from harness.parts.agent import Line, committed, live, log_lines
from harness.parts.broker import free_port
from harness.parts.command import pivot_agent
from harness.parts.kills import kill_replay, outcome
from harness.parts.proxy import Proxy
from harness.seasons.tiny import tiny_season

KILLS_A_DATABASE = 20


def kill_replays(kills, moments):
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


def kill_live(kills, moments):
    with tempfile.TemporaryDirectory() as scratch, Line(Path(scratch) / "tty") as line:
        each_second = dict.fromkeys(("gps_period_s", "parked_gps_period_s", "frame_period_s"), 1)
        season = tiny_season(Path(scratch), days=0.125, frames_when_parked=True, port=str(line.link), **each_second)
        epochs, db, sent = re.split(rb"(?=\$..RMC)", b"".join(log_lines(season)))[1:], season.folder / "live.db", 0
        for _ in range(kills):
            with live(season.config, db) as agent:  # which ends in SIGKILL
                agent.until_ports("open", "silent")
                started_s = time.monotonic()
                for second in range(moments.randrange(70, 160)):
                    time.sleep(max(0, started_s + second - time.monotonic()))
                    line.send([epochs[sent]])
                    sent += 1
            with Store.open_readonly(db) as store:
                lost_s = season.scenario.start_s + sent - store.recall("binner")["latest_s"]
            click.echo(f"killed live: the last {lost_s:.0f} s of readings were lost (at most 60)")


def stop_while_busy():
    """At the default grid, with a broker that takes the connection and never answers."""
    with tempfile.TemporaryDirectory() as scratch, Line(Path(scratch) / "tty") as line, Proxy(free_port()) as proxy:
        proxy.black_hole = True
        settings = {"days": 0.125, "port": str(line.link), "more_config": f'[mqtt]\nurl = "{proxy.url}"\n'}
        season = tiny_season(Path(scratch), **settings)
        later = tiny_season(Path(scratch) / "later", start=season.scenario.start + timedelta(30), **settings)
        with live(season.config, season.folder / "live.db") as agent:
            agent.until_ports("open", "silent")
            line.send(log_lines(season) + log_lines(later))
            agent.until_windows(100)
            started_s = time.monotonic()
            agent.stop()
            click.echo(f"SIGTERM while catching up: exit 0 after {time.monotonic() - started_s:.1f} s (at most 10)")


@click.command(help=__doc__)
@click.option("--kills", default=200, show_default=True, help="Of replays.")
@click.option("--live-kills", default=4, show_default=True, help="Each takes about two minutes.")
@click.option("--seed", default=0, show_default=True)
def main(kills, live_kills, seed):
    kill_replays(kills, random.Random(seed))
    kill_live(live_kills, random.Random(seed))
    stop_while_busy()


if __name__ == "__main__":
    main()
