"""What an agronomist expects of the default model, with no readings to help it."""

from datetime import date

import numpy as np
import pytest

from edge_agent.config.catalogue import WATER_LIMITS
from edge_agent.season.field import setup
from edge_agent.season.field.tuning import Tuning
from edge_agent.times import DAY_S, HOUR_S
from estimator import Forcing
from tests.support.field import configuration

STATED = {
    "layer": [
        {"bottom_cm": 20, "field_capacity": 0.33, "wilting_point": 0.17},
        {"bottom_cm": 60, "field_capacity": 0.16, "wilting_point": 0.07},
        {"bottom_cm": 150, "field_capacity": 0.26, "wilting_point": 0.13},
    ]
}


def column(soil, **settings):
    config = configuration(
        soil=soil,
        grid={"rings": 1, "sectors": 1},
        filter={"parameters": "none", "start_available": 1, **settings},
        crop={"name": "wheat", "planted": date(2024, 4, 1)},
    )
    return setup.build_filter(config, Tuning())[0]


def by_horizon(field):
    return [
        float(field.grid.depth_weights(*depths_m) @ field.vwc[:, 0]) for depths_m in ((0, 0.2), (0.2, 0.6), (0.6, 1))
    ]


def test_a_layered_soil_drains_to_its_stated_field_capacity_and_rests_there():
    field = column(STATED)
    field.forecast(Forcing(water_m=0.04), DAY_S)
    assert by_horizon(field)[0] > 0.36
    for days, within in ((10, 0.025), (30, 0.01)):
        for _ in range(days):
            field.forecast(Forcing(), DAY_S)
        assert by_horizon(field) == pytest.approx([0.33, 0.16, 0.26], abs=within)


def test_a_crop_uses_all_it_asks_for_until_the_readily_available_water_is_gone_and_dries_to_the_wilting_point():
    field, available_mm = column(STATED), 32 + 36 + 52
    used_mm = [1000 * field.forecast(Forcing(0, 0, 0.002, 1.0), DAY_S / 2, 0.5).transpiration_m[0] for _ in range(300)]
    unstressed_mm = sum(mm for mm in used_mm if mm > 1.99)
    assert unstressed_mm == pytest.approx(0.5 * available_mm, rel=0.2)
    assert by_horizon(field) == pytest.approx([0.17, 0.07, 0.13], abs=0.003)


@pytest.mark.parametrize("texture", WATER_LIMITS)
def test_every_texture_takes_a_deep_pass(texture):
    field = column({"texture": texture}, start_available=0.8)
    steps = [field.forecast(Forcing(water_m=0.025 * (hour < 2)), HOUR_S) for hour in range(8)]
    assert sum(step.runoff_m[0] for step in steps) == field.pond_m[0] == 0


def test_the_papers_model_is_a_setting_and_its_silty_clay_sheds_the_pass():
    field = column({"texture": "silty clay"}, model="paper")
    assert np.array(field.soil)[1:, 0, 0].tolist() == [0.36, 0.07, 0.5, 1.09]
    assert field.forecast(Forcing(water_m=0.025), 2 * HOUR_S).runoff_m[0] > 0.005
