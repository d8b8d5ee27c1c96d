"""The farm's own files: the irrigation diary, probe readings and calibration lines."""

import pytest

from edge_agent.errors import InputError
from edge_agent.inputs.diary import read_irrigation
from edge_agent.inputs.probes.reader import read_probes
from edge_agent.inputs.records import read_calibration
from edge_agent.times import iso

PLACE = "2021-06-13 10:00,49.701,-112.801"
PROBES = "time,lat,lon,depth_top_cm,depth_bottom_cm,vwc\n"


def when(moment):
    return moment and iso(moment.timestamp())


@pytest.mark.parametrize(
    "text",
    [
        "start,end,depth_mm\n2021-06-12T22:00-06:00,2021-06-13T12:30Z,12.7",
        "Start Date,Start Time,End Date,End Time,Applied (in)\n6/12/2021,10:00 PM,6/13/2021,6:30 AM,0.5",
        "Date,Start,Stop,Amount\n2021-06-12,22:00,06:30,12.7 mm",
        "Pivot,From,To,Depth (cm),Start angle\nNorth,12/06/2021 22:00,13/06/2021 06:30,1.27,90",
        "Water applied in inches\nstart,end,depth\n2021-06-12 22:00,2021-06-13 06:30,0.5",
    ],
)
def test_a_run_as_diaries_write_it(save, configure, text):
    [run] = read_irrigation(save(text), configure()).rows
    assert (when(run.start), when(run.end), run.depth_mm) == ("2021-06-13T04:00:00Z", "2021-06-13T12:30:00Z", 12.7)


def test_a_run_may_have_only_days_or_no_end(save, configure):
    runs = read_irrigation(
        save("start,end,depth_mm\n2021-06-12,2021-06-13,12\n2021-06-20 06:00,,15\n"), configure()
    ).rows
    assert [(when(run.start), when(run.end)) for run in runs] == [
        ("2021-06-12T06:00:00Z", "2021-06-14T06:00:00Z"),
        ("2021-06-20T12:00:00Z", None),
    ]


def test_depths_too_small_for_mm_name_the_setting(save, configure):
    path = save("date,depth\n2021-06-12,0.75\n")
    with pytest.raises(InputError, match=r"line 2: the depth has no unit.*irrigation\.units"):
        read_irrigation(path, configure())
    assert read_irrigation(path, configure('[irrigation]\nunits = "us"')).rows[0].depth_mm == 19.05


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,depth_mm\n2021-06-12 06:00,2021-06-11 06:00,12", "line 2: the end should come after the start"),
        ("start,end,depth_mm\n03/06/2021 06:00,04/06/2021 06:00,12", "line 2: 03/06/2021 is ambiguous"),
        ("start,depth_mm\n2021-06-12 06:00,\n", "line 2: depth_mm is missing"),
        ("start,depth_mm\n2021-06-12 06:00,400", "line 2: depth_mm should be less than or equal to 150"),
        ("start,depth_mm\n2021-06-12 06:00,12\n2021-06-12 06:00,15", "line 3: line 2 gives this run another depth"),
        ("start,water (m³)\n2021-06-12 06:00,120", "line 1: no column for depth"),
        ("start,amount (acre-ft)\n2021-06-12 06:00,8", "line 1: no column for depth"),
        ("pivot,start,depth_mm\nA,2021-06-12,12\nB,2021-06-13,25", "line 3: 'B' is a second pivot"),
    ],
)
def test_a_bad_diary_is_refused(save, configure, text, cause):
    with pytest.raises(InputError, match=cause):
        read_irrigation(save(text), configure())


@pytest.mark.parametrize(
    ("headings", "cells", "depths_cm"),
    [
        ("depth_top_cm,depth_bottom_cm,vwc", "0,20,0.313", (0, 20)),
        ("depth_top_cm,depth_bottom_cm,vwc", "0,20,31.3", (0, 20)),
        ("Top (m),Bottom (m),Moisture", "0.2,0.4,31.3%", (20, 40)),
        ("Depth (in),VWC (%),Soil temp", "0-8,31.3,18", (0, 20.32)),
        ("depth,water content", "10 to 30 cm,0.313", (10, 30)),
        ("Sensor depth (cm),SWC (m³/m³)", "30,0.313", (27.5, 32.5)),
    ],
)
def test_a_probe_reading_as_sheets_write_it(save, configure, headings, cells, depths_cm):
    [probe] = read_probes(save(f"time,lat,lon,{headings}\n{PLACE},{cells}\n"), configure()).rows
    assert (probe.depth_top_cm, probe.depth_bottom_cm, probe.vwc) == pytest.approx((*depths_cm, 0.313))


def test_a_probe_row_with_no_reading_is_passed_over(save, configure):
    probes = read_probes(save(f"{PROBES}{PLACE},0,20,\n{PLACE},20,40,0.3\n"), configure()).rows
    assert [probe.depth_top_cm for probe in probes] == [20]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (f"{PLACE},0,0.2,0.3", "line 2: depth_bottom_cm comes to 0.2 cm"),
        (f"{PLACE},40,20,0.3", "line 2: the bottom depth should be below the top"),
        (f"{PLACE},0,20,\n", "line 2: neither this row nor any other has a water content"),
        ("2021-06-13 10:00,49.701,112.801,0,20,0.3", "line 2: .* Check the signs"),
        ("2021-06-13 10:00,5506000,370000,0,20,0.3", "line 2: .* not as UTM"),
    ],
)
def test_bad_probe_readings_are_refused(save, configure, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_probes(save(PROBES + rows), configure())


@pytest.mark.parametrize("cells", [(0.31, 0.3, 31), (31, 30, 0.31), (31, 30, "wet")])
def test_a_stray_reading_is_skipped_by_its_line(save, configure, cells):
    parsed = read_probes(save(PROBES + "".join(f"{PLACE},0,20,{cell}\n" for cell in cells)), configure())
    assert [row.vwc for row in parsed.rows] == [0.31, 0.3]
    assert parsed.skipped[0].startswith("line 4 is skipped: vwc")


def test_a_probe_in_dry_sand_is_read(save, configure):
    rows = read_probes(save(f"{PROBES}{PLACE},0,20,0.06\n{PLACE},20,40,0.008"), configure()).rows
    assert [row.vwc for row in rows] == [0.06, 0.008]


def test_a_local_time_needs_the_configuration(save):
    with pytest.raises(InputError, match=r"line 2: the time has no offset.*--config"):
        read_probes(save(f"{PROBES}{PLACE},0,20,0.3\n"), None)


def test_calibration_rows(save, configure):
    rows = read_calibration(save("time,radiometer,a,b\n,,0.003,0.9\n2021-06-13,R2,0.004,1.1\n"), configure()).rows
    assert [(when(row.time), row.radiometer, row.a, row.b) for row in rows] == [
        (None, None, 0.003, 0.9),
        ("2021-06-13T06:00:00Z", "R2", 0.004, 1.1),
    ]
    with pytest.raises(InputError, match="line 2: a should be greater than 0"):
        read_calibration(save("a,b\n-0.003,0.9\n"), configure())
