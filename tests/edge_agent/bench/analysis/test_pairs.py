import math
from datetime import UTC, datetime

import pytest

from edge_agent.bench.analysis.pairs import NO_READING, WETTED, WRONG_DEPTH, pair_probes
from edge_agent.inputs.rows import ProbeRow
from edge_agent.inputs.season import Inputs
from edge_agent.store import Store
from edge_agent.window import Pipe, Sample, Window
from tests.support.machine import START_S, make_config

SEEN_S = START_S + 3 * 3600 - 1650  # R1 looks 8 m ahead, so the pipe reaches 30° 27 minutes after it


@pytest.fixture
def journal(tmp_path):
    """Six hours at 10° an hour. T_sys is 170 K plus the bearing."""
    with Store.claim(tmp_path / "a.db", durable=False) as store:
        for end_s in range(START_S + 600, START_S + 6 * 3600 + 1, 600):
            bearings_deg = {s: (s - START_S) / 360 + math.degrees(8 / 100) for s in range(end_s - 600, end_s, 30)}
            samples = tuple(Sample(s, "R1", 170 + deg, 1, 100, deg) for s, deg in bearings_deg.items())
            store.journal.put(Window(end_s, Pipe((end_s - START_S) / 360, 10 / 6, 600, 1, 1), samples), 0)
        yield store.journal


def pair(journal, *probes, depth_mm=15):
    config = make_config(irrigation={"default_depth_mm": depth_mm})
    rows = []
    for changes in probes:
        probe = {"after_s": 0, "radius_m": 100, "depth_top_cm": 0, "depth_bottom_cm": 20, "vwc": 0.3} | changes
        lat, lon = config.pivot.plane.lat_lon(probe.pop("radius_m"), 30)
        rows.append(
            ProbeRow(time=datetime.fromtimestamp(SEEN_S + probe.pop("after_s"), UTC), lat=lat, lon=lon, **probe)
        )
    return pair_probes(config, Inputs(config, probes=rows), journal)


@pytest.mark.parametrize("probe", [{}, {"after_s": -7200}, {"after_s": 900}, {"radius_m": 106}])
def test_a_probe_gets_the_t_sys_of_its_own_spot(journal, probe):
    (found,), left_out = pair(journal, probe)
    assert found.t_sys_k == pytest.approx(200, abs=0.1)
    assert (found.radiometer, found.run, found.vwc, left_out) == ("R1", 1, 0.3, {})


@pytest.mark.parametrize(
    "probe, cause",
    [
        ({"radius_m": 130}, NO_READING),
        ({"after_s": -4 * 3600}, NO_READING),
        ({"depth_top_cm": 30, "depth_bottom_cm": 60}, WRONG_DEPTH),
        ({"after_s": 3600}, WETTED),
    ],
)
def test_a_probe_that_no_radiometer_saw_is_counted_by_cause(journal, probe, cause):
    assert pair(journal, probe) == ([], {cause: 1})


def test_a_dry_pipe_changes_nothing_that_it_crosses(journal):
    assert len(pair(journal, {"after_s": 3600}, depth_mm=0)[0]) == 1


def test_a_buried_probe_and_a_sliced_core_each_count_once(journal):
    logged = [{"after_s": after_s, "vwc": 0.3 if after_s == 0 else 0.2} for after_s in range(-3600, 3600, 900)]
    assert [each.vwc for each in pair(journal, *logged)[0]] == [0.3]
    slices = [{"depth_bottom_cm": 10, "vwc": 0.2}, {"depth_top_cm": 10, "vwc": 0.3}]
    assert [each.vwc for each in pair(journal, *slices)[0]] == [0.25]


def test_last_year_is_left_out(journal):
    journal.put(Window(START_S + 300 * 86400), 0)
    assert pair(journal, {}) == ([], {})
