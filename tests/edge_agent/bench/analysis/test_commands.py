import json
import tomllib
from dataclasses import replace

import pytest

from edge_agent.bench.analysis.validation import cross_validate, plan
from edge_agent.board.logs import windows_of
from edge_agent.board.replay import replay
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.watcher import InputFiles
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season

PROBED = {"probes_per_run": 24, "slope_sd": 0, "soil_variation": 2, "probe_sd": 0.01}


def test_calibrate_finds_the_line_that_the_configuration_has_wrong(tmp_path):
    season = tiny_season(tmp_path, **PROBED)
    season.config.write_text(season.config.read_text().replace("a = 0.003", "a = 0.002").replace("0.88", "0.7"))
    replay(season.log, load_config(season.config), tmp_path / "a.db")
    command = "calibrate", "--config", season.config, "--db", tmp_path / "a.db"

    fit = json.loads(pivot_agent(*command, "--json").stdout)
    assert fit["a"] == pytest.approx(0.003, abs=2.5 * fit["a_sd"]) and fit["a_sd"] < 0.0004
    spots = {tuple(row.split(",")[1:3]) for row in (tmp_path / "probes.csv").read_text().splitlines()[1:]}
    assert len(fit["pairs"]) == len(spots) > 15  # the simulator probes some spots twice

    header, *rows = (tmp_path / "probes.csv").read_text().splitlines()
    rows[3] = rows[3].rpartition(",")[0] + ",0.58"
    (tmp_path / "typo.csv").write_text("\n".join([header, *rows]))
    text = pivot_agent(*command, "--probes", tmp_path / "typo.csv").stdout
    assert "Dropped as bad: 0.580" in text
    assert tomllib.loads(text[text.index("[calibration]") :])["calibration"]["a"] == pytest.approx(fit["a"], rel=0.1)

    (tmp_path / "few.csv").write_text("\n".join([header, *rows[:3]]))
    assert "there are 3" in pivot_agent(*command, "--probes", tmp_path / "few.csv", expect=2).stderr


def test_validate_scores_three_tests_of_three_cases(tmp_path):
    season = tiny_season(tmp_path)
    plane = season.scenario.plane
    cores = [(*plane.lat_lon(30 + 10 * n, 80 * n), 35 + 3 * n, 40 - 2 * n, 25 - n) for n in range(8)]
    (tmp_path / "survey.csv").write_text("lat,lon,sand,silt,clay\n" + "\n".join(",".join(map(str, c)) for c in cores))
    season.config.write_text(season.config.read_text().replace('texture = "loam"', 'survey = "survey.csv"'))
    lines = pivot_agent("validate", season.log, "--config", season.config).stdout.splitlines()
    assert lines[2].split()[-6:] == ["uniform", "soil", "survey", "soil", "full", "method"]
    assert [line[:22].strip() for line in lines[3:]] == ["20% of readings", "the day 2024-06-05", "radiometer R2"]
    for line in lines[3:]:
        uniform, survey, _ = nrmse = [float(cell) for cell in line[31:].split()[::2]]
        assert uniform != survey and all(0 < each < 1 for each in nrmse)


@pytest.fixture
def logged(tmp_path):
    season = tiny_season(tmp_path)
    config = load_config(season.config)
    return config, list(windows_of(season.log, config))


def test_held_out_readings_never_reach_the_filter(logged):
    """Shifting them by ±d changes their mean squared error by ±2·d·bias + d², exactly, if they are unseen."""
    config, windows = logged
    inputs, held = InputFiles(config).inputs().keeping_probes(lambda _: False), plan(config, windows, None, None)

    def squared_errors(shift_k):
        def shifted(sample):
            return sample._replace(t_sys_k=sample.t_sys_k + shift_k * (sample.radiometer == held.radiometer))

        log = [replace(window, samples=tuple(map(shifted, window.samples))) for window in windows]
        scores = cross_validate(config, inputs, log, held, lambda: None)
        return {test: by_case["full"].rmse_vwc ** 2 for test, by_case in scores.items()}, scores

    (low, _), (level, scores), (high, _) = map(squared_errors, (-10, 0, 10))
    curvature = {test: (low[test] + high[test]) / 2 - level[test] for test in level}
    counts = {test: by_case["full"].readings for test, by_case in scores.items()}
    assert curvature["radiometer"] == pytest.approx(0.03**2, rel=1e-6)
    assert curvature["day"] == pytest.approx(0.03**2 * counts["radiometer"] / counts["day"], rel=1e-6)
    assert counts["random"] == pytest.approx(0.2 * counts["day"], rel=0.2)
    assert level["random"] < level["day"]


def test_what_is_not_in_the_log_cannot_be_held_out(logged):
    config, windows = logged
    day = plan(config, windows, None, None).day
    with pytest.raises(InputError, match=f"The nearest day with some is {day}"):
        plan(config, windows, day.replace(day=20), None)
    with pytest.raises(InputError, match="some from R1, R2"):
        plan(config, windows, None, "R9")
    with pytest.raises(InputError, match="no radiometer reading"):
        plan(config, [replace(window, samples=()) for window in windows], None, None)
    alone = [replace(window, samples=tuple(s for s in window.samples if s.radiometer == "R1")) for window in windows]
    assert plan(config, alone, None, None).radiometer is None
