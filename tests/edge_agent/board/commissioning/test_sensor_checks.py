"""What doctor makes of the bytes that a sound or a faulty installation would deliver."""

import random

import pytest

from edge_agent.board.commissioning.checks.listen import Heard
from edge_agent.board.commissioning.checks.sensors import check_sensors
from firmware_bridge import Chunk
from firmware_bridge.wire.framing import sentence
from tests.support.machine import make_config
from tests.support.wire import NOON_S, frame, gga, rmc

PIVOT = {"latitude": 49.723, "longitude": -112.8001}
SECONDS = [NOON_S + second for second in range(10)]
FIXES = b"".join(map(rmc, SECONDS))  # 290 m out, at a bearing of 20°
R1, R2 = frame(radiometer="R1") * 5, frame(radiometer="R2") * 5


def findings(streams, pivot=(), **sections):
    config = make_config(PIVOT | dict(pivot), **{"gps": {"port": "A"}} | sections)
    heard = Heard(config)
    heard.seconds = 10
    for port, data in (streams if isinstance(streams, dict) else {"A": streams}).items():
        heard.ports[port] = {"state": "open", "detail": ""}
        heard.feed(Chunk(port, data))
    heard.finish()
    return list(check_sensors(config, heard))


def complaints(*args, **settings):
    return [": ".join(finding) for finding in findings(*args, **settings) if finding.level != "ok"]


def test_a_sound_installation():
    assert [(finding.level, finding.text) for finding in findings(FIXES + R1 + R2)[1:]] == [
        ("ok", "290 m from the pivot point, at a bearing of 20°, at 2021-06-03T12:00:09Z"),
        ("ok", "R1 sent 5 frames, of about 200 K, a water content of 0.28"),
        ("ok", "R2 sent 5 frames, of about 200 K, a water content of 0.28"),
    ]


def test_one_wild_position_or_frame_is_no_fault():
    wild = rmc(NOON_S + 10, "1000.00000,S,01000.00000,E") + frame(t_sys_k=20)
    assert complaints(FIXES + R1 + R2 + wild) == []


@pytest.mark.parametrize(
    ("data", "start", "mend"),
    [
        (b"", "fault: port", "nothing came"),
        (random.Random(1).randbytes(3000), "fault: port", "Set baud"),
        (FIXES + R1 + R2 + FIXES.replace(b"4943", b"4944"), "warning: port", "10 checksum"),
        (b"".join(rmc(time_s, ",,,", "V") for time_s in SECONDS) + R1 + R2, "fault: fix", "view of the sky"),
        (b"".join(map(gga, SECONDS)) + R1 + R2, "fault: fix", "RMC or ZDA"),
        (FIXES + R1, "fault: frames", "R2 sent nothing"),
        (FIXES + R1 + R2 + frame(radiometer="r3"), "warning: frames", "'r3' sent 1 frames"),
        (FIXES + R1 + frame(1, 60, "R2"), "fault: frames", "0.70, which no soil holds"),
        (FIXES + R1 + frame(1, 310, "R2"), "fault: frames", "-0.05, which no soil holds"),
        (FIXES + R1 + frame(1, 12, "R2"), "fault: frames", "Point it at the soil"),
        (FIXES + R1 + sentence("PRADS,R2,1,2800,1900,0,0,1314,307"), "fault: frames", "transmitter nearby"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_on_the_line_is_named_alone(data, start, mend):
    (complaint,) = complaints(data)
    assert complaint.startswith(start) and mend in complaint


@pytest.mark.parametrize(
    ("pivot", "mend"),
    [
        ({"longitude": 112.8001}, "west is negative"),
        ({"latitude": -49.723}, "south is negative"),
        ({"latitude": 49.72}, "--from-log"),
        ({"latitude": 49.72545, "longitude": -112.79873}, "outer tower"),
        ({"arc_deg": (60, 300)}, "runs clockwise"),
    ],
)
def test_a_fix_that_is_not_on_this_pivot(pivot, mend):
    (complaint,) = complaints(FIXES + R1 + R2, pivot)
    assert complaint.startswith("fault: fix") and mend in complaint


def test_an_arc_across_north_holds_the_fix():
    assert complaints(FIXES + R1 + R2, {"arc_deg": (300, 60)}) == []


def test_swapped_cables():
    radiometer = [{"id": "R1", "radius_m": 100, "port": "B"}]
    (complaint,) = complaints({"A": R1, "B": FIXES}, radiometer=radiometer)
    assert "Fixes come on B, not on A" in complaint


def test_a_radiometer_with_its_own_lines_and_calibration():
    radiometer = [{"id": "R1", "radius_m": 100, "port": "B", "b": 0.7, "line": {"columns": ["t_sys_k"]}}]
    found = findings({"A": FIXES, "B": b"200.0\r\n" * 3}, radiometer=radiometer)
    assert {finding.level for finding in found} == {"ok"}
    assert found[-1].text.endswith("a water content of 0.10")


def test_a_flow_meter_that_says_nothing():
    assert "flow frame" in complaints(FIXES + R1 + R2, flow={"port": "A"})[0]
    assert complaints(FIXES + R1 + R2 + sentence("PRADF,250,"), flow={"port": "A"}) == []
