"""The field's state as release 0.1.0 stored it."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest

from edge_agent.config import load_config
from edge_agent.inputs.soil.limits import field_capacity
from edge_agent.inputs.soil.prior import prior_curves
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store
from estimator.filter.unknowns import Priors, Unknowns
from estimator.model.transforms import shift_soil
from harness.data import ROOT
from tests.support.inline import inline

AGENT = "--config", "pivot.toml", "--db", "pivot.db"


@pytest.fixture(autouse=True)
def _release(tmp_path, monkeypatch):
    shutil.unpack_archive(ROOT / "tests/data/releases/0.1.0.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)


def test_its_water_its_depletion_and_its_calibration_carry_on():
    config = load_config(Path("pivot.toml"))
    with Store.open_readonly(Path("pivot.db")) as store:
        _, old = store.checkpoints.at(store.progress.end_s)
    old["parameters"][[1, 4]] = [[-0.06], [0.15]]  # as if it had learned a coarser soil
    model = FieldModel(config)
    model.restore(old)
    prior, weights = prior_curves(config, model.grid), model.grid.depth_weights(0, 0.6)
    learned = shift_soil(prior, Unknowns(model.grid, prior, Priors()).layer_offsets(old["parameters"]))
    assert old["version"] == 1
    assert model.moisture(0, 0.6).vwc == pytest.approx(weights @ old["vwc"], abs=0.002)
    assert model.root_zone(0.6).field_capacity_mm == pytest.approx(600 * weights @ field_capacity(learned), abs=3)
    assert np.array_equal(model.state()["radiometer_bias"], old["radiometer_bias"])


def test_sample_says_which_depths_it_cannot_answer_for_until_a_rebuild(caplog):
    def deep():
        printed = inline("sample", "sampled.csv", *AGENT, "--depth", "0-90").stdout
        return [row["vwc_0_90"] for row in csv.DictReader(io.StringIO(printed)) if row["vwc_0_60"]]

    assert set(deep()) == {""} and "release 0.1.0 stored only 0-20 and 0-60 cm" in caplog.text
    inline("rebuild", *AGENT)
    assert all(deep())
