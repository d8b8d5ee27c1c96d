import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimator
from estimator import FieldFilter, Observation, Priors, Richards, Variogram, Weather
from estimator.model.transforms import shift_soil, state_at
from estimator.soil import water_content
from harness.data import ROOT
from harness.references.soils import DAY_S, every_texture, small_grid, spread, texture

HOUR_S = 3600


def new_filter(grid, soil, movable=True):
    movable = np.broadcast_to(np.reshape(movable, (-1, 1)), (5, grid.columns))
    return FieldFilter(Richards(grid), soil, water_content(-2.0, soil), movable, Priors(), Variogram())


def advance(field, rain_mm=0.0, et_mm=0.0, dt_s=HOUR_S):
    none = np.zeros(field.grid.columns)
    weather = Weather(rain_mm / 1000, none, 0.2 * et_mm / 1000, 0.8 * et_mm / 1000, 0.6)
    step = field.forecast(field.forcing(weather), dt_s)
    field.propagate(weather, none + 0.2 * weather.rain_m, 0.2, dt_s)
    return step


def reading(field, column, vwc):
    return Observation(column, field.grid.depth_weights(0, 0.2), vwc, 0.015**2)


def top(field):
    return field.grid.depth_weights(0, 0.2) @ field.vwc


@pytest.fixture
def loam():
    grid = small_grid(5, 8, layers=8)
    return grid, spread(texture("loam"), grid)


def test_the_public_names_are_these():
    assert sorted(estimator.__all__) == [
        *("FieldFilter", "Forcing", "Grid", "Observation", "Priors", "Richards", "Soil", "Variogram", "Weather"),
        "graded_layers",
    ]


def test_the_manuals_example_prints_what_it_says(capsys):
    manual = (ROOT / "docs/engineer/method.md").read_text(encoding="utf-8")
    example = manual.split("```python")[1].split("```")[0]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]


def test_a_reading_moves_its_column_by_the_kalman_gain_and_its_neighbours_by_less(loam):
    field = new_filter(*loam)
    before, variance = top(field), field.variance(field.grid.depth_weights(0, 0.2), 16)
    field.correct([reading(field, 16, before[16] + 0.03)])
    moved = top(field) - before
    assert moved[16] == pytest.approx(0.03 * variance / (variance + 0.015**2))
    assert moved[16] > moved[24] > moved[36] > 0


def test_two_readings_together_equal_one_after_the_other(loam):
    together, in_turn = new_filter(*loam), new_filter(*loam)
    readings = [reading(together, 16, vwc) for vwc in (0.22, 0.24)]
    together.correct(readings)
    for each in readings:
        in_turn.correct([each])
    assert_allclose(together.vwc, in_turn.vwc, atol=1e-9)
    assert_allclose(together.parameters, in_turn.parameters, atol=1e-9)


def test_no_readings_change_nothing(loam):
    field = new_filter(*loam)
    before = field.vwc
    field.correct([])
    assert np.array_equal(field.vwc, before)


@pytest.mark.parametrize("movable", [[False] * 5, [True, False, False, False, True], [True] * 5])
def test_only_the_masked_parameters_move_and_the_rest_keep_their_variance(loam, movable):
    field, movable = new_filter(*loam, movable), np.array(movable)
    sd = field.log_soil_sd()
    for hour in range(24):
        advance(field, rain_mm=2 * (hour < 6), et_mm=0.3)
        field.correct([reading(field, 16, top(field)[16] + 0.01)])
    assert ((np.array(field.soil) != np.array(field.prior_soil)).any(axis=(1, 2)) == movable).all()
    assert_allclose(field.log_soil_sd()[~movable], sd[~movable], rtol=1e-12)
    assert (field.log_soil_sd()[movable, 16] < sd[movable, 16]).all()


def test_learning_the_soil_beats_correcting_the_water_alone():
    grid = small_grid(layers=8)
    prior = spread(texture("loam"), grid)
    true = new_filter(grid, shift_soil(prior, np.array([[0.5], [-0.05], [-0.1], [0.3], [0.2]])))
    fields, errors = [new_filter(grid, prior, movable) for movable in (False, True)], []
    for step in range(120):
        for field in (true, *fields):
            advance(field, rain_mm=20 * (step % 16 == 1), et_mm=1.2, dt_s=DAY_S / 4)
        errors.append([top(field) - top(true) for field in fields])
        for field in fields if step % 16 == 0 else ():
            field.correct([reading(field, 0, top(true)[0])])
    states_only, with_soil = np.sqrt(np.mean(np.square(errors[60:]), axis=0))
    assert with_soil < 0.5 * states_only


@pytest.mark.parametrize("seed", range(3))
def test_every_texture_stays_physical_through_cloudbursts_droughts_and_wild_readings(seed):
    rng, grid = np.random.default_rng(seed), small_grid(3, 12, layers=8)
    field = new_filter(grid, every_texture(grid, rng, layered=seed > 0))
    cloudburst, drought = [(60, 0, HOUR_S)] * 3 + [(0, 0.3, HOUR_S)] * 4, [(0, 10, DAY_S)] * 25
    for rain_mm, et_mm, dt_s in rng.permutation([cloudburst + drought, drought + cloudburst]).reshape(-1, 3):
        advance(field, rain_mm, et_mm, dt_s)
        columns = rng.choice(24, 6, replace=False)
        field.correct([reading(field, column, top(field)[column] + rng.normal(0, 0.06)) for column in columns])
        assert (field.vwc >= field.soil.theta_r - 1e-12).all() and (field.vwc <= field.soil.theta_s + 1e-12).all()
        assert np.array_equal(field.covariance, field.covariance.mT)
        assert np.linalg.eigvalsh(field.covariance).min() > 0
        assert field.variance(grid.depth_weights(0, 0.6), columns).max() < 0.25**2


def test_a_column_that_is_reset_is_reported_and_is_as_uncertain_as_any_can_be(loam):
    field, spared = new_filter(*loam), new_filter(*loam)
    weights = field.grid.depth_weights(0, 0.2)
    for each in (field, spared):
        each.correct([reading(each, 16, 0.2)] * 4)
    assert field.variance(weights, 16) < 0.01**2
    field.state[:, 16] = np.nan
    step, _ = advance(field), advance(spared)
    assert np.flatnonzero(step.reset).tolist() == [16]
    assert np.isfinite(field.vwc).all() and np.linalg.eigvalsh(field.covariance).min() > 0
    assert field.variance(weights, 16) > 0.9 * Priors.most_layer_sd**2
    assert_allclose(field.vwc[:, ~step.reset], spared.vwc[:, ~step.reset], atol=1e-5)
    assert_allclose(field.state, state_at(field.vwc, field.soil), atol=1e-6)


@pytest.mark.parametrize("part", [np.s_[0, 0], np.s_[0], np.s_[:, :1]], ids=["numbers", "by column", "by layer"])
def test_a_prior_soil_may_be_given_in_any_shape_that_broadcasts(loam, part):
    grid, soil = loam
    whole, movable = new_filter(grid, soil), np.ones((5, grid.columns), dtype=bool)
    short = estimator.Soil(*(member[part] for member in soil))
    field = FieldFilter(Richards(grid), short, whole.vwc, movable, Priors(), Variogram())
    for each in (whole, field):
        advance(each, rain_mm=2)
        each.correct([reading(each, 3, 0.3)])
    assert_allclose(field.vwc, whole.vwc)
