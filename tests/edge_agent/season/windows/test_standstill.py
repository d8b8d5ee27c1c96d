import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_agent.season.windows.course import Point, fit_course
from edge_agent.season.windows.standstill import Standstill

GAPS = st.sampled_from([1, 1, 1, 2, 6, 144, 30_000])  # in windows
SPELLS = st.lists(st.tuples(GAPS, st.sampled_from([0, 0, 0.05, -1, 20]), st.integers(1, 12)), max_size=8)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None)
@given(SPELLS, st.sampled_from([5, 100, 1500]), st.sampled_from([[0], [0.2, 599.8], range(0, 600, 60)]))
def test_any_track_gives_times_in_order_and_a_small_state(spells, radius_m, seconds):
    standstill, window, bearing_deg = Standstill(), 2_700_000, 359.0
    for gap, step_deg, count in spells:
        for _ in range(count):
            window, bearing_deg = window + gap, (bearing_deg + step_deg) % 360
            standstill.take(fit_course([Point(600 * window + second, radius_m, bearing_deg) for second in seconds]))
            assert 0 < standstill.since_s <= standstill.sure_s < 600 * (window + 1)
    assert len(json.dumps(vars(standstill), allow_nan=False)) < 1700
