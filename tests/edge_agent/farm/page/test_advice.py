"""Alerts, the explained advice, the forecast, crops and the request for a profile."""

import re
from datetime import UTC

import numpy as np
import pytest

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import FieldMap
from edge_agent.farm.page.chart import Chart
from edge_agent.farm.page.crops import crop_sectors, widest_arc_deg
from edge_agent.farm.page.overview import Overview
from edge_agent.farm.page.probe_spot import best_spot
from edge_agent.farm.page.season import read_season
from edge_agent.farm.water import season_water
from edge_agent.link.layers import encode_layer
from edge_agent.link.payloads.map import Map
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S, iso
from tests.support.farm import NOW_S, summary, water_map
from tests.support.page import EXPLAINED, FORECAST, MARKUP, arc_advice, page, words


def explained(water_by_s=NOW_S + 2 * DAY_S, **changes):
    body = summary(water_by_s)
    return body | {"advice": body["advice"] | EXPLAINED | changes}


def alert(farm, kind, pivot="north", state="raised", time_s=NOW_S, text=MARKUP):
    body = {"id": kind, "kind": kind, "state": state, "time": iso(time_s), "text": text}
    farm.add(pivot, "alert", body, time_s - WINDOW_S * len(kind))  # each kind in a row of its own


def test_the_answer_gives_the_settings_the_reason_and_the_limit(farm):
    farm.add("north", "summary", explained(reason=MARKUP, caution="The balance disagrees."))
    markup = page(farm)
    expected = f"Timer 32% Running time 46 h Volume 5,400 m³ {MARKUP} A deeper pass would run off this soil."
    assert expected in words(markup)
    assert "stress at 55%" in words(markup) and "The balance disagrees." in words(markup)
    assert "4.4\xa0acre" in markup and "<img" not in markup


@pytest.mark.parametrize("body", [explained(NOW_S, reason="Start the pivot."), summary(water={"irrigation_mm": 1})])
@pytest.mark.parametrize(("kind", "title"), [("stall", "has stalled"), ("no_water", "is running dry")])
def test_a_halted_pivot_is_never_told_to_start_or_carry_on(farm, body, kind, title):
    farm.add("north", "summary", body)
    alert(farm, kind)
    alert(farm, "due", text="Start the pivot.")
    for markup in (page(farm), page(farm, pivot="north")):
        assert not re.search("Start the pivot|Water now|Watering now|Keep the pivot|Water by|Apply", words(markup))
        assert MARKUP in words(markup) and "<img" not in markup
    assert re.search("<h1.*?>(.*?)</h1>", markup)[1] == f"The pivot {title}"
    alert(farm, kind, state="cleared", time_s=NOW_S + HOUR_S)
    assert title not in words(page(farm))


def test_other_alerts_lead_the_page_and_leave_the_advice(farm):
    farm.add_pivot()
    alert(farm, "stopped", text="At 120°.")
    text = words(page(farm, pivot="north"))
    assert text.index("The pass stopped early") < text.index("At 120°.") < text.index("Water by Sat 3 Jul")
    assert "Start the pivot" not in text


def test_alerts_lead_the_farms_list(farm):
    for pivot, water_by_s in {"a": NOW_S, "b": None, "c": None}.items():
        farm.add(pivot, "summary", summary(water_by_s))
    for pivot, kind in {"a": "due", "b": "sensor", "c": "stall"}.items():
        alert(farm, kind, pivot, text=f"Of {pivot}.")
    markup = page(farm, live=True)
    assert re.findall(r'href="\?pivot=(.)"', markup) == ["c", "b", "a"]
    assert re.search(
        "2 pivots need a look 1 needs water .* stalled.* Of c. .* A sensor has failed. Of b.", words(markup)
    )


def season_of(farm):
    with Archive.open(farm.path) as archive:
        overview = Overview.read(archive, "north", NOW_S, UTC)
        return read_season(archive, overview, season_water(archive, "north")), overview.clock


def test_the_chart_carries_depletion_on_to_the_threshold(farm):
    farm.add_many("north", "summary", {NOW_S - ago * HOUR_S: explained() for ago in range(48)})
    farm.add("north", "map", water_map() | {"forecast": FORECAST})
    chart = Chart(*season_of(farm))
    plot = chart.plots["depletion"]
    points = {name: np.array(re.findall(r"([\d.]+),([\d.]+)", path), float) for name, path in plot.paths.items()}
    tick = next(tick for tick in plot.ticks if tick.label == "40 mm")
    assert points["mean"][:, 1] == pytest.approx(tick.at, abs=0.1)
    assert points["threshold"][:, 1] == pytest.approx(tick.at * 55 / 40, abs=0.1)
    assert points["forecast"][0] == pytest.approx(points["mean"][-1])
    crossing = np.interp(points["threshold"][0, 1], *points["forecast"].T[::-1])
    assert crossing == pytest.approx(chart.x(NOW_S + 3 * DAY_S), abs=0.2)
    assert "Stress threshold Forecast with no pass Driest sector" in words(page(farm))


def test_the_forecast_starts_from_the_latest_summary_and_lapses(farm):
    farm.add("north", "map", water_map() | {"forecast": FORECAST})
    farm.add("north", "summary", explained(depletion_mm=10.0), NOW_S + HOUR_S)
    assert season_of(farm)[0].forecast.field.mean[:2] == pytest.approx([10, 10 + 2.5 * 11 / 12])
    farm.add("north", "summary", explained(), NOW_S + DAY_S)
    assert season_of(farm)[0].forecast is None


ARCS = [arc_advice("corn"), arc_advice("alfalfa", 90, 180, water_by=None, depth_mm=0, growing=False)]


def test_each_crop_has_its_own_line_and_its_own_bearings(farm):
    farm.add("north", "summary", summary())
    farm.add("north", "map", body := water_map() | {"arcs": ARCS})
    lines = (
        "Corn, the rest of the field40% depleted Water by Sat 3 Jul, 12:00 · 19 mm.* Alfalfa, 90–180° No water needed"
    )
    assert re.search(lines, words(page(farm)))
    field = FieldMap.read(NOW_S, Map.read(body))
    assert [widest_arc_deg(field.grid, sectors) for _, sectors in crop_sectors(field)] == [(180, 90), (90, 180)]


@pytest.mark.parametrize(
    ("told", "asks"), [({}, False), ({"last_profile": iso(NOW_S)}, False), ({"last_profile": None}, True)]
)
def test_a_profile_is_asked_for_only_when_the_pivot_says_that_it_has_none(farm, told, asks):
    farm.add("north", "summary", summary())
    farm.add("north", "map", water_map() | told)
    assert ("Please take one probe profile" in words(page(farm))) == asks


def test_the_best_spot_is_amid_doubtful_cropped_ground():
    body = water_map(rings=30, sectors=60)
    grid = FieldMap.read(NOW_S, Map.read(body)).grid
    sd = np.full(grid.columns, 0.02)
    for bearing_deg, patch_sd in ((135, 0.05), (300, 0.04)):
        sd[(abs(grid.centre_bearing_deg - bearing_deg) < 20) & (abs(grid.centre_radius_m - 180) < 60)] = patch_sd
    sd[grid.column_at(200, 30)] = 0.09  # one odd cell says little of its neighbours
    body["layers"]["sd_root"] = encode_layer(sd)
    for arcs, bearing_deg in (([], 135), (ARCS, 300)):
        spot = best_spot(FieldMap.read(NOW_S, Map.read(body | {"arcs": arcs})))
        assert (spot.radius_m, spot.bearing_deg) == (pytest.approx(180, abs=40), pytest.approx(bearing_deg, abs=12))


def test_health_owns_up_to_damage_a_brokers_limits_and_no_radiometer_and_credits_the_weather(farm):
    farm.add("north", "summary", summary(health={"gps": {"state": "ok"}, "radiometers": {}}))
    credit = "Weather data by Open-Meteo.com (CC BY 4.0)"
    farm.status("north", online=True, damaged_rows=3, broker_problems=["It retains nothing."], credits=[credit])
    markup = page(farm)
    for line in ("Radiometers none fitted", "3 damaged rows", "It retains nothing."):
        assert line in words(markup)
    assert f'<a href="https://open-meteo.com/" rel="noreferrer">{credit}</a>' in markup
