"""The forms, and the way that entries take to a pivot."""

import io
import re
import time

import pytest

from edge_agent.config.link import Mqtt
from edge_agent.geometry import Plane
from edge_agent.link.protocol import Answer
from edge_agent.store import Store
from edge_agent.times import WINDOW_S
from harness.parts.agent import replayed
from harness.parts.broker import Broker
from tests.support.farm import FIELD, summary, water_map
from tests.support.page import MARKUP, words

DAY = {"day": "2021-06-30"}
START = {"start": "2021-06-29T06:00"}
SPOT = {"distance": "200", "bearing": "90", "time": "2021-06-30T09:00"}


@pytest.fixture
def phone(farm, open_site):
    farm.add_pivot(start_deg=0, span_deg=270)
    phone = open_site(farm.path)
    phone.log_in()
    return phone


@pytest.fixture
def on_pivot(pivot_db, open_site):
    phone = open_site(pivot_db)
    phone.log_in()
    return phone


def in_force(phone):
    phone.site.courier.deliver()
    with Store.open_readonly(phone.site.db_path) as store:
        return [row for command in store.commands.all() for row in command.body["rows"]]


def newest(phone, pivot="tiny"):
    return phone.site.entries.standing(pivot)[0]


@pytest.mark.parametrize(
    ("form", "boxes", "kind", "row"),
    [
        ("rain", DAY | {"depth": " 12,5 "}, "weather", {"date": "2021-06-30", "rain_mm": 12.5}),
        (
            "rain",
            {"day": "other", "date": "2021-06-02", "depth": ".5", "units": "in"},
            "weather",
            {"date": "2021-06-02", "rain_mm": 12.7},
        ),
        ("pass", START | {"depth": "0", "end": ""}, "irrigation", {"start": "2021-06-29T12:00:00Z", "depth_mm": 0}),
        (
            "pass",
            START | {"depth": "20", "end": "2021-06-29T23:30", "from_deg": "350", "to_deg": "20"},
            "irrigation",
            {
                "start": "2021-06-29T12:00:00Z",
                "end": "2021-06-30T05:30:00Z",
                "depth_mm": 20,
                "from_deg": 350,
                "to_deg": 20,
            },
        ),
        (
            "cutting",
            DAY | {"arc": "0 90"},
            "crop",
            {"date": "2021-06-30", "event": "cutting", "from_deg": 0, "to_deg": 90},
        ),
        ("harvest", DAY, "crop", {"date": "2021-06-30", "event": "harvest"}),
    ],
)
def test_a_form_becomes_a_metric_row_in_utc(phone, form, boxes, kind, row):
    assert phone.submit(f"/{form}", **boxes).location == "./?pivot=north#entries"
    (entry,) = phone.site.entries.pending()
    assert (entry.kind, entry.body) == (kind, {"rows": [row]})
    assert re.search(f"{form.title()}.* Waiting. .* Entered by ann. Correct Remove", words(phone.get("/").text))


def test_a_profile_is_placed_by_distance_and_bearing_and_answers_the_request(farm, phone):
    farm.add("north", "map", water_map() | {"last_profile": None})
    assert "Please take" in phone.get("/").text
    phone.submit("/probe", **SPOT | {"units": "in", "vwc_0": "24", "vwc_15": "", "vwc_60": "31.5"})
    assert "Please take" not in phone.get("/").text
    top, deep = newest(phone, "north").rows
    where = Plane(FIELD["latitude"], FIELD["longitude"]).polar(top["lat"], top["lon"])
    assert where == pytest.approx((60.96, 90), abs=0.1)
    assert (top["vwc"], deep["vwc"], deep["depth_top_cm"], deep["depth_bottom_cm"]) == (0.24, 0.315, 60, 90)


@pytest.mark.parametrize(
    ("form", "boxes", "reason"),
    [
        ("rain", DAY, "The rain is missing."),
        *(("rain", DAY | {"depth": it}, f"“{it}” is not one") for it in ("nan", "1e3", "12 mm", "1.2.3", MARKUP)),
        ("rain", DAY | {"depth": "-1"}, "from 0 to 900 mm"),
        ("rain", DAY | {"depth": "40", "units": "in"}, "from 0 to 35.43 inches"),
        ("rain", {"depth": "1", "day": "other", "date": "2021-02-30"}, "Choose the day."),
        ("rain", {"depth": "1", "day": "9999-12-31"}, "has not come yet"),
        ("pass", {"depth": "1", "start": "0001-01-01T00:00"}, "Check the year."),
        ("pass", START | {"depth": "1", "end": "2021-06-29T05:00"}, "The end should come after the start."),
        ("pass", START | {"depth": "1", "end": "2021-12-29T05:00"}, "within 60 days"),
        ("pass", START | {"depth": "1", "from_deg": "10"}, "The last bearing is missing."),
        ("probe", SPOT | {"distance": "1,200", "units": "in"}, "could be read two ways"),
        ("probe", SPOT, "at one depth or more"),
        ("probe", SPOT | {"vwc_0": "0.24"}, "type 24 for 0.24"),
        ("probe", SPOT | {"vwc_0": "24", "bearing": "300"}, "outside the field"),
        ("probe", SPOT | {"vwc_0": "24", "distance": ""}, "Tap the map"),
    ],
)
def test_a_mistake_is_named_and_what_was_typed_is_kept(phone, form, boxes, reason):
    refused = phone.submit(f"/{form}", **boxes)
    assert (refused.status_code, phone.site.entries.pending()) == (400, [])
    assert reason in words(refused.text)
    assert "<img" not in refused.text
    assert f'data-units="{boxes.get("units", "mm")}"' in refused.text
    assert boxes.get("depth") in (None, MARKUP) or f'value="{boxes["depth"]}"' in refused.text


def test_a_pass_is_offered_the_times_of_the_pipes_latest_run(farm, phone):
    last_s = time.time() // WINDOW_S * WINDOW_S
    for ago, bearing_deg, run in [(6, 0, 6), (5, 5, 6), (4, 5, 6), (3, 10, 7), (2, 15, 7), (1, 15, 7), (0, 15, 7)]:
        pipe = {"bearing_deg": bearing_deg, "state": "stopped", "run": run}
        farm.add("south", "summary", summary(pipe=pipe), last_s - ago * WINDOW_S)
    offered = re.findall(r'type="datetime-local" name="\w+" value="(.*?)"', phone.get("/pass?pivot=south").text)
    assert offered == [time.strftime("%Y-%m-%dT%H:%M", time.gmtime(last_s - ago * WINDOW_S)) for ago in (4, 2)]


def test_a_double_tap_is_one_entry_but_an_edited_form_is_another(on_pivot):
    boxes = on_pivot.hidden("/pass") | START | {"depth": "12"}
    for data in (boxes, boxes, boxes | {"start": "2021-06-20T06:00"}):
        on_pivot.post("/pass", data=data)
    assert len(in_force(on_pivot)) == 2


def test_a_correction_and_a_removal_undo_the_entry_on_the_pivot(on_pivot):
    on_pivot.submit("/rain", **DAY, depth="120")
    assert in_force(on_pivot) == [{"date": "2021-06-30", "rain_mm": 120}]
    correct = f"/rain?correct={newest(on_pivot).id}"
    assert 'value="120"' in on_pivot.get(correct).text
    on_pivot.submit(correct, day="2021-06-29", depth="12")
    assert in_force(on_pivot) == [{"date": "2021-06-29", "rain_mm": 12}]
    on_pivot.submit("/rain", day="2021-06-29", depth="15")
    assert in_force(on_pivot) == [{"date": "2021-06-29", "rain_mm": 15}]
    assert re.findall(r"Rain, (\S+) mm .*? (\w+)\. Entered", words(on_pivot.get("/").text)) == [("15.0", "Accepted")]
    on_pivot.press("/remove", id=newest(on_pivot).id)
    assert (in_force(on_pivot), on_pivot.site.entries.standing("tiny")) == ([], [])


def upload(phone, text, name="gauge.csv", kind="weather", **boxes):
    return phone.submit("/upload", kind=kind, file=(io.BytesIO(text.encode()), name), **boxes)


def test_an_upload_is_previewed_and_sent_only_when_confirmed(on_pivot):
    name = "../" + MARKUP.replace('"', "")
    preview = upload(on_pivot, "Date,Rain (in),ET (in)\n06/03/2021,0.5,0.2\n06/04/2021,0,0.2\n", name, date_order="mdy")
    assert re.search(r"has 2 rows of weather.*Rain \(in\).*2021-06-03 5.08 12.7", words(preview.text))
    assert name in words(preview.text) and "<img" not in preview.text
    assert in_force(on_pivot) == []
    on_pivot.press("/confirm", id=re.search(r'name="id" value="(.*?)"', preview.text)[1])
    assert [row["rain_mm"] for row in in_force(on_pivot)] == [12.7, 0]
    assert name in words(listed := on_pivot.get("/").text) and "<img" not in listed


@pytest.mark.parametrize("text", ["", "\0\1\2", "start,depth_mm\n2021-06-03 08:00,plenty\n"])
def test_a_bad_upload_is_refused_under_its_own_name(on_pivot, text):
    refused = upload(on_pivot, text, "diary.csv", "irrigation")
    assert refused.status_code == 400
    assert "diary.csv" in words(refused.text) and "pivot-page-" not in refused.text


def test_an_entry_outlasts_an_absent_broker_and_a_restart_and_then_gets_its_answer(farm, open_site, tmp_path):
    farm.add_pivot()
    broker = Broker(tmp_path)
    phone = open_site(farm.path, Mqtt(url=broker.url))
    phone.log_in()
    phone.submit("/rain", **DAY, depth="12")
    phone.site.courier.deliver()
    assert "Waiting. It is saved, and will be sent when it can be" in words(phone.get("/").text)

    restarted, entry = open_site(farm.path, Mqtt(url=broker.url), user=None).site.courier, newest(phone, "north")
    with broker:
        restarted.deliver()
        assert broker.retained()[f"pivot/north/input/{entry.id}"]["body"] == entry.body
    assert "Waiting. The pivot takes it" in words(phone.get("/").text)

    answer = Answer(pivot="north", id=entry.id, result="refused", detail=MARKUP).encode().decode()
    with farm.db.atomic():
        farm.db.execute("INSERT INTO inputs (pivot, id, time_s, answer) VALUES ('north', ?, 0, ?)", [entry.id, answer])
    restarted.deliver()
    assert f"Refused. {MARKUP}" in words(listed := phone.get("/").text) and "<img" not in listed
    phone.press("/remove", id=entry.id)
    assert phone.site.entries.standing("north") == []


def test_an_entry_belongs_to_one_pivot(farm, phone):
    farm.add_pivot("south")
    phone.submit("/rain?pivot=north", **DAY, depth="12")
    assert phone.get(f"/rain?pivot=south&correct={newest(phone, 'north').id}").status_code == 404
    assert phone.get("/rain").status_code == phone.get("/rain?pivot=west").status_code == 404
    assert "Entered by" not in phone.get("/?pivot=south").text
    assert "Entered by" not in phone.another().get("/?pivot=north").text


def test_rain_entered_late_corrects_the_seasons_curve_and_report(on_pivot, agent):
    def first_day():
        text = words(on_pivot.get("/").text)
        rain_mm, depletion_mm = re.search(r"Wed 5 Jun 2024 (\S+) mm \S+ mm (\S+) mm", text).groups()
        return float(rain_mm), float(depletion_mm), float(re.search(r"Rain (\d+) mm Crop's use", text)[1])

    before = first_day()
    on_pivot.submit("/rain", day="2024-06-05", depth="50")
    on_pivot.site.courier.deliver()
    replayed(agent[0], on_pivot.site.db_path)
    rain_mm, depletion_mm, season_rain_mm = first_day()
    assert before[0] < 5 and rain_mm == season_rain_mm == 50
    assert depletion_mm < before[1] - 2
