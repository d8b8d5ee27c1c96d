"""What the live service costs at the default grid: CPU, writes to the card, bytes sent, and memory over a season.

It runs `pivot-agent run` on a pseudo-terminal with 10 Hz GPS and three radiometers at 3 Hz, against Mosquitto behind
a proxy that counts bytes. Costs that go by the data are measured over a day played fast, in which yesterday's weather
arrives. Costs that go by the clock are measured at true speed, and scaled to a day.
"""

import json
import os
import re
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import click

from edge_agent.bench.simulation import Scenario
from edge_agent.bench.simulation.folder import write_inputs
from edge_agent.bench.simulation.grower import order_season
from edge_agent.bench.simulation.world import World
from edge_agent.board.uplink.status import REFRESH_S
from edge_agent.config.link import Mqtt
from edge_agent.times import DAY_S, WINDOW_S
from harness.parts.agent import Line, committed, live, rows
from harness.parts.broker import Broker
from harness.parts.proxy import Proxy

BUSY = Scenario(days=3, gps_period_s=0.1, parked_gps_period_s=0.1, frame_period_s=1 / 3, frames_when_parked=True)
DAY_WINDOWS = DAY_S // WINDOW_S
TRUE_SPEED_S = 560  # within one window
TCP_IP_BYTES, PACKET_BYTES = 52, 1400


class Used(NamedTuple):
    cpu_s: float
    written_bytes: int
    sent_bytes: int

    def __sub__(self, other):
        return Used(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))


def proc_value(agent, file, key):
    return int(re.search(rf"^{key}:\s*(\d+)", Path(f"/proc/{agent.process.pid}/{file}").read_text(), re.MULTILINE)[1])


def used(agent, proxy):
    ticks = Path(f"/proc/{agent.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return Used(sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), proc_value(agent, "io", "write_bytes"), proxy.bytes_up)


def epochs_of(world):
    """The season's bytes, cut at each fix."""
    while True:
        yield from re.split(rb"(?=\$..RMC)", world.step())[1:]


def play_windows(epochs, line, agent, count, settled):
    """With `settled`, each window's acknowledgement and status are written before the next, as at true speed."""
    for _ in range(count):
        before = committed(agent.db)
        line.send(islice(epochs, round(WINDOW_S / BUSY.gps_period_s)))
        agent.until_windows(before + 1)
        if settled:
            agent.until(lambda: agent.status()["windows"] == committed(agent.db))
            agent.until(lambda: not rows(agent.db, "SELECT * FROM outbox"))


def play_in_time(epochs, line):
    started_s = time.monotonic()
    for number, epoch in enumerate(islice(epochs, round(TRUE_SPEED_S / BUSY.gps_period_s))):
        time.sleep(max(0, started_s + number * BUSY.gps_period_s - time.monotonic()))
        line.send([epoch])


def unseen_bytes(sent_bytes, messages, status_bytes):
    """What a day sends that a fast one through a proxy does not show: hourly statuses, pings and TCP/IP headers."""
    statuses, pings = DAY_S / REFRESH_S, DAY_S / Mqtt().keepalive_s
    packets = 2 * (messages + statuses + pings) + sent_bytes / PACKET_BYTES  # each one's reply is acknowledged
    return statuses * status_bytes + 2 * pings + packets * TCP_IP_BYTES


def daily_costs(folder):
    with Line(folder / "tty") as line, Broker(folder) as broker, Proxy(broker.port) as proxy:
        world = World(
            replace(BUSY, port=str(line.link), more_config=f'[mqtt]\nurl = "mqtt://127.0.0.1:{proxy.port}"\n')
        )
        order_season(world)
        write_inputs(world, folder)
        weather = (folder / "weather.csv").read_text()

        def give_weather_before(day):
            (folder / "weather.csv").write_text(weather[: weather.index(str(BUSY.start + timedelta(day)))])

        give_weather_before(0)
        with live(folder / "pivot.toml", folder / "pivot.db") as agent:
            agent.until_ports("open", "silent")
            epochs = epochs_of(world)
            line.send(islice(epochs, 50))  # so that each window's worth ends a little into the next
            play_windows(epochs, line, agent, DAY_WINDOWS + DAY_WINDOWS // 4, settled=False)
            agent.until(lambda: not rows(agent.db, "SELECT * FROM outbox"))
            before, [(first_id,)] = used(agent, proxy), rows(agent.db, "SELECT max(id) FROM messages")
            give_weather_before(1)
            agent.until(lambda: "runs again" in agent.stderr)
            play_windows(epochs, line, agent, DAY_WINDOWS, settled=True)
            between, [(last_id,)] = used(agent, proxy), rows(agent.db, "SELECT max(id) FROM messages")
            play_in_time(epochs, line)
            by_data, by_clock = between - before, used(agent, proxy) - between
            agent.stop()
            sent_bytes = by_data.sent_bytes
            sent_bytes += unseen_bytes(sent_bytes, last_id - first_id, len(json.dumps(agent.status())))
    # Parsing is counted in both parts, so the CPU's sum is an upper bound.
    day = Used(*(data + clock * DAY_S / TRUE_SPEED_S for data, clock in zip(by_data, by_clock, strict=True)))
    click.echo(f"CPU: {by_clock.cpu_s / TRUE_SPEED_S:.2%} of a core at true speed, {day.cpu_s / DAY_S:.2%} in all (3%)")
    click.echo(f"written: {day.written_bytes / 1e6:.1f} MB a day (50), {by_data.written_bytes / 1e6:.1f} by the data")
    click.echo(f"sent: {sent_bytes / 1e3:.0f} kB a day (500), of which {by_data.sent_bytes / 1e3:.0f} were counted")


def season_memory(folder, days):
    with Line(folder / "tty") as line:
        world = World(Scenario(days=days, port=str(line.link), field_points=10))
        order_season(world)
        write_inputs(world, folder)
        with live(folder / "pivot.toml", folder / "pivot.db") as agent:
            agent.until_ports("open", "silent")
            for day in range(days // 10, days + 1, days // 10):
                while world.time_s < world.scenario.start_s + day * DAY_S:
                    line.send([world.step()])
                while committed(agent.db) < day * DAY_WINDOWS - 1:
                    agent.until_windows(committed(agent.db) + 1)
                resident_mb = proc_value(agent, "status", "VmRSS") * 1024 / 1e6
                click.echo(f"day {day}: {resident_mb:.0f} MB resident, database {agent.db.stat().st_size / 1e6:.0f} MB")
            agent.stop()


@click.command(help=__doc__)
@click.option("--days", default=150, type=click.IntRange(10), show_default=True, help="The season for the memory.")
@click.option("--only", type=click.Choice(["day", "season"]))
def main(days, only):
    # Not in /tmp, which may be in memory, where writes are not counted.
    if only != "season":
        with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
            daily_costs(Path(scratch))
    if only != "day":
        with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
            season_memory(Path(scratch), days)


if __name__ == "__main__":
    main()
