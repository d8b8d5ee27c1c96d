import pytest

from harness.references.hydrus import RUNS, misfit


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.name}-{len(run.layer_bottoms_m)}-layers")
def test_water_content_and_flows_match_hydrus(run):
    found = misfit(run.name, run.layer_bottoms_m, run.dt_s)
    assert found.vwc <= run.tolerance
    assert max(found.storage_mm, found.uptake_mm, found.drainage_mm, found.runoff_mm) < 1.0
