"""Small simulated seasons for tests. Each is simulated once per process, and copied to wherever a test wants it."""

import functools
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from edge_agent.bench.simulation import Mount, Scenario, simulate

# One day (144 windows) on a 6 × 8 × 6 grid. The pivot starts at hour 1, and takes 12 hours to apply 12 mm.
TINY = Scenario(
    pivot_id="tiny",
    days=1,
    radius_m=120,
    radiometers=(Mount("R1", 50), Mount("R2", 100, stokes=True)),
    full_speed_hours=6,
    depths_mm=(12,),
    first_run_hours=1,
    stops_per_run=0,
    dry_run_share=0,
    crop_age_days=45,
    frame_period_s=60,
    gps_period_s=60,
    field_points=40,
    truth_period_hours=6,
    more_config="[grid]\nrings = 6\nsectors = 8\nlayers = 6\n",
)


@dataclass(frozen=True)
class Season:
    """A folder with pivot.toml, serial.log.gz, weather.csv, irrigation.csv, probes.csv and truth.csv."""

    scenario: Scenario
    folder: Path

    @property
    def config(self):
        return self.folder / "pivot.toml"

    @property
    def log(self):
        return self.folder / "serial.log.gz"

    @property
    def truth(self):
        return self.folder / "truth.csv"

    def configure(self, toml):
        """Adds sections to the configuration."""
        self.config.write_text(f"{self.config.read_text()}\n{toml}\n")


def tiny_season(folder, **changes):
    """The test's own copy of `TINY`, with any of the scenario's settings changed."""
    scenario = replace(TINY, **changes)
    shutil.copytree(_simulated(scenario).name, folder, dirs_exist_ok=True)
    return Season(scenario, Path(folder))


@functools.cache
def _simulated(scenario):
    scratch = tempfile.TemporaryDirectory(prefix="season-")
    simulate(scenario, Path(scratch.name))
    return scratch
