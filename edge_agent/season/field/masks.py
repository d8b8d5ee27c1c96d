"""The selection masks for a configuration, and their cache.

The analysis is stored under a stamp: a digest of everything that it depends on. A changed setting gives another
stamp, so stale masks are never read. The cache only saves time, so a damaged or unwritable one is no error.
"""

import hashlib
import json
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.soil.prior import macropore_m_per_day
from edge_agent.times import DAY_S
from estimator.grid import Grid
from estimator.model.conditions import Physics
from estimator.model.roots import UNSTRESSED, Feddes, RootZoneStress
from estimator.selection.analysis import Selection, select
from estimator.selection.excitation import WETTING_AND_DRYING
from estimator.selection.masks import Masks, sensing_weights
from estimator.selection.sensitivity import reading_sensitivities
from estimator.soil import Soil

FORMAT = 1
NEWTON_TOLERANCE = 0.15  # water is conserved at any tolerance, and a finer one moves no estimate that matters

log = logging.getLogger(__name__)


def load_masks(config: Config, grid: Grid, soil: Soil, above_noise: bool = False) -> Masks:
    """The masks for `filter.parameters`, computed first if they are missing, stale or damaged."""
    analysis = Analysis(config, grid, soil)
    if config.filter.parameters != "selected":
        return Masks(analysis.depth_weights, np.full((5, grid.columns), config.filter.parameters == "all"))
    selection = analysis.cached()
    if selection is None:
        log.info("computing the selection masks")
        selection = analysis.compute()
        try:
            analysis.save(selection)
        except OSError as error:
            log.warning("the masks cannot be cached, so they will be computed again at the next start: %s", error)
    return Masks(analysis.depth_weights, selection.above_noise if above_noise else selection.chosen)


def build_physics(config: Config) -> Physics:
    """The model's settings, which the masks must share with the filter."""
    settings = config.filter
    roots = Feddes() if settings.model == "paper" else RootZoneStress()
    return Physics(
        roots=roots if settings.water_stress else UNSTRESSED,
        macropore_m_per_s=macropore_m_per_day(config) / DAY_S,
        max_pond_m=settings.max_pond_mm / 1000,
        tolerance=NEWTON_TOLERANCE,
    )


class Analysis:
    """The sensitivity analysis of one field."""

    def __init__(self, config: Config, grid: Grid, soil: Soil) -> None:
        settings = config.filter
        self._grid, self._soil, self._cutoff = grid, soil, settings.selection_cutoff
        self._physics = build_physics(config)
        self.depth_weights = sensing_weights(grid, settings.sensing_depth_m, settings.sensing_weights)
        self.depends_on = {
            "grid": f"{grid.rings} x {grid.sectors} x {grid.layers}, {grid.layer_bottoms_m[-1]:g} m deep",
            "soil": _digest(np.array(soil).tobytes()),
            "sensing": _digest(self.depth_weights.tobytes()),
            "selection_cutoff": f"{self._cutoff}",
            "model": _digest(repr((grid.layer_bottoms_m, self._physics, WETTING_AND_DRYING)).encode()),
            "version": version("pivot-agent"),
        }
        self.stamp = _digest(json.dumps([FORMAT, self.depends_on]).encode())

    @property
    def path(self) -> Path:
        return _cache_folder() / f"masks-{self.stamp}.json"

    def compute(self, on_rotation: Callable[[], object] = lambda: None) -> Selection:
        grid, soil, weights = self._grid, self._soil, self.depth_weights
        sensitivities = reading_sensitivities(grid, self._physics, soil, weights, WETTING_AND_DRYING, on_rotation)
        return select(grid, sensitivities, weights @ soil.n, self._cutoff)

    def cached(self) -> Selection | None:
        """What is stored under this stamp, if it is there and sound."""
        try:
            content = self.path.read_bytes()
        except OSError:
            return None
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            stored = json.loads(content)
            if stored["format"] == FORMAT and stored["checksum"] == self._checksum(stored["selection"]):
                return Selection(*(np.array(stored["selection"][name]) for name in Selection._fields))
        log.warning("the masks in %s are damaged, and will not be used", self.path)
        return None

    def save(self, selection: Selection) -> None:
        """A file torn by a power cut or by a second writer fails its checksum, and is made again."""
        lists = {name: values.tolist() for name, values in selection._asdict().items()}
        stored = {
            "format": FORMAT,
            "depends_on": self.depends_on,
            "checksum": self._checksum(lists),
            "selection": lists,
        }
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(json.dumps(stored))

    def _checksum(self, lists: object) -> str:
        return _digest(json.dumps([self.stamp, lists]).encode())


def _cache_folder() -> Path:
    if folders := os.environ.get("CACHE_DIRECTORY"):  # set by systemd
        return Path(folders.split(":")[0])
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pivot-agent"
    except RuntimeError:
        raise OSError("this user has no home folder; set XDG_CACHE_HOME") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
