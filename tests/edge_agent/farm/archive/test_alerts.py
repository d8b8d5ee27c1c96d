import sqlite3
from contextlib import closing

from edge_agent.farm.archive.database import Archive
from edge_agent.link.payloads.summary import Summary
from tests.support.farm import NOW_S, summary


def open_kinds(farm):
    with Archive.open(farm.path) as archive:
        return [alert.kind for alert in archive.open_alerts("north")]


def test_open_alerts_come_gravest_first_whatever_order_they_arrived_in(farm):
    farm.alert("north", "sensor", "cleared", NOW_S + 60)
    for kind in ("due", "sensor", "stall", "unheard of"):
        farm.alert("north", kind)
    farm.alert("south", "stopped")
    assert open_kinds(farm) == ["stall", "due"]


def test_a_replaced_boards_alerts_are_not_open_for_ever(farm):
    farm.add_pivot()
    farm.alert("north", "storage")
    farm.alert("north", "silent", stream="")
    assert open_kinds(farm) == ["silent", "storage"]
    farm.add("north", "summary", summary(), NOW_S + 600, stream="b")
    assert open_kinds(farm) == ["silent"]


def test_a_garbled_row_that_still_parses_is_not_read(farm):
    farm.add_pivot()
    with closing(sqlite3.connect(farm.path)) as raw, raw:
        raw.execute("UPDATE messages SET payload = replace(payload, '0.24', '0.94') WHERE time_s = ?", [NOW_S])
    with Archive.open(farm.path) as archive:
        assert archive.latest("north", Summary).time_s < NOW_S
        assert archive.figures("north", ["vwc_0_20.mean"], 0)[1]["vwc_0_20.mean"].tolist() == [0.24]
