import csv
import io

import numpy as np
import pytest
from click.testing import CliRunner

from edge_agent.bench.sampling import sample as sample_points
from edge_agent.cli import sample
from edge_agent.errors import InputError
from edge_agent.store import Store
from edge_agent.store.series import pack
from edge_agent.times import DAY_S, HOUR_S, iso
from edge_agent.window import Window
from harness.parts.agent import log_lines, replayed
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season
from tests.support.field import START_S, Farm
from tests.support.inline import inline

ADDED = ["vwc_0_20", "sd_0_20", "vwc_0_60", "sd_0_60"]


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    season = tiny_season(tmp_path_factory.mktemp("season"))
    replayed(season, season.folder / "pivot.db")
    return season


def point(season, after_s, radius_m=80, bearing_deg=100):
    lat, lon = season.scenario.plane.lat_lon(radius_m, bearing_deg)
    return f"{iso(season.scenario.start_s + after_s)},{lat:.7f},{lon:.7f}"


@pytest.fixture
def sampled(season, tmp_path):
    def run(*lines, header="time,lat,lon", db=season.folder / "pivot.db", depths=()):
        (path := tmp_path / "points.csv").write_text("\n".join([header, *lines, ""]))
        arguments = [
            str(path),
            "--config",
            str(season.config),
            "--db",
            str(db),
            *(f"--depth={each}" for each in depths),
        ]
        result = CliRunner().invoke(sample.command, arguments, catch_exceptions=False)
        return list(csv.reader(io.StringIO(result.stdout)))

    return run


def test_it_prints_the_points_with_four_columns_added(season):
    done = pivot_agent("sample", season.truth, "--config", season.config, "--db", season.folder / "pivot.db")
    given, printed = (list(csv.reader(io.StringIO(text))) for text in (season.truth.read_text(), done.stdout))
    assert [row[:-4] for row in printed] == given and printed[0][-4:] == ADDED
    true_0_20, _, vwc_0_20, sd_0_20, _, sd_0_60 = np.array([row[4:] for row in printed[1:]], dtype=float).T
    assert np.corrcoef(true_0_20, vwc_0_20)[0, 1] > 0.7
    assert min(sd_0_20.min(), sd_0_60.min()) > 0.005


def test_other_columns_and_the_order_of_the_rows_are_kept_and_old_estimates_are_replaced(season, sampled):
    late, early = point(season, 20 * HOUR_S), point(season, HOUR_S)
    header, first, second = sampled(
        f'"a, ""b""",{late},9,007', f"é,{early},9,", header="note,time,lat,lon,vwc_0_20,plot"
    )
    assert header == ["note", "time", "lat", "lon", "plot", *ADDED]
    assert first == ['a, "b"', *late.split(","), "007", *sampled(late)[1][3:]]
    assert second == ["é", *early.split(","), "", *sampled(early)[1][3:]]
    assert first[5:] != second[5:]


def test_between_hours_it_is_the_last_hours_estimate_and_a_little_less_sure(season, sampled):
    rows = sampled(*(point(season, 20 * HOUR_S + after_s) for after_s in (0, 3599, 3600)))
    on_hour, later, next_hour = np.array([row[3:] for row in rows[1:]], dtype=float)
    assert later[0] == on_hour[0] != next_hour[0]
    assert on_hour[1] < later[1] < 1.2 * on_hour[1]


def test_points_with_no_estimate_are_left_empty_and_counted_and_spoil_no_other(season, sampled, caplog):
    good = point(season, 20 * HOUR_S)
    time, lat, lon = good.split(",")
    bad = [point(season, HOUR_S, radius_m=130), point(season, -2 * DAY_S), point(season, 3 * DAY_S)]
    rows = sampled(good, *bad, f",{lat},{lon}", f"{time},,")
    assert rows[1] == sampled(good)[1] and all(rows[1])
    assert [row[3:] for row in rows[2:]] == [[""] * 4] * 5
    for message in ("1 of 6 points: outside", "2 of 6 points: more than a day", "2 of 6 points: without a time"):
        assert message in caplog.text


def test_the_rim_and_the_pivot_point_are_in_the_field(season, sampled):
    assert all(all(row) for row in sampled(*(point(season, HOUR_S, radius_m, 0) for radius_m in (0, 120))))


def test_before_the_first_window_it_gives_the_prior_with_a_wide_interval(season, sampled):
    rows = sampled(point(season, -HOUR_S, 50, 100), point(season, -HOUR_S, 100, 250), point(season, DAY_S, 50, 100))
    assert rows[1][3:] == rows[2][3:]
    assert float(rows[1][4]) > float(rows[3][4])


def test_no_estimate_uses_readings_from_its_future(season, sampled, tmp_path):
    lines = log_lines(season)
    cut = next(
        at
        for at, line in enumerate(lines)
        if f"RMC,{iso(season.scenario.start_s + 4 * HOUR_S)[11:13]}02".encode() in line
    )
    (tmp_path / "early.log").write_bytes(b"".join(lines[:cut]))
    replayed(season, tmp_path / "early.db", tmp_path / "early.log")
    points = [point(season, hour * HOUR_S, 50, bearing_deg) for hour in range(6) for bearing_deg in range(0, 360, 30)]
    early, whole = sampled(*points, db=tmp_path / "early.db"), sampled(*points)
    assert early[:-12] == whole[:-12]
    assert early[-12:] != whole[-12:]


@pytest.mark.parametrize(
    "header, line, message",
    [
        ("time,lat", "2024-06-05T12:00:00Z,49.9", "lon"),
        ("time,lat,lon", "yesterday,49.9,-111.7", "yesterday"),
        ("time,lat,lon", "2024-06-05T12:00:00Z,north,-111.7", "north"),
        ("time,lat,lon", "2024-06-05T12:00:00Z,149.9,-111.7", "149.9"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(sampled, header, line, message):
    with pytest.raises(InputError, match=rf"points\.csv.*{message}"):
        sampled(line, header=header)


def test_a_database_with_no_estimates_says_how_to_make_them(season, sampled, tmp_path):
    with Store.claim(tmp_path / "empty.db"):
        pass
    with pytest.raises(InputError, match="no estimates yet"):
        sampled(point(season, HOUR_S), db=tmp_path / "empty.db")


def test_any_depths_are_added_and_agree_with_the_hourly_ones(season, sampled):
    third_hour_s = DAY_S - season.scenario.start_s % (3 * HOUR_S)
    header, row = sampled(point(season, third_hour_s), depths=["0-35", "35-60", "0-20", "0-35", "0-61"])
    assert header[3:] == [*ADDED, "vwc_0_35", "sd_0_35", "vwc_35_60", "sd_35_60", "vwc_0_61", "sd_0_61"]
    found = dict(zip(header[3:], map(float, row[3:]), strict=True))
    assert (35 * found["vwc_0_35"] + 25 * found["vwc_35_60"]) / 60 == pytest.approx(found["vwc_0_60"], abs=2e-4)
    assert found["sd_0_61"] == pytest.approx(found["sd_0_60"], rel=0.1)


def test_between_third_hours_other_depths_come_from_the_last_and_are_less_sure(season, sampled):
    third_hour_s = DAY_S - season.scenario.start_s % (3 * HOUR_S)
    _, on, after = sampled(*(point(season, third_hour_s + h * HOUR_S) for h in (0, 2)), depths=["0-10"])
    assert after[-2] == on[-2] and float(after[-1]) > float(on[-1])


@pytest.mark.parametrize("depths", ["30", "60-30", "0-0", "-5-20", "0-2.5", "deep", "0-999"])
def test_depths_that_cannot_be_are_refused(season, depths):
    arguments = "--config", season.config, "--db", season.folder / "pivot.db", f"--depth={depths}"
    assert depths in inline("sample", season.truth, *arguments, expect=2).stderr


def test_other_depths_are_given_at_the_end_of_one_season_and_from_the_start_of_the_next(tmp_path):
    farm, spring_s = Farm(), START_S + 300 * DAY_S + 600
    with Store.claim(tmp_path / "pivot.db") as store:
        for start_s in (START_S, spring_s):
            farm.model.start_season(farm.model.state())
            farm.window = Window(start_s, farm.window.pipe)
            store.snapshots.put(start_s, pack(farm.model.snapshot()))
            for _ in range(12):
                if farm.run(1).window.end_s % HOUR_S == 0:
                    store.snapshots.put(farm.window.end_s, pack(farm.model.snapshot()))
        time_s = np.array([START_S + 2 * HOUR_S, spring_s, spring_s + HOUR_S], dtype=float)
        found = sample_points(store, time_s, np.full(3, 100.0), np.zeros(3), [(0, 90)])
    assert np.isfinite(found.values).all() and not found.without_layers
