import numpy as np
import pytest

from edge_agent.errors import InputError
from edge_agent.season.field.model import FieldModel
from edge_agent.store.series import pack
from tests.support.field import TRACK_M, Farm, configuration, same_state


def busy(farm, windows):
    """Readings, a probe under the radiometer and two elsewhere."""
    farm.probe(0.25, TRACK_M, farm.window.pipe.bearing_deg + 6)
    farm.probe(0.22, 40, 200, after_s=2000)
    farm.probe(0.27, 170, 20, depths_cm=(40, 60), after_s=3000)
    return farm.run(windows, 5, 0.23)


@pytest.mark.parametrize("texture, model, pivot", [("sand", "fao56", {}), ("clay", "paper", {"arc_deg": (300, 240)})])
def test_the_water_balance_closes_with_the_corrections_booked_apart(texture, model, pivot):
    farm = Farm(
        configuration(pivot=pivot, soil={"texture": texture}, filter={"model": model}),
        depth_mm=25,
        weather=(6.0, 40.0),
    )
    before_mm = farm.model.stored_mm()
    busy(farm, 60).run(30).run(60, -5, 0.3).run(100)
    gains = {name: farm.total(f"{name}_mm") for name in ("rain", "irrigation", "correction")}
    losses = {name: farm.total(f"{name}_mm") for name in ("et", "drainage", "runoff")}
    assert min(abs(gains["correction"]), losses["et"], losses["drainage" if texture == "sand" else "runoff"]) > 1
    assert farm.model.stored_mm() - before_mm == pytest.approx(sum(gains.values()) - sum(losses.values()), abs=0.01)


def test_the_windows_use_adds_up_to_the_models_while_a_bare_surface_dries():
    farm = Farm(configuration(crop={"name": "wheat", "planted": "2024-06-05"}), weather=(8.0, 0.0)).run(288)
    by_steps_mm = sum(farm.model.grid.field_mean(step.by_column_mm[1]) for step in farm.steps if step.by_column_mm)
    assert farm.total("et_mm") == pytest.approx(by_steps_mm, rel=0.002)


def test_without_measurements_nothing_is_booked_as_a_correction():
    farm = Farm(depth_mm=20, weather=(6.0, 10.0)).run(30, 5)
    assert farm.total("correction_mm") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("windows, weather", [(1, (5.0, 3.0)), (4, None), (17, (5.0, 3.0))])
def test_a_restored_state_carries_on_bit_for_bit(tmp_path, windows, weather):
    whole, resumed = (busy(Farm(depth_mm=12, weather=weather), windows) for _ in "ab")
    (tmp_path / "state.npz").write_bytes(pack(resumed.model.state()))
    resumed.model = FieldModel(resumed.config)
    resumed.model.restore(dict(np.load(tmp_path / "state.npz")))
    assert same_state(whole.model.snapshot(), resumed.model.snapshot())
    assert all(map(np.array_equal, whole.model.root_zone(0.5), resumed.model.root_zone(0.5)))
    for farm in (whole, resumed):
        busy(farm, 14)
    assert same_state(whole.model.state(), resumed.model.state())
    assert repr(whole.steps) == repr(resumed.steps)


def test_a_state_from_another_release_is_refused():
    model = Farm().model
    newer, incomplete = model.state() | {"version": np.array(3)}, model.state()
    del incomplete["wetness"]
    for state in (newer, incomplete):
        for read in (model.restore, model.start_season):
            with pytest.raises(InputError, match="another release"):
                read(state)


def test_a_changed_radiometer_loses_its_calibration_and_the_field_keeps_its_water():
    old = busy(Farm(), 6).model
    new = FieldModel(configuration(radiometer=[{"id": id_, "radius_m": 90} for id_ in ("R2", "R3")]))
    new.restore(old.state())
    assert old.offsets().vwc.any() and new.offsets().vwc.tolist() == [0, 0]
    assert np.array_equal(new.moisture(0, 0.6).vwc, old.moisture(0, 0.6).vwc)


def test_a_new_season_keeps_the_soil_on_a_deeper_grid_and_forgets_the_water():
    old = Farm(depth_mm=25).run(36, 10, 0.24).model
    new = FieldModel(configuration(crop={"name": "wheat", "planted": "2025-04-01", "root_depth_m": 2.4}))
    assert new.grid.layer_bottoms_m[-1] > old.grid.layer_bottoms_m[-1]
    prior = new.soil_maps()
    new.start_season(old.state())
    for name, (value, sd) in new.soil_maps().items():
        assert value == pytest.approx(old.soil_maps()[name][0]) and sd == pytest.approx(old.soil_maps()[name][1])
        assert (value != prior[name][0]).all()
    water_mm, capacity_mm, wilting_mm, _ = new.root_zone(0.6)
    assert (water_mm - wilting_mm) / (capacity_mm - wilting_mm) == pytest.approx(0.85)


def test_the_first_water_the_spray_loss_and_the_pond_are_settings():
    def farm(**settings):
        return Farm(
            configuration(soil={"texture": "clay"}, filter={"parameters": "none", "model": "paper", **settings}),
            depth_mm=20,
        )

    water_mm, capacity_mm, wilting_mm, _ = farm(start_available=0.5).model.root_zone(0.6)
    assert water_mm == pytest.approx((capacity_mm + wilting_mm) / 2)
    assert farm(spray_loss=0.25).run(4, 45).run(2).total("et_mm") == pytest.approx(0.25 * 20 / 2)
    level, sloping = (farm(max_pond_mm=mm).run(4, 45).run(2).total("runoff_mm") for mm in (20, 2))
    assert level == 0 and sloping > 3


@pytest.mark.parametrize("case, moved", [("none", 0), ("all", 5), ("selected", 5)])
def test_the_papers_three_cases_are_settings(case, moved):
    farm = Farm(configuration(filter={"parameters": case}))
    before, dry = farm.model.soil_maps(), farm.mean()
    after = farm.run(12, 30, dry + 0.04).model.soil_maps()
    assert sum((after[name][0] != before[name][0]).any() for name in after) == moved
    assert farm.mean() > dry + 0.02


def test_the_soil_is_surest_on_the_track():
    for value, sd in Farm(depth_mm=12, weather=(6.0, 0.0)).run(48, 15, 0.22).model.soil_maps().values():
        by_ring = (sd / value).reshape(4, 8).mean(axis=1)
        assert by_ring.argmin() == 2


@pytest.mark.parametrize("read", [False, True])
def test_missing_weather_is_flagged_and_widens_every_interval(read):
    known, missing = (Farm(weather=weather).run(12, 30, 0.2 * read).run(276) for weather in ((5.0, 0.0), None))
    assert missing.steps[-1].assumed_weather and not known.steps[-1].assumed_weather
    sure, unsure = (farm.model.moisture(0, 0.2) for farm in (known, missing))
    assert (unsure.sd**2 - sure.sd**2 > 0.01**2).all()
    assert unsure.field_sd**2 - sure.field_sd**2 > 0.01**2


def test_the_stored_names_are_those_of_the_stored_version():
    state = Farm().model.state()
    assert (state["version"], " ".join(sorted(state))) == (
        2,
        "applied_mm applied_until buried_sensors covariance et_share fresh_mm heads measured parameters pond_m "
        "probe_visits probed_spots radiometer_above radiometer_bias radiometer_bias_covariance radiometer_heard_s "
        "radiometer_lines radiometer_queue radiometer_recent radiometer_spray radiometers response run "
        "sensor_offsets swing swing_covariance time_s unknown_rain_m2 unpropagated unpropagated_by_column "
        "unread_passes unstepped unstepped_by_column version vwc wetness",
    )


def test_a_column_that_cannot_be_solved_is_reset_and_reported_and_the_field_goes_on():
    farm = Farm(weather=(5.0, 0.0)).run(6, 10, 0.2)
    state = farm.model.state()
    state["heads"][:, 16] = np.nan
    farm.model.restore(state)
    farm.run(12, 10, 0.2)
    assert [step.reset_columns for step in farm.steps[6:]] == [0] * 5 + [1] + [0] * 6
    assert np.isfinite(farm.model.root_zone(0.6)[:3]).all()


@pytest.mark.parametrize(
    "bottom_cm, below, follows", [(20, "loam", True), (5, "sandy loam", True), (20, "silt", False)]
)
def test_what_is_learned_of_the_topsoil_stops_at_another_soil_below_it(bottom_cm, below, follows):
    soil = {"texture": below, "layer": [{"bottom_cm": bottom_cm, "texture": "loam"}]}
    farm = Farm(configuration(soil=soil))
    before = farm.model._field.soil.theta_s
    moved = (farm.run(20, 5, 0.12).model._field.soil.theta_s != before).any(axis=1)
    assert moved[farm.model.grid.node_depth_m < 0.2].all()
    assert (moved[farm.model.grid.node_depth_m > 0.2] == follows).all()


def test_water_that_waits_for_the_models_next_step_never_more_than_saturates_the_topsoil():
    farm = Farm(configuration(grid={"rings": 1, "sectors": 90}), depth_mm=150).run(5, sweep_deg=2)
    assert not any(step.by_column_mm for step in farm.steps)
    theta_s, _ = farm.model.soil_maps()["theta_s"]
    assert farm.model.moisture(0, 0.2).vwc.max() == pytest.approx(theta_s.max())
