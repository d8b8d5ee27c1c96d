import numpy as np
import pytest

from edge_agent.season.field.model import FieldModel
from tests.support.field import TRACK_M, Farm, configuration, same_state

FOOTPRINT_DEG = 4.7  # half way through a first window of 2°


def test_a_probe_under_the_radiometer_corrects_b_and_is_not_counted_again_for_the_soil():
    probed, plain = (Farm().run(16).run(1, 2, 0.2) for _ in "ab")  # both step in the next window
    probed.probe(0.23, TRACK_M, FOOTPRINT_DEG, after_s=1)
    for farm in (probed, plain):
        farm.run(1)
    assert probed.total("probes_used") == 1
    assert 0.015 < probed.model.offsets().vwc[0] < 0.03
    assert probed.model.offsets().sd[0] < 0.7 * plain.model.offsets().sd[0]
    for name in ("vwc", "parameters", "covariance"):
        assert np.array_equal(probed.model.state()[name], plain.model.state()[name])


def test_a_biased_radiometer_is_put_right_and_b_is_less_sure_in_the_next_run():
    farm = Farm()
    true = farm.mean()
    for window in range(4):
        farm.probe(true, TRACK_M, FOOTPRINT_DEG + 2 * window)
        farm.run(1, 2, true + 0.04)
    farm.run(30, 10, true + 0.04)
    vwc, sd = farm.model.offsets()
    assert vwc[0] == pytest.approx(-0.04, abs=sd[0]) and sd[0] < 0.01
    assert farm.mean() == pytest.approx(true, abs=0.006)
    assert farm.run(1, -10).model.offsets().sd[0] > 1.5 * sd[0]


def test_a_probe_taken_after_the_water_is_not_paired_with_a_reading_taken_before_it():
    farm = Farm(depth_mm=20)
    dry = farm.mean()
    farm.run(1, 2, dry).run(4, 2)
    farm.probe(dry + 0.92 * 20 / 200, TRACK_M, FOOTPRINT_DEG)
    assert abs(farm.run(1, 2).model.offsets().vwc[0]) < 0.005


def test_a_row_that_stands_twice_counts_once():
    once, twice = Farm(), Farm()
    for farm in (once, twice, twice):
        farm.probe(0.25, 60, 100, depths_cm=(20, 40))
    assert same_state(once.run(1).model.state(), twice.run(1).model.state())


def test_a_probe_changes_nothing_before_its_own_time():
    probed, plain = Farm(), Farm()
    probed.probe(0.3, TRACK_M, 10, after_s=3600)
    assert same_state(probed.run(6, 1, 0.2).model.state(), plain.run(6, 1, 0.2).model.state())
    assert not same_state(probed.run(1, 1, 0.2).model.state(), plain.run(1, 1, 0.2).model.state())


def test_deep_probes_correct_the_subsoil_of_the_whole_field():
    farm = Farm()
    true = farm.run(36, 10, farm.mean()).mean(0.4, 0.6) - 0.05
    seen = farm.at(TRACK_M, 100)[0]
    for bearing_deg in range(20, 360, 60):
        farm.probe(true, 100, bearing_deg, depths_cm=(40, 60))
    farm.run(1)
    assert farm.mean(0.4, 0.6) == pytest.approx(true, abs=0.02)
    assert farm.at(TRACK_M, 100)[0] == pytest.approx(seen, abs=0.001)
    assert not farm.model.offsets().vwc.any()


def test_a_logger_left_in_one_wet_spot_is_not_a_thousand_opinions_of_b():
    once, logged = Farm(), Farm()
    true = once.mean()
    for farm, readings in ((once, 1), (logged, 72)):
        farm.run(12, 30, true)
        for window in range(readings):
            farm.probe(true + 0.04, 30, 100, after_s=600 * window)
        farm.run(72)
    assert logged.model.offsets().sd[0] > 0.9 * once.model.offsets().sd[0]
    assert logged.model.offsets().vwc[0] == pytest.approx(once.model.offsets().vwc[0], abs=0.002)
    assert logged.at(25, 112)[0] == pytest.approx(true + 0.04, abs=0.005)


def test_a_probe_below_the_grid_is_left_out():
    farm = Farm()
    farm.probe(0.3, 100, 100, depths_cm=(300, 320))
    assert same_state(farm.run(1).model.state(), Farm().run(1).model.state())
    assert farm.total("probes_used") == 0


def test_one_profile_lasts_through_a_month_of_drainage_and_narrows_the_whole_field():
    probed, plain = (Farm(configuration(grid={"rings": 2, "sectors": 2})) for _ in "ab")
    surprise = 0.07
    for top_cm in (20, 40, 60, 80):
        probed.probe(probed.mean(0.2, 1) + surprise, 150, 90, depths_cm=(top_cm, top_cm + 20))
    for farm in (probed, plain):
        farm.run_days(30)
    found, unaided = (farm.model.moisture(0.2, 1) for farm in (probed, plain))
    assert found.vwc[2] - unaided.vwc[2] > 0.7 * surprise
    assert (found.vwc - unaided.vwc > 0.4 * surprise).all() and (found.sd < 0.95 * unaided.sd).all()
    zone, prior = (farm.model.root_zone(1.0) for farm in (probed, plain))
    assert zone.field_capacity_mm[2] - prior.field_capacity_mm[2] > 0.4 * surprise * 800


def test_a_buried_sensors_changes_count_for_more_than_its_level():
    def logged(offset, fall):
        farm = Farm(configuration(soil={"field_capacity": 0.3, "wilting_point": 0.14}), weather=None)
        start = farm.mean(0.3, 0.5)
        for quarter_day in range(16):
            farm.probe(start + offset - fall * quarter_day / 15, 125, 112, (30, 50), 21600 * quarter_day, fixed=True)
        return farm.run_days(4).model.moisture(0.3, 0.5).vwc[22], farm.model

    (usual, model), (high, _), (falling, _) = logged(0, 0.03), logged(0.05, 0.03), logged(0, 0.08)
    assert 0 < high - usual < 0.2 * 0.05  # on the far side of the field
    assert usual - falling > high - usual
    assert model.moisture(0.3, 0.5).sd[18] > 0.02 and not model.offsets().vwc.any()


def test_a_state_with_buried_sensors_is_restored_whole():
    whole, resumed = Farm(), Farm()
    for farm in (whole, resumed):
        for hour, depths_cm in enumerate([(10, 20), (30, 40)] * 3):
            farm.probe(0.3 - hour / 100, 60, 100, depths_cm, 3600 * hour, fixed=True)
        farm.run(15, 5, 0.22)
    state, resumed.model = resumed.model.state(), FieldModel(resumed.config)
    resumed.model.restore(state)
    assert same_state(whole.run(21, 5, 0.22).model.state(), resumed.run(21, 5, 0.22).model.state())


@pytest.mark.parametrize(
    "days, vwc", [((0, 1), 0.01), ((2, 8), 0.01), ((2, 5), 0.08)], ids=["not yet buried", "dug up", "frozen"]
)
def test_a_sensor_in_air_or_in_ice_does_not_dry_the_field(days, vwc):
    def logged(is_faulty):
        farm = Farm(configuration(grid={"rings": 2, "sectors": 2}))
        for quarter_day in range(32):
            reading = vwc if is_faulty and days[0] <= quarter_day / 4 < days[1] else 0.25
            for depths_cm in ((8, 12), (28, 32)):
                farm.probe(reading, 150, 90, depths_cm, 21600 * quarter_day, fixed=True)
        return farm.run_days(8).mean(0, 0.6)

    assert logged(True) == pytest.approx(logged(False), abs=0.005)
