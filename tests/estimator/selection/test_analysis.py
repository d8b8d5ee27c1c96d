import numpy as np
import pytest

from estimator.model.conditions import Physics
from estimator.model.transforms import shift_soil
from estimator.selection.analysis import relative, select
from estimator.selection.excitation import WETTING_AND_DRYING
from estimator.selection.masks import sensing_weights
from estimator.selection.sensitivity import Sensitivities, reading_sensitivities
from harness.references.sensitivity import excited_readings
from harness.references.soils import PAPER_SOIL, small_grid, spread, varied

GRID = small_grid(rings=2, sectors=3, layers=6)
WEIGHTS = sensing_weights(GRID, 0.2)
SHORT_TRIAL = WETTING_AND_DRYING._replace(rotations=WETTING_AND_DRYING.rotations[:3], turning_steps=3)


def analysed(soil, cutoff=0.0, excitation=WETTING_AND_DRYING):
    return select(GRID, reading_sensitivities(GRID, Physics(), soil, WEIGHTS, excitation), WEIGHTS @ soil.n, cutoff)


def test_forward_sensitivities_match_finite_differences_of_whole_runs():
    physics, soil = (
        Physics(lateral=False, tolerance=1e-7, max_pond_m=0),
        varied(PAPER_SOIL, GRID, np.random.default_rng(0)),
    )
    soil = soil.take(np.array([0, 1, 2, 0, 4, 1]))  # one column is another's twin, and one only shares its soil

    def readings(offsets):
        return excited_readings(GRID, physics, shift_soil(soil, offsets[:, None]), WEIGHTS, SHORT_TRIAL)

    found = reading_sensitivities(GRID, physics, soil, WEIGHTS, SHORT_TRIAL)
    differences = np.stack([(readings(nudge) - readings(-nudge)) / 2e-5 for nudge in 1e-5 * np.eye(5)], axis=-1)
    np.testing.assert_allclose(found.vwc, readings(np.zeros(5)), atol=1e-8)
    np.testing.assert_allclose(found.by_offsets, differences, atol=1e-6)


def test_scaling_is_relative_change_for_relative_change():
    n = np.array([1.25])
    reading = Sensitivities(np.array([[0.3]]), np.array([[[0.0, 0.3, 0.0, 0.0, 0.3 * (1.25 - 1) / 1.25]]]))  # ∝ θs·n
    np.testing.assert_allclose(relative(reading, n), [[[0, 1, 0, 0, 1]]])


def test_all_five_parameters_of_each_measured_column_are_estimable_but_few_above_noise():
    selection = analysed(spread(PAPER_SOIL, GRID))
    assert selection.rank.tolist() == [5 * GRID.rings] * GRID.sectors
    assert selection.chosen.all()
    assert selection.above_noise[1].all()
    assert not selection.above_noise[2].any()


def test_a_parameter_with_no_effect_lowers_the_rank_of_its_own_sector():
    soil = spread(PAPER_SOIL, GRID)
    soil.theta_r[:, 4] = 0.0  # an offset to its logarithm leaves it at zero
    selection = analysed(soil)
    assert selection.rank.tolist() == [10, 9, 10]
    assert np.argwhere(~selection.chosen).tolist() == [[2, 4]]


def test_three_rotations_cannot_tell_five_parameters_apart():
    selection = analysed(spread(PAPER_SOIL, GRID), excitation=SHORT_TRIAL)
    assert selection.rank.tolist() == [3 * GRID.rings] * GRID.sectors
    assert (selection.chosen.sum(axis=0) == 3).all()


def test_the_cutoff_keeps_the_strongest():
    chosen = analysed(spread(PAPER_SOIL, GRID), cutoff=0.3).chosen
    assert (chosen.T == [False, True, False, False, True]).all()


def test_sensing_weights_share_out_slices_of_the_sensing_depth():
    grid = small_grid()
    assert sensing_weights(grid, 0.2) @ grid.node_depth_m == pytest.approx(0.1)
    np.testing.assert_allclose(sensing_weights(grid, 0.4, (3, 0)), grid.depth_weights(0, 0.2), atol=1e-15)
    assert sensing_weights(grid, 0.4, (3, 1))[grid.node_depth_m < 0.2].sum() == pytest.approx(0.75)
    assert sensing_weights(grid, 5.0, (1, 1)).sum() == pytest.approx(1.0)
