"""The report in headless Chromium."""

import re
from importlib.resources import files

import numpy as np
import pytest

from edge_agent.times import DAY_S, HOUR_S
from tests.support.farm import NOW_S, summary, water_map
from tests.support.page import MARKUP, text


def tap(tab, across, down):
    side = tab.locator(".disc").bounding_box()["width"]
    tab.locator(".disc").click(position={"x": across * side, "y": down * side})
    return text(tab, ".map .readout")


def pixel(tab, across, down):
    read = "(c, [x, y]) => [...c.getContext('2d').getImageData(x * c.width, y * c.height, 1, 1).data]"
    # Reading a copy spares the page's own canvas the browser's warning about repeated reads.
    copy = "const k = new OffscreenCanvas(c.width, c.height); k.getContext('2d').drawImage(c, 0, 0);"
    return tab.locator(".disc canvas").evaluate(f"(c, at) => {{ {copy} return ({read})(k, at); }}", [across, down])


def choose(tab, card, name):
    tab.locator(card).get_by_role("radio", name=name).check()


def test_the_map_is_north_up_and_its_switches_choose_the_layer(farm, show):
    farm.add_pivot()
    tab = show(farm.path)
    assert tap(tab, 0.8, 0.2) == "18.0% ±1.8% at 250 m, 45° (NE)"
    assert tap(tab, 0.45, 0.55) == "12.0% ±1.2% at 50 m, 225° (SW)"
    assert sum(pixel(tab, 0.8, 0.2)) < sum(pixel(tab, 0.45, 0.55))  # wetter is darker
    choose(tab, ".map", "Top 60 cm")
    assert text(tab, ".map .readout").startswith("22.0% ±2.4%")
    moisture = pixel(tab, 0.45, 0.55)
    tab.get_by_role("switch", name="Uncertainty").check()
    assert text(tab, ".legend").startswith("Uncertainty, one standard deviation ±2.0%")
    assert pixel(tab, 0.45, 0.55) != moisture
    choose(tab, ".map", "Depletion")
    assert text(tab, ".map .readout").startswith("76% at")
    choose(tab, ".map", "Soil")
    assert text(tab, ".map .readout").startswith("59.1 mm/day ±5.91 mm/day")
    tab.get_by_role("switch", name="Uncertainty").uncheck()
    assert text(tab, ".legend") == "Conductivity when saturated 50.3 mm/day 70.8 mm/day 99.8 mm/day"  # a log scale
    tab.get_by_label("Soil parameter").select_option("theta_s")
    assert text(tab, ".map .readout").startswith("29.5%")


def test_the_keyboard_works_the_slider_and_walks_the_map(farm, show):
    farm.add_pivot()
    tab = show(farm.path)
    assert text(tab, ".timeline") == "Thu 1 Jul, 12:00 Pipe at 90° (E), stopped"
    for key in ("ArrowUp", "ArrowUp", "ArrowLeft"):
        tab.locator(".disc").press(key)
    assert text(tab, ".map .readout").startswith("21.0% ±2.1% at 250 m, 315°")
    tab.get_by_role("slider").press("Home")
    assert text(tab, ".timeline") == "Wed 30 Jun, 12:00 Pipe at 180° (S), clockwise"
    assert text(tab, ".map .readout").startswith("26.0%")
    box = tab.locator(".pipe").last.evaluate("path => { const b = path.getBBox(); return [b.y, b.y + b.height]; }")
    assert box == pytest.approx([200, 388], abs=3)


def test_a_part_circle_across_north_is_drawn_only_where_it_is(farm, show):
    farm.add_pivot(start_deg=315, span_deg=90)
    tab = show(farm.path)
    assert "326° (NW)" in tap(tab, 0.2, 0.4)
    assert " 34° (NE)" in tap(tab, 0.8, 0.4)
    assert tap(tab, 0.2, 0.7).startswith("Tap the map")
    assert (pixel(tab, 0.2, 0.4)[3], pixel(tab, 0.2, 0.7)[3]) == (255, 0)


def test_inches_reach_the_answer_the_plan_and_the_scale(farm, show):
    farm.add_pivot()
    tab = show(farm.path)
    assert (text(tab, ".answer .lead"), tab.text_content(".scale text")) == (
        "Apply 19 mm, on average over the field.",
        "100 m",
    )
    assert tab.locator(".scale path").evaluate("path => path.getBBox().width") == pytest.approx(188 / 3)
    tab.get_by_role("radio", name="inches").check()
    tab.get_by_text("All 4 sectors").click()
    assert text(tab, ".answer .lead").startswith("Apply 0.75 in,")
    assert text(tab, ".plan tbody tr") == "0–90° 0.50 in 50% 1.57 in, 40% Sun 4 Jul Sun 4 Jul Sat 3 Jul later"
    assert tab.text_content(".scale text") == "200 ft"
    assert not re.search(r"\d\s[mc]m\b", tab.inner_text("main"))


def test_the_chart_reads_out_a_day(farm, show):
    farm.add_pivot()
    farm.add("north", "summary", summary(water={"rain_mm": 7.0, "irrigation_mm": 3.0}), NOW_S - DAY_S)
    tab = show(farm.path)
    choose(tab, ".season", "Top 60 cm")
    tab.locator(".plots").click(position={"x": 80, "y": 80})
    assert text(tab, ".season .readout") == "Wed 30 Jun moisture 27.0%, rain 7.0 mm, irrigation 3.0 mm"


def test_the_list_leads_to_a_pivot_and_back(farm, show):
    for number in range(11):
        farm.add_pivot(f"field {number}")
    tab = show(farm.path)
    assert not tab.locator(".pivot:visible").count()
    tab.get_by_role("searchbox").fill("LD 7")
    assert tab.locator(".fleet li:visible").count() == 1
    tab.get_by_role("link", name="field 7").click()
    assert text(tab, ".eyebrow").startswith("field 7")
    assert text(tab, ".timeline").startswith("Thu 1 Jul")
    tab.go_back()
    assert text(tab, "h1") == "11 pivots"


def test_text_from_a_device_stays_text(farm, show):
    health = {"radiometers": {MARKUP: {"state": MARKUP}}, "faults": {MARKUP: 1}}
    farm.add(MARKUP, "summary", summary(health=health, pipe={"bearing_deg": 5, "state": MARKUP}))
    farm.add(MARKUP, "map", water_map(timezone=MARKUP))
    farm.status(MARKUP, problems=[MARKUP], ports={MARKUP: {"state": "busy", "detail": f"{MARKUP}."}})
    tab = show(farm.path)
    assert tab.locator("img").count() == 0
    for selector in (".fleet .name", ".eyebrow"):
        assert MARKUP in text(tab, selector)
    assert text(tab, ".checks").count(MARKUP) == 5


def test_a_report_left_open_owns_up_to_its_age(farm, show, tab):
    farm.add_pivot()
    tab.clock.install(time=NOW_S + 60)
    show(farm.path, now_s=None)
    tab.evaluate("document.querySelector('[data-show-from]').hidden = true")  # as if written at NOW_S
    tab.clock.fast_forward(HOUR_S * 1000)
    assert "This data is" not in text(tab, ".answer")
    tab.clock.fast_forward(4 * HOUR_S * 1000)
    assert "This data is 5 hours old." in text(tab, ".answer")


@pytest.mark.parametrize("width", [320, 390, 1280])
def test_an_agents_page_fits_the_screen_with_the_answer_first(agent, show, tab, width):
    season, db = agent
    tab.set_viewport_size({"width": width, "height": 640})
    show(db, season.scenario.end_s)
    for summary_line in tab.locator("summary").all():
        summary_line.click()
    tab.evaluate("scrollTo(0, 0)")
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert re.match("Water|No water needed", text(tab, "h1"))
    lead = tab.locator(".lead").bounding_box()
    assert lead["y"] + lead["height"] < 640
    assert tab.locator("h2").all_inner_texts() == [
        "Field map",
        "The season",
        "Plan by sector",
        "The season's water",
        "Sensors and link",
    ]
    assert pixel(tab, 0.4, 0.4)[3] == 255
    assert "Radiometer R2" in text(tab, ".checks")


# Linear RGB to luminance: as most people see it, and with little or nothing from the red or the green primary.
@pytest.mark.parametrize("weights", [(0.21, 0.72, 0.07), (0.0, 0.9, 0.1), (0.45, 0.5, 0.05)])
def test_colour_scales_darken_steadily_so_that_hue_is_not_needed(weights):
    source = (files("edge_agent.farm.page") / "static/colours.js").read_text()
    scales = [stops for line in source.splitlines() if (stops := re.findall(r"#(\w{6})", line))]
    assert len(scales) == 4
    for stops in scales:
        linear = (np.array([list(bytes.fromhex(stop)) for stop in stops]) / 255) ** 2.2
        lightness = 116 * (linear @ weights) ** (1 / 3) - 16
        assert np.diff(lightness).max() < -5
