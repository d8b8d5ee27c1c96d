"""A regression on small simulated fields, with limits a tenth above the errors that the defaults give.

Two short seasons cannot show that the intervals are right on average; `benchmarks.accuracy` measures that.
"""

from dataclasses import replace

import pytest

from edge_agent.bench.simulation import Mount, Scenario, simulate
from edge_agent.board.logs import windows_of
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from harness.seasons.accuracy import lengthened, read_truth, score

CIRCLE = Scenario(
    seed=200,
    days=12,
    radius_m=200,
    texture_error=0.6,
    crop_age_days=40,
    radiometers=(Mount("R1", 65), Mount("R2", 125, stokes=True), Mount("R3", 180)),
    frame_period_s=300,
    gps_period_s=150,
    parked_gps_period_s=300,
    field_points=100,
    track_spacing_m=15,
    truth_period_hours=26,
    more_config='[grid]\nrings = 10\nsectors = 16\n[filter]\nparameters = "all"\n',
)
REVERSING = replace(CIRCLE, seed=201, texture="sandy loam", arc_deg=(300, 120), full_speed_hours=8, line_noise=0.03)


@pytest.mark.parametrize(
    "scenario, limits, inside",
    [(CIRCLE, (0.025, 0.023), (0.88, 0.99)), (REVERSING, (0.032, 0.030), (0.92, 0.97))],
    ids=["circle", "reversing"],
)
def test_the_filter_beats_the_model_alone_and_is_as_good_as_it_was(tmp_path, scenario, limits, inside):
    simulate(scenario, tmp_path)
    config = load_config(tmp_path / "pivot.toml")
    inputs, truth = InputFiles(config).inputs(), read_truth(tmp_path, config)
    windows = list(lengthened(windows_of(tmp_path / "serial.log.gz", config), 3600))
    filtered = score(FieldModel(config), windows, inputs, truth)
    unread = [replace(window, samples=()) for window in windows]
    alone, papers_alone = (
        score(FieldModel(each), unread, InputFiles(each).inputs().keeping_probes(lambda _: False), truth)
        for each in (config, config.changed("filter", model="paper"))
    )
    assert (filtered.rmse < limits).all()
    assert (filtered.rmse < alone.rmse).all() and (filtered.rmse < 0.9 * papers_alone.rmse).all()
    assert filtered.inside == pytest.approx(inside, abs=0.04)
