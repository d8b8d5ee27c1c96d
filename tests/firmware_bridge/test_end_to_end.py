"""The unmodified agent behind the rig, and with each other kind of sensor."""

import gzip
import itertools
import json
import math

import pytest

from edge_agent.board.replay import replay
from edge_agent.board.serial_setup import load_live_config, make_bridge, port_bauds
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.geometry import Plane
from firmware_bridge import Chunk, Fix
from firmware_bridge.rig.faults import shift_time
from firmware_bridge.timing.utc import DAY_S, ROLLOVER_S
from harness.parts.agent import committed, estimates, live, log_lines, replayed, rows, summary_times
from harness.parts.broker import free_port
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season
from tests.support.wire import (
    NOON_S,
    Adapter,
    epochs,
    frame,
    gga,
    gpsd,
    only,
    parse,
    position_of,
    rmc,
    write_capture,
)

WINDOWS = 36  # that close by themselves in the season's six hours
CENTRE = Plane(49.7, -112.8)


@pytest.fixture
def season(tmp_path):
    season = tiny_season(tmp_path / "season", days=0.25)
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", "tty"))
    season.configure('[capture]\nfolder = "captures"')
    return season


def run_on_played(season, db, *options):
    with live(season.config, db) as agent:
        said = pivot_agent("play", season.log, "--link", season.folder / "tty", "--speed", "max", *options).stderr
        agent.until_windows(WINDOWS)
        agent.stop()
    return said


def readings(db):
    return rows(db, "SELECT radiometer, time_s, t_sys_k, frames, radius_m, bearing_deg FROM readings ORDER BY 1, 2")


def configured(folder, sensors):
    (folder / "pivot.toml").write_text(f"""
        pivot = {{id = "bench", latitude = 49.7, longitude = -112.8, radius_m = 200}}
        calibration = {{a = 0.003, b = 0.88}}
        grid = {{rings = 4, sectors = 6}}
        {sensors}
    """)
    return folder / "pivot.toml"


def test_run_on_a_played_log_gives_the_estimates_of_its_replay(season, tmp_path):
    assert "unplugs" in run_on_played(season, tmp_path / "run.db", "--unplugs", 0.4)
    replayed(season, tmp_path / "replay.db")
    assert readings(tmp_path / "run.db")
    assert estimates(tmp_path / "run.db") == estimates(tmp_path / "replay.db") != {}


def test_a_run_through_faults_is_repeated_by_replaying_its_captures(season, tmp_path):
    run_db, replay_db = tmp_path / "run.db", tmp_path / "replay.db"
    said = run_on_played(season, run_db, "--corrupt", 0.05, "--drop-outs", 1, "--clock-jumps", 1, "--seed", 1)
    assert all(fault in said for fault in ("corrupt lines", "drop-outs", "clock jumps"))
    faults = replayed(season, replay_db, season.folder / "captures").faults
    assert {"checksum", "truncated", "time_jump"} <= set(faults)
    assert estimates(run_db) == estimates(replay_db) != {}
    start_s = season.scenario.start_s
    assert summary_times(run_db) == [(seq, start_s + 600 * seq) for seq in range(1, WINDOWS + 1)]


def test_a_season_from_a_receiver_1024_weeks_early_replays_the_same(season, tmp_path):
    (tmp_path / "early").write_bytes(shift_time(gzip.decompress(season.log.read_bytes()), -ROLLOVER_S))
    replayed(season, tmp_path / "early.db", tmp_path / "early")
    replayed(season, tmp_path / "right.db")
    assert estimates(tmp_path / "early.db") == estimates(tmp_path / "right.db") != {}


def test_binary_data_and_wild_sentences_with_good_checksums_change_no_estimate(season, tmp_path):
    start_s, lines = season.scenario.start_s, log_lines(season)
    starts = [at for at, line in enumerate(lines) if b"RMC" in line]
    intruders = [
        b"\xb5b\x01\x07\\\x00$GN\xd3\x00\x13*",
        rmc(start_s + 400 * DAY_S),
        rmc(start_s + 7 * DAY_S + 5),
        rmc(start_s - 30 * DAY_S),
        gga(start_s + 11 * 3600),
        rmc(start_s + DAY_S, "0000.0000,N,00000.0000,E", "V"),
    ]
    for at, intruder in zip(starts[20::25], itertools.cycle(intruders)):
        lines[at] = intruder + lines[at]
    (tmp_path / "wild").write_bytes(b"".join(line.rstrip() for line in lines))
    assert {"noise", "time_jump"} <= set(replayed(season, tmp_path / "wild.db", tmp_path / "wild").faults)
    replayed(season, tmp_path / "clean.db")
    assert estimates(tmp_path / "wild.db") == estimates(tmp_path / "clean.db") != {}


def test_a_window_closes_on_gps_time_after_the_gps_has_died(tmp_path):
    config = configured(tmp_path, 'gps.port = "tty"\nradiometer = [{id = "R1", radius_m = 100}]')
    Adapter(tmp_path / "tty").send(epochs(NOON_S + second for second in range(585, 600)))
    with live(config, tmp_path / "db") as agent:
        agent.until_windows(1)
        agent.stop()
    assert summary_times(tmp_path / "db") == [(1, NOON_S + 600)]


def test_a_planting_date_moves_a_database_that_began_in_the_wrong_epoch(season):
    early_s = season.scenario.start_s - ROLLOVER_S
    bridge = make_bridge(load_config(season.config), early_s - DAY_S)
    assert only(Fix, parse(bridge, epochs(range(early_s, early_s + 20))))[0].time_s == season.scenario.start_s


def test_radiometers_that_each_carry_a_gps_are_placed_by_it(tmp_path):
    config = configured(
        tmp_path,
        """radiometer = [{id = "in", port = "/dev/a", radius_m = 60, own_gps = true},
                         {id = "out", port = "/dev/b", radius_m = 180, own_gps = true}]""",
    )
    # The pipe turns 12° an hour, and is bent: the inner radiometer is 5° ahead, and 3 m from where it is said to be.
    mounts = {"in": ("/dev/a", 63, 45), "out": ("/dev/b", 180, 40)}
    chunks = []
    for second, (id_, (port, radius_m, start_deg)) in itertools.product(range(0, 7200, 30), mounts.items()):
        position = position_of(*CENTRE.lat_lon(radius_m, start_deg + second / 300))
        chunks.append(Chunk(port, rmc(NOON_S + second, position) + frame(second, 200, id_), second))
    write_capture(tmp_path / "captures", chunks)
    result = replay(tmp_path / "captures", load_config(config), tmp_path / "db")
    assert (result.windows, result.frames, result.faults) == (12, len(chunks), {})
    for id_, time_s, _, _, *place in readings(tmp_path / "db"):
        _, radius_m, start_deg = mounts[id_]
        assert place == pytest.approx([radius_m, start_deg + (time_s - NOON_S) / 300], abs=0.02)


def test_a_gps_behind_gpsd_and_a_radiometer_with_its_own_lines(tmp_path):
    receiver, radiometer, number = Adapter(tmp_path / "gps"), Adapter(tmp_path / "radiometer"), free_port()
    config = configured(
        tmp_path,
        f"""
        gps.port = "gpsd://127.0.0.1:{number}"
        [[radiometer]]
        id = "X"
        port = "radiometer"
        radius_m = 100
        offset_m = 8
        line = {{prefix = "TB", delimiter = ";", columns = ["seq", "-", "t_sys_c"]}}
        """,
    )
    db, position, steps = tmp_path / "db", position_of(*CENTRE.lat_lon(190, 70)), itertools.count()

    def has_readings():
        step = next(steps)
        receiver.send(rmc(NOON_S + 30 * step, position) + gga(NOON_S + 30 * step, position))
        radiometer.send(b"TB;%d;ok;-73,15\r\n" % step)
        return committed(db) >= 2 and readings(db)

    with gpsd(receiver, number), live(config, db) as agent:
        agent.until_ports("open", "silent")
        agent.until(has_readings)
        agent.stop()
    for id_, _, t_sys_k, _, *place in readings(db):
        assert (id_, t_sys_k) == ("X", pytest.approx(200))
        assert place == pytest.approx([100, 70 + math.degrees(8 / 100)], abs=0.02)
    (tmp_path / "log").write_bytes(b"TB;1;ok;-73,15\n")
    assert json.loads(pivot_agent("decode", tmp_path / "log", "--config", config).stdout)["t_sys_k"] == 200


@pytest.mark.parametrize(
    ("gps", "radiometer", "words"),
    [
        ("", "", "gps.port: missing"),
        ('port = "a", baud = 9600', ', port = "./a", baud = 4800', r"radiometer\[1\].baud: .* already set to 9600"),
        ('port = "tcp://here"', "", "gps.port: use a device path"),
        ('port = "gpsd://here:there"', "", "gps.port: write gpsd's address"),
        ('port = "a"', ", own_gps = true", r"radiometer\[1\]: own_gps needs"),
        ('port = "a"', ', line = {columns = ["kelvin"]}', r"radiometer\[1\].line.columns: 'kelvin' is not a column"),
        ('port = "a"', ', line = {columns = ["i", "q"]}', r"radiometer\[1\].line.columns: name either"),
        ('port = "a"', ', line = {columns = ["t_sys_k"], delimiter = "$"}', r"radiometer\[1\].line: a line break"),
    ],
)
def test_a_bad_sensor_setting_names_the_file_the_key_and_the_fix(tmp_path, gps, radiometer, words):
    config = configured(tmp_path, f'gps = {{{gps}}}\nradiometer = [{{id = "R1", radius_m = 100{radiometer}}}]')
    with pytest.raises(InputError, match=f"pivot.toml: {words}"):
        load_live_config(config)


def test_devices_that_share_a_port_state_its_baud_once(tmp_path):
    sensors = 'gps.port = "/dev/a"\nradiometer = [{id = "R1", radius_m = 9, port = "/dev/a", baud = 4800}]'
    config = load_live_config(configured(tmp_path, f'{sensors}\nflow.port = "b"'))
    assert port_bauds(config) == {"/dev/a": 4800, str(tmp_path / "b"): 115_200}
