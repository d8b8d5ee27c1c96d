import json
import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from edge_agent.board.pipeline.history import History
from edge_agent.board.pipeline.pipeline import Pipeline
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store
from harness.parts.agent import estimates, log_lines, replayed, rows, summary_times
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season
from tests.support.inline import inline


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def soil_and_water(season, db, time_s):
    model = FieldModel(load_config(season.config))
    with Store.open_readonly(db) as store:
        model.restore(store.checkpoints.at(time_s)[1])
    return np.array([value for value, _ in model.soil_maps().values()]), model.moisture(0, 0.6)


def test_weather_seven_days_late_gives_the_state_of_weather_on_time(tmp_path):
    season = tiny_season(tmp_path, days=9.25, frame_period_s=300, gps_period_s=120, parked_gps_period_s=300)
    replayed(season, tmp_path / "on-time.db")
    weather = (tmp_path / "weather.csv").read_text()
    (tmp_path / "weather.csv").write_text(weather[: weather.index(str(season.scenario.start + timedelta(1)))])
    replayed(season, tmp_path / "late.db")
    last = json.loads(rows(tmp_path / "late.db", "SELECT payload FROM messages WHERE kind = 'summary'")[-1][0])
    assert last["water"]["weather"] == "assumed"
    assert estimates(tmp_path / "late.db") != estimates(tmp_path / "on-time.db")
    (tmp_path / "weather.csv").write_text(weather)
    assert replayed(season, tmp_path / "late.db").new_windows == 0
    assert estimates(tmp_path / "late.db") == estimates(tmp_path / "on-time.db")


@pytest.mark.parametrize(
    "name, right, wrong",
    [
        ("irrigation.csv", "Z,12", "Z,20"),
        ("probes.csv", ",0,20,0.", ",0,20,0.1"),
        ("pivot.toml", "b = 0.88", "b = 0.9"),
    ],
)
def test_a_correction_reaches_back(season, db, reference, name, right, wrong):
    original = (season.folder / name).read_text()
    edit(season.folder / name, right, wrong)
    replayed(season, db)
    assert estimates(db) != estimates(reference)
    (season.folder / name).write_text(original)
    replayed(season, db)
    assert estimates(db) == estimates(reference)


def test_days_switched_off_are_caught_up(season, db, tmp_path):
    later = tiny_season(tmp_path / "later", start=season.scenario.start + timedelta(3), days=0.25)
    replayed(season, db)
    replayed(season, db, later.log)
    assert [time_s for _, time_s in summary_times(db)] == list(
        range(season.scenario.start_s + 600, later.scenario.end_s + 601, 600)
    )


@pytest.mark.parametrize("crop", ["barley", "alfalfa"])
def test_after_a_winter_the_soil_is_kept_and_the_water_is_not(season, db, tmp_path, crop):
    autumn_s = replayed(season, db).end_s
    learned, _ = soil_and_water(season, db, autumn_s)
    spring = tiny_season(tmp_path / "spring", start=date(2025, 6, 5), days=0.25)
    edit(spring.config, '"barley"', f'"{crop}"')
    assert replayed(spring, db).new_windows == 37
    kept, water = soil_and_water(spring, db, spring.scenario.start_s)
    fresh = FieldModel(load_config(spring.config))
    prior = np.array([value for value, _ in fresh.soil_maps().values()])
    assert np.abs(kept / learned - 1).max() < np.abs(prior / learned - 1).max() / 3
    assert water.field_sd > 0.6 * fresh.moisture(0, 0.6).field_sd


@pytest.mark.parametrize("old, new, cause", [("rings = 6", "rings = 5", "grid"), ('"loam"', '"sandy loam"', "soil")])
def test_a_changed_grid_or_soil_is_refused_until_it_is_rebuilt(season, db, tmp_path, old, new, cause):
    lines = log_lines(season)
    log = tmp_path / "part.log"
    log.write_bytes(b"".join(lines[: len(lines) // 4]))
    replayed(season, db, log)
    before = estimates(db)
    edit(season.config, old, new)
    with pytest.raises(InputError, match=f"the {cause} setting.*rebuild"):
        replayed(season, db, log)
    assert estimates(db) == before
    pivot_agent("rebuild", "--config", season.config, "--db", db)
    replayed(season, tmp_path / "fresh.db", log)
    assert estimates(db) == estimates(tmp_path / "fresh.db")


def test_a_survey_that_goes_bad_after_the_start_is_not_read_again(season, db):
    edit(season.config, 'texture = "loam"', 'survey = "survey.csv"')
    (survey := season.folder / "survey.csv").write_text("lat,lon,sand,clay\n49.9,-111.7,60,10\n49.9005,-111.7,30,30\n")
    config = load_config(season.config)
    with Store.claim(db) as store:
        history, soil = History(config, store), FieldModel(config).fingerprint()["soil"]
        survey.write_text("this is no table")
        list(history.catch_up(Inputs(config)))
        assert store.recall("fingerprint")["soil"] == soil


def move_north(season, metres):
    latitude = load_config(season.config).pivot.latitude
    edit(season.config, f"latitude = {latitude}", f"latitude = {latitude + metres / 111_200:.7f}")


def test_a_moved_pivot_point_is_refused_and_then_starts_afresh(db, tmp_path):
    season = tiny_season(tmp_path / "season", days=0.25)
    later = tiny_season(tmp_path / "later", start=season.scenario.start + timedelta(1), days=0.125)
    agent = "--config", season.config, "--db", db
    end_s, original, before = replayed(season, db).end_s, season.config.read_text(), estimates(db)
    move_north(season, 7)
    replayed(season, db)
    move_north(season, 7)
    with pytest.raises(InputError, match=r"pivot point.* 14 m.*rebuild"):
        replayed(season, db)
    assert "another pivot point" in inline("rebuild", *agent).stdout
    assert not estimates(db)

    moved = season.config.read_text()
    season.config.write_text(original)  # it was a typo, and costs nothing
    inline("rebuild", *agent)
    assert estimates(db) == before

    season.config.write_text(moved)
    inline("rebuild", *agent)
    replayed(season, db, later.log)
    inline("rebuild", *agent)
    assert min(time_s for _, time_s in estimates(db)) == end_s
    assert (
        soil_and_water(season, db, end_s)[1].vwc == FieldModel(load_config(season.config)).moisture(0, 0.6).vwc
    ).all()
    assert [seq for seq, _ in summary_times(db)] == list(range(1, 164))


def test_a_rerun_gives_way_to_its_caller_and_to_a_newer_input(season, db, reference):
    shutil.copy(reference, db)
    config = load_config(season.config)
    day = {"date": str(season.scenario.start), "rain_mm": 30}
    with Store.claim(db) as store:
        pipeline = Pipeline(config, store, InputFiles(config))
        store.commands.add("wrong", "weather", {"rows": [day]})
        turns = 0
        while not estimates(db).items() - estimates(reference).items():
            pipeline.work(0.02)
            turns += 1
        assert turns > 1 and pipeline.is_busy
        store.commands.add("sorry", "weather", {"rows": [day | {"date": "2020-01-01"}], "replaces": ["wrong"]})
        pipeline.inputs_changed()
        pipeline.work()
    assert estimates(db) == estimates(reference)
