"""What a late input costs: the reference season, and then a correction to the oldest day that can still be corrected.

The same correction is then handed to the live service while a serial line sends at 115,200 baud and never waits, as a
UART would not. Every frame that was sent must end up in a window.
"""

import re
import shutil
import tempfile
import time
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import click

from edge_agent.board.pipeline.pipeline import Pipeline
from edge_agent.board.replay import replay
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store
from edge_agent.times import DAY_S, WINDOW_S
from firmware_bridge.wire.framing import sentence
from harness.data import reference_data
from harness.parts.agent import Line, live, rows

LINE_BYTES_PER_S = 11_520


def correct_rain(store, config, id_, rain_mm):
    day = datetime.fromtimestamp(store.checkpoints.first_s() + DAY_S / 2, config.pivot.zone).date()
    store.commands.add(id_, "weather", {"rows": [{"date": str(day), "rain_mm": rain_mm}]})


def cpu_s_of(work):
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def compare_costs(log, config, db):
    FieldModel(config)  # the masks are no part of either cost
    season_s = cpu_s_of(lambda: replay(log, config, db))
    with Store.claim(db) as store:
        pipeline = Pipeline(config, store, InputFiles(config))
        pipeline.work()
        correct_rain(store, config, "first", 17)
        pipeline.inputs_changed()
        rerun_s = cpu_s_of(pipeline.work)
        days = store.journal.count(store.checkpoints.first_s()) * WINDOW_S / DAY_S
        click.echo(f"the season, {store.progress.seq * WINDOW_S / DAY_S:.0f} days: {season_s:.1f} s of CPU")
    click.echo(f"a rerun of {days:.1f} days: {rerun_s:.1f} s, or {rerun_s / season_s:.2f} of that (at most 0.20)")


def epoch(config, bearing_deg, time_s, seq):
    """A fix on the parked pipe, and a frame."""
    lat, lon = config.pivot.plane.lat_lon(config.pivot.radius_m, bearing_deg)
    place = f"{int(abs(lat)):02}{abs(lat) % 1 * 60:08.5f},{'NS'[lat < 0]},"
    place += f"{int(abs(lon)):03}{abs(lon) % 1 * 60:08.5f},{'EW'[lon < 0]}"
    when = datetime.fromtimestamp(time_s, UTC)
    fix = sentence(f"GNRMC,{when:%H%M%S}.00,A,{place},0.0,,{when:%d%m%y},,,D")
    return fix + sentence(f"PRADT,{config.radiometer[0].id},{seq % 65536},200.0")


def read_meanwhile(config_path, config, db, line):
    with live(config_path, db) as agent, Store.open_beside(db) as store:
        agent.until_ports("open", "silent")
        start_s, last_s = store.progress.end_s, store.snapshots.at(store.progress.end_s)[0]
        [last] = store.journal.pipes(start_s - WINDOW_S)  # a pipe that leapt would have its frames left unplaced
        snapshot = "SELECT checksum FROM snapshots WHERE time_s = ?"
        before = rows(db, snapshot, last_s)
        correct_rain(store, config, "second", 34)
        started_s, sent_bytes, overrun_bytes, rerun_s = time.monotonic(), 0, 0, None
        for second in count():
            data = epoch(config, last.pipe.bearing_deg, start_s + second, second)
            time.sleep(max(0, started_s + sent_bytes / LINE_BYTES_PER_S - time.monotonic()))
            sent_bytes, overrun_bytes = sent_bytes + len(data), overrun_bytes + line.offer(data)
            if second % WINDOW_S == 30:
                if rerun_s:
                    break
                rerun_s = rows(db, snapshot, last_s) != before and time.monotonic() - started_s
        frames = second - 30
        agent.until(lambda: store.progress.end_s >= start_s + frames)
        agent.stop()
    [(stored,)] = rows(db, "SELECT sum(frames) FROM readings WHERE time_s >= ?", start_s)
    click.echo(f"live: done within {rerun_s:.0f} s; {overrun_bytes} bytes overran; {stored} of {frames} frames stored")
    if overrun_bytes or stored != frames:
        raise click.ClickException("the line was not read during the rerun")


@click.command(help=__doc__)
def main():
    with tempfile.TemporaryDirectory() as scratch, Line(Path(scratch) / "tty") as line:
        folder = Path(shutil.copytree(reference_data("season"), f"{scratch}/season", copy_function=shutil.copyfile))
        path, db = folder / "pivot.toml", Path(scratch) / "pivot.db"
        path.write_text(re.sub(r'port = ".*"', f'port = "{line.link}"', path.read_text()))
        config = load_config(path)
        compare_costs(next(folder.glob("*.log*")), config, db)
        read_meanwhile(path, config, db, line)


if __name__ == "__main__":
    main()
