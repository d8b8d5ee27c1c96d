"""Reads the times and places at which `sample` is asked for estimates."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge_agent.config import Config
from edge_agent.tables.body import data_rows
from edge_agent.tables.formats import Line, open_formats
from edge_agent.tables.header import Schema, find_header
from edge_agent.tables.positions import POSITION_ROLES, read_position
from edge_agent.tables.table import Table, read_table
from edge_agent.tables.timestamps import TIME_ROLES, read_times_s
from estimator.soil import Array

log = logging.getLogger(__name__)

MAX_POINTS = 1_000_000
_SCHEMA = Schema((*TIME_ROLES, *POSITION_ROLES), "Head the columns time, lat and lon.", MAX_POINTS)


@dataclass
class _Rows:
    """The file's own cells, read again as they are wanted, since a million rows are too many to hold."""

    path: Path
    count: int = 0
    width: int = 0

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[list[str]]:
        with open_formats(self.path) as formats:
            if header := find_header(self.path, formats, _SCHEMA):
                yield from (cells[: self.width] for _, cells in islice(data_rows(self.path, header, {}), self.count))

    def measure(self, table: Table, rows: Iterator[Line]) -> Iterator[Line]:
        """Finds the last column that is not empty."""
        self.width = max(at for at, heading in enumerate(table.header.headings, 1) if heading.text)
        for line, cells in rows:
            self.count += 1
            while any(cells[self.width :]):
                self.width += 1
            yield line, cells


class Points(NamedTuple):
    """The file's own headings and cells, and for each row its time and place: NaN where a cell is empty or bad."""

    header: list[str]
    rows: _Rows
    time_s: Array
    lat_deg: Array
    lon_deg: Array


def read_points(path: Path, config: Config) -> Points:
    rows = _Rows(path)
    table = read_table(path, _SCHEMA, rows.measure)
    table.require("lat", "lon")
    position = read_position(table)
    for role in ("lat", "lon"):
        table.columns[role].packed.clear()  # a million rows' text is 20 MB
    time_s = read_times_s(table, config.files.date_order, config.pivot.zone)
    for warning in table.parsed([]).warnings:
        log.warning("%s: %s", path, warning)
    return Points([heading.text for heading in table.header.headings[: rows.width]], rows, time_s, *position)
