import json

import numpy as np
import pytest

from edge_agent.link.layers import decode_layer
from edge_agent.times import DAY_S, HOUR_S
from estimator.grid import Grid
from harness.parts.agent import rows


def bodies(db, kind):
    found = rows(db, "SELECT time_s, payload FROM messages WHERE kind = ? ORDER BY id", kind)
    return {time_s: json.loads(payload) for time_s, payload in found}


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
