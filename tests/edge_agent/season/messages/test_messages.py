import json
import math

import numpy as np
import pytest

from edge_agent.link.layers import decode_layer
from edge_agent.link.payloads.summary import Summary
from edge_agent.times import DAY_S, HOUR_S
from estimator.grid import Grid
from harness.parts.agent import replayed, rows
from harness.seasons.tiny import tiny_season


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    season = tiny_season(tmp_path_factory.mktemp("messages"))
    replayed(season, season.folder / "agent.db")
    return season.folder / "agent.db"


def bodies(db, kind):
    found = rows(db, "SELECT time_s, payload FROM messages WHERE kind = ? ORDER BY id", kind)
    return {time_s: json.loads(payload) for time_s, payload in found}


def test_maps_go_out_first_and_then_on_their_hours(db):
    summaries, maps, soils = (bodies(db, kind) for kind in ("summary", "map", "soil"))
    first_s = min(summaries)
    assert set(maps) == {first_s} | {time_s for time_s in summaries if time_s % (3 * HOUR_S) == 0}
    assert set(soils) == {first_s} | {time_s for time_s in summaries if time_s % DAY_S == 0}
    for time_s, summary in summaries.items():
        attached = {kind: sent[time_s] for kind, sent in (("map", maps), ("soil", soils)) if time_s in sent}
        assert summary.get("attachments", []) == list(attached)
        for body in attached.values():
            assert all(body[key] == summary[key] for key in ("schema", "pivot", "stream", "seq", "time"))


def test_a_summary_is_written_as_its_model_would_write_it(db):
    for (payload,) in rows(db, "SELECT payload FROM messages WHERE kind = 'summary'"):
        assert Summary.model_validate_json(payload).to_json() == payload


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_number_that_json_cannot_hold_is_sent_as_null(db, number):
    _, summary = bodies(db, "summary").popitem()
    summary["vwc_0_20"]["sd"] = number
    assert json.loads(Summary.json_of(summary))["vwc_0_20"] == summary["vwc_0_20"] | {"sd": None}


def test_a_summary_agrees_with_its_map(db):
    time_s, field_map = bodies(db, "map").popitem()
    summary, grid = bodies(db, "summary")[time_s], Grid(120, 6, 8, ())
    for key, layer in (("vwc_0_20", "vwc_0_20"), ("vwc_0_60", "vwc_0_60"), ("root_zone", "vwc_root")):
        vwc = decode_layer(field_map["layers"][layer], grid.columns)
        mean = np.average(vwc, weights=grid.area_m2)
        assert summary[key]["mean"] == pytest.approx(mean, abs=3e-4)
        assert summary[key]["spread"] == pytest.approx(np.cov(vwc, aweights=grid.area_m2, ddof=0) ** 0.5, abs=3e-4)
        if key in summary["sectors"]:
            assert summary["sectors"][key] == pytest.approx(grid.sector_means(vwc), abs=1e-3)


def test_the_correction_to_b_is_reported_and_probes_make_it_surer(db):
    first, *_, last = filter(None, (summary.get("b_correction") for summary in bodies(db, "summary").values()))
    assert first.keys() == {"R1", "R2"}
    assert first["R1"]["mean"] == 0 != last["R1"]["mean"]
    assert last["R1"]["sd"] < 0.8 * first["R1"]["sd"]


def test_the_summaries_add_up_to_the_pass(db):
    summaries = bodies(db, "summary").values()
    assert sum(summary["water"]["irrigation_mm"] for summary in summaries) == pytest.approx(12, rel=0.05)
    assert {summary["pipe"]["state"] for summary in summaries if summary["pipe"]} == {"clockwise", "stopped"}


def test_a_pivot_with_no_radiometer_and_two_crops_publishes_everything(tmp_path):
    season = tiny_season(tmp_path, days=0.25, radiometers=(), probes_per_run=0)
    season.configure(f'[[arc]]\narc_deg = [0, 180]\nname = "potato"\nplanted = {season.scenario.start}')
    replayed(season, tmp_path / "agent.db")
    summary, field_map, soil = (bodies(tmp_path / "agent.db", kind).popitem()[1] for kind in ("summary", "map", "soil"))
    assert 0.1 < summary["root_zone"]["mean"] < 0.5
    assert 0.1 < summary["root_zone"]["depth_m"] < 1
    assert summary["health"]["radiometers"] == {}
    assert field_map["last_profile"] is None
    assert all([*field_map["layers"].values(), *soil["layers"].values()])
