import json
import subprocess
import sys

import numpy as np
import pytest

from edge_agent.config import load_config
from edge_agent.field.masks import Analysis, load_masks
from edge_agent.field.setup import build_grid
from edge_agent.inputs.soil import prior_soil
from tests.support.command import pivot_agent
from tests.support.season import tiny_season


@pytest.fixture
def season(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tiny_season(tmp_path)


@pytest.fixture
def computed(monkeypatch):
    """The stamps of the analyses that have been run."""
    stamps, compute = [], Analysis.compute
    monkeypatch.setattr(Analysis, "compute", lambda self: (stamps.append(self.stamp), compute(self))[1])
    return stamps


def field_of(season):
    config = load_config(season.config)
    grid = build_grid(config)
    return config, grid, prior_soil(config, grid)


def test_the_command_reports_each_sector_and_saves_masks_that_load_without_casadi(season):
    report = json.loads(pivot_agent("masks", "--config", season.config, "--json").stdout)
    config, grid, soil = field_of(season)
    assert report["stamp"] == Analysis(config, grid, soil).stamp
    assert [sector["rank"] for sector in report["sectors"]] == [5 * grid.rings] * grid.sectors
    assert report["sectors"][0]["chosen"] == dict.fromkeys(["ks", "theta_s", "theta_r", "alpha", "n"], grid.rings)
    start = (
        "import sys, pathlib; from edge_agent.config import load_config; from edge_agent.field.model import FieldModel;"
        "FieldModel(load_config(pathlib.Path(sys.argv[1]))); sys.exit('casadi' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", start, season.config], check=True)


def test_the_table_shows_what_a_cutoff_leaves(season):
    season.configure('[filter]\nselection_cutoff = 100.0\nparameters = "all"')
    lines = pivot_agent("masks", "--config", season.config).stdout.splitlines()
    assert lines[0].split() == ["sector", "from", "rank", "gap", "chosen", "above", "noise"]
    number, _, rank, _, chosen, *_ = lines[1].split()
    assert (number, rank, chosen) == ("1", "30", "0")
    assert any("not in use" in line for line in lines)


def test_masks_are_computed_once(season, computed):
    np.testing.assert_equal(load_masks(*field_of(season)), load_masks(*field_of(season)))
    assert len(computed) == 1


@pytest.mark.parametrize(
    "setting", ["sensing_depth_m = 0.05", "sensing_weights = [2, 1]", "selection_cutoff = 0.1", "water_stress = false"]
)
def test_a_changed_setting_changes_the_stamp(season, setting):
    before = Analysis(*field_of(season)).stamp
    season.configure(f"[filter]\n{setting}")
    assert Analysis(*field_of(season)).stamp != before


def test_one_changed_node_of_soil_makes_the_masks_stale(season, computed):
    config, grid, soil = field_of(season)
    load_masks(config, grid, soil)
    n = soil.n.copy()
    n[2, 3] += 0.01
    load_masks(config, grid, soil._replace(n=n))
    assert len(set(computed)) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:200], lambda text: text.replace(b"true", b"false", 1), lambda _: b"\xff\0", lambda _: b"[]"],
    ids=["cut short", "altered", "binary", "other JSON"],
)
def test_a_damaged_cache_is_made_again(season, damage):
    field = field_of(season)
    load_masks(*field)
    path = Analysis(*field).path
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    assert load_masks(*field).movable.all()
    assert path.read_bytes() == sound


def test_an_unwritable_cache_stops_only_the_command(season, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert load_masks(*field_of(season)).movable.all()
    assert "cannot be cached" in caplog.text
    assert "XDG_CACHE_HOME" in pivot_agent("masks", "--config", season.config, expect=1).stderr


def test_the_services_cache_folder_comes_first(season, tmp_path, monkeypatch):
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "service"))
    assert Analysis(*field_of(season)).path.parent == tmp_path / "service"


@pytest.mark.parametrize(("case", "movable"), [("none", False), ("all", True)])
def test_the_other_two_cases_need_no_analysis(season, computed, case, movable):
    season.configure(f'[filter]\nparameters = "{case}"')
    assert (load_masks(*field_of(season)).movable == movable).all()
    assert not computed
