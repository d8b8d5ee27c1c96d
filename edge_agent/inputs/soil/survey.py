"""A texture survey, turned into parameters at each sample and kriged over the field.

Ks, α and n - 1 are kriged as logarithms. A few dozen samples cannot fix a variogram, so its length follows their
spacing. Where a site was sampled at several depths, each node takes the sample from its own.
"""

import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.inputs.soil.limits import as_soil
from edge_agent.inputs.soil.pedotransfer import from_texture
from edge_agent.tables.depths import DEPTH_ROLES, read_depths_cm
from edge_agent.tables.header import Schema
from edge_agent.tables.numbers import check_filled, check_range, read_numbers
from edge_agent.tables.positions import POSITION_ROLES, check_near, read_position, split_position
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Parsed, Table, read_table
from estimator.filter.kriging import Variogram, kriging_weights
from estimator.grid import Grid
from estimator.soil import Array

log = logging.getLogger(__name__)

MAX_SAMPLES = 2000
REACH_M = 300.0  # samples further than this outside the field are another field's
USUAL_ORGANIC_PERCENT = 2.5

_SHARES = ("%", "fraction", "g/kg")
_PARTS = ("sand", "silt", "clay")
_ROLES = (
    *POSITION_ROLES,
    *DEPTH_ROLES,
    Role("sand", ("t?sand|sable|arena",), "fine|coarse|medium", _SHARES),
    Role("silt", ("t?silt|schluff|limon|limo",), "fine|coarse", _SHARES),
    Role("clay", ("t?clay|ton|argile|arcilla",), "fine", _SHARES),
    Role("organic matter", ("om|som|organic matter|humus",), units=("%", "g/kg")),
    Role("component share", ("comppct|component (percent|pct|share)",), units=("%",), minor=True),
    Role("horizon", ("horizon|hzname|layer",), minor=True),
)


class Sample(NamedTuple):
    """Depths are NaN where the survey gives none."""

    lat: float
    lon: float
    depth_top_cm: float
    depth_bottom_cm: float
    sand: float  # a fraction, as is the clay
    clay: float
    organic_percent: float


def read_survey(path: Path, config: Config) -> Parsed[Sample]:
    """The samples in and near this field."""
    table = read_table(path, Schema(_ROLES, "Head the columns lat, lon, sand, silt and clay.", MAX_SAMPLES))
    split_position(table)
    table.require("lat", "lon", "sand", "clay")
    sand, clay, organic_percent = _textures(table)
    lat_deg, lon_deg = read_position(table)
    for role, degrees in (("lat", lat_deg), ("lon", lon_deg)):
        check_filled(table, role, degrees, among=sand)
    if (is_far := check_near(table, config.pivot, lat_deg, lon_deg, REACH_M)).any():
        table.notes.append(f"{is_far.sum()} samples from other fields are left out")
    depths_cm = _depths_cm(table, config)
    spot = np.unique(np.nan_to_num([lat_deg, lon_deg]).T, axis=0, return_inverse=True)[1].ravel()
    is_used = ~np.isnan(sand) & ~is_far & table.is_good
    if "component share" in table:  # a map unit is a mix of soils, of which the commonest stands for it
        share = np.nan_to_num(read_numbers(table, "component share")) * is_used
        is_used &= share == np.array([share[spot == each].max() for each in spot])
    _check_are_repeats(table, spot[is_used], sand[is_used], has_depths=not np.isnan(depths_cm[1]).all())
    samples = []
    for row in np.flatnonzero(is_used).tolist():
        sample = Sample(*(values[row] for values in (lat_deg, lon_deg, *depths_cm, sand, clay, organic_percent)))
        try:
            from_texture(sample.sand, sample.clay, sample.organic_percent)
            samples.append(sample)
        except ValueError as error:
            table.skip(row, f"{error}. Check the row's texture, or remove it.")
    if not samples:
        raise table.fault(None, "there is no sample with a texture in this field. Add some, or remove soil.survey.")
    return table.parsed(samples)


def _check_are_repeats(table: Table, spot: NDArray[np.intp], sand: Array, has_depths: bool) -> None:
    """Unlike samples at one spot are its horizons, which some column that is not known may tell apart."""
    unknown = [heading.text for heading in table.header.headings if heading.text]
    unknown = [text for text in unknown if text not in {column.heading.text for column in table.columns.values()}]
    if unknown and not has_depths and any(np.ptp(sand[spot == each]) > 0.15 for each in np.unique(spot)):
        fix = "Head their depths top_cm and bottom_cm."
        raise table.fault(None, f"one spot has unlike samples, which {unknown[0]} may tell apart as horizons. {fix}")


def _depths_cm(table: Table, config: Config) -> tuple[Array, Array]:
    if "horizon" in table and not {"depth", "bottom"} & table.columns.keys():
        column = table.columns["horizon"]
        if re.search(rb"(?m)^\d+ ?- ?\d", column.packed):
            table.columns["depth"] = column
        elif len(set(filter(None, column))) > 1:
            raise table.fault(
                None, f"{column.heading.text} names horizons without their depths. Add top_cm and bottom_cm."
            )
    for role in ("depth", "bottom") if not {"depth", "bottom"} & table.columns.keys() else ():
        if any(table.misfits(role)):
            table.require(role)
    if "depth" in table or "bottom" in table:
        return read_depths_cm(table, config.files.units)
    return np.full(len(table), np.nan), np.full(len(table), np.nan)


def surveyed_soil(path: Path, config: Config, grid: Grid) -> Array:
    """The five parameters in the order of `Soil`, with the shape (5, layers, columns)."""
    survey = read_survey(path, config)
    for warning in survey.warnings:
        log.warning("%s: %s", path, warning)
    sites: dict[tuple[int, int], dict[float, list[Array]]] = {}
    for sample in survey.rows:
        east_m, north_m = config.pivot.plane.east_north_m(sample.lat, sample.lon)
        soil = as_soil(from_texture(sample.sand, sample.clay, sample.organic_percent))
        site = sites.setdefault((round(east_m), round(north_m)), {})
        site.setdefault(np.nan_to_num(sample.depth_bottom_cm), []).append(_to_kriged(np.array(soil)))
    maps: dict[tuple[float, ...], Array] = {}
    layers = []
    for depth_cm in grid.node_depth_m * 100:
        horizons = tuple(min((at for at in site if at >= depth_cm), default=max(site)) for site in sites.values())
        if horizons not in maps:
            values = [np.mean(site[at], axis=0) for site, at in zip(sites.values(), horizons, strict=True)]
            maps[horizons] = _from_kriged(_krige(np.array(list(sites), float), np.array(values), grid))
        layers.append(maps[horizons])
    return np.stack(layers, axis=1)


def _textures(table: Table) -> tuple[Array, Array, Array]:
    """The parts' sum shows whether they are fractions, percentages or g/kg. A row with none is NaN."""
    parts = {role: read_numbers(table, role) for role in _PARTS if role in table}
    any_part = np.fmax.reduce(list(parts.values()))
    for role, values in parts.items():
        check_filled(table, role, values, among=any_part)
    total = np.sum(list(parts.values()), axis=0)
    usual = np.median(total[~np.isnan(total)]) if (~np.isnan(total)).any() else 100
    percent_per = 100 if usual <= 1.5 else 1 if usual <= 150 else 0.1
    for role, values in parts.items():
        check_range(table, role, values * percent_per, 0, 100, "%")
    total *= percent_per
    is_wrong = (total > 103) | ((total < 97) & ("silt" in parts))
    table.reject(is_wrong, lambda row: f"{', '.join(parts)} add up to {total[row]:g}%, not 100%. Correct them.")
    whole = total if "silt" in parts else np.maximum(total, 100)
    organic_percent = np.full(len(table), np.nan)
    if "organic matter" in table:
        organic_percent = read_numbers(table, "organic matter")
        organic_percent /= 10 if table.columns["organic matter"].heading.unit == "g/kg" else 1
        check_range(table, "organic matter", organic_percent, 0, 30, "%")
    sand, clay = (parts[role] * percent_per / whole for role in ("sand", "clay"))
    return sand, clay, np.nan_to_num(organic_percent, nan=USUAL_ORGANIC_PERCENT)


def _to_kriged(soil: Array) -> Array:
    ks, theta_s, theta_r, alpha, n = soil
    return np.array([np.log(ks), np.log(theta_s - theta_r), theta_r, np.log(alpha), np.log(n - 1)])


def _from_kriged(values: Array) -> Array:
    ks, pore_range, _, alpha, n_less_1 = np.exp(values)
    return np.array([ks, values[2] + pore_range, values[2], alpha, n_less_1 + 1])


def _krige(sites_m: Array, values: Array, grid: Grid) -> Array:
    """From (sites, 5) to (5, columns), never beyond what was sampled."""
    if len(sites_m) == 1:
        return np.repeat(values.T, grid.columns, axis=1)
    spacing_m = np.sqrt(grid.area_m2.sum() / len(sites_m))
    variogram = Variogram(length_m=max(Variogram.length_m, spacing_m), nugget=0.05)
    count = 1 + grid.columns * len(sites_m) // 1_000_000  # bounds the memory
    pieces = np.array_split(np.array(grid.centre_east_north_m), count, axis=1)
    kriged = np.hstack([values.T @ kriging_weights(sites_m.T, piece, variogram)[0] for piece in pieces])
    return np.clip(kriged, values.min(axis=0)[:, None], values.max(axis=0)[:, None])
