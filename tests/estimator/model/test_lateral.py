import numpy as np
import pytest

from estimator.model.conditions import Forcing
from estimator.model.richards import Richards
from harness.references.lateral import SHAPES, fading_error
from harness.references.soils import PAPER_SOIL, at_head, booked_m, small_grid, spread, stored_m, texture


@pytest.mark.parametrize("name", SHAPES)
def test_lateral_flow_converges_on_the_analytic_solution(name):
    order, span_deg = SHAPES[name]
    sectors = 8 if span_deg == 360 else 3
    coarse, fine = fading_error(order, span_deg, 4, sectors), fading_error(order, span_deg, 8, 2 * sectors)
    assert fine < 0.03
    assert fine < coarse / 2.5


@pytest.mark.parametrize(("span_deg", "crosses"), [(360.0, True), (359.0, False)])
def test_only_a_full_circle_joins_its_last_sector_to_its_first(span_deg, crosses):
    grid = small_grid(sectors=6, radius_m=2.0, span_deg=span_deg)
    state, pond_m = at_head([-0.2, -2, -2, -2, -2, -2], grid)
    vwc = Richards(grid).step(state, pond_m, spread(PAPER_SOIL, grid), Forcing(), 3600).vwc[-1]
    assert vwc[1] > vwc[3]
    assert vwc[5] == (vwc[1] if crosses else vwc[3])


def test_slivers_of_cells_stay_stable_and_lose_no_water():
    grid = small_grid(rings=6, sectors=60, layers=4, radius_m=0.5)
    model, soil = Richards(grid), spread(texture("sand"), grid)
    state, pond_m = at_head(-(10 ** np.random.default_rng(0).uniform(-2, 2, grid.columns)), grid)
    water_m = stored_m(grid, state, pond_m, soil)
    for _ in range(20):
        step = model.step(state, pond_m, soil, Forcing(), 3600)
        assert not step.reset.any()
        state, pond_m, water_m = step.state, step.pond_m, water_m + booked_m(Forcing(), step)
    assert grid.field_mean(stored_m(grid, state, pond_m, soil) - water_m) == pytest.approx(0, abs=1e-9)
