import json
from datetime import date, timedelta

import numpy as np
import pytest

from edge_agent.board.pipeline.history import History
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store
from harness.parts.agent import estimates, log_lines, replayed, rows, summary_times
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season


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
        history, soil = History(config, store, lambda: None), FieldModel(config).fingerprint()["soil"]
        survey.write_text("this is no table")
        history.catch_up(Inputs(config))
        assert store.recall("fingerprint")["soil"] == soil
