"""Cases that can be worked by hand. The `advice` fixture gives the field's figures."""

import json
import math
from datetime import date

import numpy as np
import pytest

from edge_agent.times import DAY_S, from_iso
from edge_agent.window import Pipe
from harness.seasons import steadiness


def parked(bearing_deg, direction=1):
    return Pipe(bearing_deg, sweep_deg=0, sweep_s=600, direction=direction, run=1)


def crop_of(kc=1, last_day="2024-09-01"):
    days = (date.fromisoformat(last_day) - date(2024, 4, 1)).days
    curve = f"kc = [{kc}, {kc}, {kc}]\nstage_days = [10, 10, {days - 30}, 10]"
    return f'name = "maize"\nplanted = 2024-04-01\ndepletion_fraction = 0.5\n{curve}'


def test_depletion_and_the_day_of_stress_by_sector(advice):
    result = advice([-8, 20, 40, 60])
    plan = result.plan
    assert plan["depletion_mm"] == [0, 20, 40, 60]
    assert plan["depletion_share"] == [0, 0.2, 0.4, 0.6]
    assert plan["stress_in_days"] == [None, 6, 2, 0]
    assert (plan["from_deg"], plan["to_deg"]) == ([0, 90, 180, 270], [90, 180, 270, 360])
    summary = result.summary
    assert (summary["depletion_mm"], summary["available_mm"], summary["depletion_share"]) == (30, 100, 0.3)
    assert summary["stress_at"] == summary["water_by"] == "2024-07-01T00:00:00Z"


def test_the_pivot_starts_in_time_to_reach_its_last_sector(advice):
    result = advice(24, pipe=parked(0))  # stress in 5.2 days; a 20 mm turn takes 2, and 1.75 to the last sector
    assert result.water_by_days == pytest.approx(5.2 - 1.75)
    assert result.arrival_days == pytest.approx([3.7, 4.2, 4.7, 5.2])
    assert result.plan["depth_mm"] == [20] * 4
    assert result.plan["speed_percent"] == [25] * 4
    assert result.summary["water_by"] == "2024-07-04T10:40:00Z"


def test_a_dry_sector_behind_the_pipe_needs_an_earlier_start_than_one_ahead(advice):
    ahead, behind = (advice([30, 20, 20, 20], pipe=parked(0, direction)) for direction in (1, -1))
    assert ahead.water_by_days == pytest.approx(4 - 0.25)
    assert behind.water_by_days == pytest.approx(4 - 1.75)


def test_depth_is_the_room_that_a_sector_will_have_on_arrival(advice):
    result = advice([55, 10, 10, 10], pipe=parked(0), irrigation="flow_l_per_s = 32.725\nmax_depth_mm = 60")
    assert result.water_by_days == 0
    own_days = result.depth_mm / 10 / 4  # that flow puts 10 mm a day on this field
    assert result.arrival_days == pytest.approx(own_days.cumsum() - own_days / 2, abs=0.05)
    assert result.depth_mm == pytest.approx([58.7, *(10 + 5 * result.arrival_days[1:])], abs=0.5)
    assert result.plan["speed_percent"] == [None] * 4


def test_depths_stay_within_what_the_machine_can_do(advice):
    plan = advice([0, 3, 90, 90], pipe=parked(0)).plan
    assert plan["depth_mm"] == [0, 5, 20, 20]
    assert plan["speed_percent"] == [100, 100, 25, 25]


def test_a_part_circle_reaches_the_ground_behind_it_after_turning_back(advice):
    result = advice(60, pipe=parked(0), pivot="arc_deg = [300, 60]")
    # Two sectors at 0.5 days each, back over them at full speed in 0.25, and on.
    assert result.arrival_days == pytest.approx([2.0, 1.5, 0.25, 0.75])
    assert (result.plan["from_deg"], result.plan["to_deg"]) == ([300, 330, 0, 30], [330, 360, 30, 60])


@pytest.mark.parametrize(
    ("pipe", "order"), [(parked(60.4), -1), (parked(60, 0), -1), (parked(299.5, -1), 1), (None, 1)]
)
def test_a_part_circle_leaves_the_end_at_which_it_stands(advice, pipe, order):
    result = advice(60, pipe=pipe, pivot="arc_deg = [300, 60]")
    assert result.arrival_days[::order] == pytest.approx([0.25, 0.75, 1.25, 1.75])


def test_a_pass_in_progress_is_followed_at_its_own_speed(advice):
    turning_once_a_day = Pipe(180, sweep_deg=-2.5, sweep_s=600, direction=-1, run=1)
    result = advice([12, 12, 0, 0], pipe=turning_once_a_day)
    assert result.arrival_days == pytest.approx([0.375, 0.125, 0.875, 0.625])
    assert result.depth_mm == pytest.approx([13.875, 12.625, 5, 5])


def test_a_moist_field_needs_nothing_this_week(advice):
    summary = advice(0).summary
    assert (summary["stress_at"], summary["water_by"], summary["depth_mm"]) == (None, None, 0)


def test_stress_just_past_the_week_still_needs_a_start_within_it(advice):
    result = advice(10, pipe=parked(0))
    assert result.summary["stress_at"] is None
    assert result.water_by_days == pytest.approx(8 - 1.75)


def test_rain_puts_stress_off_and_forecast_rain_counts_for_less(advice):
    assert advice(40, rain_mm={0: 20}).stress_days[0] == pytest.approx(6)
    assert advice(40, rain_mm={0: 20}, forecast=True).stress_days[0] == pytest.approx((10 + 0.6 * 20) / 5)


def test_rain_that_overflows_is_not_saved_up(advice):
    assert advice(10, rain_mm={0: 80}).stress_days[0] == pytest.approx(1 + 10)


def test_room_is_left_for_rain_that_follows_the_pass(advice):
    deep = "full_speed_depth_mm = 5\nfull_speed_hours = 3\nmax_depth_mm = 80"
    assert advice(55, pipe=parked(0), rain_mm={2: 40}, irrigation=deep).depth_mm == pytest.approx([30] * 4, abs=0.1)


def test_the_day_of_stress_has_a_range_that_widens_with_doubt(advice):
    sure, vague, blind = advice(35), advice(35, sd_mm=5), advice(35, sd_mm=5, known_days=0)
    assert sure.stress_earliest_days[0] == pytest.approx(3 / (1 + 1.645 * 0.12))
    assert sure.stress_latest_days[0] == pytest.approx(3 / (1 - 1.645 * 0.12))
    assert vague.stress_days[0] == pytest.approx(3)
    assert blind.stress_earliest_days[0] < vague.stress_earliest_days[0] < 1.4
    assert blind.stress_latest_days[0] > vague.stress_latest_days[0] > 4.6


def test_doubt_brings_the_start_forward_but_only_so_far(advice):
    sure, vague, hopeless = (advice(15, sd_mm=sd_mm, pipe=parked(0)).water_by_days for sd_mm in (0, 5, 500))
    assert sure - vague == pytest.approx(1)
    assert sure - hopeless == pytest.approx(0.2 * 50 / 5)


def test_the_margin_goes_as_the_seasons_water_fills_the_root_zone(advice):
    def margin_days(mm_a_day):
        season = {"pipe": parked(0), "watered_mm": [mm_a_day] * 40 + [0]}
        return advice(38, **season).water_by_days - advice(38, sd_mm=2, **season).water_by_days

    assert margin_days(4.75) == pytest.approx((1 - 190 / 200) * 2 / 5)
    assert margin_days(5) == 0


def test_stress_is_expected_once_a_tenth_of_transpiration_is_lost_but_the_pass_is_due_before(advice):
    result = advice(30, pipe=parked(0), crop='name = "maize"\nplanted = 2024-04-01\nkc = [1, 1, 1]')
    assert result.stress_days == pytest.approx([(55 + 45 / 10 - 30) / 5] * 4)
    assert result.arrival_days[-1] == pytest.approx((55 - 30) / 5)


def test_half_the_usual_rain_is_expected_only_where_there_is_no_forecast(advice):
    showery = {"rain_mm": dict.fromkeys(range(-27, 0, 4), 8), "watered_mm": [3] * 28 + [0]}  # 2 mm a day

    def week_mm(**case):
        return advice(10, **case).map["forecast"]["depletion_mm"][-1]

    dry_mm = week_mm(known_days=0)
    assert week_mm(known_days=0, **showery) == pytest.approx(dry_mm - 7, abs=0.1)
    assert week_mm(forecast=True, **showery) == 10 + 7 * 5
    one_storm = showery | {"rain_mm": {-3: 200}}
    assert week_mm(known_days=0, **one_storm) == pytest.approx(dry_mm - 7 * 25 / 28 / 2, abs=0.1)


def test_today_counts_from_the_local_hour(advice):
    result = advice(40, rain_mm={0: 20}, now="2024-07-01T18:00:00Z", pivot='timezone = "America/Edmonton"')
    assert result.stress_days[0] == pytest.approx((10 + 20 / 2) / 5)  # noon: half of the day's rain is to come


@pytest.mark.parametrize(
    "crop", ['name = "bare soil"', 'name = "maize"\nplanted = 2024-09-01', 'name = "pea"\nplanted = 2024-01-01']
)
def test_ground_without_a_crop_is_never_watered(advice, crop):
    summary = advice(80, crop=crop).summary
    assert summary["depletion_share"] == 0.8
    assert (summary["stress_earliest"], summary["water_by"], summary["depth_mm"]) == (None, None, 0)


@pytest.mark.parametrize("sweep_deg", [1e-12, 0.001, -359])
def test_any_speed_gives_plain_json(advice, sweep_deg):
    result = advice([0, 30, 60, 140], sd_mm=20, pipe=Pipe(10, sweep_deg, 600, int(math.copysign(1, sweep_deg)), 1))
    plan = json.loads(json.dumps(result.plan, allow_nan=False))
    assert max(plan["depletion_share"]) == 1
    assert max(plan["arrives_in_days"]) <= 14


def test_a_thirsty_crop_is_stressed_at_a_smaller_depletion(advice):
    result = advice(0, crop=crop_of(kc=1.5))  # 7.5 mm a day lowers the fraction from 0.5 to 0.4
    assert result.stress_days == pytest.approx([40 / 7.5] * 4)


def test_water_above_field_capacity_lasts_two_days_at_most(advice):
    result = advice([0, -3, -10, -40], crop=crop_of(kc=1.5))
    assert result.stress_days == pytest.approx([40 / 7.5, 43 / 7.5, 50 / 7.5, 40 / 7.5 + 2])
    assert result.plan["depletion_mm"] == [0] * 4


def test_a_sector_with_no_room_is_passed_over_even_if_it_will_soon_be_due(advice):
    result = advice([-10, 60, 60, 60], sd_mm=100, pipe=parked(0), crop=crop_of(kc=2))
    assert result.plan["depth_mm"] == [0, 20, 20, 20]


@pytest.mark.parametrize(("field_capacity", "deepest_mm"), [(0.1, 25), (0.22, 18.5), (0.35, 12)])
def test_finer_soil_gets_lighter_passes_unless_the_depth_is_set(advice, field_capacity, deepest_mm):
    assert advice(60, field_capacity=field_capacity, irrigation="").depth_mm == pytest.approx([deepest_mm] * 4)
    assert advice(60, field_capacity=field_capacity, irrigation="max_depth_mm = 30").depth_mm == pytest.approx([30] * 4)
    assert advice(60, field_capacity=field_capacity, irrigation="min_depth_mm = 28").depth_mm == pytest.approx([28] * 4)


def test_the_depth_to_set_allows_for_spray_that_is_lost(advice):
    result = advice([60, 12, 12, 12], pipe=Pipe(0, sweep_deg=2.5, sweep_s=600, direction=1, run=1), spray_loss=0.2)
    assert result.depth_mm == pytest.approx([20, (12 + 5 * 0.375) / 0.8, (12 + 5 * 0.625) / 0.8, 20])


def test_a_pivot_that_cannot_keep_up_starts_while_the_soil_is_still_moist(advice):
    def start_days(hours):
        machine = f"full_speed_depth_mm = 5\nfull_speed_hours = {hours}\nmax_depth_mm = 5"
        return advice(10, pipe=parked(0), irrigation=machine).water_by_days

    assert start_days(24) == pytest.approx(8 - 0.875)  # it applies the 5 mm a day that the crop uses
    # At 2.5 mm a day it falls behind by 2.5 mm on each day that is left of the 12: 10 + 5t + 2.5 (12 - t) = 50.
    assert start_days(48) == pytest.approx(4 - 1.75)


def test_a_dry_crop_gets_enough_to_last_until_heavy_rain(advice):
    result = advice(48, pipe=parked(0), rain_mm={2: 90})
    assert result.water_by_days == 0
    assert result.depth_mm == pytest.approx([48 + 2 * 5 - 50] * 4)


def test_no_pass_is_advised_that_the_rain_will_overtake(advice):
    summary = advice([20, 20, 20, 55], pipe=parked(0), rain_mm={0: 90}).summary
    assert summary["stress_at"] == "2024-07-01T00:00:00Z"
    assert (summary["water_by"], summary["depth_mm"]) == (None, 0)


def test_the_last_pass_only_sees_the_crop_out(advice):
    ends_after_four_days = crop_of(last_day="2024-07-04")
    assert advice(40, pipe=parked(0), crop=ends_after_four_days).depth_mm == pytest.approx([10] * 4, abs=0.7)
    summary = advice(25, pipe=parked(0), crop=ends_after_four_days).summary
    assert (summary["stress_at"], summary["water_by"], summary["depth_mm"]) == (None, None, 0)


def test_a_dry_move_is_not_taken_for_a_pass(advice):
    moving_dry = Pipe(0, sweep_deg=5, sweep_s=600, direction=1, run=1)
    by_default = advice(24, pipe=moving_dry, irrigation="default_depth_mm = 0")
    assert by_default.plan == advice(24, pipe=parked(0), irrigation="").plan
    assert advice(24, pipe=moving_dry._replace(wet=False)).plan == advice(24, pipe=parked(0)).plan


@pytest.mark.parametrize("now", ["2024-03-10T12:00:00Z", "2024-11-04T06:50:00Z"])
def test_the_days_on_which_the_clocks_change(advice, now):
    crop = 'name = "alfalfa"\nplanted = 2024-01-01\nstage_days = [10, 30, 300, 20]'
    assert advice(90, now=now, pivot='timezone = "America/Edmonton"', crop=crop).summary["water_by"] == now


@pytest.mark.parametrize("seed", range(25))
def test_any_field_gets_a_consistent_plan(advice, seed):
    random = np.random.default_rng(seed)
    sweep_deg = random.choice([0, 0, 0.3, -2])
    result = advice(
        random.uniform(-10, random.uniform(5, 110), 4),
        sd_mm=random.uniform(0, 30),
        pipe=Pipe(random.uniform(0, 120), sweep_deg, 600, -1 if sweep_deg < 0 else 1, 1),
        rain_mm={int(day): round(random.exponential(25), 1) for day in random.integers(10, size=random.integers(4))},
        forecast=random.random() < 0.5,
        pivot=random.choice(["", "arc_deg = [0, 120]"]),
    )
    assert (result.stress_earliest_days <= result.stress_days).all()
    assert (result.stress_days <= result.stress_latest_days).all()
    assert ((result.depth_mm == 0) | ((result.depth_mm >= 5) & (result.depth_mm <= 20))).all()
    if not sweep_deg:
        assert bool(result.summary["water_by"]) == bool(result.depth_mm.any())


def test_the_answer_gives_the_reason_and_all_that_the_panel_needs(advice):
    result, vague = (advice(24, sd_mm=sd_mm, pipe=parked(0)) for sd_mm in (0, 5))
    assert result.summary["reason"] == "Stress is expected on Sat 6 Jul; the start allows 42 hours' travel."
    assert vague.summary["reason"].endswith("hours' travel and a margin.")
    keys = ("threshold_mm", "depth_mm", "timer_percent", "run_hours", "volume_m3", "limit")
    assert [result.summary[key] for key in keys] == [50, 20, 25, 48, round(math.pi * 300**2 * 0.02), "max_depth"]
    forecast = result.map["forecast"]
    assert forecast["depletion_mm"] == forecast["driest_mm"] == [24 + 2.5 * step for step in range(15)]
    assert forecast["threshold_mm"] == [50] * 15


@pytest.mark.parametrize(
    ("limit", "case"),
    [
        ("runoff", {"irrigation": ""}),
        ("room", {"irrigation": "max_depth_mm = 150\nflow_l_per_s = 300"}),
        ("min_depth", {"irrigation": "min_depth_mm = 70"}),
        ("rain", {"rain_mm": {2: 90}}),
        ("harvest", {"crop": crop_of(last_day="2024-07-03")}),
    ],
)
def test_it_says_what_limits_the_depth(advice, limit, case):
    assert advice(48, pipe=parked(0), **case).summary["limit"] == limit


def test_the_running_time_of_an_undescribed_pivot_is_learned_from_its_passes(advice):
    machine = "default_depth_mm = 10\nmax_depth_mm = 20"
    assert "run_hours" not in advice(48, irrigation=machine).summary
    ten_mm_a_day = Pipe(0, 2.5, 600, 1, 1, speed_deg_per_s=2.5 / 600)
    seen = advice(48, pipe=ten_mm_a_day, irrigation=machine).memory
    assert advice(48, pipe=parked(0), irrigation=machine, memory=seen).summary["run_hours"] == 48


def test_an_early_start_for_want_of_capacity_is_stress_expected_and_says_so(advice):
    slow = "full_speed_depth_mm = 5\nfull_speed_hours = 120\nmax_depth_mm = 5"
    early, now = (advice(mm, pipe=parked(0), irrigation=slow).summary for mm in (10, 20))
    assert (early["water_by"], early["stress_at"]) == ("2024-07-03T00:00:00Z", None)
    assert (now["water_by"], now["stress_at"]) == ("2024-07-01T00:00:00Z", "2024-07-07T00:00:00Z")
    assert "cannot keep up" in now["reason"]


def test_a_shallow_crop_draws_on_the_soil_beneath_it_unless_its_fraction_is_set(advice):
    def threshold_mm(name, more=""):
        return advice(0, crop=f'name = "{name}"\nplanted = 2024-04-01\nkc = [1, 1, 1]\n{more}').summary["threshold_mm"]

    assert threshold_mm("maize") == 55
    assert threshold_mm("soybean") == 0.5 * (60 + 40 / 4)
    assert threshold_mm("soybean", "depletion_fraction = 0.5") == 0.5 * 60


def test_a_seedling_is_allowed_no_larger_a_share_than_the_grown_crop(advice):
    summary = advice(0, crop='name = "maize"\nplanted = 2024-05-22\nkc = [1, 1, 1]').summary
    assert summary["available_mm"] < 50
    assert summary["threshold_mm"] / summary["available_mm"] == pytest.approx(0.55, abs=0.02)


def test_use_falls_to_the_basal_rate_as_the_surface_dries(advice):
    depletion_mm = advice(0, surface_dries_days=3).map["forecast"]["depletion_mm"]
    assert (depletion_mm[2], depletion_mm[14] - depletion_mm[12]) == pytest.approx((5, 0.95 * 5), abs=0.1)


def test_growing_roots_raise_the_threshold(advice):
    young = 'name = "maize"\nplanted = 2024-05-22\ndepletion_fraction = 0.5'
    threshold_mm = advice(0, crop=young).map["forecast"]["threshold_mm"]
    assert threshold_mm[-1] > 1.3 * threshold_mm[0]


def test_each_arc_has_its_own_advice(advice):
    arcs = (
        '\n[[arc]]\narc_deg = [90, 180]\nname = "wheat"\nplanted = 2024-04-01\nirrigated = false'
        '\n[[arc]]\narc_deg = [180, 270]\nname = "maize"\nplanted = 2024-04-01\ndepletion_fraction = 0.9'
    )
    result = advice([48, 95, 20, 48], pipe=parked(0), crop=crop_of() + arcs)
    rest, dry, hardy = result.map["arcs"]
    assert result.plan["depth_mm"] == [20, 0, 0, 20]
    assert rest["water_by"] == result.summary["water_by"] == "2024-07-01T00:00:00Z"
    assert (rest["depth_mm"], rest["volume_m3"]) == (20, result.summary["volume_m3"])
    assert (dry["crop"], dry["from_deg"], dry["growing"], dry["water_by"]) == ("wheat", 90, False, None)
    assert (hardy["threshold_mm"], hardy["water_by"], hardy["depth_mm"]) == (80, None, 0)


def test_an_estimate_that_stays_dry_however_much_is_applied_is_overruled(advice):
    honest, runaway = (advice(90, watered_mm=[mm] * 20 + [0]) for mm in (3, 7.5))
    assert "caution" not in honest.summary and honest.water_by_days == 0
    assert runaway.summary["depletion_mm"] == 50 + 20 * (1.05 * 5 - 7.5)
    assert "drier than the water balance allows" in runaway.summary["caution"]
    assert runaway.map["balance"] == {"days": 20, "use_mm": 100, "rain_mm": 0, "irrigation_mm": 150, "gap_mm": 85}


def test_an_estimate_that_stays_wet_without_water_is_overruled_unless_the_rain_is_unknown(advice):
    neglected = advice(0, watered_mm=[0] * 21).summary
    assert neglected["water_by"] == "2024-07-01T00:00:00Z"
    assert "wetter than" in neglected["caution"]
    assert "caution" not in advice(0, watered_mm=[0] * 21, known_days=-3).summary


def test_the_advice_is_repeated_until_its_grounds_change(advice):
    first = advice(30)

    def depletion_mm(mm, at, **case):
        return advice(mm, now=f"2024-07-01T{at}:00Z", memory=first.memory, with_map=False, **case).summary[
            "depletion_mm"
        ]

    assert depletion_mm(31, "01:00") == 30
    assert depletion_mm(31, "03:00") == 31
    assert depletion_mm(40, "01:00") == 40
    assert depletion_mm(28, "00:10", rain_mm={-2: 2}) == 28
    assert depletion_mm(31, "00:10", pipe=Pipe(0, 2.5, 600, 1, 1)) == 31


def test_a_wild_estimate_gives_a_steady_date_that_still_follows_it(advice):
    random, memory, summaries = np.random.default_rng(0), None, []
    for hour in range(48):
        now = f"2024-07-0{1 + hour // 24}T{hour % 24:02}:00:00Z"
        result = advice(random.choice([0, 25, 50]) if hour < 36 else 25, now=now, memory=memory, with_map=False)
        memory = result.memory
        summaries.append((from_iso(now), result.summary))
    assert steadiness.says_now(summaries) and not steadiness.needless_nows(summaries)
    assert steadiness.flickers(summaries) == 0
    assert (from_iso(result.summary["water_by"]) - from_iso(now)) / DAY_S == pytest.approx(
        result.water_by_days, abs=0.3
    )
    unsteadied = [
        (time_s, summaries[-1][1] | {"water_by": None} if time_s % 7200 else summaries[-1][1])
        for time_s, _ in summaries
    ]
    assert steadiness.flickers(unsteadied)
