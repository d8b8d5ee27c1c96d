"""What a form needs to know of its pivot."""

import time
from dataclasses import dataclass, replace
from typing import Any, Self, get_args

import numpy as np

from edge_agent.config import Config
from edge_agent.config.files import DateOrder, UnitSystem
from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import FieldMap
from edge_agent.farm.page.clock import Clock
from edge_agent.farm.page.crops import crop_sectors, widest_arc_deg
from edge_agent.farm.page.layout import Options
from edge_agent.farm.page.map_data import map_data
from edge_agent.farm.page.overview import Overview
from edge_agent.farm.page.probe_spot import best_spot
from edge_agent.link.payloads.advice import ArcAdvice
from edge_agent.times import DAY_S, WINDOW_S

LONGEST_PASS_S = 10 * DAY_S


@dataclass(frozen=True)
class Field:
    """`run_s` is when the pipe's run started and ended, if it moved in the last day. It has no end while it moves."""

    pivot: str
    clock: Clock
    map: FieldMap | None
    maps: dict[str, Any]
    config: Config | None
    run_s: tuple[float | None, float | None]

    @classmethod
    def read(cls, archive: Archive, pivot: str, options: Options, config: Config | None) -> Self:
        overview = Overview.read(archive, pivot, options.now_s or time.time(), options.zone)
        # A board with no clock of its own may be far behind the GPS.
        clock = replace(overview.clock, now_s=max(overview.clock.now_s, overview.time_s or 0))
        field_map = overview.map
        maps = map_data(archive, overview, field_map, field_map.time_s, 0) if field_map else {}
        if not (config and config.pivot.id == pivot):
            config = _config_from_map(field_map, clock) if field_map else None
        return cls(pivot, clock, field_map, maps, config, _recent_run_s(archive, overview, clock.now_s))

    @property
    def best_spot(self) -> tuple[float, float] | None:
        return best_spot(self.map) if self.map else None

    @property
    def crops(self) -> list[tuple[ArcAdvice, tuple[float, float]]]:
        """Each crop, with the bearings by which an entry names it."""
        crops = crop_sectors(self.map) if self.map else []
        return [(arc, widest_arc_deg(self.map.grid, sectors)) for arc, sectors in crops if self.map and sectors.any()]

    def config_for_file(self, units: str | None, date_order: str | None) -> Config:
        if not self.config:
            raise InputError("This pivot has not sent a map yet, so its place and time zone are not known.")
        chosen = {"units": units} if units in get_args(UnitSystem) else {}
        chosen |= {"date_order": date_order} if date_order in get_args(DateOrder) else {}
        return self.config.model_copy(update={"files": self.config.files.model_copy(update=chosen)})


def _config_from_map(field_map: FieldMap, clock: Clock) -> Config | None:
    """The farm's server has no copy of a pivot's configuration. This much is enough to read a file."""
    plane, radius_m = field_map.plane, field_map.grid.radius_m
    pivot = {"id": "pivot", "latitude": plane.lat_deg, "longitude": plane.lon_deg, "radius_m": radius_m}
    try:
        return Config.model_validate({"pivot": pivot | {"timezone": str(clock.zone)}})
    except ValueError:
        return None


def _recent_run_s(archive: Archive, overview: Overview, now_s: float) -> tuple[float | None, float | None]:
    pipe = overview.summary.pipe
    if not (pipe and overview.is_fresh):
        return None, None
    times_s, figures = archive.figures(overview.pivot, ["pipe.run", "pipe.bearing_deg"], now_s - LONGEST_PASS_S)
    moved = np.abs(np.diff(figures["pipe.bearing_deg"], prepend=np.nan)) > 0
    moved_s = times_s[moved & (figures["pipe.run"] == pipe.run)]
    if not len(moved_s) or moved_s[-1] < now_s - DAY_S:
        return None, None
    return float(moved_s[0] - WINDOW_S), float(moved_s[-1]) if pipe.state == "stopped" else None
