import numpy as np
import pytest

from estimator.model.roots import RootZoneStress
from estimator.model.transforms import shift_soil, to_head, to_state, water_content_slopes
from estimator.soil import water_content
from harness.references.jacobians import SITUATIONS, OneStep, disagreement
from harness.references.soils import small_grid, spread, texture


@pytest.mark.parametrize("situation", SITUATIONS)
def test_the_step_jacobian_matches_casadi_and_finite_differences(situation):
    step = OneStep(situation)
    assert disagreement(step.by_hand(), step.by_casadi()) < 1e-6
    assert disagreement(step.by_hand(), step.by_differences()) < 1e-5


@pytest.mark.parametrize("situation", SITUATIONS)
def test_with_macropores_and_roots_that_make_up_for_each_other_it_matches_finite_differences(situation):
    step = OneStep(situation, roots=RootZoneStress(), macropore_m_per_s=2e-7)
    assert disagreement(step.by_hand(), step.by_differences()) < 1e-5


def test_the_situations_reach_the_limits_that_they_are_named_for():
    assert (OneStep("ponded").end.runoff_m > 0).all()
    parched = OneStep("parched and stressed")
    assert (parched.end.evaporation_m < 0.5 * parched.forcing.evaporation_m).all()
    assert (parched.end.transpiration_m < 0.9 * parched.forcing.transpiration_m).all()


def test_offsets_may_differ_with_depth():
    step = OneStep("ponded")
    shapes = [(parameter, np.linspace(0.8, -0.3, step.grid.layers)) for parameter in (4, 0, 1, 3)]
    assert disagreement(step.by_hand(shapes), step.by_differences(shapes)) < 1e-5


@pytest.mark.parametrize("name", ["sand", "loam", "clay"])
def test_the_slopes_of_water_content_match_finite_differences(name):
    soil = spread(texture(name), small_grid())
    state = np.linspace(*to_state([0.05, -100.0]), 10)[:, None]

    def vwc(change):
        return water_content(to_head(state + change[0]), shift_soil(soil, change[1:, None]))

    _, by_state, by_offsets = water_content_slopes(state, soil)
    differences = [(vwc(change) - vwc(-change)) / 2e-6 for change in 1e-6 * np.eye(6)]
    np.testing.assert_allclose([by_state, *by_offsets], differences, atol=1e-8)
