"""Inputs while the agent runs: changed and bad files, rows sent from the farm, and the weather's fallback."""

from datetime import date, timedelta

import pytest
from pytest import approx

from edge_agent.errors import InputError
from edge_agent.inputs.merge import RowSet
from edge_agent.inputs.rows import WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.updates import parse_update, read_update
from edge_agent.inputs.watcher import InputFiles
from edge_agent.times import from_iso
from edge_agent.window import Pipe, Window

DAY = date(2021, 6, 10)
NOON_S = from_iso("2021-06-10T18:00Z")
PROBE = {
    "time": "2021-06-10T18:00Z",
    "lat": 49.701,
    "lon": -112.8,
    "depth_top_cm": 0,
    "depth_bottom_cm": 20,
    "vwc": 0.3,
}


@pytest.fixture
def rain(save):
    """Writes the weather file, with this rain on each day from the first."""

    def write(*rains_mm, first=DAY):
        rows = "".join(f"{first + timedelta(at)},5,{mm},18\n" for at, mm in enumerate(rains_mm))
        return save(f"date,et0_mm,rain_mm,tmean_c\n{rows}", "weather.csv")

    return write


@pytest.fixture
def config(configure, rain):
    rain(3)
    return configure('[weather]\nfile = "weather.csv"')


def sent(kind, *rows):
    return parse_update(kind, {"rows": list(rows)})


def test_a_changed_file_is_read_again(config, rain):
    files = InputFiles(config)
    assert not files.refresh()
    rain(12.5)
    assert files.refresh() and files.inputs().day(DAY).rain_mm == 12.5


@pytest.mark.parametrize(
    "content",
    [
        "date,et0_mm,rain_mm\n2021-06-10,5,lots\n",
        "date,et0_mm,rain_mm\nsomeday,much,none\n",
        "date,et0_mm,rain_mm\n2021-06-10,,\n",
        "date,et0_mm,rain_mm\n",
        "",
        None,
    ],
)
def test_a_bad_file_is_reported_and_the_last_good_data_stays_through_a_restart(config, rain, save, content):
    memory = {}
    files = InputFiles(config, memory)
    config.weather.file.unlink() if content is None else save(content, "weather.csv")
    assert not files.refresh()
    for agent in (files, InputFiles(config, memory, tolerant=True)):
        [problem] = agent.problems
        assert "weather.csv" in problem and "last good data stays in use" in problem
        assert agent.inputs().day(DAY).rain_mm == 3
    rain(12.5)
    assert files.refresh() and not files.problems


def test_a_bad_file_at_the_first_start_is_refused(config, rain):
    rain("lots")
    with pytest.raises(InputError, match=r"weather\.csv: line 2"):
        InputFiles(config)


def test_an_export_of_recent_days_keeps_the_earlier_ones(config, rain):
    files = InputFiles(config)
    rain(7, 0, first=DAY + timedelta(1))
    files.refresh()
    assert [files.inputs().day(DAY + timedelta(at)).rain_mm for at in range(3)] == [3, 7, 0]


def test_of_a_file_and_a_sent_row_the_later_wins_through_a_restart(config, rain):
    memory, updates = {}, [sent("weather", {"date": str(DAY), "rain_mm": 9})]
    day = InputFiles(config, memory).inputs(updates).day(DAY)
    assert (day.rain_mm, day.et0_mm) == (9, 5)
    rain(3, 0)  # says nothing new about that day
    assert InputFiles(config, memory).inputs(updates).day(DAY).rain_mm == 9
    rain(4, 0)
    assert InputFiles(config, memory).inputs(updates).day(DAY).rain_mm == 4
    assert InputFiles(config, memory).inputs(updates * 2).day(DAY).rain_mm == 9


def test_a_forecast_fills_only_days_that_are_not_measured(config):
    rows = [{"date": str(DAY + timedelta(at)), "et0_mm": 2, "rain_mm": 20} for at in range(2)]
    inputs = InputFiles(config).inputs([sent("forecast", *rows)])
    days = [inputs.day(DAY + timedelta(at)) for at in range(3)]
    assert [(day.rain_mm, day.source) for day in days] == [(3, "measured"), (20, "forecast"), (0, "assumed")]
    assert [inputs.atmosphere(at_s, at_s + 600).assumed for at_s in (NOON_S, NOON_S + 86400)] == [False, True]


def test_a_sent_run_corrects_the_one_that_it_overlaps(save, configure):
    save("start,end,depth_mm\n2021-06-10T06:00Z,2021-06-11T06:00Z,12\n")
    files = InputFiles(configure('[irrigation]\nfile = "table.csv"'))
    run = {"start": "2021-06-10T05:00Z", "end": "2021-06-11T07:00Z", "depth_mm": 18}
    window = Window(int(NOON_S), Pipe(90, 2, 600, 1, 1))
    assert [files.inputs(updates).irrigation_mm(window) for updates in ([], [sent("irrigation", run)])] == [12, 18]


def test_a_probe_sent_twice_counts_once_and_one_from_another_field_not_at_all(config):
    updates = [sent("probes", PROBE, PROBE | {"lat": 49.8}), sent("probes", PROBE | {"vwc": 0.32})]
    inputs = InputFiles(config).inputs(updates)
    [probe] = inputs.probes_in(NOON_S, NOON_S + 600)
    assert probe == approx((NOON_S, 111.2, 0, 0, 0.2, 0.32, False), abs=0.05) and probe.vwc == 0.32
    assert not inputs.probes_in(NOON_S - 600, NOON_S)
    assert not inputs.keeping_probes(lambda probe: probe.top_m > 0).probes_in(NOON_S, NOON_S + 600)
    assert inputs.probes_in(NOON_S, NOON_S + 600)


def test_a_sent_calibration_holds_from_its_time_for_its_radiometer(config):
    rows = [{"time": "2021-06-10T18:00Z", "radiometer": "R2", "a": 0.004, "b": 1.1}, {"a": 0.003, "b": 0.9}]
    inputs = InputFiles(config).inputs([sent("calibration", *rows)])
    lines = [inputs.calibration_at(*at) for at in ((NOON_S - 1, "R2"), (NOON_S, "R1"), (NOON_S, "R2"))]
    assert lines == [(0.003, 0.9), (0.003, 0.9), (0.004, 1.1)]


def test_a_file_to_send_arrives_as_it_was_read(config):
    update = parse_update("weather", read_update("weather", config.weather.file, config), config)
    assert update.rows == (WeatherRow(date=DAY, et0_mm=5, rain_mm=3, tmean_c=18),)


@pytest.mark.parametrize(
    ("kind", "rows", "cause"),
    [
        ("harvest", [{}], "the kind should be one of"),
        ("weather", [], "there are no rows"),
        ("weather", [{"date": "2021-06-10"}] * 2001, "past the limit of 2,000 rows"),
        ("weather", [{"date": "2021-06-10", "rain_mm": -1}], r"rows\[1\].rain_mm should be greater"),
        ("weather", [{"date": "2021-06-10", "rain_mm": float("nan")}], "rain_mm should be a finite number"),
        ("weather", [{"date": "2021-06-10", "rain_mm": True}], "rain_mm should be a valid number"),
        ("weather", [{"date": "2021-06-10", "rain_in": 1}], "rain_in is not a known key"),
        ("weather", [{"date": "2021-06-10", "rain_mm": 1, "showers": [[0, 600, 5]]}], "add up to rain_mm"),
        ("weather", [{"date": "2021-06-10", "rain_mm": mm} for mm in (1, 2)], r"rows\[2\] contradicts"),
        ("irrigation", [{"start": "2021-06-10T06:00", "depth_mm": 12}], "start should have timezone"),
        ("irrigation", [{"start": "2021-06-10T06:00Z", "depth_mm": 12, "to_deg": 9}], "both from_deg and to_deg"),
        ("crop", [{"date": "2021-06-10", "event": "planting"}], "event should be 'cutting' or 'harvest'"),
        ("probes", [PROBE | {"vwc": 31}], "vwc should be less"),
        ("probes", [PROBE | {"lon": 112.8}], "none is in this pivot's field"),
        ("calibration", [{"a": 0, "b": 0.9}], "a should be greater than 0"),
        ("calibration", [{"radiometer": "R9", "a": 0.003, "b": 0.9}], "no radiometer 'R9'"),
    ],
)
def test_bad_sent_rows_are_refused_with_the_cause(config, kind, rows, cause):
    with pytest.raises(InputError, match=cause):
        parse_update(kind, {"rows": rows}, config)


def test_with_no_weather_a_day_is_dry_and_usual_for_its_season_and_hemisphere(config):
    south = config.changed("pivot", latitude=-35.0)
    for place, summer, winter in ((config, 7, 1), (south, 1, 7)):
        warm, cold = (Inputs(place).day(date(2021, month, 15)) for month in (summer, winter))
        assert (warm.rain_mm, warm.source) == (0, "assumed")
        assert 4 < warm.et0_mm < 7 and 0 <= cold.et0_mm < 2 and warm.tmean_c > cold.tmean_c + 10


def test_the_fallback_follows_the_last_week_and_never_looks_ahead(config):
    week = [WeatherRow(date=DAY - timedelta(ago), et0_mm=8, rain_mm=10, tmean_c=25) for ago in range(1, 8)]
    day = Inputs(config, week).day(DAY)
    assert (day.et0_mm, day.rain_mm, day.tmean_c) == approx((8, 0, 25), abs=0.7)
    assert Inputs(config, [*week, WeatherRow(date=DAY + timedelta(1), et0_mm=1, tmean_c=2)]).day(DAY) == day
    assert Inputs(config, week).day(DAY + timedelta(31)) == Inputs(config).day(DAY + timedelta(31))


def test_a_skipped_row_is_a_warning_and_no_problem(config, rain):
    rain(3, "lots", 0)
    files = InputFiles(config)
    assert not files.problems and "weather.csv: line 3 is skipped" in files.warnings[0]
    rain(3, 8, 0)
    assert files.refresh() and not files.warnings


def rain_by(inputs, time_s):
    return inputs.atmosphere(NOON_S - 12 * 3600, time_s).rain_mm


def test_a_gauge_read_today_counts_at_once_and_the_same_after_a_restart(config):
    memory, typed = {}, [sent("weather", {"date": str(DAY), "rain_mm": 12})]
    inputs = InputFiles(config, memory).inputs(typed, now_s=NOON_S)
    assert (rain_by(inputs, NOON_S), rain_by(inputs, NOON_S + 43200), inputs.day(DAY).et0_mm) == approx((12, 12, 5))
    assert rain_by(InputFiles(config, memory).inputs(typed, now_s=NOON_S + 90_000), NOON_S) == approx(12)
    corrected = [sent("weather", {"date": str(DAY), "rain_mm": 2})]
    assert rain_by(InputFiles(config, memory).inputs(corrected, now_s=NOON_S + 600), NOON_S + 600) == approx(2)


def test_a_files_row_counts_at_once_unless_it_was_known_before_its_day(config, rain):
    files = InputFiles(config)
    files.inputs(now_s=None)
    assert rain_by(files.inputs(now_s=NOON_S), NOON_S) == approx(1.5)
    rain(8)
    files.refresh()
    assert rain_by(files.inputs(now_s=NOON_S), NOON_S) == approx(8)
    rain(6, 0)  # a later day shows that this one is over
    files.refresh()
    assert rain_by(files.inputs(now_s=NOON_S), NOON_S) == approx(3)


def test_a_sent_row_for_an_arc_corrects_only_that_arc():
    run = {"start": "2021-06-10T05:00Z", "end": "2021-06-11T07:00Z"}
    east, west = ({**run, "from_deg": at, "to_deg": at + 180, "depth_mm": 6} for at in (0, 180))
    rows = RowSet(sent("irrigation", east, west).rows)
    rows.correct(sent("irrigation", west | {"depth_mm": 20}).rows)
    assert [(row.from_deg, row.depth_mm) for row in rows.rows] == [(0, 6), (180, 20)]
    rows.correct(sent("irrigation", run | {"depth_mm": 9}).rows)
    assert [(row.from_deg, row.depth_mm) for row in rows.rows] == [(None, 9)]


def test_an_input_may_only_withdraw_others():
    assert parse_update("crop", {"rows": [], "replaces": ["a1"]}) == ("crop", (), ("a1",), None)


def test_an_export_from_open_meteo_keeps_its_credit_as_a_file_or_when_sent(save, configure):
    path = save("latitude,longitude,utc_offset_seconds\n49.7,-112.8,-21600\n\ntime,rain_sum (mm)\n2021-06-10,3\n")
    named, other = InputFiles(configure('[weather]\nfile = "table.csv"')), InputFiles(configure())
    assert not other.credits
    other.inputs([parse_update("weather", read_update("weather", path, None))])
    assert named.credits == other.credits == ["Weather data by Open-Meteo.com (CC BY 4.0)"]
