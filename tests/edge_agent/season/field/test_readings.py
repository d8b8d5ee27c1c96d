import numpy as np
import pytest

from tests.support.field import TRACK_M, Farm, configuration, same_state

ARC = {"arc_deg": (300, 60)}


@pytest.fixture(scope="module")
def dry():
    """The top 20 cm before any water."""
    return Farm().mean()


def test_water_goes_to_the_ground_that_the_pipe_crossed_with_a_sharp_edge(dry):
    farm = Farm(depth_mm=15).run(13, sweep_deg=5)
    assert farm.total("irrigation_mm") == pytest.approx(15 * 65 / 360)
    for bearing_deg in (10, 58):
        assert farm.at(150, bearing_deg)[0] == pytest.approx(dry + 0.92 * 15 / 200, abs=0.01)
    for bearing_deg in (72, 200, 350):
        assert farm.at(150, bearing_deg)[0] == pytest.approx(dry, abs=0.005)
    assert farm.at(150, 65)[1] > 1.05 * farm.at(150, 80)[1]


def test_a_part_circle_is_watered_both_ways_and_nowhere_else():
    farm = Farm(configuration(pivot=ARC), depth_mm=10).run(24, sweep_deg=5).run(12, sweep_deg=-5)
    assert farm.total("irrigation_mm") == pytest.approx(15)
    assert farm.at(150, 30)[2] - farm.at(150, 330)[2] == pytest.approx(0.92 * 10 / 600, abs=0.002)
    assert np.isnan(farm.at(150, 180)).all()


@pytest.mark.parametrize("offset_m, sweep_deg", [(8, 2), (-8, -2), (8, -2), (-8, 2)])
def test_readings_before_or_after_the_water_do_not_cancel_it_or_add_to_it(dry, offset_m, sweep_deg):
    seen = dry if offset_m * sweep_deg > 0 else dry + 0.92 * 11 / 200  # of 15 mm, 11 have soaked into a loam by then
    config = configuration(offset_m)
    read, alone = (Farm(config, depth_mm=15).run(45, sweep_deg, vwc) for vwc in (seen, None))
    assert read.total("samples_used") == 45 * 5
    for bearing_deg in (22 * np.sign(sweep_deg), 67 * np.sign(sweep_deg)):
        assert read.at(TRACK_M, bearing_deg)[0] == pytest.approx(alone.at(TRACK_M, bearing_deg)[0], abs=0.008)


def test_readings_reach_the_unmeasured_rings_and_narrow_the_interval_most_on_the_track(dry):
    before, farm = Farm().at(TRACK_M, 100), Farm().run(36, 10, dry + 0.04)
    on_track, at_centre = farm.at(TRACK_M, 100), farm.at(20, 100)
    assert on_track[0] == pytest.approx(dry + 0.04, abs=0.012)
    assert at_centre[0] > dry + 0.02
    assert on_track[1] < min(at_centre[1], before[1])


def test_ten_times_the_readings_in_a_pass_are_worth_little_more(dry):
    few, many = (Farm().run(36, 10, dry, samples).at(TRACK_M, 100)[1] for samples in (2, 20))
    assert 0.97 * few < many < few


def test_readings_that_no_soil_could_give_are_counted_and_left_out():
    farm, silent = Farm().run(3, 10, 0.7), Farm().run(3, 10)
    assert (farm.total("samples_used"), farm.total("samples_out_of_range")) == (0, 15)
    assert farm.mean() == silent.mean()
    assert Farm().run(3, 10, 0.46).total("samples_used") == 15  # a little wetter than this loam's 0.43


def test_the_sensing_depth_and_its_weights_say_what_a_reading_is_compared_with():
    def predicted(**settings):
        farm = Farm(configuration(filter={"parameters": "all", **settings}), weather=(0.0, 100.0)).run(12)
        farm.run(1, 1, vwc=0.3)
        state = farm.model.state()
        prediction = farm.model.predict(farm.window, farm.window.samples)
        assert same_state(state, farm.model.state())
        assert prediction.measured == pytest.approx(0.3, abs=1e-3)  # less the swing that is learned so far
        return prediction.predicted[0], lambda *depths_m: farm.model.moisture(*depths_m).vwc[16]

    value, layer = predicted(sensing_depth_m=0.05)
    assert value == pytest.approx(layer(0, 0.05)) and value > layer(0, 0.2) + 0.01
    value, layer = predicted(sensing_weights=[3, 1])
    assert value == pytest.approx(0.75 * layer(0, 0.1) + 0.25 * layer(0.1, 0.2)) and value > layer(0, 0.2)


def test_three_passes_after_a_radiometer_dies_its_track_no_longer_vouches_for_the_field(dry):
    farm = Farm().run(12, 30, dry)
    sd = farm.at(20, 100)[1]
    assert farm.run(24, 30).model.state()["measured"].sum() == 8
    assert not farm.run(18, 30).model.state()["measured"].any()
    assert farm.at(20, 100)[1] > 1.2 * sd


def test_a_trailing_footprint_allows_for_water_that_has_not_soaked_in_and_is_less_sure(dry):
    soaked_in = dry + 0.92 * 15 / 200
    ahead, behind = (Farm(configuration(m), depth_mm=24).run(72, 5, vwc) for m, vwc in ((8, dry), (-8, soaked_in)))
    assert behind.at(TRACK_M, 100)[0] == pytest.approx(ahead.at(TRACK_M, 100)[0], abs=0.012)
    assert behind.at(TRACK_M, 100)[1] > 1.2 * ahead.at(TRACK_M, 100)[1]
