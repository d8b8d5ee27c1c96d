"""Reads the times and places at which `sample` is asked for estimates."""

from pathlib import Path
from typing import NamedTuple

from edge_agent.config import Config
from edge_agent.tables.places import POSITION_ROLES, read_position
from edge_agent.tables.table import read_table
from edge_agent.tables.timestamps import TIME_ROLES, read_times_s
from estimator.soil import Array

MAX_POINTS = 1_000_000


class Points(NamedTuple):
    """The file's own headings and cells, and for each row its time and place: NaN where a cell is empty."""

    header: list[str]
    rows: list[list[str]]
    time_s: Array
    lat_deg: Array
    lon_deg: Array


def read_points(path: Path, config: Config) -> Points:
    fix = "Head the columns time, lat and lon."
    table = read_table(path, (*TIME_ROLES, *POSITION_ROLES), fix, whole_rows=True, max_rows=MAX_POINTS)
    table.require("lat", "lon", fix=fix)
    header = [heading.text for heading in table.header.headings]
    while not header[-1] and not any(row[len(header) - 1] for row in table.whole_rows):
        header.pop()
    for row in table.whole_rows:
        del row[len(header) :]
    time_s = read_times_s(table, config.files.date_order, config.pivot.zone)
    return Points(header, table.whole_rows, time_s, *read_position(table))
