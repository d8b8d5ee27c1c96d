"""Seeded weather that is harder than any real season's, and a model run under it."""

import numpy as np

from estimator.model.conditions import Forcing
from estimator.model.richards import Richards
from harness.references.soils import DAY_S, at_head, booked_m, stored_m


def harsh_weather(rng, columns, dt_s, spells, dry_steps):
    """Droughts at 12 mm of demand a day, each ended by three hours of up to 100 mm an hour, or by nothing."""
    for _ in range(spells):
        for step in range(dry_steps):
            demand_m = 0.012 * dt_s / DAY_S * np.pi * max(np.sin(2 * np.pi * step * dt_s / DAY_S), 0)
            yield Forcing(np.zeros(columns), demand_m / 3, demand_m * 2 / 3, 0.8)
        rain_m_per_h = rng.choice([0, 0.002, 0.01, 0.1], columns) * rng.uniform(0.3, 1, columns)
        yield from [Forcing(rain_m_per_h * dt_s / 3600, 0.0, 0.0, 0.8)] * round(3 * 3600 / dt_s)


def weathered(grid, physics, soil, rng, dt_s, spells, dry_steps):
    """Each step from random heads, with the field's water that is so far unaccounted for, in mm."""
    model = Richards(grid, physics)
    state, pond_m = at_head(-(10 ** rng.uniform(-2, 2, grid.columns)), grid)
    water_m = stored_m(grid, state, pond_m, soil)
    for forcing in harsh_weather(rng, grid.columns, dt_s, spells, dry_steps):
        step = model.step(state, pond_m, soil, forcing, dt_s)
        state, pond_m, water_m = step.state, step.pond_m, water_m + booked_m(forcing, step)
        yield forcing, step, 1000 * grid.field_mean(stored_m(grid, state, pond_m, soil) - water_m)
