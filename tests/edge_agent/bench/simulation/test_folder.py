"""Simulated seasons as files, and their variety."""

import ast
import csv
from pathlib import Path

import numpy as np
import pytest

from edge_agent.bench import simulation
from edge_agent.bench.simulation import random_scenario, simulate
from edge_agent.bench.simulation.ground import TEXTURES
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.times import from_iso
from harness.seasons.tiny import TINY, tiny_season

QUICK = {"days": 0.75, "field_points": 20, "track_spacing_m": 40, "gps_period_s": 300, "frame_period_s": 300}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_seed_always_gives_the_same_bytes_and_another_seed_does_not(tmp_path):
    simulate(TINY, tmp_path / "fresh")
    assert contents(tmp_path / "fresh") == contents(tiny_season(tmp_path / "cached").folder)
    assert tiny_season(tmp_path / "other", seed=1).log.read_bytes() != contents(tmp_path / "fresh")["serial.log.gz"]


def test_the_files_have_the_columns_of_the_reference_season(tmp_path, shared):
    folder = tiny_season(tmp_path).folder
    assert set(contents(folder)) == {path.name for path in (shared / "season").iterdir()}
    for path in folder.glob("*.csv"):
        assert list(rows(path)[0]) == list(rows(shared / "season" / path.name)[0])


def test_the_last_truth_is_the_final_soil(tmp_path):
    world = simulate(TINY, tmp_path)
    last = [row for row in rows(tmp_path / "truth.csv") if from_iso(row["time"]) == TINY.end_s]
    field = [float(row["true_0_60"]) for row in last if row["where"] == "field"]
    assert field == pytest.approx(world.vwc(0, 0.6)[world.points.field], abs=1e-4)
    tracks = {round(TINY.plane.polar(float(row["lat"]), float(row["lon"]))[0]) for row in last[len(field) :]}
    assert tracks == {50, 100}


@pytest.mark.parametrize("seed", range(12))
def test_the_agent_accepts_a_random_season_and_its_water_balances(tmp_path, seed):
    scenario = random_scenario(seed, **QUICK)
    before_mm = simulation.World(scenario).soil.stored_mm
    world = simulate(scenario, tmp_path)
    inputs = InputFiles(load_config(tmp_path / "pivot.toml")).inputs()
    assert inputs.day(scenario.start).source == "measured"
    assert len(inputs.probes_in(scenario.start_s, scenario.end_s + 1)) == len(world.probes)
    gained_mm = world.totals["rain_mm"] + world.totals["irrigation_mm"]
    lost_mm = sum(world.totals[f"{name}_mm"] for name in ("evaporation", "transpiration", "drainage", "runoff"))
    assert world.soil.stored_mm - before_mm == pytest.approx(gained_mm - lost_mm, abs=1e-8)


def test_random_scenarios_span_real_fields():
    scenarios = [random_scenario(seed) for seed in range(200)]
    assert {scenario.texture for scenario in scenarios} == set(TEXTURES)
    assert {scenario.span_deg for scenario in scenarios} == {90, 180, 270, 360}
    assert {len(scenario.radiometers) for scenario in scenarios} == {1, 2, 3, 4}
    assert {np.sign(scenario.latitude) for scenario in scenarios} == {-1, 1}
    assert {np.sign(scenario.radiometers[0].offset_m) for scenario in scenarios} == {-1, 1}
    assert any(scenario.start_deg + scenario.span_deg > 360 for scenario in scenarios)


def test_the_simulator_borrows_nothing_from_what_it_tests():
    allowed = ("edge_agent.bench.simulation", "edge_agent.geometry", "edge_agent.times")
    imported = {
        node.module
        for path in Path(simulation.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("edge_agent", "estimator", "firmware_bridge"))
    }
    assert imported
    assert [name for name in imported if not name.startswith(allowed)] == []
