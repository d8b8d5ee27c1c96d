import numpy as np
import pytest

from estimator.model import newton, richards
from estimator.model.conditions import Forcing, Physics
from estimator.model.richards import Richards
from estimator.model.roots import UNSTRESSED
from estimator.model.transforms import to_head
from estimator.soil import conductivity
from harness.references.soils import DAY_S, PAPER_SOIL, at_head, booked_m, small_grid, spread, stored_m, texture, varied

SHOWER = Forcing(water_m=0.003, evaporation_m=2e-5, transpiration_m=6e-5, root_depth_m=0.6)


def run(soil, head_m, forcing, steps, dt_s=3600, **physics):
    grid = small_grid()
    model, soil = Richards(grid, Physics(**physics)), spread(soil, grid)
    state, pond_m = at_head(head_m, grid)
    history = []
    for _ in range(steps):
        history.append(model.step(state, pond_m, soil, forcing, dt_s))
        state, pond_m = history[-1][:2]
    return history


def field():
    grid = small_grid(rings=3, sectors=4)
    return (
        grid,
        *at_head(np.linspace(-0.5, -20, grid.columns), grid),
        varied(PAPER_SOIL, grid, np.random.default_rng(1)),
    )


def test_steady_rain_drains_at_the_head_whose_conductivity_it_matches():
    rain_m = conductivity(-0.3, PAPER_SOIL) * DAY_S
    last = run(PAPER_SOIL, -1.0, Forcing(rain_m), steps=200, dt_s=DAY_S)[-1]
    np.testing.assert_allclose(to_head(last.state), -0.3, rtol=1e-3)
    assert last.drainage_m == pytest.approx(rain_m, rel=1e-3)


def test_a_cloudburst_ponds_then_runs_off_while_the_soil_takes_its_conductivity():
    clay = texture("clay")
    steps = run(clay, -1.0, Forcing(0.006), steps=200, dt_s=600, max_pond_m=0.008)
    assert 0 < steps[0].pond_m < 0.008
    assert steps[0].runoff_m == 0
    assert steps[-1].pond_m == 0.008
    assert 0.006 - steps[-1].runoff_m == pytest.approx(clay.ks_m_per_s * 600, rel=0.01)


def test_a_pond_soaks_in_after_the_rain():
    grid = small_grid()
    state, _ = at_head(-3.0, grid)
    soil, pond_m = spread(PAPER_SOIL, grid), np.array([0.004])
    step = Richards(grid).step(state, pond_m, soil, Forcing(), 3600)
    assert step.pond_m == 0
    assert stored_m(grid, step.state, 0, soil) - stored_m(grid, state, 0, soil) == pytest.approx(0.004, rel=0.01)


def test_evaporation_is_potential_until_the_surface_dries():
    steps = run(texture("loam"), -0.5, Forcing(evaporation_m=3e-4), steps=400)
    assert steps[0].evaporation_m == pytest.approx(3e-4)
    assert 0 < steps[-1].evaporation_m < 1e-4
    assert to_head(steps[-1].state[0]) > -150


def test_stress_cuts_uptake_unless_its_factor_is_one():
    thirst = Forcing(transpiration_m=1e-6, root_depth_m=0.5)
    halfway_to_wilting_m = -77.5
    assert run(PAPER_SOIL, halfway_to_wilting_m, thirst, 1)[0].transpiration_m == pytest.approx(0.5e-6, rel=0.01)
    assert run(PAPER_SOIL, halfway_to_wilting_m, thirst, 1, roots=UNSTRESSED)[0].transpiration_m == pytest.approx(1e-6)


def test_a_step_changes_nothing_given_to_it_and_repeats_exactly():
    grid, state, pond_m, soil = field()
    for array in (state, pond_m, *soil):
        array.flags.writeable = False
    model = Richards(grid)
    np.testing.assert_equal(model.step(state, pond_m, soil, SHOWER, 600), model.step(state, pond_m, soil, SHOWER, 600))


def test_working_in_blocks_changes_nothing(monkeypatch):
    grid, state, pond_m, soil = field()

    def results():
        model = Richards(grid)
        step = model.step(state, pond_m, soil, SHOWER, 600)
        return *step, model.linearise(step.state, pond_m, soil, SHOWER, 600, [(4, np.ones(grid.layers))])

    whole = results()
    monkeypatch.setattr(richards, "BLOCK_NODES", 25)
    for expected, found in zip(whole, results(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-18)


def test_a_column_that_needs_shorter_steps_gets_them_alone(monkeypatch):
    grid, state, pond_m, soil = field()
    model = Richards(grid, Physics(lateral=False))
    burst = Forcing(np.where(np.arange(grid.columns) == 11, 0.03, 0.0))
    easy = model.step(state, pond_m, soil, burst, 3600)
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 5)
    step = model.step(state, pond_m, soil, burst, 3600)
    assert np.flatnonzero(step.substepped).tolist() == [11]
    assert not step.reset.any()
    np.testing.assert_array_equal(step.state[:, :11], easy.state[:, :11])
    gain_m = stored_m(grid, step.state, step.pond_m, soil) - stored_m(grid, state, pond_m, soil)
    np.testing.assert_allclose(gain_m, booked_m(burst, step), atol=1e-9)


def test_a_column_that_never_converges_is_reset_and_its_water_is_booked(monkeypatch):
    grid, state, pond_m, soil = field()
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    burst = Forcing(np.where(np.arange(grid.columns) == 11, 0.03, 0.0))
    step = Richards(grid, Physics(lateral=False)).step(state, pond_m, soil, burst, 3600)
    assert np.flatnonzero(step.reset).tolist() == [11]
    gain_m = stored_m(grid, step.state, step.pond_m, soil) - stored_m(grid, state, pond_m, soil)
    np.testing.assert_allclose(gain_m, booked_m(burst, step), atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("broken", [np.nan, np.inf, -np.inf, 800.0])
def test_a_broken_column_is_reset_and_harms_no_other(broken):
    grid, state, pond_m, soil = field()
    model = Richards(grid)
    sound = model.step(state, pond_m, soil, SHOWER, 600)
    state[3, 5] = broken
    step = model.step(state, pond_m, soil, SHOWER, 600)
    assert np.flatnonzero(step.reset).tolist() == [5]
    assert all(np.isfinite(values).all() for values in step)
    np.testing.assert_allclose(step.vwc[:, ~step.reset], sound.vwc[:, ~step.reset], atol=1e-6)
    assert not model.step(step.state, step.pond_m, soil, SHOWER, 600).reset.any()
