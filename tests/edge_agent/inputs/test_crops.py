"""Crop curves, roots, and what the air asks of the soil."""

from datetime import date, timedelta

import pytest
from pytest import approx

from edge_agent.config.catalogue import CROPS
from edge_agent.errors import InputError
from edge_agent.inputs.rows import WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.weather.days import day_start_s
from edge_agent.season.field.setup import build_grid

PLANTED = date(2021, 4, 20)
WEATHER = [WeatherRow(date=PLANTED + timedelta(age), et0_mm=5, rain_mm=0, tmean_c=15) for age in range(-5, 360)]


@pytest.fixture
def growing(configure):
    def inputs_and_config(name, more=""):
        config = configure(f'[crop]\nname = "{name}"\nplanted = {PLANTED}\n{more}')
        return Inputs(config, WEATHER), config

    return inputs_and_config


def at_age(inputs, days):
    return inputs.day(PLANTED + timedelta(days))


def test_the_catalogue_has_the_main_pivot_crops():
    assert {"maize", "wheat", "potato", "soybean", "alfalfa", "canola", "sugar beet", "cotton", "barley"} <= set(CROPS)


@pytest.mark.parametrize("name", sorted(CROPS.keys() - {"barley"}))
def test_each_crop_follows_its_stages_and_the_grid_follows_its_roots(growing, name):
    (inputs, config), crop = growing(name), CROPS[name]
    ends = [sum(crop.stage_days[:stage]) for stage in (1, 2, 3, 4)]
    initial, middle, end = crop.kc
    assert [at_age(inputs, age).kc for age in (0, *ends)] == approx([initial, initial, middle, middle, end])
    assert at_age(inputs, ends[3] + 1).kc == 0.25
    roots_m = [at_age(inputs, age).root_depth_m for age in range(ends[3])]
    assert roots_m == sorted(roots_m) and roots_m[ends[1]] == crop.root_depth_m
    assert roots_m[0] == (crop.root_depth_m if name == "alfalfa" else 0.15)
    assert at_age(inputs, 0).depletion_fraction == crop.depletion_fraction
    assert crop.root_depth_m < build_grid(config).layer_bottoms_m[-1] <= max(crop.root_depth_m + 0.21, 1.01)


def test_maize_half_way_through_its_development(growing):
    day = at_age(growing("Corn")[0], 50)
    assert (day.kc, day.depletion_fraction) == approx((0.75, 0.55))


def test_barley_follows_the_papers_polynomial_and_stays_bounded_after_it(growing):
    inputs, _ = growing("barley")
    for g in (200, 500, 800):  # at 15 °C a day adds 10 degree-days
        paper = 0.04217 + 0.001508 * g + 4.89e-6 * g**2 - 8.69e-9 * g**3 + 2.49e-12 * g**4
        assert at_age(inputs, g // 10).kc == approx(paper)
    assert all(0.25 <= at_age(inputs, age).kc < 1.2 for age in range(360))


def test_a_curve_of_ones_own(growing):
    inputs, config = growing("hemp", "kc = [0.4, 1.0, 0.6]\nstage_days = [10, 20, 30, 10]\nroot_depth_m = 1.8")
    assert [at_age(inputs, age).kc for age in (5, 20, 45, 65)] == approx([0.4, 0.7, 1.0, 0.8])
    assert at_age(inputs, 30).root_depth_m == 1.8 < build_grid(config).layer_bottoms_m[-1]


def test_one_figure_of_a_known_crop_can_be_replaced(growing):
    day = at_age(growing("potatoes", "root_depth_m = 0.6")[0], 70)
    assert (day.kc, day.root_depth_m) == (1.15, 0.6)


@pytest.mark.parametrize(
    ("name", "age", "model", "expected_mm"),
    [
        ("bare soil", 90, "fao56", (5, 0)),
        ("maize", -1, "fao56", (5, 0)),
        ("maize", 10, "fao56", (5 * (1.2 - 0.15), 5 * 0.15)),
        ("maize", 90, "fao56", (5 * 0.05, 5 * 1.15)),
        ("maize", 90, "paper", (0.6, 5.4)),
    ],
)
def test_a_days_demand_is_split_between_soil_and_roots_and_comes_by_daylight(growing, name, age, model, expected_mm):
    inputs, config = growing(name, f'[filter]\nmodel = "{model}"')
    start_s = day_start_s(PLANTED + timedelta(age), config.pivot.zone)
    hours = [inputs.atmosphere(start_s + 3600 * hour, start_s + 3600 * (hour + 1)) for hour in range(24)]
    assert (sum(air.evaporation_mm for air in hours), sum(air.transpiration_mm for air in hours)) == approx(expected_mm)
    assert hours[2].evaporation_mm == 0 and max(hours) == hours[13]


def test_a_planting_date_left_from_last_year_is_reused_and_pointed_out(growing):
    inputs, config = growing("maize")
    assert at_age(inputs, 365 + 50).kc == at_age(inputs, 50).kc
    assert not inputs.notices(day_start_s(date(2021, 7, 1), config.pivot.zone))
    assert "planted on 2022-04-20" in inputs.notices(day_start_s(date(2022, 7, 1), config.pivot.zone))[0]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('name = "hemp"\nplanted = 2021-05-01', "add its kc, stage_days and root_depth_m"),
        ('name = "maize"', "add planted"),
        ('name = "maize"\nplanted = 20210501', "write the date as"),
        ('name = "maize"\nplanted = 2021-05-01\nstage_days = [30, 70, 120, 150]', "the four stages' lengths"),
    ],
)
def test_a_crop_that_lacks_something_is_refused(configure, lines, cause):
    with pytest.raises(InputError, match=cause):
        configure(f"[crop]\n{lines}")
