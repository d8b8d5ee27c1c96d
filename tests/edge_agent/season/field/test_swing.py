import numpy as np

from edge_agent.season.field.model import FieldModel
from edge_agent.season.field.tuning import Tuning
from edge_agent.times import DAY_S, WINDOW_S
from estimator.filter.swing import SwingPriors
from tests.support.field import Farm


def run_for_days(farm, days, swing_vwc, only_hours=range(24), level_vwc=0.0):
    """The soil never changes, and its readings are driest at 15:00."""
    true, errors = farm.mean() + level_vwc, []
    for _ in range(days * DAY_S // WINDOW_S):
        hour = (farm.window.end_s + WINDOW_S / 2) % DAY_S / 3600
        seen = true - swing_vwc * np.cos((hour - 15) / 24 * 2 * np.pi)
        farm.run(1, *((1.7, seen) if int(hour) in only_hours else ()), samples=2)
        errors.append(farm.model.moisture(0, 0.2).vwc - true)
    return np.array(errors)


def test_the_days_heat_draws_no_lobes_on_the_map():
    farm, unaware = Farm(), Farm()
    unaware.model = FieldModel(unaware.config, Tuning(swing=SwingPriors(0, 0, 0)))
    lobes, unaware_lobes = (np.ptp(run_for_days(each, 4, swing_vwc=0.04)[-1]) for each in (farm, unaware))
    assert 0.025 < np.hypot(*farm.model.state()["swing"][:2]) < 0.045
    assert lobes < 0.7 * unaware_lobes


def test_dry_soil_that_is_always_read_at_dawn_is_not_taken_for_a_swing():
    farm = Farm()
    run_for_days(farm, 3, swing_vwc=0.0, only_hours=range(3, 7), level_vwc=-0.04)
    assert np.hypot(*farm.model.state()["swing"][:2]) < 0.008
