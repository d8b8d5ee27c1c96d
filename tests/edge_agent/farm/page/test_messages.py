import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_agent.link.layers import decode_layer, encode_layer
from edge_agent.season.messages.payloads import compact_json
from edge_agent.times import DAY_S, HOUR_S
from estimator.grid import Grid
from harness.parts.agent import rows


def bodies(db, kind):
    found = rows(db, "SELECT time_s, payload FROM messages WHERE kind = ? ORDER BY id", kind)
    return {time_s: json.loads(payload) for time_s, payload in found}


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


def test_json_has_null_for_nan():
    assert compact_json({"a": [np.nan, -np.inf, 0.5], "b": "NaN"}) == '{"a":[null,null,0.5],"b":"NaN"}'


def test_maps_go_out_first_and_then_on_their_hours(agent):
    summaries, maps, soils = (bodies(agent[1], kind) for kind in ("summary", "map", "soil"))
    first_s = min(summaries)
    assert set(maps) == {first_s} | {time_s for time_s in summaries if time_s % (3 * HOUR_S) == 0}
    assert set(soils) == {first_s} | {time_s for time_s in summaries if time_s % DAY_S == 0}
    for time_s, summary in summaries.items():
        attached = {kind: sent[time_s] for kind, sent in (("map", maps), ("soil", soils)) if time_s in sent}
        assert summary.get("attachments", []) == list(attached)
        for body in attached.values():
            assert all(body[key] == summary[key] for key in ("schema", "pivot", "stream", "seq", "time"))


def test_a_summary_agrees_with_its_map(agent):
    time_s, field_map = bodies(agent[1], "map").popitem()
    summary, grid = bodies(agent[1], "summary")[time_s], Grid(120, 6, 8, ())
    for key, layer in (("vwc_0_20", "vwc_0_20"), ("vwc_0_60", "vwc_0_60"), ("root_zone", "vwc_root")):
        vwc = decode_layer(field_map["layers"][layer], grid.columns)
        mean = np.average(vwc, weights=grid.area_m2)
        assert summary[key]["mean"] == pytest.approx(mean, abs=3e-4)
        assert summary[key]["spread"] == pytest.approx(np.cov(vwc, aweights=grid.area_m2, ddof=0) ** 0.5, abs=3e-4)
        if key in summary["sectors"]:
            assert summary["sectors"][key] == pytest.approx(grid.sector_means(vwc), abs=1e-3)


def test_the_correction_to_b_is_reported_and_probes_make_it_surer(agent):
    first, *_, last = filter(None, (summary.get("b_correction") for summary in bodies(agent[1], "summary").values()))
    assert first.keys() == {"R1", "R2"}
    assert first["R1"]["mean"] == 0 != last["R1"]["mean"]
    assert last["R1"]["sd"] < 0.8 * first["R1"]["sd"]


def test_the_summaries_add_up_to_the_pass(agent):
    summaries = bodies(agent[1], "summary").values()
    assert sum(summary["water"]["irrigation_mm"] for summary in summaries) == pytest.approx(12, rel=0.05)
    assert {summary["pipe"]["state"] for summary in summaries if summary["pipe"]} == {"clockwise", "stopped"}
