import json
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge_agent.link.payloads.base import compact_json
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.status import Status
from edge_agent.link.payloads.summary import Summary
from tests.support.farm import summary, water_map


def test_a_number_that_is_not_known_is_sent_as_null():
    sent = Summary(vwc_0_20={"mean": math.nan, "sd": 1e-5}, sectors={"vwc_0_20": [math.inf, 0.5], "vwc_0_60": []})
    assert '"vwc_0_20":{"mean":null,"sd":1e-05},' in sent.to_json()
    assert json.loads(sent.to_json())["sectors"]["vwc_0_20"] == [None, 0.5]


@given(st.text(), st.floats(-1e9, 1e9))
@example("\x7f", 1.0)
def test_the_quick_way_gives_the_same_bytes(name, number):
    sent = Summary(pivot=name, water={"et_mm": number})
    assert sent.to_json() == compact_json(sent.to_dict())


@pytest.mark.parametrize("wrong", ["0.3", True, 31, -0.1, 10**400, [], math.nan])
def test_a_wrong_value_reads_as_absent_and_spoils_nothing_else(wrong):
    read = Summary.read(json.dumps(summary(vwc_0_20={"mean": wrong, "sd": 0.01}, pipe=wrong)))
    assert (read.vwc_0_20.mean, read.vwc_0_20.sd, read.pipe, read.vwc_0_60.mean) == (None, 0.01, None, 0.27)


def test_an_unreadable_time_to_water_does_not_pass_for_none_needed():
    assert Summary.read({"advice": {"water_by": None}}).advice.water_by is None
    assert Summary.read({"advice": {"water_by": "soon"}}).advice is None
    assert Summary.read({"advice": {"depth_mm": 10}}).advice is None


def test_a_map_without_its_size_covers_no_ground():
    assert Map.read(water_map()).field.rings == 3
    assert Map.read(water_map(radius_m="large")).field is None


def test_text_is_shortened_when_read_and_sent_whole():
    long = "x" * 1000
    assert Status.read({"problems": [long, 7, "\ud800"]}).problems == ["x" * 400 + "…", "?"]
    assert long in Status(pivot="a", stream="a", problems=[long]).to_json()


@pytest.mark.parametrize("payload", ["", "[1]", '{"a":' * 5000, b"\xff", None])
def test_what_is_no_object_reads_as_empty(payload):
    assert Status.read(payload) == Status.read({})
