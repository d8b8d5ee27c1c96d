import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from edge_agent.cli.masks import command
from edge_agent.config import load_config
from edge_agent.errors import AgentError
from edge_agent.inputs.soil import prior_soil
from edge_agent.season.field.masks import Analysis, load_masks
from edge_agent.season.field.setup import build_grid
from harness.parts.command import pivot_agent
from harness.seasons.tiny import tiny_season


@pytest.fixture
def season(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tiny_season(tmp_path / "season")


@pytest.fixture
def computed(monkeypatch):
    """The stamps of the analyses that have been run."""
    stamps, compute = [], Analysis.compute
    monkeypatch.setattr(Analysis, "compute", lambda self, *args: (stamps.append(self.stamp), compute(self, *args))[1])
    return stamps


def field_of(season):
    config = load_config(season.config)
    grid = build_grid(config)
    return config, grid, prior_soil(config, grid)


def masks(season, *flags):
    return CliRunner().invoke(command, ["--config", str(season.config), *flags])


def test_the_command_reports_each_sector_and_saves_masks_that_load_without_casadi(season):
    report = json.loads(pivot_agent("masks", "--config", season.config, "--json").stdout)
    config, grid, soil = field_of(season)
    assert report["stamp"] == Analysis(config, grid, soil).stamp
    assert [sector["rank"] for sector in report["sectors"]] == [5 * grid.rings] * grid.sectors
    assert report["sectors"][0]["chosen"] == dict.fromkeys(["ks", "theta_s", "theta_r", "alpha", "n"], grid.rings)
    start = (
        "import sys, pathlib; from edge_agent.config import load_config;"
        "from edge_agent.season.field.model import FieldModel;"
        "FieldModel(load_config(pathlib.Path(sys.argv[1]))); sys.exit('casadi' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", start, season.config], check=True)


def test_the_table_shows_what_a_cutoff_leaves(season):
    season.configure('[filter]\nselection_cutoff = 100.0\nparameters = "all"')
    lines = masks(season).stdout.splitlines()
    assert lines[0].split() == ["sector", "from", "rank", "gap", "chosen", "above", "noise"]
    number, _, rank, _, chosen, *_ = lines[1].split()
    assert (number, rank, chosen) == ("1", "30", "0")
    assert any("not in use" in line for line in lines)


def test_masks_are_computed_once_and_again_when_stale(season, computed):
    first, second = (json.loads(masks(season, "--json").stdout) for _ in range(2))
    assert not first["was_up_to_date"]
    assert second == first | {"was_up_to_date": True}
    load_masks(*field_of(season))
    assert len(computed) == 1
    season.configure("[filter]\nsensing_depth_m = 0.1")
    assert "missing or stale" in masks(season).stdout
    assert len(computed) == 2


def test_nothing_is_written_beside_the_configuration(season):
    before = sorted(season.folder.rglob("*"))
    season.folder.chmod(0o555)
    assert masks(season).exit_code == 0
    assert sorted(season.folder.rglob("*")) == before  # root is not stopped by the mode


@pytest.mark.parametrize(
    "setting",
    [
        "sensing_depth_m = 0.05",
        "sensing_weights = [2, 1]",
        "selection_cutoff = 0.1",
        "water_stress = false",
        "max_pond_mm = 2",
    ],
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


def test_a_damaged_cache_is_reported_and_made_again(season, caplog):
    field = field_of(season)
    load_masks(*field)
    analysis = Analysis(*field)
    sound = analysis.path.read_bytes()
    altered, newer = sound.replace(b"true", b"false", 1), sound.replace(b'"format": 1', b'"format": 2')
    for damaged in [b"", sound[:200], b"\xff\0", b"[]", b"null", b"[" * 100_000, newer, altered]:
        caplog.clear()
        analysis.path.write_bytes(damaged)
        assert analysis.cached() is None
        assert f"{analysis.path} are damaged" in caplog.text
    assert load_masks(*field).movable.all()
    assert analysis.path.read_bytes() == sound


def test_an_unwritable_cache_fails_only_the_command_and_only_after_its_report(season, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert load_masks(*field_of(season)).movable.all()
    assert "cannot be cached" in caplog.text
    result = masks(season, "--json")
    assert json.loads(result.stdout)["file"] is None
    assert isinstance(result.exception, AgentError)
    assert str(tmp_path / "cache") in str(result.exception)


def test_the_services_cache_folder_comes_first(season, tmp_path, monkeypatch):
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "service"))
    assert Analysis(*field_of(season)).path.parent == tmp_path / "service"


@pytest.mark.parametrize(("case", "movable"), [("none", False), ("all", True)])
def test_the_other_two_cases_need_no_analysis(season, computed, case, movable):
    season.configure(f'[filter]\nparameters = "{case}"')
    assert (load_masks(*field_of(season)).movable == movable).all()
    assert not computed
