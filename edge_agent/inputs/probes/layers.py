"""Which layer of soil each moisture column reads: by a depth column, by its heading, or by the `[[probe]]`."""

import re

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.config.probe import ProbeLogger
from edge_agent.tables.depths import around_sensor_cm, read_depths_cm
from edge_agent.tables.headings import Depth
from edge_agent.tables.numbers import read_length_mm, read_numbers
from edge_agent.tables.table import Column, Table, are_rivals
from edge_agent.tables.units import MM_PER, unit_named
from estimator.soil import Array

_GIVE_DEPTHS = "Give the depths in the headings, as in VWC 30 cm, or in depths_cm of this file's [[probe]]."

Layer = tuple[Array, Array]  # top and bottom in cm, for each row or for all


def read_layers(
    table: Table, columns: list[Column], logger: ProbeLogger | None, system: UnitSystem | None
) -> tuple[list[Column], list[Layer]]:
    """The columns that are used, and the layer that each reads."""
    given_cm = logger.depths_cm if logger else ()
    if bases := table.series.get("layer base"):
        bottoms_cm = [read_numbers(table, base) for base in bases]
        if len(bases) == len(columns):
            return columns, list(zip([np.zeros(len(table)), *bottoms_cm], bottoms_cm, strict=False))
    if "rod length" in table and "bottom" not in table and "depth" not in table:
        length_cm = read_length_mm(table, "rod length", system, "cm") / 10
        return _only_one(table, columns), [(np.zeros(len(table)), length_cm)]
    if "depth" in table or ("top" in table and "bottom" in table):
        return _only_one(table, columns), [read_depths_cm(table, system)]
    stated = [column for column in columns if column.heading.depth]
    if stated and not (len(given_cm) == len(columns) and any(not _has_unit(column) for column in columns)):
        depths = [column.heading.depth for column in stated if column.heading.depth]
        layers = _stated_layers(table, stated, depths, system)
        if given_cm:
            table.doubts.append("the headings state the depths, so depths_cm of the [[probe]] is not used.")
        return stated, layers
    if not given_cm:
        numbers = [re.search(r"\d+", column.heading.words) for column in columns]
        given_cm = tuple(float(number[0]) for number in numbers if number and int(number[0]) % 5 == 0 < int(number[0]))
        if system == "us" or len({*given_cm}) != len(columns) or max(given_cm) > 200:
            raise table.fault(None, f"no depth is given for {columns[0].heading.text}. {_GIVE_DEPTHS}")
        table.doubts.append(f"the number in {columns[0].heading.text}, and in the others, is taken for a depth in cm.")
    if len(given_cm) != len(columns):
        texts = "; ".join(column.heading.text[:40] for column in columns[:20])
        raise table.fault(
            None,
            f"depths_cm has {len(given_cm)} depths for {len(columns)} moisture columns: {texts}. Give one for each.",
        )
    table.notes.append(f"the sensors are at {', '.join(f'{depth_cm:g}' for depth_cm in given_cm)} cm")
    return columns, [around_sensor_cm(np.array(depth_cm)) for depth_cm in given_cm]


def _has_unit(column: Column) -> bool:
    return bool(column.heading.depth and column.heading.depth.unit)


def _stated_layers(table: Table, columns: list[Column], depths: list[Depth], system: UnitSystem | None) -> list[Layer]:
    """A depth with no unit has that of another heading, of the title, or of the setting."""
    in_title = re.findall(
        r"(?i)\b(?:depths?|layers?)\b[^,.\n]{0,20}?[ (](cm|mm|m|inches|feet|ft|in(?=\))|centimet\w+)\b",
        table.header.title_text,
    )
    by_setting = {"us": "in", "metric": "cm", None: "cm" if all(depth.bottom % 5 == 0 for depth in depths) else None}
    usual = next(
        filter(None, [*(depth.unit for depth in depths), *map(unit_named, in_title), by_setting[system]]), None
    )
    layers = []
    for column, (top, bottom, unit) in zip(columns, depths, strict=True):
        if not (unit := unit or usual) or (
            column.heading.words == "level"
            and depths.count(Depth(top, bottom, column.heading.depth and column.heading.depth.unit)) > 1
        ):
            raise table.fault(
                None, f"{column.heading.text} is no clear depth: it has no unit, or is there twice. {_GIVE_DEPTHS}"
            )
        top_cm, bottom_cm = (np.array(value * MM_PER[unit] / 10).round(4) for value in (top or 0, bottom))
        layers.append(around_sensor_cm(bottom_cm) if top is None else (top_cm, bottom_cm))
        table.notes.append(f"{column.heading.text!r} reads from {layers[-1][0]:g} to {layers[-1][1]:g} cm")
    return layers


def _only_one(table: Table, columns: list[Column]) -> list[Column]:
    first, *others = [column for column in columns if column.has_digits] or columns
    for other in others:
        if are_rivals(first, other) or first.heading.depth != other.heading.depth:
            raise table.fault(
                None,
                f"{other.heading.text} is a second moisture column beside {first.heading.text}, and there is one "
                "depth for both. Give each reading its own row.",
            )
    return [first]
