"""The season's water report, from a real pipeline's database and from a farm's."""

import csv
import io
import json
import math
import re
from datetime import date

import numpy as np
import pytest
from pytest import approx

from edge_agent.config import load_config
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.water import season_water
from edge_agent.times import DAY_S, iso
from harness.parts.agent import replayed, rows
from harness.seasons.tiny import tiny_season
from tests.support.farm import FIELD, NOW_S, summary, water_map
from tests.support.inline import inline
from tests.support.machine import START_S, fixes
from tests.support.wire import position_of, rmc, sentence

GPS_ONLY = """
[pivot]
id = "bare"
latitude = 49.7
longitude = -112.8
radius_m = 300
timezone = "Asia/Kathmandu"
[crop]
name = "maize"
planted = 2021-04-01
[[arc]]
arc_deg = [90, 180]
name = "alfalfa"
planted = 2021-04-01
[irrigation]
file = "irrigation.csv"
allocation_acre_feet = 20
[grid]
rings = 2
sectors = 8
layers = 5
"""


def water(db, pivot=None):
    with Archive.open(db) as archive:
        return season_water(archive, archive.choose(pivot))


def table(db, *args):
    return list(csv.DictReader(io.StringIO(inline("export", "water", "--db", db, *args).stdout)))


def test_the_report_adds_up_to_the_summaries_by_day_month_pass_and_sector(agent):
    _, db = agent
    sent = [json.loads(text)["water"] for (text,) in rows(db, "SELECT payload FROM messages WHERE kind = 'summary'")]
    season = water(db)
    for ours, theirs in (("irrigation_mm",) * 2, ("rain_mm",) * 2, ("use_mm", "et_mm"), ("drainage_mm",) * 2):
        assert getattr(season.total, ours) == approx(sum(each[theirs] for each in sent), abs=0.08)
    volume_m3 = approx(0.012 * math.pi * 120**2, rel=0.02)
    for by in ("day", "month", "pass", "sector"):
        assert sum(float(row["irrigation_m3"]) for row in table(db, "--by", by)) == volume_m3
    (only,) = table(db, "--units", "in")
    assert (only["depth_in"], only["irrigation_acre_feet"]) == ("0.47", "0.44")


def test_a_late_input_corrects_the_report_and_the_curve_on_the_pivot_and_at_the_farm(tmp_path, farm):
    season, db = tiny_season(tmp_path / "season", days=2), tmp_path / "late.db"
    replayed(season, db)
    before, count = water(db), rows(db, "SELECT count(*) FROM messages")
    replayed(season, db)
    assert rows(db, "SELECT count(*) FROM messages") == count
    diary = season.folder / "irrigation.csv"
    diary.write_text(re.sub(r",12(\.0)?\b", ",20", diary.read_text(), count=1))
    replayed(season, db)
    replayed(season, tmp_path / "fresh.db")
    with farm.db.atomic():  # the newest first, as after a gap
        columns = "pivot, stream, kind, seq, time_s, payload"
        messages = rows(db, f"SELECT {columns} FROM messages ORDER BY id DESC")
        farm.db.conn.executemany(f"INSERT INTO messages ({columns}) VALUES (?, ?, ?, ?, ?, ?)", messages)
    fresh = water(tmp_path / "fresh.db")
    assert [each.passes[0].depth_mm for each in (before, fresh)] == approx([12, 20], rel=0.01)
    assert fresh.curve["vwc_0_20"][-1] > before.curve["vwc_0_20"][-1] + 0.005
    for corrected in (water(db), water(farm.path)):
        assert corrected.total == approx(fresh.total, abs=0.05)
        assert corrected.passes == fresh.passes
        np.testing.assert_equal(corrected.curve, fresh.curve)


def test_a_pivot_with_only_a_gps_and_a_switch_books_its_plan_and_answers_every_command(tmp_path):
    (config_path := tmp_path / "pivot.toml").write_text(GPS_ONLY)
    (tmp_path / "irrigation.csv").write_text(
        f"start,end,depth_mm\n{iso(START_S + 3600)},{iso(START_S + 22 * 3600)},9.5"
    )
    legs, lines = [(0, 0), (1, 0), (4, 90), (14, 180), (16, 270), (22, 360), (24.5, 360)], []
    for fix in fixes(load_config(config_path), legs, every_s=120):
        hour = (fix.time_s - START_S) / 3600
        kpa = 250 * (1 <= hour < 14 or 16 <= hour < 22)
        lines += [rmc(fix.time_s, position_of(fix.lat_deg, fix.lon_deg)), sentence(f"PRADF,{kpa},")]
    (tmp_path / "serial.log").write_bytes(b"".join(lines))
    db, both = tmp_path / "pivot.db", ("--config", config_path, "--db", tmp_path / "pivot.db")
    inline("replay", tmp_path / "serial.log", *both)
    by_sector = [float(row["irrigation_mm"]) for row in table(db, "--by", "sector")]
    assert by_sector == approx(np.repeat([6, 20, 0, 12], 2), abs=0.6)

    report = inline("water", *both, "--units", "in").stdout
    assert "Of the allocation of 20.0 acre-feet, 17.8 acre-feet is left." in report
    assert "it will run out around" in report
    (tmp_path / "points.csv").write_text(f"time,lat,lon\n{iso(START_S + DAY_S)},49.701,-112.8\n")
    assert 0.1 < float(inline("sample", tmp_path / "points.csv", *both).stdout.split()[1].split(",")[3]) < 0.5
    for command in (["status"], ["rebuild"], ["export", "plan"], ["report", "-o", tmp_path / "page.html"]):
        inline(*command, *both)
    assert [float(row["irrigation_mm"]) for row in table(db, "--by", "sector")] == by_sector


def day_message(**changes):
    return {
        "time": iso(NOW_S - 12 * 3600),
        "until": iso(NOW_S),
        "year_start": "2021-01-01",
        "field": FIELD,
        "sectors": {"irrigation_mm": [10, 10, 10, 10]},
    } | changes


@pytest.mark.parametrize(
    ("outlook", "sentence"),
    [
        ({"allocation_m3": 10_000, "need_m3": [3000, 3000]}, "7,173 m³ is left. That will last"),
        ({"allocation_m3": 10_000, "need_m3": [5000, 5000]}, "about 10,000 m³, so it will run out around 12 July."),
        ({"allocation_m3": 10_000, "need_m3": []}, "The crop should need no more."),
        ({"allocation_m3": 2000, "need_m3": [10]}, "is used up, and 827 m³ more has been pumped."),
    ],
)
def test_the_report_says_whether_the_allocation_will_last(farm, outlook, sentence):
    farm.add("north", "water", day_message(outlook=outlook), NOW_S - 12 * 3600)
    farm.add("north", "summary", summary())
    assert sentence in inline("water", "--db", farm.path).stdout


def test_a_pivot_that_sends_no_water_messages_is_reported_from_its_summaries_and_maps(farm):
    for step in range(1, 10):
        pipe, amounts = {"bearing_deg": 90.0 + step, "run": 3}, {"irrigation_mm": 0.05, "rain_mm": 0.1}
        farm.add("north", "summary", summary(pipe=pipe, water=amounts), NOW_S - DAY_S + 600 * step)
    late_rain = [{"date": "2021-06-30", "et0_mm": 5.0, "rain_mm": 7.0, "source": "measured"}]
    farm.add("north", "map", water_map() | {"days": late_rain})
    season = water(farm.path)
    assert season.days[date(2021, 6, 30)].rain_mm == 7
    assert [sector.totals.irrigation_mm for sector in season.sectors] == approx([0, 1.8, 0, 0])
    assert len(season.passes) == 1


@pytest.mark.parametrize(
    "odd",
    [
        {"until": "9999-12-31T23:59:59Z"},
        {"time": 5, "year_start": "2021-13-45"},
        {"year_start": "0001-01-01", "sectors": {"use_mm": [1, None, "x"]}, "curve": {"after_s": [1e9, None, 0]}},
        {"field": None, "passes": [{"run": 1}, 7], "outlook": {"allocation_m3": 0, "need_m3": [None, 1e9] * 999}},
    ],
)
def test_an_odd_water_message_spoils_nothing_else(farm, odd):
    farm.add("north", "water", day_message(**odd), NOW_S - 12 * 3600)
    farm.add("north", "summary", summary(water={"rain_mm": 2.5}), NOW_S + 600)
    assert table(farm.path, "--by", "day")[-1]["rain_mm"] == "2.5"
    inline("water", "--db", farm.path)
