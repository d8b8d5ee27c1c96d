import numpy as np
import pytest

from estimator.model.conditions import Physics
from estimator.model.roots import UNSTRESSED
from harness.references.extremes import weathered
from harness.references.soils import every_texture, small_grid

GRID = small_grid(rings=3, sectors=12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("seed", "dt_s", "dry_steps", "layered", "physics"),
    [
        (1, 600, 72, False, Physics()),
        (2, 600, 72, True, Physics()),
        (3, 3600, 240, False, Physics()),
        (4, 3600, 120, True, Physics(max_pond_m=0.0)),
        (5, 3600, 120, False, Physics(UNSTRESSED)),
    ],
)
def test_every_texture_stays_physical_through_cloudbursts_and_droughts(seed, dt_s, dry_steps, layered, physics):
    rng = np.random.default_rng(seed)
    soil, runoff_m = every_texture(GRID, rng, layered), 0.0
    for forcing, step, imbalance_mm in weathered(GRID, physics, soil, rng, dt_s, 4, dry_steps):
        assert all(np.isfinite(values).all() for values in step)
        assert ((soil.theta_r <= step.vwc) & (step.vwc <= soil.theta_s)).all()
        assert not step.reset.any()
        assert abs(imbalance_mm) < 1e-3
        assert ((step.pond_m >= 0) & (step.pond_m <= physics.max_pond_m) & (step.runoff_m >= 0)).all()
        assert (step.drainage_m >= 0).all()
        for actual_m, potential_m in [
            (step.evaporation_m, forcing.evaporation_m),
            (step.transpiration_m, forcing.transpiration_m),
        ]:
            assert ((actual_m > -1e-6) & (actual_m < potential_m + 1e-6)).all()
        runoff_m += step.runoff_m.sum()
    assert runoff_m > 0.1
