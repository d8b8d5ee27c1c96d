"""What the page says, read from its HTML as a reader without scripts would get it."""

import copy
import json
import re
import shutil
from datetime import UTC
from pathlib import Path

import pytest

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.document import MAX_PIVOTS_IN_FULL, Page
from edge_agent.farm.page.layout import Options
from edge_agent.farm.page.map_data import thinned
from edge_agent.farm.page.overview import Overview
from edge_agent.farm.page.week import week_ahead
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.status import Status
from edge_agent.link.payloads.summary import Summary
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S, iso
from harness.parts.fleet import Board
from tests.support.farm import NOW_S, soil_map, summary, water_map
from tests.support.page import EXPLAINED, FORECAST, arc_advice, page, words

WATERING = {"irrigation_mm": 0.1}


def maps(markup):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', markup)[1])


@pytest.mark.parametrize(
    ("body", "later_s", "expected"),
    [
        (summary(), 0, "Water by Sat 3 Jul, 12:00 Apply 19 mm"),
        (summary(NOW_S), 0, "Water now Apply 19 mm"),
        (summary(NOW_S + HOUR_S), 2 * HOUR_S, "Water now"),
        (summary(NOW_S - DAY_S), 0, "already short of water"),
        (summary(None), 0, "No water needed before Thu 8 Jul"),
        (summary(NOW_S, water=WATERING), 0, "Watering now Apply 19 mm on the ground ahead. Keep the pivot running."),
        (summary(water=WATERING), 0, "It could pause until Sat 3 Jul, 12:00."),
        (summary(None, water=WATERING), 0, "The pivot could stop"),
        (summary(NOW_S, water=WATERING), 2 * DAY_S, "Water by Thu 1 Jul, 12:00 The pivot was watering when last"),
        (summary(), 2 * DAY_S, "This data is 2 days old."),
        (summary(), 400 * DAY_S, "Water by Sat 3 Jul 2021, 12:00"),
        (summary(water={"weather": "assumed"}), 0, "weather is assumed"),
        (summary(advice={"water_by": "soon"}), 0, "No watering advice"),
        (summary(advice={}), 0, "No watering advice"),
    ],
)
def test_the_answer(farm, body, later_s, expected):
    farm.add("north", "summary", body)
    farm.add("north", "map", water_map())
    assert expected in words(page(farm, NOW_S + later_s, pivot="north"))


def test_fresh_measured_data_carries_no_caution(farm):
    farm.add_pivot()
    assert not re.search("old\\.|assumed|Needs a look", words(page(farm)))


def test_a_summary_with_only_the_published_keys_gives_moisture_in_utc(farm):
    farm.add("plain", "summary", {"schema": 1, "seq": 42, "vwc_0_20": {"mean": 0.31}, "vwc_0_60": {"mean": 0.3}})
    text = words(page(farm))
    assert "as of Thu 1 Jul, 18:00 UTC No watering advice" in text
    assert "Top 20 cm 31%" in text


def test_an_empty_database_and_a_bare_status_say_so(farm):
    assert "No pivot has stored anything" in words(page(farm))
    farm.status("new", online=False, problems=["The card is full."])
    text = words(page(farm))
    assert "No estimates yet" in text
    assert "Link offline" in text
    assert "The card is full." in text


def test_health_names_each_fault(farm):
    health = {
        "gps": {"state": "silent", "fixes": 0, "age_s": 5 * HOUR_S},
        "radiometers": {"R1": {"state": "noisy", "frames": 3, "rejected": 40}},
        "reset_columns": 2,
    }
    farm.add("north", "summary", summary(health=health))
    ports = {"/dev/ttyUSB0": {"state": "absent", "detail": "Plug it in."}}
    farm.status("north", online=True, ports=ports, problems=["/dev/ttyUSB0: Plug it in."])
    text = words(page(farm))
    for line in ("GPS silentLast heard 5 hours", "R1 noisy3 frames and 40 rejected", "USB0 absentPlug it in."):
        assert line in text
    assert "Needs a look: GPS, Radiometer R1, Port /dev/ttyUSB0, Soil model." in text


def test_old_good_news_does_not_pass_for_the_present(farm):
    farm.add_pivot()
    assert re.search("Link online GPS working600 fixes", words(page(farm)))
    assert re.search("Link online when last heard GPS working when last heard", words(page(farm, NOW_S + DAY_S)))


def test_being_offline_needs_a_look_only_once_the_data_stops(farm):
    farm.add_pivot()
    farm.status("north", online=False)
    assert "Link offline" in (fresh := words(page(farm))) and "Needs a look" not in fresh
    assert "Needs a look: Link." in words(page(farm, NOW_S + DAY_S))


def test_an_agents_page_counts_the_outbox_as_it_is_now(tmp_path):
    with Board(tmp_path) as board:
        board.add_windows(3)
        board.store.put_status({"pivot": "north", "outbox_pending": 3, "link": {"state": "off"}})
        board.store.outbox.acknowledge([1, 2])
        with Archive.open(board.db_path) as archive:
            assert "Link no broker is set1 message waiting" in words(Page(archive, Options()).html())


def test_the_collectors_refusals_are_counted(farm):
    assert "refused" not in words(page(farm))
    farm.db.execute(
        "INSERT INTO refusals (reason, count, last_topic, last_time_s) VALUES ('a', 2, '', 0), ('b', 1000, '', 0)"
    )
    assert "The collector has refused 1,002 malformed or oversized messages." in words(page(farm))


def week(farm, body, now_s=NOW_S):
    farm.add("north", "summary", body)
    farm.add("north", "map", water_map())
    with Archive.open(farm.path) as archive:
        return week_ahead(Overview.read(archive, "north", now_s, UTC))


def test_the_week_ahead_runs_from_the_data_over_local_days(farm):
    ahead = week(farm, summary())
    assert [day.label for day in ahead.days] == ["Fri", "Sat", "Sun", "Mon", "Tue", "Wed"]
    in_days = [0.07 * at for at in (ahead.midnights[0], ahead.days[0].at, ahead.water_by, ahead.stress_expected)]
    assert in_days == pytest.approx([0.5, 1, 2, 3], abs=0.001)
    assert ahead.stress_possible == ahead.water_by
    assert week(farm, summary(None))[2:] == (100, 100, None)
    assert week(farm, summary(NOW_S - 2 * DAY_S))[2:] == (0, 0, 0)
    assert week(farm, summary(), NOW_S + DAY_S) is None


def test_the_plan_says_how_old_it_is(farm):
    farm.add_pivot()
    farm.add("north", "summary", summary(), NOW_S + 2 * HOUR_S)
    assert "19 mm on average, as planned on Thu 1 Jul, 12:00" in words(page(farm))


def test_the_list_is_most_urgent_first(farm):
    farm.add("a content", "summary", summary(None))
    farm.add("b in three days", "summary", summary(NOW_S + 3 * DAY_S))
    farm.add("c in two days", "summary", summary(NOW_S + 2 * DAY_S))
    farm.add("d silent", "summary", summary(None), NOW_S - DAY_S)
    farm.add("e gone since spring", "summary", summary(NOW_S - 60 * DAY_S), NOW_S - 60 * DAY_S)
    farm.add("f tonight", "summary", summary(NOW_S + 9 * HOUR_S))
    farm.add("g overdue", "summary", summary(NOW_S - HOUR_S))
    markup = page(farm)
    assert "".join(re.findall(r'<a href="#pivot-\d+">(.)', markup)) == "gfedcba"
    assert "2 pivots need water within a day" in words(markup)


def test_a_replaced_board_continues_the_season_and_doubles_nothing(farm):
    wet = summary(water={"rain_mm": 0.0, "irrigation_mm": 1.0})
    farm.add_many("north", "summary", {NOW_S - ago * WINDOW_S: wet for ago in range(3, 10)}, stream="old")
    farm.add_many("north", "summary", {NOW_S - ago * WINDOW_S: wet for ago in (0, 3, 4)}, stream="new")
    farm.add("north", "map", water_map(rings=5), NOW_S - HOUR_S, stream="old")
    farm.add("north", "map", water_map(), stream="new")
    markup = page(farm)
    assert "Irrigation, 8 mm so far" in words(markup)
    assert "Summaries missing this season: 2." in words(markup)
    assert len(maps(markup)["frames"]) == 1


def test_late_rain_replaces_what_was_assumed_and_last_season_is_left_out(farm):
    rainy = summary(water={"rain_mm": 2.0})
    farm.add_many("north", "summary", {NOW_S - 200 * DAY_S: rainy, NOW_S - DAY_S: rainy, NOW_S: rainy})
    days = [
        {"date": "2021-06-30", "rain_mm": 14.0, "source": "measured"},
        {"date": "2021-07-01", "rain_mm": 30.0, "source": "forecast"},
    ]
    farm.add("north", "map", water_map() | {"days": days})
    text = words(page(farm))
    assert "Rain, 16 mm so far" in text
    assert "Wed 30 Jun 14.0 mm" in text


def test_midnights_summary_belongs_to_the_local_day_before(farm):
    midnight_s = NOW_S - 12 * HOUR_S
    farm.add("north", "summary", summary(water={"rain_mm": 3.0}), midnight_s)
    farm.add("north", "summary", summary(water={"rain_mm": 5.0}), midnight_s + WINDOW_S)
    farm.add("north", "map", water_map(), midnight_s)
    assert re.search("Thu 1 Jul 5.0 mm .* Wed 30 Jun 3.0 mm", words(page(farm)))


def places(value, trail=()):
    children = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, child in children:
        yield (*trail, key)
        yield from places(child, (*trail, key))


ODD = [None, True, -1, 0, 1e-300, 1e9, 1e308, 10**400, float("nan"), "\ud800<x>", [[]], {"\ud800": {}}]
ODD += ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00"]
STATUS = {
    "online": True,
    "outbox_pending": 1,
    "problems": ["x"],
    "ports": {"p": {"state": "busy"}},
    "link": {"state": ""},
}


@pytest.mark.parametrize("model", [Summary, Map, Status])
def test_no_value_of_any_type_breaks_the_page(farm, model):
    field_map = water_map() | {"days": [{"date": "2021-07-01", "rain_mm": 1, "source": "measured"}]}
    field_map |= {"forecast": FORECAST, "arcs": [arc_advice("corn", 0, 90)], "last_profile": None}
    field_map["layers"] = {"vwc_root": field_map["layers"]["vwc_root"]}
    bodies = {Summary: summary(advice=summary()["advice"] | EXPLAINED), Map: field_map, Status: STATUS}
    farm.add("north", "summary", bodies[Summary])
    farm.add("north", "map", field_map)
    kind, sound, shown = model.topic, bodies[model], set()
    for *trail, key in places(sound):
        for odd in ODD:
            body = parent = copy.deepcopy(sound)
            for step in trail:
                parent = parent[step]
            parent[key] = odd
            if (as_read := repr(model.read(body))) in shown:  # most odd values read as absent
                continue
            shown.add(as_read)
            farm.status("north", **body) if kind == "status" else farm.add("north", kind, body)
            markup = page(farm).encode().decode().partition("<main")[2].partition('<script type="module">')[0]
            assert not re.search(r"\bnan\b|\binf\b|<x>", markup), (trail, key, odd)


@pytest.mark.parametrize("payload", ["", "[1]", "{" * 5000, '{"a":' * 5000])
def test_a_payload_that_is_no_object_reads_as_empty(farm, payload):
    farm.add_pivot()
    with farm.db.atomic():
        farm.db.execute("UPDATE messages SET payload = ?", [payload])
    assert "No watering advice" in words(page(farm))


def test_a_wild_time_does_not_become_the_latest(farm):
    farm.add_pivot()
    farm.add("north", "summary", summary(None, time=iso(253402300200)), 253402300200)
    assert "Water by Sat 3 Jul" in words(page(farm))


@pytest.mark.parametrize("most", [0, 1, 2, 7, 99, 100, 500])
def test_thinning_keeps_the_newest_and_reaches_back_to_the_first(most):
    kept = thinned(list(range(100)), most)
    assert kept == sorted(set(kept))
    assert len(kept) == min(max(most, 1), 100)
    assert kept[-1] == 99
    assert kept[0] == 0 or most < 2


def test_a_long_season_makes_a_page_of_bounded_size(farm):
    grid = {"rings": 30, "sectors": 40}
    farm.add_many("north", "summary", dict.fromkeys(range(int(NOW_S), int(NOW_S) - 150 * DAY_S, -HOUR_S), summary()))
    times_s = range(int(NOW_S), int(NOW_S) - 150 * DAY_S, -3 * HOUR_S)
    farm.add_many("north", "map", dict.fromkeys(times_s, water_map(**grid)))
    farm.add("north", "soil", soil_map(**grid))
    markup = page(farm)
    frames = maps(markup)["frames"]
    assert len(markup) < 3_300_000
    assert (frames[0]["time_s"], frames[-1]["time_s"]) == (min(times_s), max(times_s))


def test_a_large_fleet_is_all_listed_and_only_the_urgent_are_shown_in_full(farm):
    for number in range(500):
        farm.add(f"p{number}", "summary", summary(NOW_S + (500 - number) * WINDOW_S))
    markup = page(farm)
    assert markup.count('<bdi class="name">') == 500
    assert re.findall(r'data-pivot="p(\d+)"', markup) == [str(499 - rank) for rank in range(MAX_PIVOTS_IN_FULL)]
    assert "report --pivot NAME" in words(markup)


@pytest.mark.parametrize("name", ["pivot.db", "farm.db"])
def test_what_release_0_1_0_stored_still_shows(tmp_path, name):
    shutil.unpack_archive(Path(__file__).parents[3] / "data/releases/0.1.0.tar.xz", tmp_path)
    with Archive.open(tmp_path / name) as archive:
        text = words(Page(archive, Options()).html())
    assert re.search("(Water by|No water needed).* Field map .* Water gone .* Plan by sector .* Applied", text)
    assert not re.search("threshold|probe profile", text)
