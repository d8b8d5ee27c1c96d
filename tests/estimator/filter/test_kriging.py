import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator.filter.kriging import MAX_KNOTS, Kriging, Variogram
from harness.references.soils import small_grid

VARIOGRAM = Variogram(length_m=60, nugget=0.1)


def tracks(grid, *rings):
    return np.isin(np.arange(grid.columns) // grid.sectors, rings)


def kriged(kriging, values):
    return sum(values[column] * kriging.weights(column) for column in np.flatnonzero(kriging.measured))


@pytest.mark.parametrize("arc", [{}, {"start_deg": 300, "span_deg": 120}])
def test_the_sum_of_the_weights_is_ordinary_kriging_with_the_prior_as_one_far_datum(arc):
    grid = small_grid(9, 12, **arc)
    measured, values = tracks(grid, 2, 6), np.random.default_rng(0).normal(size=grid.columns)
    places = np.array(grid.centre_east_north_m).T
    knots = np.vstack([places[measured], [1e6, 0]])

    def gamma(one, other):
        distance_m = np.linalg.norm(one[:, None] - other, axis=2)
        return np.where(distance_m > 0, VARIOGRAM(distance_m), 0)

    system = np.pad(gamma(knots, knots), (0, 1), constant_values=1)
    system[-1, -1] = 0
    known = np.pad(gamma(knots, places), ((0, 1), (0, 0)), constant_values=1)
    solved = np.linalg.solve(system, known)

    kriging = Kriging(grid, measured, VARIOGRAM)
    assert_allclose(kriged(kriging, values), values[measured] @ solved[:-2], atol=1e-9)
    assert_allclose(kriging.unseen, (solved * known).sum(axis=0), atol=1e-9)


def test_the_first_reading_does_not_speak_for_the_whole_field():
    grid = small_grid(10, 12)
    weights = Kriging(grid, np.arange(grid.columns) == 108, VARIOGRAM).weights(108)
    assert weights[108] == 1
    assert weights[96] > 0.8
    assert weights[114] == pytest.approx(0.5, abs=0.01)


def test_a_grid_with_more_measured_columns_than_knots_still_recovers_a_smooth_field():
    grid = small_grid(12, 56)
    measured, (east_m, north_m) = tracks(grid, 2, 6, 10), grid.centre_east_north_m
    assert measured.sum() > MAX_KNOTS
    values = np.sin(east_m / 120) + np.cos(north_m / 150)
    error = kriged(Kriging(grid, measured, VARIOGRAM), values) - values
    assert not error[measured].any()
    assert error.std() < 0.12 * values.std()


def test_a_correction_off_the_tracks_leaves_the_tracks_alone():
    grid = small_grid(10, 12)
    kriging = Kriging(grid, tracks(grid, 2), VARIOGRAM)
    weights = kriging.weights(84)
    assert weights[84] == 1 and 0.5 < weights[96] < 1
    assert not weights[kriging.measured].any()


def test_an_unmeasured_column_that_lies_on_a_shared_knot_is_still_unknown():
    grid = small_grid(2, 96)
    kriging = Kriging(grid, np.arange(grid.columns) < 9, VARIOGRAM)  # the last knot is for columns 8 and 9
    assert kriging.unseen[9] >= VARIOGRAM.nugget
    assert np.isfinite(kriging.weights(9)).all() and kriging.weights(9)[9] == 1
