import numpy as np
import pytest

from edge_agent.config.catalogue import TEXTURES
from estimator.grid import Grid, graded_layers
from estimator.model.curves import FADE_M, Curves
from estimator.model.roots import Feddes, layer_shares
from estimator.model.transforms import shift_soil, state_at, to_head, to_state
from estimator.soil import Soil, conductivity, head_at, water_content
from harness.references.soils import small_grid, spread, texture

HEADS_M = -np.geomspace(FADE_M, 150, 40)


def test_curves_at_a_point_worked_by_hand():
    soil = Soil(1e-5, 0.4, 0.1, 2.0, 2.0)  # at α·|h| = 1, Se = √½
    assert water_content(-0.5, soil) == pytest.approx(0.1 + 0.3 * 0.5**0.5)
    assert conductivity(-0.5, soil) == pytest.approx(1e-5 * 0.5**0.25 * (1 - 0.5**0.5) ** 2)
    assert (water_content(0.3, soil), conductivity(0.3, soil)) == (0.4, 1e-5)


@pytest.mark.parametrize("name", TEXTURES)
def test_the_solvers_curves_are_van_genuchtens_beyond_the_first_millimetre(name):
    soil = texture(name)
    curves = Curves(HEADS_M, soil)
    np.testing.assert_allclose(curves.vwc, water_content(HEADS_M, soil), rtol=1e-12)
    np.testing.assert_allclose(curves.k_m_per_s, conductivity(HEADS_M, soil), rtol=1e-5)
    np.testing.assert_allclose(head_at(curves.vwc, soil), HEADS_M, rtol=1e-6)


def test_clay_reaches_saturation_smoothly():
    soil = texture("clay")
    curves = Curves(np.linspace(-2 * FADE_M, FADE_M, 301), soil)
    assert (np.diff(curves.k_m_per_s) >= 0).all()
    assert np.diff(curves.k_m_per_s).max() < 0.03 * soil.ks_m_per_s
    assert curves.k_m_per_s[-1] == soil.ks_m_per_s
    assert curves.capacity_per_m[-1] == pytest.approx(0, abs=1e-15)


def test_states_and_heads_are_inverses():
    heads_m = np.array([0.5, 0.0, -0.1, -1e4])
    np.testing.assert_allclose(to_head(to_state(heads_m)), heads_m)


def test_impossible_water_contents_give_the_nearest_state():
    np.testing.assert_allclose(to_head(state_at([0.9, -1.0], texture("clay"))), [0.0, -1e5])


def test_any_offsets_give_a_physical_soil():
    grid = small_grid(sectors=300)
    soil = shift_soil(spread(texture("sandy clay"), grid), np.random.default_rng(0).normal(0, 2, (5, 300)))
    assert ((soil.theta_r > 0) & (soil.theta_r < soil.theta_s) & (soil.theta_s < 1)).all()
    assert ((soil.n > 1) & (soil.alpha_per_m > 0) & (soil.ks_m_per_s > 0)).all()


@pytest.mark.parametrize("depth_m", [0.15, 0.3, 0.6, 0.61, 1.0, 1.1, 1.6, 3.1])
def test_graded_layers_fill_the_depth_without_slivers(depth_m):
    for layers in range(3, 41):
        grid = Grid(100, 1, 1, graded_layers(layers, depth_m))
        assert (grid.layers, grid.layer_bottoms_m[-1]) == (layers, depth_m)
        assert (grid.thickness_m[1:] > 0.3 * grid.thickness_m[:-1]).all()


@pytest.mark.parametrize("layers", [4, 6, 10, 40])
@pytest.mark.parametrize("depth_m", [1.0, 1.1, 2.1])
def test_layers_end_at_the_reported_depths(layers, depth_m):
    assert {0.2, 0.6} <= set(graded_layers(layers, depth_m))


def test_roots_take_most_from_the_top_and_nothing_from_below_them():
    def root_shares(*args):
        return layer_shares(Feddes(), *args)[0][:, 0]

    np.testing.assert_allclose(root_shares((0.25, 0.5, 1.0), 0.5), [0.75, 0.25, 0.0])
    assert root_shares((0.25, 0.5), 2.0).sum() == pytest.approx(1.0)
    assert not root_shares((0.25, 0.5), 0.0).any()
