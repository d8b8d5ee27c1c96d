"""The simulator's soil against exact solutions of its own equations."""

import numpy as np
import pytest

from edge_agent.bench.simulation.ground import DEPTH_M, TEXTURES, THICKNESS_MM, Ground, depth_shares
from edge_agent.bench.simulation.soil_water import SoilWater

STEP_DAYS = 1 / 48
ROOTS = depth_shares(0, 0.8, decay_m=0.4)


def columns(*textures):
    """One uniform column for each texture."""
    properties = np.array([TEXTURES[texture][0] for texture in textures]).T
    return Ground(*np.repeat(properties[:, None], len(DEPTH_M), axis=1))


def run(soil, days, water=0.0, evaporation=0.0, transpiration=0.0, step_days=STEP_DAYS):
    """Rates are in mm a day. Returns the summed losses."""
    amounts = [np.full(soil.vwc.shape[1], rate * step_days) for rate in (water, evaporation, transpiration)]
    steps = [soil.step(step_days, *amounts, ROOTS) for _ in range(round(days / step_days))]
    return type(steps[0])(*np.sum(steps, axis=0))


def test_steady_rain_settles_where_conductivity_equals_it():
    ground = columns("sandy loam", "loam", "silt loam")
    saturation = (5 / ground.matrix_mm_per_day) ** (1 / ground.exponent)
    soil = SoilWater(ground, 0.97 * saturation, pond_limit_mm=10)
    run(soil, days=45, water=5)
    assert soil.vwc == pytest.approx(ground.residual + saturation * (ground.porosity - ground.residual), abs=0.002)
    assert run(soil, days=1, water=5).drainage_mm == pytest.approx(5, rel=0.01)


def test_capillarity_holds_water_against_gravity_at_hydrostatic_suction():
    ground = columns("loam")
    saturation = (ground.air_entry_m / (2.6 - DEPTH_M)) ** ground.pore_index
    soil = SoilWater(ground, saturation, pond_limit_mm=10)
    before_mm = (soil.vwc * THICKNESS_MM)[:8].sum()
    run(soil, days=1)
    gravity_alone_mm = (ground.matrix_mm_per_day * saturation**ground.exponent)[7, 0]
    assert abs((soil.vwc * THICKNESS_MM)[:8].sum() - before_mm) < 0.15 * gravity_alone_mm


def test_every_texture_keeps_its_water_and_its_bounds_through_cloudburst_and_drought():
    ground = columns(*TEXTURES)
    soil = SoilWater(ground, ground.saturation_at(np.array(0.1)), pond_limit_mm=10)
    for days, water, evaporation, transpiration in [(0.125, 1200, 0, 0), (20, 0, 5, 10), (0.5, 200, 1, 1)]:
        before_mm = soil.stored_mm
        losses = run(soil, days, water, evaporation, transpiration)
        assert soil.stored_mm - before_mm == pytest.approx(water * days - np.sum(losses, axis=0), abs=1e-8)
        assert np.all((soil.vwc >= ground.residual) & (soil.vwc <= ground.porosity + 1e-12))


def test_a_cloudburst_runs_off_clay_and_soaks_into_sand():
    ground = columns("sand", "clay")
    soil = SoilWater(ground, ground.saturation_at(np.array(1.0)), pond_limit_mm=5)
    sand_mm, clay_mm = run(soil, days=1 / 24, water=50 * 24).runoff_mm
    assert sand_mm == 0
    assert clay_mm > 25


def test_uptake_is_full_in_moist_soil_and_falls_in_dry():
    ground = columns("loam", "loam")
    soil = SoilWater(ground, ground.saturation_at(np.array([1.0, 0.02])), pond_limit_mm=5)
    moist_mm, dry_mm = run(soil, days=1, transpiration=6).transpiration_mm
    assert moist_mm == pytest.approx(6)
    assert dry_mm < 3


def test_half_hour_steps_agree_with_steps_of_three_minutes():
    ground = columns("loamy sand", "loam", "clay loam")
    top = []
    for step_days in (STEP_DAYS, STEP_DAYS / 10):
        soil = SoilWater(ground, ground.saturation_at(np.array(0.6)), pond_limit_mm=30)
        run(soil, STEP_DAYS, water=20 / STEP_DAYS, step_days=step_days)
        run(soil, 0.5, evaporation=1, transpiration=5, step_days=step_days)
        top.append(depth_shares(0, 0.2) @ soil.vwc)
    assert top[0] == pytest.approx(top[1], abs=0.004)
