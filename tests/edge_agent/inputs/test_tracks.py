"""A table of past readings replays like a log."""

import gzip
from datetime import datetime, timedelta

import pytest
from pytest import approx

from edge_agent.board.logs import windows_of
from edge_agent.errors import InputError
from edge_agent.inputs.tracks import is_track_table, read_track
from tests.support.wire import frame, rmc

SMALL = '[grid]\nrings = 3\nsectors = 8\nlayers = 6\n[filter]\nparameters = "none"\n'


def season(plane, vwc, cells=lambda vwc: f"{vwc}", heading="VWC (m³/m³)"):
    """Six hours anticlockwise at 10° an hour from bearing 100. The radiometers are unnamed, and listed in turn."""
    lines = [f"Date,Time,Latitude,Longitude,{heading}"]
    for radius_m in (120, 260):
        for minute in range(0, 360, 2):
            local = datetime.fromisoformat("2021-06-13 06:00") + timedelta(minutes=minute)
            lat_deg, lon_deg = plane.lat_lon(radius_m, 100 - minute / 6 + 458.4 / radius_m)  # 8 m clockwise
            lines.append(f"{local:%m/%d/%Y,%H:%M},{lat_deg:.7f},{lon_deg:.7f},{cells(vwc)}")
    return "\n".join(lines) + "\n"


def test_the_pipes_motion_is_inferred_and_readings_stay_at_their_footprints(save, configure):
    config = configure()
    windows = list(windows_of(save(season(config.pivot.plane, 0.28)), config))
    assert len(windows) == 36
    assert sum(window.pipe.sweep_deg for window in windows) == approx(-60, abs=1)
    assert (windows[-1].pipe.bearing_deg, windows[-1].pipe.direction) == approx((40, -1), abs=0.5)
    first = {sample.radiometer: sample for sample in reversed(windows[0].samples)}
    assert first["R1"][2:] == approx((200, 1, 120, 103.82), abs=0.02)
    assert first["R2"][2:] == approx((200, 1, 260, 101.76), abs=0.02)


def test_replay_and_sample_follow_the_readings_in_either_form(command, save, configure, config_file, tmp_path):
    plane = configure().pivot.plane
    config = config_file(SMALL + "[irrigation]\ndefault_depth_mm = 0")
    points = save("time,lat,lon\n2021-06-13T18:00Z,{},{}\n".format(*plane.lat_lon(260, 70)), "points.csv")

    def estimate(name, content):
        args = ("--config", config, "--db", tmp_path / f"{name}.db")
        done = command("replay", save(content, name), *args)
        assert done.code == 0 and "36 new windows" in done.out and "360 radiometer frames placed" in done.out, done
        assert "0 new windows" in command("replay", tmp_path / name, *args).out
        header, row = (line.split(",") for line in command("sample", points, *args).out.splitlines())
        return float(row[header.index("vwc_0_20")])

    in_kelvin = season(plane, 0.32, lambda vwc: f"{(0.88 - vwc) / 0.003:.3f}", "Brightness temperature (K)")
    wet = estimate("wet.csv", season(plane, 0.32))
    assert estimate("wet.csv.gz", gzip.compress(in_kelvin.encode())) == approx(wet, abs=0.001)
    assert estimate("dry.txt", season(plane, 16, heading="Soil moisture (%)")) < wet - 0.06


def test_water_content_comes_back_through_each_radiometers_own_line(save, configure):
    config = configure('[[radiometer]]\nid = "R3"\nradius_m = 40\na = 0.004\nb = 1.2')
    rows = "2021-06-13T12:00Z,,49.70036,-112.8,0.28\n2021-06-13T12:01Z,r1,49.70036,-112.8,0.28\n"
    points = read_track(save(f"time,sensor,lat,lon,vwc\n{rows}"), config)
    assert [(point.radiometer, point.t_sys_k) for point in points] == [("R3", approx(230)), ("R1", approx(200))]


def test_drop_outs_are_passed_over_and_counted(save, configure, caplog):
    rows = "2021-06-13T12:00Z,49.701,-112.8,200\n2021-06-13T12:01Z,,,200\n2021-06-13T12:02Z,49.701,-112.8,-999\n"
    assert len(list(read_track(save(f"time,lat,lon,tb\n{rows}"), configure()))) == 1
    assert "a reading: 2, from line 3" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,lat,lon,t_sys_k\n", "line 1: there are no readings"),
        ("time,lat,lon,battery\n2021-06-13T12:00Z,49.701,-112.8,12", "no column for brightness temperature or vwc"),
        ("time,lat,lon,temp\n2021-06-13T12:00Z,49.701,-112.8,21", "line 1: temp does not hold brightness"),
        ("time,lat,lon,moisture\n2021-06-13T12:00Z,49.701,-112.8,2100", "line 1: moisture is too high for soil"),
        ("time,lat,lon,vwc\n2021-06-13,49.701,-112.8,0.3", "line 2: the date has no time of day"),
        ("time,lat,lon,vwc\n2021-06-13T12:00Z,49.701,-112.8,", "line 2: neither this row nor any other"),
        ("time,lat,lon,vwc\n2021-06-13T12:00Z,49.701,112.8,0.3", "line 2: .* Check the signs"),
    ],
)
def test_a_table_that_cannot_be_replayed_is_refused(save, configure, text, cause):
    with pytest.raises(InputError, match=cause):
        read_track(save(text), configure())


def test_a_serial_log_is_no_table_whatever_its_name(save):
    log = rmc(1623585600) + frame()
    assert not any(is_track_table(save(content, "log.csv")) for content in (log, gzip.compress(log)))
