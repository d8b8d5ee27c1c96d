"""Texture classes, parameters, water limits, layers, and a survey kriged over the field."""

import numpy as np
import pytest
from pytest import approx

from edge_agent.config.catalogue import TEXTURES, WATER_LIMITS
from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.soil import prior_soil
from edge_agent.inputs.soil.limits import as_soil, field_capacity, wilting_point
from edge_agent.inputs.soil.pedotransfer import from_texture
from edge_agent.inputs.soil.prior import water_limits
from estimator.grid import Grid
from estimator.soil import conductivity, head_at, water_content
from tests.support.machine import make_config

GRID = Grid(300, 6, 8, (0.1, 0.3, 0.6, 1.0))

# As Carsel and Parrish give them: θr, θs, α in 1/cm, n, and Ks in cm a day.
PUBLISHED = {
    "Sand": (0.045, 0.43, 0.145, 2.68, 712.8),
    "Loamy Sand": (0.057, 0.41, 0.124, 2.28, 350.2),
    "Sandy Loam": (0.065, 0.41, 0.075, 1.89, 106.1),
    "Loam": (0.078, 0.43, 0.036, 1.56, 24.96),
    "Silt": (0.034, 0.46, 0.016, 1.37, 6.0),
    "Silt Loam": (0.067, 0.45, 0.020, 1.41, 10.8),
    "Sandy Clay Loam": (0.100, 0.39, 0.059, 1.48, 31.44),
    "Clay Loam": (0.095, 0.41, 0.019, 1.31, 6.24),
    "Silty Clay Loam": (0.089, 0.43, 0.010, 1.23, 1.68),
    "Sandy Clay": (0.100, 0.38, 0.027, 1.23, 2.88),
    "Silty Clay": (0.070, 0.36, 0.005, 1.09, 0.48),
    "Clay": (0.068, 0.38, 0.008, 1.09, 4.8),
}


@pytest.fixture
def soil_of(configure):
    """In the paper's model, which takes every curve as it is."""
    return lambda lines: prior_soil(configure(f'[filter]\nmodel = "paper"\n[soil]\n{lines}'), GRID)


@pytest.fixture
def limits_of(configure):
    """In the default model."""

    def limits(lines):
        config = configure(f"[soil]\n{lines}")
        return np.array(water_limits(config, prior_soil(config, GRID)))

    return limits


@pytest.fixture
def survey(save, configure):
    """Writes samples of radius, bearing and further cells."""
    plane = configure().pivot.plane

    def write(samples, headings="sand,silt,clay"):
        rows = (",".join(map(str, (*plane.lat_lon(*sample[:2]), *sample[2:]))) for sample in samples)
        save("\n".join([f"lat,lon,{headings}", *rows]), "survey.csv")
        return 'survey = "survey.csv"\n'

    return write


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_texture_class_has_its_published_parameters_and_water_to_give(soil_of, name):
    soil = soil_of(f'texture = "{name}"')
    ours = np.array([soil.theta_r, soil.theta_s, soil.alpha_per_m / 100, soil.n, soil.ks_m_per_s * 100 * 86400])
    assert ours.shape == (5, 4, 48)
    assert ours.min(axis=(1, 2)) == approx(PUBLISHED[name]) == ours.max(axis=(1, 2))
    assert (field_capacity(soil) - wilting_point(soil) > 0.02).all()
    assert water_content(-153, soil) == approx(wilting_point(soil))


@pytest.mark.parametrize("name", TEXTURES)
def test_field_capacity_is_where_drainage_has_all_but_stopped(name):
    soil = as_soil(TEXTURES[name])
    assert 0.005 < conductivity(head_at(field_capacity(soil), soil), soil) * 1000 * 86400 < 0.5


def test_parameters_stand_alone_or_replace_some_of_a_textures(soil_of):
    soil = soil_of("ks_m_per_day = 0.864\ntheta_s = 0.45\ntheta_r = 0.05\nalpha_per_m = 2.5\nn = 1.7")
    assert np.array(soil)[:, 0, 0] == approx([1e-5, 0.45, 0.05, 2.5, 1.7])
    soil = soil_of('texture = "clay_loam"\ntheta_s = 0.48')
    assert (soil.theta_s[0, 0], soil.n[0, 0]) == (0.48, 1.31)


@pytest.mark.parametrize(("capacity", "wilting"), [(0.09, 0.03), (0.2, 0.08), (0.32, 0.12), (0.36, 0.22), (0.5, 0.35)])
@pytest.mark.parametrize("texture", ["", 'texture = "loam"'])
def test_water_limits_are_met_exactly(soil_of, capacity, wilting, texture):
    soil = soil_of(f"field_capacity = {capacity}\nwilting_point = {wilting}\n{texture}")
    assert (field_capacity(soil)[0, 0], wilting_point(soil)[0, 0]) == approx((capacity, wilting))
    assert 0 <= soil.theta_r[0, 0] < wilting and capacity < soil.theta_s[0, 0] < 0.7


@pytest.mark.parametrize(("capacity", "wilting"), [(0.04, 0.01), (0.1, 0.07), (0.32, 0.03), (0.4, 0.37), (0.6, 0.45)])
def test_the_default_model_holds_exactly_the_stated_limits(limits_of, capacity, wilting):
    assert limits_of(f"field_capacity = {capacity}\nwilting_point = {wilting}")[:, 0, 0] == approx(
        (capacity, wilting), abs=1e-6
    )


@pytest.mark.parametrize("name", TEXTURES)
def test_each_class_holds_its_measured_means(limits_of, name):
    assert limits_of(f'texture = "{name}"')[:, 1, 7] == approx(WATER_LIMITS[name])


def test_a_layer_of_the_grid_holds_what_the_horizons_within_it_do(limits_of):
    capacity, _ = limits_of(
        'texture = "clay"\n[[soil.layer]]\nbottom_cm = 40\nfield_capacity = 0.1\nwilting_point = 0.04'
    )
    assert capacity[:, 0] == approx([0.1, 0.1, (0.1 + 2 * 0.92 * 0.396) / 3, 0.92 * 0.396])


def test_a_survey_gives_the_default_model_its_limits(limits_of, survey):
    assert limits_of(survey([(100, 0, 40, 40, 20)]))[:, 2, 5] == approx((0.2796, 0.137), abs=1e-3)


def test_a_measured_ks_is_kept_beside_water_limits(soil_of):
    soil = soil_of("field_capacity = 0.33\nwilting_point = 0.08\nks_m_per_day = 0.432")
    assert (soil.ks_m_per_s[0, 0], field_capacity(soil)[0, 0]) == approx((5e-6, 0.33))


def test_layers_lie_at_their_depths_over_the_main_soil_or_the_last_layer(soil_of):
    layers = '[[soil.layer]]\nbottom_cm = 30\ntexture = "sand"\n[[soil.layer]]\nbottom_cm = 60\ntexture = "loam"'
    assert soil_of(layers).n[:, 0].tolist() == [2.68, 2.68, 1.56, 1.56]
    assert soil_of(f'texture = "clay"\n{layers}').n[:, 0].tolist() == [2.68, 2.68, 1.56, 1.09]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('texture = "gumbo"', "use one of: sand, loamy sand"),
        ("theta_s = 0.4", "or a texture to take them from"),
        ("field_capacity = 0.3", "together"),
        ("field_capacity = 30\nwilting_point = 12", "soil.field_capacity"),
        ("field_capacity = 0.12\nwilting_point = 0.3", "above wilting_point"),
        ('[[soil.layer]]\ntop_cm = 10\nbottom_cm = 30\ntexture = "sand"', "layer 1 should run down from 0 cm"),
    ],
)
def test_a_soil_that_cannot_be_is_refused(soil_of, lines, cause):
    with pytest.raises(InputError, match=cause):
        soil_of(lines)


@pytest.mark.parametrize(
    ("sand", "clay", "expected"),
    [
        (0.88, 0.05, (0.0502, 0.1028, 2.596)),
        (0.65, 0.1, (0.0808, 0.1792, 1.207)),
        (0.4, 0.2, (0.137, 0.2796, 0.3714)),
        (0.2, 0.2, (0.1365, 0.3209, 0.2922)),
        (0.3, 0.35, (0.218, 0.3579, 0.1038)),
        (0.25, 0.5, (0.2979, 0.4206, 0.02748)),
    ],
)
def test_the_pedotransfer_function_agrees_with_another_implementation(sand, clay, expected):
    """Wilting point, field capacity and Ks in m a day, from pedon 0.1.0's Saxton and Rawls at 2.5% organic matter."""
    hydraulics = from_texture(sand, clay, 2.5)
    soil = as_soil(hydraulics)
    assert (wilting_point(soil), field_capacity(soil), hydraulics.ks_m_per_day) == approx(expected, rel=0.002)


@pytest.mark.parametrize(("organic_percent", "most_theta_s"), [(0, 0.56), (2.5, 0.56), (30, 0.9)])
def test_the_whole_texture_triangle_gives_possible_soils(organic_percent, most_theta_s):
    for sand in range(0, 101, 10):
        for clay in range(0, 101 - sand, 10):
            soil = from_texture(sand / 100, clay / 100, organic_percent)
            assert 0 <= soil.theta_r < soil.theta_s < most_theta_s and soil.n > 1.04, (sand, clay)
            assert 1e-4 < soil.ks_m_per_day < 20, (sand, clay)


def test_a_survey_is_kriged_between_its_samples(soil_of, survey):
    """Clay rises from west to east. The cells lie between the samples."""

    def clay_at(east_m):
        return 25 + 15 * east_m / 300

    places = [(0, 0), *((radius_m, bearing) for radius_m in (100, 200, 300) for bearing in range(0, 360, 30))]
    clays = [clay_at(radius_m * np.sin(np.radians(bearing))) for radius_m, bearing in places]
    soil = soil_of(survey([(*place, 65 - clay, 35, clay) for place, clay in zip(places, clays, strict=True)]))
    true = [as_soil(from_texture(0.65 - clay, clay, 2.5)) for clay in clay_at(GRID.centre_east_north_m[0]) / 100]
    for limit in (field_capacity, wilting_point):
        expected = np.array([limit(cell) for cell in true])
        assert np.ptp(expected) > 0.1
        assert limit(soil)[0] == approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("sand,silt,clay", (0.4, 0.35, 0.25)),
        ("Sand (g/kg),Silt (g/kg),Clay (g/kg)", (400, 350, 250)),
        ("% Clay,% Sand", (25, 40)),
    ],
)
def test_a_texture_in_any_unit(soil_of, survey, headings, cells):
    soil = soil_of(survey([(100, 0, *cells)], headings))
    assert np.array(soil)[:, 3, 7] == approx(np.array(as_soil(from_texture(0.4, 0.25, 2.5))))


def test_a_survey_holds_down_to_its_depth(soil_of, survey):
    soil = soil_of(survey([(100, 0, 90, 5, 5)]) + 'survey_depth_cm = 30\ntexture = "clay"')
    assert (soil.n[:2] > 1.2).all() and (soil.n[2:] == 1.09).all()


def test_samples_from_several_depths_make_layers(soil_of, survey):
    samples = [
        (100, bearing, *cells) for bearing in (0, 180) for cells in (("0-30", 80, 10, 10), ("30-60", 20, 40, 40))
    ]
    wilting = wilting_point(soil_of(survey(samples, "depth_cm,sand,silt,clay")))
    assert (wilting[:2] < 0.1).all() and (wilting[2:] > 0.2).all()


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([(100, 90, 40, 35, 52)], "line 2: sand, silt, clay add up to 127%"),
        ([(100, 0, 40, "", 25)], "line 2: silt is missing"),
        ([(5000, 0, 40, 35, 25)], "line 2: .* is outside the field"),
        ([(100, 0, 40, 35, 25)] * 2001, "past the limit of 2,000 rows"),
    ],
)
def test_a_bad_survey_is_refused(soil_of, survey, samples, cause):
    with pytest.raises(InputError, match=f"survey.csv: .*{cause}"):
        soil_of(survey(samples))


@pytest.mark.parametrize(
    "soil, is_told",
    [
        ({"texture": "silty clay"}, True),
        ({"layer": [{"bottom_cm": 30, "texture": "loam"}, {"bottom_cm": 90, "texture": "silty clay"}]}, True),
        ({"texture": "silty clay", "ks_m_per_day": 0.005}, False),
        ({"texture": "clay"}, False),
        ({}, False),
    ],
)
def test_a_class_that_conducts_less_than_a_crop_uses_is_pointed_out(soil, is_told):
    assert (
        "Set its ks_m_per_day" in "".join(Inputs(make_config(soil=soil, filter={"model": "paper"})).notices(0))
    ) == is_told
    assert not Inputs(make_config(soil=soil)).notices(0)  # macropores take the pass
