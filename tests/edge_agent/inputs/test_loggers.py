"""A buried logger's readings: known for what they are, thinned, and taken from a file that grows."""

from datetime import datetime, timedelta

import pytest

from edge_agent.bench.simulation.scenario import Logger
from edge_agent.inputs import watcher
from edge_agent.inputs.updates import MAX_SENT_ROWS, parse_update, read_input, read_update
from edge_agent.inputs.watcher import InputFiles
from edge_agent.times import DAY_S, HOUR_S, iso
from harness.parts.agent import estimates, live, replayed
from harness.seasons.tiny import tiny_season

START = datetime.fromisoformat("2021-06-01T00:00Z")
START_S = START.timestamp()
PLACED = '[[probe]]\nfile = "table.csv"\nlatitude = 49.701\nlongitude = -112.8\n'
PLAIN = "time,lat,lon,depth_top_cm,depth_bottom_cm,vwc\n"


def export(hours, step_minutes=5, from_hour=0):
    """Three depths, with a water content that tells each row's time."""
    minutes = range(from_hour * 60, hours * 60, step_minutes)
    rows = (f"{iso(START_S + at * 60)},{vwc_at(at * 60)},0.3,0.35\n" for at in minutes)
    return f"time,VWC 10 cm,VWC 30 cm,VWC 60 cm\n{''.join(rows)}"


def vwc_at(since_s):
    return round(0.1 + since_s // 300 % 2000 / 10_000, 4)


def readings(inputs):
    return inputs.probes_in(0, START_S + 999 * DAY_S)


def test_a_growing_file_gives_the_first_reading_in_six_hours_and_never_changes_the_past(save, configure, monkeypatch):
    monkeypatch.setattr(watcher, "LARGE_WAIT_S", 0)
    save(export(0))
    files, before = InputFiles(configure(PLACED)), ()
    for hours in (1, 7, 50, 60, 500):  # through the sizes at which the reader starts to thin and to sieve
        save(export(hours) + "2021-07-01T00:0")  # the logger is still writing
        assert files.refresh() and not files.problems
        now = readings(files.inputs())
        assert now[: len(before)] == before and all(probe.fixed for probe in now)
        expected = [(START_S + at, vwc_at(at)) for at in range(0, hours * HOUR_S, 6 * HOUR_S)]
        assert [(probe.time_s, probe.vwc) for probe in now[::3]] == expected
        before = now
    save(export(501))
    assert not files.refresh()  # nothing that the filter uses is new


def test_a_large_file_is_not_read_at_every_change(save, configure):
    save(export(700))
    files = InputFiles(configure(PLACED))
    save(export(710))
    assert files.refresh()
    save(export(720))
    assert not files.refresh()


def test_an_export_of_recent_days_keeps_the_earlier_readings_through_a_restart(save, configure):
    config, memory = configure(PLACED), {}
    save(export(72, 60))
    whole = readings(InputFiles(config).inputs())
    save(export(48, 60))
    InputFiles(config, memory)
    save(export(72, 60, from_hour=27))
    assert readings(InputFiles(config, memory).inputs()) == whole


@pytest.mark.parametrize(
    ("step", "count", "fixed", "used"),
    [
        (timedelta(minutes=15), 96, True, 4),
        (timedelta(days=1), 5, True, 5),
        (timedelta(days=7), 8, False, 8),  # a neutron probe's tube
        (timedelta(minutes=2), 5, False, 5),  # one spot, read again to be sure
    ],
)
def test_a_series_at_one_spot_is_a_loggers_in_a_plain_file_or_sent_row_by_row(
    save, configure, step, count, fixed, used
):
    times = [(START + step * at).isoformat() for at in range(count)]
    save(PLAIN + "".join(f"{time},49.701,-112.8,10,20,0.3\n" for time in times))
    row = {"lat": 49.701, "lon": -112.8, "depth_top_cm": 10, "depth_bottom_cm": 20, "vwc": 0.3}
    updates = [parse_update("probes", {"rows": [{"time": time, **row}]}) for time in times]
    for inputs in (InputFiles(configure('probes = "table.csv"')).inputs(), InputFiles(configure()).inputs(updates)):
        assert [probe.fixed for probe in readings(inputs)] == [fixed] * used


def test_a_season_with_a_row_for_each_depth_passes_the_old_limit_of_rows(save, configure):
    stamps = (iso(START_S + at) for at in range(0, 60 * DAY_S, 300))
    rows = (f"{stamp},49.701,-112.8,{top},{top + 10},0.3\n" for stamp in stamps for top in range(0, 60, 10))
    assert len(read_input("probes", save(PLAIN + "".join(rows)), configure()).rows) == 60 * 4 * 6


def test_a_seasons_file_is_sent_in_one_message_with_its_last_days_whole(save, configure):
    config = configure(PLACED)
    rows = parse_update("probes", read_update("probes", save(export(200 * 24, 120)), config), config).rows
    assert len(rows) <= MAX_SENT_ROWS and rows[0].time == START
    recent = [
        row for row in read_input("probes", config.probe[0].file, config).rows if row.time > START + timedelta(190)
    ]
    assert list(rows[-len(recent) :]) == recent and len(recent) > 100


def test_the_running_service_takes_a_loggers_file_as_it_grows(tmp_path):
    season = tiny_season(tmp_path / "season", days=0.5, logger=Logger())
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", str(tmp_path / "absent")))
    path, whole, part = season.folder / "logger.csv", tmp_path / "whole.db", tmp_path / "part.db"
    lines = path.read_text().splitlines(keepends=True)
    replayed(season, whole)
    path.write_text("".join(lines[:2]))
    replayed(season, part)
    assert estimates(part) != estimates(whole)
    with live(season.config, part) as agent:
        agent.until(lambda: "running, with" in agent.stderr)
        with path.open("a") as file:
            file.writelines(lines[2:])
        agent.until(lambda: estimates(part) == estimates(whole))
