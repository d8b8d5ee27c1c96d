import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_agent.link.layers import decode_layer, encode_layer
from edge_agent.link.payloads.base import compact_json


@given(st.lists(st.floats(-1000, 1000), min_size=1, max_size=50))
def test_a_layer_is_right_to_a_500th_of_its_range(values):
    decoded = decode_layer(json.loads(compact_json(encode_layer(np.array(values)))), len(values))
    assert np.abs(decoded - values).max() <= np.ptp(values) / 500 + 1e-8


def test_a_log_layer_keeps_clay_beside_sand():
    ks_m_per_day = np.array([0.0048, 0.005, 0.0624, 7.128])
    assert decode_layer(encode_layer(ks_m_per_day, log=True), 4) == pytest.approx(ks_m_per_day, rel=0.015)


@pytest.mark.parametrize("values", [[0.2, np.nan, np.inf, 0.3], [np.nan] * 4])
def test_a_cell_without_a_value_stays_without(values):
    layer = json.loads(json.dumps(encode_layer(np.array(values)), allow_nan=False))
    assert np.isnan(decode_layer(layer, 4)).tolist() == (~np.isfinite(values)).tolist()


@pytest.mark.parametrize("change", [{"data": "AA=="}, {"data": "é"}, {"data": 7}, {"step": None}, {"offset": 10**400}])
def test_a_broken_layer_is_refused(change):
    with pytest.raises(ValueError):
        decode_layer(encode_layer(np.ones(4)) | change, 4)
